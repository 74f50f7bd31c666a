"""Measurements made elsewhere, as a table for people: a row for each unit and date."""

from datetime import UTC, datetime
from typing import NamedTuple

from rig.errors import Refused, setting
from rig.files.units.rows import POWER
from rig.plan.plan import Degradation
from rig.results.run import Run
from rig.store.record import Record
from rig.store.setups import read_programme
from rig.store.units.cycles import read_cycle_counts
from rig.store.units.measurements import Measurement, read_measurements, read_quantities
from rig.store.units.rows import UnitRow, read_units

_HALF_A_DAY_S = 43_200


class Occasion(NamedTuple):
    cell: str
    group_name: str
    serial: str | None
    taken: str
    """In UTC, or the date alone if no more is known."""
    stress_h: float
    cycles: int | None
    values: dict[str, float]


class Measurements(NamedTuple):
    quantities: list[str]
    """That of the plan's threshold comes first."""
    occasions: list[Occasion]
    """By unit, and then by age."""
    threshold: Degradation | None


def measurements_of(run: Run, cell: str | None = None) -> Measurements:
    with run.snapshot() as record:
        threshold, quantities = read_programme(record).criterion.threshold, read_quantities(record)
        units = [unit for unit in read_units(record) if cell in (None, unit.name)]
        occasions = [each for unit in units for each in _occasions(record, unit)]
    own = [name for name in quantities if any(name in each.values for each in occasions)]
    own.sort(key=lambda name: not threshold or name != threshold.measure)
    return Measurements(own, occasions, threshold)


def chosen_measure(run: Run, asked: str | None) -> str:
    """What a degradation fit follows: by default the plan's, or else the imported power."""
    with run.snapshot() as record:
        threshold, imported = read_programme(record).criterion.threshold, read_quantities(record)
    choices = list(dict.fromkeys([threshold.measure, *imported] if threshold else imported))
    if not choices:
        cause = "its plan has no [degradation] to say what is measured, and nothing is imported"
        raise Refused(f"{run.folder.path}: {cause}").advising(
            "For lives, use altrig fit. For measured values, first: altrig import RUN TABLE"
        )
    chosen = asked or (choices[0] if threshold or len(choices) == 1 else POWER)
    if chosen not in choices:
        cause = f"{setting('measure')} takes one of {', '.join(choices[:20])}"
        raise Refused(f"{run.folder.path}: has no measurements of {chosen}: {cause}")
    return chosen


def _occasions(record: Record, unit: UnitRow) -> list[Occasion]:
    is_cycled = read_programme(record).group(unit.group_name).counts_cycles
    counts = read_cycle_counts(record, unit.id) if is_cycled else None
    found: dict[tuple[float, float], Occasion] = {}
    for row in read_measurements(record, unit.id):
        cycles = counts.least_by(row.stress_h) if counts else None
        new = Occasion(
            unit.name, unit.group_name, unit.serial, _when(row), row.stress_h, cycles, {}
        )
        found.setdefault((row.stress_h, row.taken_s), new).values[row.quantity] = row.value
    return list(found.values())


def _when(row: Measurement) -> str:
    if row.within_s > _HALF_A_DAY_S:  # its noon has its date in UTC, in nearly every zone
        return f"{datetime.fromtimestamp(row.taken_s + _HALF_A_DAY_S, UTC):%Y-%m-%d}"
    return f"{datetime.fromtimestamp(row.taken_s, UTC):%Y-%m-%d %H:%M}"
