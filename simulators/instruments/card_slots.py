"""Which card goes into each slot of a mainframe.

A bench file gives a card's channels and not its type. So a simulator takes the card that suits
what is wired to the slot, as the lab would have.
"""

from collections.abc import Sequence
from typing import NamedTuple

from simulators.physics.wiring import Port
from simulators.physics.world import World


class SlotUse(NamedTuple):
    last_channel: int
    """Counted within the card."""
    is_control: bool
    """Its relays only drive coils. Slot 1 is taken to be so if nothing is wired to it."""


def wired_relays(world: World) -> set[Port | None]:
    wirings = (handle.cell.wiring for handle in world.cells.values())
    return {port for w in wirings for port in (w.force_relay, w.sense_relay, w.bus_relay)}


def slot_uses(world: World, name: str, cards: Sequence[Sequence[int]]) -> dict[int, SlotUse]:
    """By the number of the slot, which is the hundreds of its channels."""
    wirings = [handle.cell.wiring for handle in world.cells.values()]
    signals = [
        *world.inputs,
        *world.ovens,
        *(port for each in wirings for port in (each.sense_relay, each.thermocouple, each.door)),
    ]
    coils = [port for each in wirings for port in (each.force_relay, each.bus_relay)]
    signal_slots, coil_slots = (
        {port[1] // 100 for port in ports if port and port[0] == name} for ports in (signals, coils)
    )
    channels = sorted(channel for card in cards for channel in card)
    return {
        slot: SlotUse(last, slot not in signal_slots and (slot == 1 or slot in coil_slots))
        for slot, last in (divmod(channel, 100) for channel in channels)
    }
