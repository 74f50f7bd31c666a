"""Preflight's results and the wiring list, as a technician reads them."""

import math
from collections.abc import Iterator, Mapping, Sequence

from rig.cli.shared.output import columns
from rig.control.bench.station import ClimateReading
from rig.control.preflight.faults import SlotResult
from rig.plan.bench.schema import Slot
from rig.plan.programme import Programme

_PARTS = (
    "source",
    "force_relay",
    "sense_relay",
    "bus_relay",
    "thermocouple",
    "door",
    "leakage",
    "oxygen",
)


def wiring_list(programme: Programme) -> list[str]:
    slots = list(programme.slots.values())
    rows = [
        [slot.name, slot.fixture.chamber, slot.fixture.sweeper or "-"]
        + [str(getattr(slot, part) or "-") for part in _PARTS]
        for slot in slots
    ]
    head = [part.replace("_", " ") for part in _PARTS]
    if _most_high_voltage_v(programme):
        head[0] = "high voltage"
    table = _filled_columns(["slot", "chamber", "sweeper", *head], rows)
    return [*table, *_wiring_notes(programme, slots)]


def _wiring_notes(programme: Programme, slots: Sequence[Slot]) -> Iterator[str]:
    for name, parts in programme.bench.sweepers.items():
        if any(slot.fixture.sweeper == name for slot in slots):
            yield (
                f"  {name}: {parts.supply[0]} feeds the force bus through {parts.shunt_ohm:g} Ω,"
                f" which {parts.current[0]} reads. {parts.voltage[0]} reads the sense bus."
            )
    for group in programme.groups:
        for first in {slot.source: slot for slot in programme.slots_of(group)}.values():
            if len(string := programme.string_of(group, first)) > 1:
                yield f"  In series on {first.source}, with relays at rest: {', '.join(string)}."
        is_powered = group.output.current_a or group.output.voltage_v
        if not is_powered and any(slot.source for slot in programme.slots_of(group)):
            yield f"  Group {group.name} gets no current: its source is only read, and kept off."
    if any(slot.force_relay and not slot.sense_relay for slot in slots):
        yield "  With no sense relay, two more poles of the force relay switch the sense pair."
    if most_v := _most_high_voltage_v(programme):
        yield f"  HIGH VOLTAGE, up to {most_v:g} V. Force and sense relays must be rated for it."
        yield "  At rest, a force relay joins both leads of its module to the high voltage."
        yield "  Each frame goes to earth through its leakage resistor, and by no other way."


def _most_high_voltage_v(programme: Programme) -> float:
    stresses = (stress for group in programme.groups for stress in group.stresses)
    return max(abs(stress.output.voltage_v or 0.0) for stress in stresses)


def climate_lines(programme: Programme, climates: Mapping[str, ClimateReading]) -> Iterator[str]:
    most_pct = programme.interlocks.max_oxygen_pct
    for name, climate in climates.items():
        is_measured = programme.is_measured(programme.group(name))
        said = [f"{_number(climate.air_c, '.1f')} °C" if is_measured else "not measured"]
        if climate.humidity_pct is not None:
            said.append(f"{climate.humidity_pct:.0f} % RH")
        if climate.oxygen_pct is not None:
            said.append(f"{climate.oxygen_pct:.2f} % oxygen")
            if most_pct and climate.oxygen_pct > most_pct:
                said.append(f"above the plan's {most_pct:g} %: purge it before the run")
        yield f"  {name}: {', '.join(said)}"


def instrument_lines(programme: Programme, identities: Mapping[str, str | None]) -> Iterator[str]:
    """Loading the plan has refused any rating that it exceeds."""
    slots = programme.slots.values()
    outputs = [
        (s.source.instrument, g.output)
        for g in programme.groups
        for s in programme.slots_of(g)
        if s.source and (g.output.current_a or g.output.voltage_v)
    ]
    for name, identity in identities.items():
        yield f"  {name}: {identity}"
        model = programme.instruments[name].driver_model
        asked = [output for source, output in outputs if source == name]
        asked_a = [output.current_a for output in asked]
        if any(
            programme.bench.sweeping_output(s.fixture.sweeper).instrument == name for s in slots
        ):
            asked_a.append(programme.required_sweep.max_current_a)
        if asked and "high-voltage" in model.roles:
            yield (
                f"    the plan asks {asked[0]}; the model gives up to"
                f" {model.max_voltage_v(0):g} V and {model.max_current_a * 1e3:g} mA"
            )
        elif asked_a:
            most_a, limit_v = max(asked_a), programme.interlocks.limit_v
            most_v = model.max_voltage_v(most_a)
            rating = (
                f"the model gives up to {model.max_current_a:g} A, and {most_v:g} V at {most_a:g} A"
                if math.isfinite(most_v)
                else "the unit's ratings are in its name"
            )
            yield f"    the plan asks {most_a:g} A and {limit_v:g} V; {rating}"


def slot_table(results: Sequence[SlotResult]) -> list[str]:
    leaks = any(result.leakage_a is not None for result in results)
    rows = [
        [
            result.slot.name,
            _number(result.sweeper_v, ".3f"),
            _number(
                result.leakage_a and result.leakage_a * 1e6 if leaks else result.source_v, ".2f"
            ),
            _number(result.sensor_c, ".1f"),
            _outcome(result),
        ]
        for result in results
    ]
    third = "leakage, µA" if leaks else "source, V"
    return _filled_columns(["slot", "sweeper, V", third, "sensor, °C", "result"], rows)


def _outcome(result: SlotResult) -> str:
    if result.faults:
        return " ".join(f"FAULT: {each.cause}. {each.remedy}." for each in result.faults)
    if result.untested:
        return f"not fully tested: {result.untested}"
    if result.sweeper_v is None and result.source_v is None:
        return "ok, but nothing shows that the slot is filled"
    return "ok, but an open sense pair might not show" if result.unproved_sense else "ok"


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _filled_columns(head: list[str], rows: list[list[str]]) -> list[str]:
    """A column that has nothing in it is left out."""
    filled = [column for column in zip(head, *rows, strict=True) if set(column[1:]) != {"-"}]
    return [f"  {line}" for line in columns(list(zip(*filled, strict=True)))]
