"""The slots of a sweeper that is made of a supply and a meter.

Such a sweeper cannot reverse, and reads no voltage without a sense pair. But its voltage limit
holds at the supply, so whether current flows under a low limit tells a short from an open
sense pair.
"""

from collections.abc import Sequence

from rig.control.preflight.faults import SlotResult
from rig.control.preflight.prober import Prober, relays_to
from rig.plan.bench.schema import Slot

_LOW_SHARE = 0.25  # of the forward voltage
_SAME_SHARE = 0.05


def check_contact(prober: Prober, result: SlotResult) -> None:
    slot = result.slot
    force = relays_to(slot)
    if prober.point(slot, force, prober.small_a(slot)).at_limit:
        result.add_fault("no-current")
    elif not prober.point(slot, force, prober.small_a(slot), _low_v(prober, slot)).at_limit:
        result.add_fault("short-or-reversed")
    elif (own_v := _read_v(prober, slot, slot)) < -_low_v(prober, slot):
        result.add_fault("sense-reversed")
    elif own_v > _low_v(prober, slot):
        result.sweeper_v = own_v
        # A meter with nothing on it may float anywhere, but hardly at this very voltage.
        if slot.sense_relay and abs(_read_v(prober, slot) - own_v) < _SAME_SHARE * own_v:
            result.add_fault("sense-stuck-closed")


def explain_unsensed(prober: Prober, sound: Sequence[SlotResult]) -> None:
    """These take current as they should, and their sense pairs read nothing of it."""
    unsensed = [result for result in sound if result.sweeper_v is None]
    for result in unsensed:
        slot = result.slot
        others = (
            each.slot for each in unsensed if each.slot.fixture.sweeper == slot.fixture.sweeper
        )
        partners = (o.name for o in others if abs(_read_v(prober, slot, o)) > _low_v(prober, slot))
        partner = next(partners, "")
        result.add_fault("sense-crossed" if partner else "sense-open", partner)


def _low_v(prober: Prober, slot: Slot) -> float:
    return _LOW_SHARE * prober.typical_v(slot)


def _read_v(prober: Prober, driven: Slot, *sensed: Slot) -> float:
    relays = relays_to(driven, *sensed)
    return prober.point(driven, relays, prober.small_a(driven)).voltage_v or 0.0
