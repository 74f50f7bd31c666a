"""Format 2: the programme is stored, units are apart from slots, and crossings are on the record.

No log is copied or changed, so this is quick whatever the run's size. It uses nothing else of
altrig, so that no later change can alter what it makes. `rig.store.upgrade` then fills in the rows
that must be worked out.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"

# The SQL of `rig.store.views`, as it was when this format was released.
VIEWS = {
    "unit_states": """
        SELECT cell_log.id, cell_log.name, cell_log.group_name, placements.slot,
            coalesce(labels.serial, cell_log.serial) AS serial, coalesce(labels.lot,
            cell_log.lot) AS lot, coalesce(findings.state, 'ok') AS state, findings.mode,
            findings.author, findings.reason, findings.ledger_id AS evidence_id, CASE WHEN
            coalesce(crossings.is_ruled, 0) = 0 THEN good.id END AS last_good_id,
            coalesce(last.energised, 0) AS energised, coalesce(last.min_h, 0.0) AS stress_h,
            coalesce(last.max_h, 0.0) AS stress_max_h, coalesce(last.hot_idle_h, 0.0) AS
            hot_idle_h, coalesce(bad.unverified, last.unverified, 0) AS unverified,
            coalesce(bad.mean_junction_c, good.mean_junction_c, last.mean_junction_c, (SELECT
            levels.first_c FROM group_stresses AS levels WHERE levels.group_name =
            cell_log.group_name ORDER BY levels.id DESC LIMIT 1 OFFSET 0), cell_log.planned_c)
            AS temperature_c, CASE WHEN coalesce(crossings.is_ruled, 0) THEN crossings.lower_h
            ELSE max(coalesce(good.min_h, 0.0), coalesce(CASE WHEN (crossings.upper_h IS NULL
            AND crossings.lower_h <= coalesce(bad.min_h, crossings.lower_h)) THEN
            crossings.lower_h END, 0.0)) END AS last_good_h, CASE WHEN
            (coalesce(crossings.is_ruled, 0) = 1 AND crossings.upper_h IS NOT NULL) THEN
            crossings.upper_h WHEN coalesce(crossings.is_ruled, 0) THEN last.max_h ELSE
            bad.max_h END AS first_bad_h, coalesce(placements.joined_h, 0.0) AS joined_h,
            coalesce(placements.joined_cycles, 0) AS joined_cycles, coalesce(crossings.is_ruled,
            0) AS is_ruled, coalesce(ruled_modes.mode, CASE WHEN (coalesce(crossings.is_ruled,
            0) = 1 AND crossings.upper_h IS NOT NULL) THEN 'degraded' END) AS ruled_mode
        FROM cell_log
        LEFT OUTER JOIN placements ON placements.id = (SELECT max(newest_of_placements.id) AS
            max_1 FROM placements AS newest_of_placements WHERE newest_of_placements.cell_id =
            cell_log.id)
        LEFT OUTER JOIN labels ON labels.id = (SELECT max(newest_of_labels.id) AS max_2 FROM
            labels AS newest_of_labels WHERE newest_of_labels.cell_id = cell_log.id)
        LEFT OUTER JOIN findings ON findings.id = (SELECT max(newest_of_findings.id) AS max_3
            FROM findings AS newest_of_findings WHERE newest_of_findings.cell_id = cell_log.id)
        LEFT OUTER JOIN crossings ON crossings.id = (SELECT max(newest_of_crossings.id) AS max_4
            FROM crossings AS newest_of_crossings WHERE newest_of_crossings.cell_id =
            cell_log.id)
        LEFT OUTER JOIN ruled_modes ON ruled_modes.id = (SELECT max(newest_of_ruled_modes.id) AS
            max_5 FROM ruled_modes AS newest_of_ruled_modes WHERE newest_of_ruled_modes.cell_id
            = cell_log.id)
        LEFT OUTER JOIN ledger AS last ON last.id = (SELECT max(newest_of_ledger.id) AS max_6
            FROM ledger AS newest_of_ledger WHERE newest_of_ledger.cell_id = cell_log.id)
        LEFT OUTER JOIN ledger AS bad ON bad.id = findings.ledger_id
        LEFT OUTER JOIN ledger AS good ON good.id = CASE WHEN ((EXISTS (SELECT sweep_log.id FROM
            sweep_log WHERE sweep_log.cell_id = cell_log.id)) OR (EXISTS (SELECT
            reading_hours.hour FROM reading_hours WHERE reading_hours.cell_id = cell_log.id + 0
            AND reading_hours.max_v IS NOT NULL))) THEN (SELECT earlier.id FROM ledger AS
            earlier WHERE earlier.cell_id = cell_log.id AND earlier.seen_good = 1 AND earlier.id
            < coalesce(bad.id, last.id + 1) AND (earlier.entry = 'sweep' OR coalesce(bad.entry,
            '') != 'sweep') ORDER BY earlier.id DESC LIMIT 1 OFFSET 0) END""",
    "unit_lives": """
        SELECT unit_states.id, unit_states.name, unit_states.group_name, unit_states.slot,
            unit_states.serial, unit_states.lot, unit_states.state, unit_states.mode,
            unit_states.author, unit_states.reason, unit_states.evidence_id,
            unit_states.last_good_id, unit_states.energised, unit_states.stress_h,
            unit_states.stress_max_h, unit_states.hot_idle_h, unit_states.unverified,
            unit_states.temperature_c, unit_states.last_good_h, unit_states.first_bad_h,
            unit_states.joined_h, unit_states.joined_cycles, unit_states.is_ruled,
            unit_states.ruled_mode, CASE WHEN (crossings.upper_h IS NOT NULL AND
            unit_states.is_ruled = 0 AND (unit_states.state NOT IN ('rejected', 'excluded')))
            THEN 'failed' ELSE unit_states.state END AS end_state, CASE WHEN (crossings.upper_h
            IS NOT NULL AND unit_states.is_ruled = 0 AND (unit_states.state NOT IN ('rejected',
            'excluded'))) THEN 'degraded' ELSE coalesce(unit_states.ruled_mode,
            unit_states.mode) END AS end_mode, CASE WHEN (unit_states.state = 'failed' AND NOT
            (crossings.upper_h IS NOT NULL AND unit_states.is_ruled = 0 AND (unit_states.state
            NOT IN ('rejected', 'excluded')))) THEN unit_states.last_good_h ELSE
            coalesce(crossings.lower_h, unit_states.last_good_h) END AS lower_h, CASE WHEN
            (crossings.upper_h IS NOT NULL AND unit_states.is_ruled = 0 AND (unit_states.state
            NOT IN ('rejected', 'excluded'))) THEN crossings.upper_h WHEN (unit_states.state =
            'failed') THEN unit_states.first_bad_h END AS upper_h
        FROM unit_states
        LEFT OUTER JOIN crossings ON crossings.id = (SELECT max(newest_of_crossings.id) AS max_1
            FROM crossings AS newest_of_crossings WHERE newest_of_crossings.cell_id =
            unit_states.id)""",
    "life_data": """
        SELECT unit_lives.name AS cell, unit_lives.group_name, unit_lives.temperature_c,
            unit_lives.lower_h, unit_lives.upper_h, unit_lives.serial, unit_lives.lot, CASE WHEN
            (unit_lives.upper_h IS NOT NULL) THEN unit_lives.end_mode END AS mode,
            group_stresses.current_a, group_stresses.humidity_pct, group_stresses.voltage_v,
            CASE WHEN (group_stresses.swing_k IS NOT NULL) THEN (SELECT
            coalesce(max(cycle_log.least), 0) AS coalesce_1 FROM cycle_log WHERE
            cycle_log.cell_id = unit_lives.id AND cycle_log.stress_h <= unit_lives.lower_h) END
            AS lower_cycles, CASE WHEN (group_stresses.swing_k IS NOT NULL) THEN CASE WHEN
            (unit_lives.upper_h IS NOT NULL) THEN (SELECT coalesce(max(cycle_log.most), 1) AS
            coalesce_2 FROM cycle_log WHERE cycle_log.cell_id = unit_lives.id AND
            cycle_log.stress_h < unit_lives.upper_h) END END AS upper_cycles,
            group_stresses.temperature_measured, coalesce(held.swing_k, group_stresses.swing_k)
            AS swing_k
        FROM unit_lives
        LEFT OUTER JOIN group_stresses ON group_stresses.id = (SELECT
            max(newest_of_group_stresses.id) AS max_1 FROM group_stresses AS
            newest_of_group_stresses WHERE newest_of_group_stresses.group_name =
            unit_lives.group_name)
        LEFT OUTER JOIN (SELECT cell_log.group_name AS group_name, avg(cycle_log.hottest_c -
            cycle_log.coldest_c) AS swing_k FROM cycle_log JOIN cell_log ON cell_log.id =
            cycle_log.cell_id GROUP BY cell_log.group_name) AS held ON held.group_name =
            unit_lives.group_name
        WHERE (unit_lives.end_state NOT IN ('rejected', 'excluded')) AND (unit_lives.end_state =
            'failed' OR unit_lives.lower_h > 0)""",
    "cells": """
        SELECT unit_lives.name AS cell, unit_lives.group_name, unit_lives.serial,
            unit_lives.lot, unit_lives.end_state AS state, unit_lives.stress_h,
            unit_lives.end_mode AS mode, unit_lives.stress_max_h, unit_lives.hot_idle_h,
            unit_lives.unverified, unit_lives.slot, CASE WHEN (group_stresses.swing_k IS NOT
            NULL) THEN (SELECT coalesce(max(cycle_log.least), 0) AS coalesce_1 FROM cycle_log
            WHERE cycle_log.cell_id = unit_lives.id AND cycle_log.stress_h <=
            unit_lives.stress_h) END AS cycles
        FROM unit_lives
        LEFT OUTER JOIN group_stresses ON group_stresses.id = (SELECT
            max(newest_of_group_stresses.id) AS max_1 FROM group_stresses AS
            newest_of_group_stresses WHERE newest_of_group_stresses.group_name =
            unit_lives.group_name)""",
    "events": """
        SELECT strftime('%Y-%m-%dT%H:%M:%fZ', event_log.utc_s, 'unixepoch') AS at,
            event_log.level, event_log.kind, event_log.message, event_log.group_name,
            event_log.cell, event_log.author, event_log.attachment, event_log.id AS event_id
        FROM event_log""",
    "sweeps": """
        SELECT sweep_log.id AS sweep_id, cell_log.name AS cell, strftime('%Y-%m-%dT%H:%M:%fZ',
            ledger.utc_s, 'unixepoch') AS taken_at, ledger.min_h AS stress_h, ledger.sensor_c AS
            temperature_c, ledger.verdict, sweep_log.cycle, sweep_log.top_v, sweep_log.probe_v
        FROM sweep_log
        JOIN ledger ON ledger.id = sweep_log.ledger_id
        JOIN cell_log ON cell_log.id = sweep_log.cell_id""",
    "sweep_points": """
        SELECT point_log.sweep_id, point_log.point, point_log.voltage_v, point_log.current_a,
            point_log.at_limit
        FROM point_log""",
    "readings": """
        SELECT ledger.id AS reading_id, cell_log.name AS cell, strftime('%Y-%m-%dT%H:%M:%fZ',
            ledger.utc_s, 'unixepoch') AS taken_at, ledger.min_h AS stress_h, ledger.voltage_v,
            ledger.current_a, ledger.sensor_c, ledger.junction_c, ledger.verdict
        FROM ledger
        JOIN cell_log ON cell_log.id = ledger.cell_id
        WHERE ledger.entry = 'poll'""",
    "chamber_readings": """
        SELECT climate_log.id AS reading_id, climate_log.group_name,
            strftime('%Y-%m-%dT%H:%M:%fZ', climate_log.utc_s, 'unixepoch') AS taken_at,
            climate_log.air_c, climate_log.set_point_c, climate_log.humidity_pct,
            climate_log.oxygen_pct
        FROM climate_log""",
    "measurements": """
        SELECT cell_log.name AS cell, coalesce(labels.serial, cell_log.serial) AS serial,
            strftime('%Y-%m-%dT%H:%M:%fZ', measurement_log.taken_s, 'unixepoch') AS taken_at,
            measurement_log.stress_h, measurement_log.quantity, measurement_log.value,
            measurement_log.stress_max_h
        FROM measurement_log
        JOIN cell_log ON cell_log.id = measurement_log.cell_id
        LEFT OUTER JOIN labels ON labels.id = (SELECT max(newest_of_labels.id) AS max_1 FROM
            labels AS newest_of_labels WHERE newest_of_labels.cell_id = cell_log.id)
        WHERE (measurement_log.id NOT IN (SELECT withdrawals.measurement_id FROM withdrawals))
        ORDER BY measurement_log.taken_s, measurement_log.id""",
    "cycles": """
        SELECT cycle_log.id AS cycle_id, cell_log.name AS cell, cycle_log.least AS cycles,
            strftime('%Y-%m-%dT%H:%M:%fZ', cycle_log.utc_s, 'unixepoch') AS taken_at,
            cycle_log.stress_h, cycle_log.coldest_c, cycle_log.hottest_c
        FROM cycle_log
        JOIN cell_log ON cell_log.id = cycle_log.cell_id
        WHERE cycle_log.coldest_c IS NOT NULL""",
}


def upgrade() -> None:
    for name in ("cell_fates", *VIEWS):
        op.execute(f"DROP VIEW IF EXISTS {name}")
    _keep_only_the_files_in_setups()
    _table("programmes", _reference("setup_id", "setups"), *_given(sa.Text, "programme_json"))
    _of_units(
        "placements",
        *_maybe(sa.Text, "slot"),
        *_maybe(sa.Float, "joined_h"),
        *_maybe(sa.Integer, "joined_cycles", "after_ledger_id"),
    )
    op.execute("INSERT INTO placements (utc_s, cell_id, slot) SELECT utc_s, id, name FROM cell_log")
    _of_units("crossings", *_maybe(sa.Float, "lower_h", "upper_h"), *_given(sa.Boolean, "is_ruled"))
    _of_units("ruled_modes", *_maybe(sa.Text, "mode"))
    stresses = _maybe(sa.Float, "current_a", "humidity_pct", "voltage_v", "swing_k")
    temperature = *_given(sa.Boolean, "temperature_measured"), *_given(sa.Float, "first_c")
    _table("group_stresses", *_given(sa.Text, "group_name"), *stresses, *temperature)
    _of_units("labels", *_maybe(sa.Text, "serial", "lot"))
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
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")


def _keep_only_the_files_in_setups() -> None:
    """The name and the outline were made from them, and the programme takes their place."""
    connection = op.get_bind()
    rows = connection.exec_driver_sql("SELECT id, utc_s, plan_toml, bench_toml FROM setups").all()
    op.drop_table("setups")
    _table("setups", *_given(sa.Text, "plan_toml", "bench_toml"))
    for row in rows:
        connection.exec_driver_sql("INSERT INTO setups VALUES (?, ?, ?, ?)", tuple(row))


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
