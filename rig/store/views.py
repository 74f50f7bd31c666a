"""The record's views. SQLite's, the export's and the PostgreSQL mirror's all come from these.

The public ones are promised: add columns at the end, and rename or remove nothing. Any change here
is a new format, whose migration makes the views from a copy of their SQL.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sqlalchemy as sa
from sqlalchemy import case, func, select
from sqlalchemy.dialects import sqlite

from rig.store import tables
from rig.store.states import DEGRADED, UNFITTED, Entry, UnitState
from rig.store.tables import ledger, units

_Column = sa.ColumnElement[Any]


class Stamp(sa.Text):
    """A time in UTC, as ISO 8601 text."""


@dataclass(frozen=True)
class Log:
    """The table behind a view whose rows never change, which can be read a page at a time."""

    table: sa.Table
    key: str
    """The view's name for that table's id."""
    ids_per_page: int = 5000


@dataclass(frozen=True, eq=False)
class View:
    name: str
    query: sa.SelectBase
    log: Log | None = None
    """A view without one is small, and is read whole."""

    @cached_property
    def columns(self) -> list[str]:
        return list(self.query.selected_columns.keys())

    @cached_property
    def typed(self) -> sa.TableClause:
        columns = self.query.selected_columns.items()
        return sa.table(self.name, *(sa.column(name, column.type) for name, column in columns))

    @cached_property
    def plain(self) -> sa.TableClause:
        """With its values as any client of SQLite gets them."""
        return sa.table(self.name, *map(sa.column, self.columns))

    @cached_property
    def value_types(self) -> dict[str, tuple[type, bool]]:
        """Of each column in `plain`, and whether it may be null. For a view with no outer join."""
        return {name: _value_type(column) for name, column in self.query.selected_columns.items()}

    @cached_property
    def sql(self) -> str:
        literal = {"literal_binds": True}
        return str(self.query.compile(dialect=sqlite.dialect(), compile_kwargs=literal))


def stamp(utc_s: _Column) -> sa.ColumnElement[str]:
    return func.strftime("%Y-%m-%dT%H:%M:%fZ", utc_s, "unixepoch", type_=Stamp)


def _value_type(column: _Column) -> tuple[type, bool]:
    if isinstance(column.type, Stamp):
        return str, False
    # A client of SQLite gets a word as its text, and a flag as 0 or 1.
    kind = str if isinstance(column.type, tables.Word) else column.type.python_type
    may_be_null = all(getattr(source, "nullable", True) for source in column.base_columns)
    return int if kind is bool else kind, may_be_null


def _newest(table: sa.Table, unit_id: _Column) -> sa.ScalarSelect[Any]:
    log = table.alias(f"newest_of_{table.name}")
    return select(func.max(log.c.id)).where(log.c.unit_id == unit_id).scalar_subquery()


def _first_level_c() -> sa.ScalarSelect[Any]:
    """Of a unit's group. An amendment before any stress may have changed it."""
    log = tables.group_stresses.alias("levels")
    its_own = select(log.c.first_c).where(log.c.group_name == units.c.group_name)
    return its_own.order_by(log.c.id.desc()).limit(1).correlate(units).scalar_subquery()


def _was_measured() -> _Column:
    """Only a sweep or a poll of its voltage can see a unit good. Where there was neither, as in
    damp heat, this saves every read a search through the unit's whole ledger."""
    sweeps, hours = tables.sweeps, tables.reading_hours
    swept = select(sweeps.c.id).where(sweeps.c.unit_id == units.c.id)
    # That table's columns have no types, so SQLite uses its key only for a value that has none.
    its_own = hours.c.unit_id == units.c.id + 0
    polled = select(hours.c.hour).where(its_own, hours.c.max_v.is_not(None))
    return swept.correlate(units).exists() | polled.correlate(units).exists()


def _unit_states() -> sa.Select[Any]:
    """What the controller and people have found of each unit, and the entries that bound it."""
    finding, placement, label = tables.findings, tables.placements, tables.labels
    crossing, named = tables.crossings, tables.ruled_modes
    last, good, bad, earlier = (ledger.alias(name) for name in ("last", "good", "bad", "earlier"))
    is_swept = func.coalesce(bad.c.entry, "") == Entry.SWEEP
    last_good = (
        select(earlier.c.id)
        .where(earlier.c.unit_id == units.c.id, earlier.c.seen_good)
        .where(earlier.c.id < func.coalesce(bad.c.id, last.c.id + 1))
        # A poll is a lower bound only if a poll also saw the change: else polls may be blind to it.
        .where((earlier.c.entry == Entry.SWEEP) | ~is_swept)
        .order_by(earlier.c.id.desc())
        .limit(1)
        .correlate(units, bad, last)
    )
    joined: sa.FromClause = units
    logs = placement, label, finding, crossing, named
    for log, table in (*zip(logs, logs, strict=True), (last, ledger)):
        joined = joined.outerjoin(log, log.c.id == _newest(table, units.c.id).correlate(units))
    joined = joined.outerjoin(bad, bad.c.id == finding.c.ledger_id)
    joined = joined.outerjoin(
        good, good.c.id == case((_was_measured(), last_good.scalar_subquery()))
    )
    means_c = (entry.c.mean_junction_c for entry in (bad, good, last))
    mean_c = func.coalesce(*means_c, _first_level_c(), units.c.planned_c)
    # The rig is blind to what such a unit was failed for, so its own readings bound nothing.
    is_ruled = func.coalesce(crossing.c.is_ruled, False)
    # A measurement within the threshold shows a unit good too, where no sweep or poll can.
    is_before_bad = crossing.c.lower_h <= func.coalesce(bad.c.min_h, crossing.c.lower_h)
    passed_h = case((crossing.c.upper_h.is_(None) & is_before_bad, crossing.c.lower_h))
    good_h = func.max(*(func.coalesce(h, 0.0) for h in (good.c.min_h, passed_h)), type_=sa.Float)
    ruled_past = is_ruled & crossing.c.upper_h.is_not(None)
    return select(
        units.c.id,
        units.c.name,
        units.c.group_name,
        placement.c.slot,
        func.coalesce(label.c.serial, units.c.serial).label("serial"),
        func.coalesce(label.c.lot, units.c.lot).label("lot"),
        func.coalesce(finding.c.state, UnitState.OK.value).label("state"),
        finding.c.mode,
        finding.c.author,
        finding.c.reason,
        finding.c.ledger_id.label("evidence_id"),
        case((~is_ruled, good.c.id)).label("last_good_id"),
        func.coalesce(last.c.energised, False).label("energised"),
        func.coalesce(last.c.min_h, 0.0).label("stress_h"),
        func.coalesce(last.c.max_h, 0.0).label("stress_max_h"),
        func.coalesce(last.c.hot_idle_h, 0.0).label("hot_idle_h"),
        func.coalesce(bad.c.unverified, last.c.unverified, False).label("unverified"),
        mean_c.label("temperature_c"),
        case((is_ruled, crossing.c.lower_h), else_=good_h).label("last_good_h"),
        case((ruled_past, crossing.c.upper_h), (is_ruled, last.c.max_h), else_=bad.c.max_h).label(
            "first_bad_h"
        ),
        func.coalesce(placement.c.joined_h, 0.0).label("joined_h"),
        func.coalesce(placement.c.joined_cycles, 0).label("joined_cycles"),
        is_ruled.label("is_ruled"),
        func.coalesce(named.c.mode, case((ruled_past, DEGRADED))).label("ruled_mode"),
    ).select_from(joined)


unit_states = View("unit_states", _unit_states())


def _unit_lives() -> sa.Select[Any]:
    """Who has failed, and between which ages. A measured crossing comes before any sudden end."""
    unit, crossing = unit_states.typed, tables.crossings
    is_newest = crossing.c.id == _newest(crossing, unit.c.id).correlate(unit)
    has_crossed = crossing.c.upper_h.is_not(None) & ~unit.c.is_ruled & unit.c.state.not_in(UNFITTED)
    has_failed = unit.c.state == UnitState.FAILED
    # Only the threshold's own measure can show that a unit is still within its threshold.
    within_h = func.coalesce(crossing.c.lower_h, unit.c.last_good_h)
    state = case((has_crossed, UnitState.FAILED.value), else_=unit.c.state)
    mode = func.coalesce(unit.c.ruled_mode, unit.c.mode)
    return select(
        unit,
        sa.type_coerce(state, unit.c.state.type).label("end_state"),
        sa.type_coerce(case((has_crossed, DEGRADED), else_=mode), sa.Text).label("end_mode"),
        case((has_failed & ~has_crossed, unit.c.last_good_h), else_=within_h).label("lower_h"),
        case((has_crossed, crossing.c.upper_h), (has_failed, unit.c.first_bad_h)).label("upper_h"),
    ).select_from(unit.outerjoin(crossing, is_newest))


unit_lives = View("unit_lives", _unit_lives())


def _lives_with_stresses() -> sa.FromClause:
    planned, log = tables.group_stresses, tables.group_stresses.alias("newest_of_group_stresses")
    newest = select(func.max(log.c.id)).where(log.c.group_name == unit_lives.typed.c.group_name)
    is_newest = planned.c.id == newest.scalar_subquery().correlate(unit_lives.typed)
    return unit_lives.typed.outerjoin(planned, is_newest)


mean_swings = (
    select(
        units.c.group_name,
        func.avg(tables.cycles.c.hottest_c - tables.cycles.c.coldest_c, type_=sa.Float).label(
            "swing_k"
        ),
    )
    .select_from(tables.cycles.join(units))
    .group_by(units.c.group_name)
)
"""Over each group's counted cycles. The scatter among its sensors must not pass for levels."""


def _least_by(unit_id: _Column, age_h: _Column) -> _Column:
    """The cycles that had been counted by then."""
    own = select(func.coalesce(func.max(tables.cycles.c.least), 0)).where(
        tables.cycles.c.unit_id == unit_id
    )
    return own.where(tables.cycles.c.stress_h <= age_h).scalar_subquery()


def _most_by(unit_id: _Column, age_h: _Column) -> _Column:
    """The cycles that had begun before then. A unit with any age has begun its first."""
    own = select(func.coalesce(func.max(tables.cycles.c.most), 1)).where(
        tables.cycles.c.unit_id == unit_id
    )
    return own.where(tables.cycles.c.stress_h < age_h).scalar_subquery()


def _if_cycled(cycles: sa.ColumnElement[int]) -> sa.ColumnElement[int]:
    return case((tables.group_stresses.c.swing_k.is_not(None), cycles))


def _life_data() -> sa.Select[Any]:
    life, planned, held = unit_lives.typed.c, tables.group_stresses, mean_swings.subquery("held")
    most = case((life.upper_h.is_not(None), _most_by(life.id, life.upper_h)))
    has_failed = life.end_state == UnitState.FAILED
    return (
        select(
            life.name.label("cell"),
            *life["group_name", "temperature_c", "lower_h", "upper_h", "serial", "lot"],
            case((life.upper_h.is_not(None), life.end_mode)).label("mode"),
            *planned.c[tables.STRESSES],
            _if_cycled(_least_by(life.id, life.lower_h)).label("lower_cycles"),
            _if_cycled(most).label("upper_cycles"),
            planned.c.temperature_measured,
            func.coalesce(held.c.swing_k, planned.c.swing_k).label("swing_k"),
        )
        .select_from(_lives_with_stresses().outerjoin(held, held.c.group_name == life.group_name))
        .where(life.end_state.not_in(UNFITTED), has_failed | (life.lower_h > 0))
    )


NOT_WITHDRAWN = tables.measurements.c.id.not_in(select(tables.withdrawals.c.measurement_id))


def _measurements() -> sa.Select[Any]:
    log, label = tables.measurements, tables.labels
    is_newest = label.c.id == _newest(label, units.c.id).correlate(units)
    return (
        select(
            units.c.name.label("cell"),
            func.coalesce(label.c.serial, units.c.serial).label("serial"),
            stamp(log.c.taken_s).label("taken_at"),
            *log.c["stress_h", "quantity", "value", "stress_max_h"],
        )
        .select_from(log.join(units).outerjoin(label, is_newest))
        .where(NOT_WITHDRAWN)
        .order_by(log.c.taken_s, log.c.id)
    )


def _counted_cycles() -> sa.Select[Any]:
    log = tables.cycles
    return (
        select(
            *(log.c.id.label("cycle_id"), units.c.name.label("cell"), log.c.least.label("cycles")),
            *(stamp(log.c.utc_s).label("taken_at"), *log.c["stress_h", "coldest_c", "hottest_c"]),
        )
        .select_from(log.join(units))
        .where(log.c.coldest_c.is_not(None))
    )


def _public() -> list[View]:
    life, sweeps, climates, events = (
        unit_lives.typed.c,
        tables.sweeps,
        tables.climates,
        tables.events,
    )
    cell, taken_at = units.c.name.label("cell"), stamp(ledger.c.utc_s).label("taken_at")
    stress_h = ledger.c.min_h.label("stress_h")
    cells = select(
        *(life.name.label("cell"), life.group_name, life.serial, life.lot),
        *(life.end_state.label("state"), life.stress_h, life.end_mode.label("mode")),
        *(life.stress_max_h, life.hot_idle_h, life.unverified, life.slot),
        _if_cycled(_least_by(life.id, life.stress_h)).label("cycles"),
    ).select_from(_lives_with_stresses())
    swept = select(
        *(sweeps.c.id.label("sweep_id"), cell, taken_at, stress_h),
        *(ledger.c.sensor_c.label("temperature_c"), ledger.c.verdict),
        *sweeps.c["cycle", "top_v", "probe_v"],
    ).select_from(sweeps.join(ledger).join(units, units.c.id == sweeps.c.unit_id))
    polls = select(
        *(ledger.c.id.label("reading_id"), cell, taken_at, stress_h),
        *ledger.c["voltage_v", "current_a", "sensor_c", "junction_c", "verdict"],
    ).select_from(ledger.join(units))
    air = select(
        *(climates.c.id.label("reading_id"), climates.c.group_name),
        *(stamp(climates.c.utc_s).label("taken_at"), *climates.c[tables.CLIMATE]),
    )
    logged = select(
        stamp(events.c.utc_s).label("at"),
        *events.c["level", "kind", "message", "group_name", "cell", "author", "attachment"],
        events.c.id.label("event_id"),
    )
    return [
        View("life_data", _life_data()),
        View("cells", cells),
        View("events", logged, Log(events, "event_id")),
        View("sweeps", swept, Log(sweeps, "sweep_id")),
        View("sweep_points", select(tables.points), Log(sweeps, "sweep_id", ids_per_page=50)),
        View("readings", polls.where(ledger.c.entry == Entry.POLL), Log(ledger, "reading_id")),
        View("chamber_readings", air, Log(climates, "reading_id")),
        View("measurements", _measurements()),
        View("cycles", _counted_cycles(), Log(tables.cycles, "cycle_id")),
    ]


PUBLIC = {view.name: view for view in _public()}
ALL = (unit_states, unit_lives, *PUBLIC.values())
