"""Reading a run of format 1 as it is, without writing to it.

Temporary tables and views, which only this connection sees, give it the newest format's shape.
"""

from rig.store import tables, views
from rig.store.record import Record, Transaction
from rig.store.setups import read_programme
from rig.store.stresses import add_stresses
from rig.store.units.crossings import update_crossings

_EACH_IN_ITS_OWN_SLOT = (
    "INSERT INTO temp.placements (cell_id, slot) SELECT id, name FROM cell_log ORDER BY id"
)


def show_as_newest(record: Record) -> None:
    execute = record.connection.exec_driver_sql
    present = set(execute("SELECT name FROM sqlite_master").scalars())
    for table in tables.metadata.tables.values():
        if table.name not in present:
            # The types matter: a REAL column reads 85 back as 85.0, as the newest format does.
            columns = ", ".join(f"{c.name} {c.type}" for c in table.c if c.name != "id")
            execute(f"CREATE TEMP TABLE {table.name} (id INTEGER PRIMARY KEY, {columns})")
    execute(_EACH_IN_ITS_OWN_SLOT)
    for view in views.ALL:
        execute(f"CREATE TEMP VIEW {view.name} AS {view.sql}")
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
