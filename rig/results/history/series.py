"""A run's long histories, as plots show them."""

import numpy as np

from analysis.life.data import Floats
from drivers.roles import SweepPoint
from rig.errors import Refused
from rig.plan.programme import Group
from rig.results.history.lines import Line, View, read_line
from rig.results.history.unread import find_unread
from rig.results.run import Run
from rig.store.climates import gases_read
from rig.store.groups import read_phase_changes
from rig.store.history import stretches
from rig.store.history.stretches import Span
from rig.store.record import Record
from rig.store.setups import read_programme
from rig.store.states import AT_REST, Phase, UnitState, Verdict
from rig.store.units.rows import UnitRow, read_unit, read_units
from rig.store.units.sweeps import SweepRow, last_good_sweep, read_points, read_sweeps

_NO_STRESS = (*AT_REST, Phase.RECOVERING, Phase.INTERRUPTED)

ALWAYS: Span = (-1e12, 1e12)
BY_AGE = View(False, ALWAYS)


def chamber_history(run: Run, group_name: str, span_h: Span = ALWAYS) -> list[Line]:
    """The air and its set point, against hours since 1970."""
    with run.snapshot() as record:
        return [_climate(record, group_name, name, span_h) for name in ("air_c", "set_point_c")]


def gas_history(run: Run, group_name: str, gas: str, span_h: Span = ALWAYS) -> Line:
    """The humidity or the oxygen in per cent, against hours since 1970."""
    with run.snapshot() as record:
        return _climate(record, group_name, f"{gas}_pct", span_h)


def gases_of(run: Run, group_name: str) -> list[str]:
    with run.snapshot() as record:
        return gases_read(record, group_name)


def voltage_history(run: Run, cell: str, view: View = BY_AGE) -> Line:
    """The voltage at its source."""
    with run.snapshot() as record:
        return _polled(record, _unit(record, cell), "voltage_v", view)


def current_history(run: Run, cell: str, view: View = BY_AGE) -> Line:
    """The current at its source, or its leakage."""
    with run.snapshot() as record:
        return _polled(record, _unit(record, cell), "current_a", view)


def unread_times_s(record: Record, group_name: str) -> Floats:
    """A row for each gap in which nothing of the group was read."""
    anything = stretches.of_a_chamber(group_name, None)
    return find_unread(record, group_name, anything, anything.by_the_hour(record))


def shunted_cells(run: Run) -> set[str]:
    """Those still in the test whose newest good sweep showed a shunt that the plan tolerates."""
    with run.snapshot() as record:
        living = (unit for unit in read_units(record) if unit.state is UnitState.OK)
        sweeps = {unit.name: last_good_sweep(record, unit.id) for unit in living}
    return {name for name, sweep in sweeps.items() if sweep and sweep.verdict is Verdict.SHUNT}


def group_of(run: Run, cell: str) -> Group:
    with run.snapshot() as record:
        return read_programme(record).group(_unit(record, cell).group_name)


def sweep_history(run: Run, cell: str) -> list[SweepRow]:
    with run.snapshot() as record:
        return read_sweeps(record, _unit(record, cell).id)


def points_of(run: Run, sweep: SweepRow) -> list[SweepPoint]:
    with run.snapshot() as record:
        return read_points(record, sweep.id)


def _climate(record: Record, group_name: str, name: str, span_h: Span) -> Line:
    quantity = stretches.of_a_chamber(group_name, name)
    hours = quantity.by_the_hour(record)
    unread_s = find_unread(record, group_name, quantity, hours)
    return read_line(record, quantity, hours, View(True, span_h), unread_s, np.empty(0))


def _polled(record: Record, unit: UnitRow, name: str, view: View) -> Line:
    """By date the line breaks at each rest, or it would show stress where there was none."""
    quantity, group_name = stretches.of_a_unit(unit.id, name), unit.group_name
    changes = read_phase_changes(record, group_name) if view.by_date else []
    rests_s = np.array([change.utc_s for change in changes if change.phase in _NO_STRESS])
    hours, unread_s = quantity.by_the_hour(record), unread_times_s(record, group_name)
    return read_line(record, quantity, hours, view, unread_s, rests_s)


def _unit(record: Record, cell: str) -> UnitRow:
    if (unit := read_unit(record, cell)) is None:
        raise Refused(f"the test has no cell {cell}")
    return unit
