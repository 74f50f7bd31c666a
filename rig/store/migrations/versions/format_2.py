"""Format 2: the programme is stored, units are apart from slots, and crossings are on the record.

No log is copied or changed, so this is quick whatever the run's size. The views hold no data, and
`rig.store.upgrade` makes them anew from their definitions.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

from rig.store.setups import StoredSetup

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.execute("DROP VIEW IF EXISTS cell_fates")
    _store_programmes()
    _of_units(
        "placements",
        *_maybe(sa.Text, "slot", "author"),
        *_maybe(sa.Float, "joined_h"),
        *_maybe(sa.Integer, "joined_cycles", "after_ledger_id"),
    )
    op.execute("INSERT INTO placements (utc_s, cell_id, slot) SELECT utc_s, id, name FROM cell_log")
    _of_units("crossings", *_maybe(sa.Float, "lower_h", "upper_h"), *_given(sa.Boolean, "is_ruled"))
    _of_units("ruled_modes", *_maybe(sa.Text, "mode"))
    stresses = _maybe(sa.Float, "current_a", "humidity_pct", "voltage_v", "swing_k")
    temperature = *_given(sa.Boolean, "temperature_measured"), *_given(sa.Float, "first_c")
    _table("group_stresses", *_given(sa.Text, "group_name"), *stresses, *temperature)
    _of_units("labels", *_maybe(sa.Text, "serial", "lot", "author"))
    _of_units(
        "measurement_log",
        _reference("event_id", "event_log"),
        *_given(sa.Float, "taken_s", "within_s", "stress_h", "stress_max_h", "value"),
        *_given(sa.Text, "quantity"),
    )
    withdrawn = _reference("measurement_id", "measurement_log")
    _table("withdrawals", withdrawn, _reference("event_id", "event_log"))
    _of_units(
        "cycle_log",
        *_given(sa.Float, "stress_h"),
        *_given(sa.Integer, "least", "most"),
        *_maybe(sa.Float, "coldest_c", "hottest_c"),
    )
    ages = *_given(sa.Float, "stress_h"), *_given(sa.Integer, "cycles")
    _table("inspections", *_given(sa.Text, "group_name"), *ages)
    _table("attachments", _reference("event_id", "event_log"), *_given(sa.Text, "path"))
    lock = *_given(sa.Boolean, "locked"), *_maybe(sa.Text, "reason")
    _table("lockouts", *_given(sa.Text, "group_name", "author"), *lock)
    _table("stopping_rules", *_given(sa.Float, "watch_margin"))
    _table("handovers", *_given(sa.Text, "group_name", "instrument", "run_uuid"))


def _store_programmes() -> None:
    """In place of the outlines, which were made from the same two files."""
    connection = op.get_bind()
    old = connection.exec_driver_sql("SELECT id, utc_s, name, plan_toml, bench_toml FROM setups")
    rows = [
        (*row, StoredSetup(row.utc_s, row.plan_toml, row.bench_toml, None).programme.to_json())
        for row in old.all()
    ]
    op.drop_table("setups")
    _table("setups", *_given(sa.Text, "name", "plan_toml", "bench_toml", "programme_json"))
    for row in rows:
        connection.exec_driver_sql("INSERT INTO setups VALUES (?, ?, ?, ?, ?, ?)", row)


def _of_units(name: str, *columns: sa.Column[Any]) -> None:
    _table(name, _reference("cell_id", "cell_log"), *columns)
    op.create_index(f"{name}_by_cell_id", name, ["cell_id"])


def _table(name: str, *columns: sa.Column[Any]) -> None:
    key = sa.Column("id", sa.Integer, primary_key=True)
    op.create_table(name, key, *_given(sa.Float, "utc_s"), *columns)
    for change in ("update", "delete"):
        op.execute(
            f"CREATE TRIGGER {name}_no_{change} BEFORE {change} ON {name} "
            "BEGIN SELECT raise(ABORT, 'the record is append-only'); END"
        )


def _given(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _maybe(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _reference(name: str, table: str) -> sa.Column[Any]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), nullable=False)
