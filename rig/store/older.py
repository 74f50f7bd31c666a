"""Reading a run of format 1 as it is, without writing to it.

Temporary tables and views, which only this connection sees, give it the newest format's shape.
"""

from rig.store import views
from rig.store.record import Record, Transaction
from rig.store.setups import read_programme
from rig.store.stresses import add_stresses
from rig.store.units.crossings import update_crossings

_LACKING = (
    """VIEW setups AS
       SELECT id, utc_s, name, plan_toml, bench_toml, NULL AS programme_json FROM main.setups""",
    """VIEW placements AS SELECT id, id AS cell_id, name AS slot,
       NULL AS joined_h, NULL AS joined_cycles, NULL AS after_ledger_id FROM cell_log""",
    "TABLE labels (id INTEGER PRIMARY KEY, cell_id, serial, lot)",
    "TABLE crossings (id INTEGER PRIMARY KEY, utc_s, cell_id, lower_h, upper_h, is_ruled)",
    "TABLE ruled_modes (id INTEGER PRIMARY KEY, cell_id, mode)",
    """TABLE measurement_log (id INTEGER PRIMARY KEY, cell_id, taken_s, within_s,
       stress_h, stress_max_h, value, quantity)""",
    "TABLE attachments (id INTEGER PRIMARY KEY, event_id, path)",
    "TABLE lockouts (id INTEGER PRIMARY KEY, utc_s, group_name, author, locked, reason)",
    "TABLE stopping_rules (id INTEGER PRIMARY KEY, watch_margin)",
    "TABLE withdrawals (id INTEGER PRIMARY KEY, measurement_id)",
    """TABLE group_stresses (id INTEGER PRIMARY KEY, utc_s, group_name,
       current_a REAL, humidity_pct REAL, voltage_v REAL, swing_k REAL, first_c REAL,
       temperature_measured BOOLEAN)""",
    """TABLE cycle_log (id INTEGER PRIMARY KEY, utc_s, cell_id, stress_h, least, most,
       coldest_c, hottest_c)""",
)


def show_as_newest(record: Record) -> None:
    for definition in (*_LACKING, *(f"VIEW {view.name} AS {view.sql}" for view in views.ALL)):
        record.connection.exec_driver_sql(f"CREATE TEMP {definition}")
    record.derived.lacks_rows = True


def fill_in_derived(record: Record) -> None:
    """Before a read of lives, and no sooner, as making safe must not wait for it."""
    if record.derived.lacks_rows:
        record.derived.lacks_rows = False
        add_derived(Transaction(record.database, record.connection, record.derived, 0.0))


def add_derived(record: Transaction) -> None:
    """The rows that follow from the programme and the sweeps, which format 1 did not keep."""
    add_stresses(record, read_programme(record))
    update_crossings(record)
