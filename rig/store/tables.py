"""The record's tables, in the newest format. Rows are only ever added.

The migrations make them. Where a table holds a state, a subject's newest row is the one in force.
"""

from enum import StrEnum
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Boolean, Column, Float, ForeignKey, Text

from rig.store.states import Entry, Phase, UnitState, Verdict

metadata = sa.MetaData()

# SQLite's INTEGER has 64 bits, and no other type can be a row's id there.
Whole = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


class Word(sa.TypeDecorator[StrEnum]):
    """One of a fixed set, kept as its text."""

    impl = Text
    cache_ok = True

    def __init__(self, words: type[StrEnum]) -> None:
        super().__init__()
        self.words = words

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> StrEnum | None:
        return None if value is None else self.words(value)


def _log(name: str, *columns: Column[Any]) -> sa.Table:
    key = Column("id", Whole, primary_key=True)
    return sa.Table(name, metadata, key, *_given(Float, "utc_s"), *columns)


def _given(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _maybe(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _unit() -> Column[Any]:
    return Column("cell_id", Whole, ForeignKey("cell_log.id"), nullable=False, key="unit_id")


def _link(name: str, table: str, nullable: bool = False) -> Column[Any]:
    return Column(name, Whole, ForeignKey(f"{table}.id"), nullable=nullable)


def _hourly(name: str, key: Column[Any], *quantities: str) -> sa.Table:
    """Each hour's extremes, kept by a trigger, so that a plot of months need not read the log."""
    extremes = (f"{pick}_{quantity}" for quantity in quantities for pick in ("min", "max"))
    counts = _maybe(Whole, "hour", "first_id", "last_id", "entries")
    return sa.Table(name, metadata, key, *counts, *_maybe(Float, *extremes))


# The run

run = _log("run", *_given(Text, "uuid"), *_given(Boolean, "simulated"))
setups = _log("setups", *_given(Text, "plan_toml", "bench_toml"))
"""The two files that the run began with, and those of each amendment."""
programmes = _log("programmes", _link("setup_id", "setups"), *_given(Text, "programme_json"))
"""What each setup was compiled to."""
stopping_rules = _log("stopping_rules", *_given(Float, "watch_margin"))
starts = _log("starts", *_given(Float, "clock_s"), *_given(Text, "version"), *_maybe(Text, "boot"))
identities = _log("identities", *_given(Text, "instrument", "model", "address", "identity"))
events = _log(
    "event_log",
    *_given(Text, "level", "kind", "message"),
    *_maybe(Text, "group_name", "cell", "author", "attachment"),
)
attachments = _log("attachments", _link("event_id", "event_log"), *_given(Text, "path"))
"""An event's files after the first, which is in its own row."""
orders = _log("orders", *_given(Text, "uuid"), _link("event_id", "event_log"))

# Groups

phases = _log(
    "phase_log",
    *_given(Text, "group_name"),
    *_given(Word(Phase), "phase"),
    *_given(Whole, "cycle"),
    *_maybe(Text, "reason"),
    *_maybe(Boolean, "safe_to_open"),
)
holds = _log(
    "holds",
    *_given(Text, "group_name"),
    *_maybe(Word(Phase), "hold"),
    *_maybe(Text, "reason", "author"),
)
lockouts = _log(
    "lockouts",
    *_given(Text, "group_name", "author"),
    *_given(Boolean, "locked"),
    *_maybe(Text, "reason"),
)
"""Several people may lock a group out, and one row that is not `locked` lifts it for all."""
soaks = _log("soaks", *_given(Text, "group_name"), *_given(Whole, "step"), *_given(Float, "hours"))
inspections = _log(
    "inspections", *_given(Text, "group_name"), *_given(Float, "stress_h"), *_given(Whole, "cycles")
)
"""The group's age each time that a person was asked to inspect it."""
STRESSES = ("current_a", "humidity_pct", "voltage_v")
group_stresses = _log(
    "group_stresses",
    *_given(Text, "group_name"),
    *_maybe(Float, *STRESSES, "swing_k"),
    *_given(Boolean, "temperature_measured"),
    *_given(Float, "first_c"),
)
CLIMATE = ("air_c", "set_point_c", "humidity_pct", "oxygen_pct")
climates = _log("climate_log", *_given(Text, "group_name"), *_maybe(Float, *CLIMATE))
climate_hours = _hourly("climate_hours", Column("group_name", Text), *CLIMATE)

# Units

units = _log(
    "cell_log",
    *_given(Text, "name", "group_name"),
    *_maybe(Text, "serial", "lot"),
    *_given(Float, "planned_c"),
)
placements = _log(
    "placements",
    _unit(),
    *_maybe(Text, "slot"),
    *_maybe(Float, "joined_h"),
    *_maybe(Whole, "joined_cycles", "after_ledger_id"),
)
"""A unit is in this slot from now on. With no slot, it has left the bench.

It joined its group at that age of the group's, or with None at the start. The ledger's entries up
to `after_ledger_id` were made before a person put it there.
"""
labels = _log("labels", _unit(), *_maybe(Text, "serial", "lot"))
"""Corrections of those that a unit was entered with."""
ledger = _log(
    "ledger",
    _unit(),
    *_given(Word(Entry), "entry"),
    *_given(Float, "clock_s", "min_h", "max_h", "hot_idle_h"),
    *_given(Boolean, "energised", "unverified", "seen_good"),
    *_maybe(Float, "watchdog_s", "mean_junction_c"),
    *_maybe(Float, "voltage_v", "current_a", "sensor_c", "junction_c"),
    *_maybe(Word(Verdict), "verdict"),
)
reading_hours = _hourly(
    "reading_hours", Column("cell_id", Whole, key="unit_id"), "v", "a", "junction_c"
)
sweeps = _log(
    "sweep_log",
    _unit(),
    _link("ledger_id", "ledger"),
    *_given(Whole, "cycle"),
    *_maybe(Float, "top_v", "probe_v"),
)
points = sa.Table(
    "point_log",
    metadata,
    Column("sweep_id", Whole, ForeignKey("sweep_log.id"), primary_key=True),
    Column("point", Whole, primary_key=True),
    *_maybe(Float, "voltage_v", "current_a"),
    *_given(Boolean, "at_limit"),
)
findings = _log(
    "findings",
    _unit(),
    _link("ledger_id", "ledger", nullable=True),
    *_given(Word(UnitState), "state"),
    *_given(Text, "reason"),
    *_maybe(Text, "mode", "author"),
)
ruled_modes = _log("ruled_modes", _unit(), *_maybe(Text, "mode"))
"""A person's word for how a unit failed. A finding's mode is what the rig itself measured."""
cycles = _log(
    "cycle_log",
    _unit(),
    *_given(Float, "stress_h"),
    *_given(Whole, "least", "most"),
    *_maybe(Float, "coldest_c", "hottest_c"),
)
"""A unit's age in thermal cycles, between bounds: a row as each begins, and as it is counted."""
crossings = _log(
    "crossings", _unit(), *_maybe(Float, "lower_h", "upper_h"), *_given(Boolean, "is_ruled")
)
"""A unit was measured within the threshold up to the first age, and past it by the second.

If it is ruled failed on no evidence of the rig's, they bound that failure.
"""
measurements = _log(
    "measurement_log",
    _unit(),
    _link("event_id", "event_log"),
    *_given(Float, "taken_s", "within_s", "stress_h", "stress_max_h", "value"),
    *_given(Text, "quantity"),
)
"""Made elsewhere, with the event of their import."""
withdrawals = _log(
    "withdrawals", _link("measurement_id", "measurement_log"), _link("event_id", "event_log")
)
