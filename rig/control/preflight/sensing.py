"""Whether each sense pair reaches its own cell, the right way round, and no other.

Every cell here has taken the current two-wire, so it bounds the voltage whatever is sensed. An open
sense pair reads nothing, as a shorted one does. Should an SMU fall back on its force pair instead,
driving another cell shows it: a whole pair then reads its own idle cell, at no voltage.
"""

from collections.abc import Sequence

from rig.control.preflight.faults import SlotResult
from rig.control.preflight.prober import Prober, relays_to
from rig.plan.bench.schema import Slot
from rig.plan.values import Channel

_DEAD_SHARE = 0.25
_CLEAR_DROP_V = 0.001
_BANK_SIZE = 10


def is_dead(prober: Prober, slot: Slot, volts: float | None) -> bool:
    return volts is not None and abs(volts) < _DEAD_SHARE * prober.typical_v(slot)


def check_sensing(
    prober: Prober, buses: Sequence[Sequence[SlotResult]], may_ask_sources: bool = True
) -> None:
    """For the slots of each bus whose force pair is sound."""
    unsensed = [result for bus in buses for result in _check_bus(prober, bus, may_ask_sources)]
    tested = [result for bus in buses for result in bus]
    dead_banks = _banks_of(unsensed) - _banks_of([each for each in tested if each not in unsensed])
    open_banks = set()
    for result in unsensed:
        slot, bank = result.slot, _bank(result.slot)
        # Trying each slot of a dead bank against all the others would take minutes.
        others = [] if bank in open_banks else [each.slot for each in unsensed]
        others = [o for o in others if o is not slot and o.fixture.sweeper == slot.fixture.sweeper]
        partners = (o.name for o in others if not is_dead(prober, slot, _read_v(prober, slot, o)))
        if partner := next(partners, ""):
            result.add_fault("sense-crossed", partner)
            dead_banks.discard(bank)
            continue
        open_banks |= {bank} & dead_banks
        bus = next(bus for bus in buses if result in bus)
        proved = (each.slot for each in bus if each not in unsensed and not each.faults)
        _tell_open_from_short(prober, result, next(proved, None))


def name_open_banks(results: Sequence[SlotResult]) -> None:
    """Where several pairs of one bank are open and none is whole, they have one cause."""
    banks: dict[Channel | None, list[SlotResult]] = {}
    for result in results:
        kinds = [fault.kind for fault in result.faults]
        if kinds == ["sense-open"] or not (kinds or result.untested):
            banks.setdefault(_bank(result.slot), []).append(result)
    for bank, members in banks.items():
        if bank and len(members) > 1 and all(result.faults for result in members):
            for result in members:
                result.faults.clear()
                result.add_fault("sense-common-open", f"{bank}-{bank.number + _BANK_SIZE - 1}")


def _bank(slot: Slot) -> Channel | None:
    """The first of the ten channels that share a common with its sense relay, on a 34901A."""
    if not (relay := slot.sense_relay):
        return None
    return Channel(relay.instrument, relay.number - (relay.number - 1) % _BANK_SIZE)


def _banks_of(results: Sequence[SlotResult]) -> set[Channel]:
    return {bank for result in results if (bank := _bank(result.slot))}


def _check_bus(
    prober: Prober, bus: Sequence[SlotResult], may_ask_sources: bool
) -> list[SlotResult]:
    """Returns the slots whose pair reads nothing of their own cell."""
    unsensed, sensed = [], []
    for result in bus:
        own_v = _read_v(prober, result.slot, result.slot)
        if is_dead(prober, result.slot, own_v):
            unsensed.append(result)
        elif (own_v or 0) < 0:
            result.add_fault("sense-reversed")
        else:
            sensed.append(result)
    # By now every relay has been closed once, so one that sticks has stuck.
    for result in sensed:
        slot, other = result.slot, bus[(bus.index(result) + 1) % len(bus)]
        if other is result or not slot.sense_relay:
            _check_lead_drop(prober, result, may_ask_sources)
        elif not is_dead(prober, other.slot, _read_v(prober, other.slot, slot)):
            if is_dead(prober, slot, _read_v(prober, slot)):
                other.add_fault("sense-stuck-closed")
            else:
                result.add_fault("sense-open")
    return unsensed


def _tell_open_from_short(prober: Prober, result: SlotResult, proved: Slot | None) -> None:
    """Beside a whole pair, a shorted one takes its reading away and an open one does not."""
    if proved is None or not result.slot.sense_relay:
        result.add_fault("sense-open", " or shorted")
    elif is_dead(prober, proved, _read_v(prober, proved, proved, result.slot)):
        result.add_fault("sense-short")
    else:
        result.add_fault("sense-open")


def _check_lead_drop(prober: Prober, result: SlotResult, may_ask_source: bool) -> None:
    """With no other cell to drive, four wires show only as the drop that two wires add."""
    slot = result.slot
    drop_v = prober.small_a(slot) * slot.fixture.lead_ohm
    # Only an SMU reads finely enough, and a cell whose temperature moves would hide the drop.
    is_driven = may_ask_source and prober.output_of(slot).current_a > 0
    if drop_v >= _CLEAR_DROP_V and not slot.force_relay and is_driven:
        before_v = _read_v(prober, slot, slot) or 0
        two_wire_v = prober.sources_v([slot])[slot.required_source] or 0
        after_v = _read_v(prober, slot, slot) or 0
        if abs(after_v - before_v) < drop_v / 4:
            if two_wire_v - (before_v + after_v) / 2 < drop_v / 4:
                result.add_fault("sense-open")
            return
    result.unproved_sense = True


def _read_v(prober: Prober, driven: Slot, *sensed: Slot) -> float | None:
    relays = relays_to(driven, *sensed)
    return prober.sweeper_v(driven, relays, prober.small_a(driven), four_wire=True)
