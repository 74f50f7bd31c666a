"""From voltages at a small current to the wire or relay that is at fault.

The sweeper goes first, sensing two-wire, so that its voltage limit holds whatever the sense wires
do. No source is switched on into a cell that it found reversed.
"""

from collections.abc import Sequence

from rig.control.bench.station import sweeps_own_string
from rig.control.preflight import supplied
from rig.control.preflight.faults import SlotResult
from rig.control.preflight.prober import Prober, relays_to
from rig.control.preflight.sensing import check_sensing, is_dead, name_open_banks
from rig.plan.bench.schema import Slot
from rig.plan.values import Channel

_BEHIND_A_FAULT = "another fault of its bus or string comes first"


def check_wiring(prober: Prober) -> list[SlotResult]:
    results = [SlotResult(slot) for slot in prober.slots]
    if prober.programme.sweep is None:
        _check_through_sources(prober, results)
        return results
    buses: dict[tuple[str, Channel | None], list[SlotResult]] = {}
    for result in results:
        buses.setdefault((result.slot.fixture.sweeper, result.slot.bus_relay), []).append(result)
    loaded = [bus for bus in buses.values() if not _check_contacts(prober, bus)]
    supplied.explain_unsensed(prober, [r for r in _sound(results) if not prober.has_smu(r.slot)])
    sourced = _read_sources(prober, results)
    for bus in loaded:
        _explain_load(bus, sourced)
    for bus in buses.values():
        _explain_dead(prober, bus, sourced)
        _explain_open(prober, bus, sourced)
        _check_bus_relay(prober, bus)
    check_sensing(prober, [_sound(bus) for bus in buses.values() if prober.has_smu(bus[0].slot)])
    name_open_banks(results)
    _check_sources(prober, results, sourced)
    _check_ratings(prober, results)
    return results


def check_through_sweeper(prober: Prober, slots: Sequence[Slot]) -> list[SlotResult]:
    """Of slots on one bus. With no source to ask, it tells fewer faults apart."""
    bus = [SlotResult(slot) for slot in slots]
    _check_contacts(prober, bus)
    if not prober.has_smu(slots[0]):
        supplied.explain_unsensed(prober, _sound(bus))
    _explain_dead(prober, bus, sourced=set())
    _explain_open(prober, bus, sourced=set())
    if prober.has_smu(slots[0]):
        check_sensing(prober, [_sound(bus)], may_ask_sources=False)
    return bus


def _check_through_sources(prober: Prober, results: Sequence[SlotResult]) -> None:
    """With no sweeper, a source shows only that its string conducts as so many units would."""
    driven = [result for result in results if prober.output_of(result.slot).current_a]
    sourced = _read_sources(prober, driven)
    for result in driven:
        slot, cells = result.slot, len(prober.string_of(result.slot))
        if slot.source not in sourced:
            result.untested = f"source {slot.source} has no current that is small enough"
        elif result.source_v is None:
            result.add_fault("no-cell-on-source")
        elif is_dead(prober, slot, result.source_v / cells):
            result.add_fault("short")
    _check_ratings(prober, driven)
    for result in _sound(driven):
        result.untested = "with no sweep, nothing shows that its source feeds this very slot"


def _sound(results: Sequence[SlotResult]) -> list[SlotResult]:
    return [result for result in results if not result.faults and not result.untested]


def _string(result: SlotResult, results: Sequence[SlotResult]) -> list[SlotResult]:
    source = result.slot.source
    return [
        other for other in results if other is result or (source and other.slot.source == source)
    ]


def _set_aside(results: Sequence[SlotResult]) -> None:
    for result in _sound(results):
        result.untested = _BEHIND_A_FAULT


def _check_contacts(prober: Prober, bus: Sequence[SlotResult]) -> bool:
    """False if the bus had a load before any relay was moved."""
    first = bus[0].slot
    if sweeps_own_string(first) and not first.bus_relay:
        bus[0].add_fault("bus-missing")
        _set_aside(bus)
        return True
    if not _bus_is_empty(prober, first):
        _set_aside(bus)
        return False
    for result in bus:
        (_check_contact if prober.has_smu(first) else supplied.check_contact)(prober, result)
        if not _bus_is_empty(prober, result.slot):
            result.add_fault("force-stuck-closed")
            _set_aside(bus)
            break
    return True


def _bus_is_empty(prober: Prober, slot: Slot) -> bool:
    if not slot.force_relay:
        return True
    if sweeps_own_string(slot) and prober.finds_load(slot, []):
        return True  # a stuck relay would have broken the string
    return not prober.finds_load(slot, [slot.bus_relay])


def _check_contact(prober: Prober, result: SlotResult) -> None:
    slot, probe_a = result.slot, prober.probe_a
    force = relays_to(slot)
    if not prober.has_two_wire(slot):
        force.append(slot.sense_relay)  # the best hope that a lab's driver has of its limit
    if prober.finds_load(slot, force):
        result.sweeper_v = prober.sweeper_v(slot, force, prober.small_a(slot))
    elif prober.sweeper_v(slot, force, -probe_a) is not None:
        sensed_v = prober.sweeper_v(slot, [*force, slot.sense_relay], -probe_a, four_wire=True)
        result.add_fault("force-reversed" if (sensed_v or 0) > 0 else "reversed")


def _read_sources(prober: Prober, results: Sequence[SlotResult]) -> set[Channel]:
    """Returns the sources that were read."""
    ready = []
    for result in results:
        string = _string(result, results)
        # A string's whole voltage would fall on a reversed cell in it.
        unknown = len(string) > 1 and any(other.untested for other in string)
        if not (unknown or any(other.faults for other in string)):
            ready += [result] if prober.source_is_gentle(result.slot) else []
    volts = prober.sources_v([result.slot for result in ready])
    for result in ready:
        result.source_v = volts[result.slot.required_source]
    return set(volts)


def _explain_load(bus: Sequence[SlotResult], sourced: set[Channel]) -> None:
    """A cell that is held on the bus is missing from its source."""
    missing = [each for each in bus if each.slot.source in sourced and each.source_v is None]
    if len(missing) == 1:
        missing[0].add_fault("force-stuck-closed")
    else:
        bus[0].add_fault("bus-loaded")


def _explain_dead(prober: Prober, bus: Sequence[SlotResult], sourced: set[Channel]) -> None:
    """Current flows and the sweeper reads nothing: a short.

    A sweeper that knows only four wires may have missed a cell that its source sees. That is left
    to the check of the sense pairs.
    """
    touched = [each for each in _sound(bus) if each.sweeper_v is not None]
    dead = [each for each in touched if is_dead(prober, each.slot, each.sweeper_v)]
    live = [each for each in touched if each not in dead]
    for result in dead:
        slot = result.slot
        others_v = sum(each.sweeper_v or 0 for each in _string(result, live))
        seen = slot.source in sourced and result.source_v is not None
        sound = seen and not is_dead(prober, slot, (result.source_v or 0) - others_v)
        if prober.has_two_wire(slot) or not sound:
            result.add_fault("short")


def _explain_open(prober: Prober, bus: Sequence[SlotResult], sourced: set[Channel]) -> None:
    """The sweeper finds nothing. The source tells whether there is a cell, and if it moves."""
    lost = [each for each in _sound(bus) if each.sweeper_v is None]
    for result in lost:
        slot = result.slot
        if slot.source not in sourced or result.source_v is None or not slot.force_relay:
            result.add_fault("empty")
        elif _still_fed(prober, slot, lifted=slot):
            result.add_fault("force-stuck-open")
        else:
            result.add_fault("bus-open" if len(lost) == len(bus) > 1 else "force-open")


def _check_bus_relay(prober: Prober, bus: Sequence[SlotResult]) -> None:
    for result in _sound(bus)[:1]:
        slot = result.slot
        switched = slot.bus_relay and slot.force_relay
        if switched and prober.finds_load(slot, [slot.force_relay]):
            result.add_fault("bus-stuck-closed")
            if sweeps_own_string(slot):  # whose source would find each cell that is lifted
                _set_aside(bus)


def _check_sources(prober: Prober, results: Sequence[SlotResult], sourced: set[Channel]) -> None:
    """A source that feeds its own cell loses its load when that cell's relay lifts it off."""
    crossed = []
    for result in _sound(results):
        slot, string = result.slot, _string(result, results)
        cells_v = [abs(each.sweeper_v) for each in string if each.sweeper_v is not None]
        if prober.output_of(slot).voltage_v:
            result.untested = "its high-voltage lead is not tried"
        elif not prober.output_of(slot).current_a:
            continue  # its source, if it has one, stays off
        elif not prober.source_is_gentle(slot):
            result.untested = f"source {slot.source} has no current that is small enough"
        elif slot.source not in sourced or len(cells_v) < len(string):
            result.untested = _BEHIND_A_FAULT
        elif result.source_v is None:
            result.add_fault("source-open")
        elif result.source_v < sum(cells_v) - max(cells_v) / 2:
            result.add_fault("source-short")
        elif slot.force_relay and _still_fed(prober, slot, lifted=slot):
            crossed.append(result)
    for result in crossed:
        others = (each.slot for each in crossed if each.slot.source != result.slot.source)
        fed = (other.name for other in others if not _still_fed(prober, result.slot, other))
        result.add_fault("source-crossed", next(fed, "another slot"))


def _check_ratings(prober: Prober, results: Sequence[SlotResult]) -> None:
    supplies: dict[str, list[SlotResult]] = {}
    for result in results:
        string = _string(result, results)
        if _sound(string) == string and prober.output_of(result.slot).current_a:
            supplies.setdefault(result.slot.required_source.instrument, []).append(result)
    for fed in supplies.values():
        if not prober.accepts_stress([result.slot for result in fed]):
            for result in fed:
                if not prober.accepts_stress([result.slot]):
                    result.add_fault("source-weak")


def _still_fed(prober: Prober, slot: Slot, lifted: Slot) -> bool:
    return prober.sources_v([slot], [lifted.force_relay])[slot.required_source] is not None
