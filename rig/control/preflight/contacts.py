"""Preflight's checks through the sweeper, for a few slots of a group, beside groups that run.

No source is touched: it may be shared, and another group's watchdog may be armed on it.
"""

from collections.abc import Sequence

from rig.control.bench.instruments import Instruments
from rig.control.bench.station import Station
from rig.control.group.pace import Pace
from rig.control.preflight.faults import SlotResult
from rig.control.preflight.prober import Prober
from rig.control.preflight.wiring import check_through_sweeper
from rig.control.sharing.sweeper_turn import Meanwhile
from rig.plan.bench.schema import Slot
from rig.plan.programme import Programme


def check_contacts(
    slots: Sequence[Slot],
    sound: Sequence[Slot],
    programme: Programme,
    station: Station,
    instruments: Instruments,
    pace: Pace,
    meanwhile: Meanwhile,
) -> list[SlotResult]:
    """With the group's outputs off and its relays open. A slot that is known to be `sound` tells
    an open sense pair on its bus from a whole one."""

    def heed_orders() -> bool:
        pace.wait(0)
        return False

    results = []
    for bus in dict.fromkeys(map(_bus, slots)):
        own = [slot for slot in slots if _bus(slot) == bus]
        tried = [*own, *[slot for slot in sound if _bus(slot) == bus][:1]]
        prober = Prober(programme, instruments, pace.clock, heed_orders)
        with instruments.turns[own[0].fixture.sweeper].to_sweep(meanwhile):
            try:
                results += check_through_sweeper(prober, tried)[: len(own)]
            finally:  # the next group must find the bus empty
                errors = station.disconnect(tried)
        if errors:
            raise errors[0]
    return results


def _bus(slot: Slot) -> object:
    return slot.fixture.sweeper, slot.bus_relay
