"""The server's tables and views. They only ever grow, so any release can use any mirror.

They follow `rig.store.views`: the next sync adds a new view or column to the server, and fills it
in for the rows that are there already.
"""

from psycopg import sql
from sqlalchemy.dialects import postgresql

from rig.store.views import PUBLIC, Stamp, View
from rig.sync.server import Connection

SCHEMA_LOCK = int.from_bytes(b"altrig")
"""An advisory lock: shared by those who write rows, and exclusive to one who changes the schema."""

_RUNS = """
    CREATE TABLE altrig_runs (
        run integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        run_id uuid NOT NULL,
        run_name text,
        simulated boolean,
        state text,
        synced_at timestamptz,
        replaced_at timestamptz,
        marks text NOT NULL DEFAULT '{}',
        progress text NOT NULL DEFAULT '{}');
    CREATE UNIQUE INDEX ON altrig_runs (run_id) WHERE replaced_at IS NULL;
    CREATE VIEW runs AS
        SELECT run_id, run_name, simulated, state, synced_at
        FROM altrig_runs WHERE replaced_at IS NULL"""
_TABLE = "CREATE TABLE {} (run integer NOT NULL)"
_VIEW = """
    {} VIEW {} AS SELECT r.run_id, r.run_name, r.simulated, {}
    FROM {} t JOIN altrig_runs r USING (run) WHERE r.replaced_at IS NULL"""


def table_of(view: View) -> sql.Identifier:
    return sql.Identifier(f"altrig_{view.name}")


def prepare(connection: Connection) -> None:
    """Add whatever the server lacks, whole or not at all."""
    if all(set(view.columns) <= set(_columns(connection, view.name)) for view in PUBLIC.values()):
        return
    with connection.transaction():
        connection.execute("SELECT pg_advisory_xact_lock(%s)", [SCHEMA_LOCK])
        if not _columns(connection, "runs"):
            connection.execute(_RUNS)
        for view in PUBLIC.values():
            _grow(connection, view)


def _grow(connection: Connection, view: View) -> None:
    table = table_of(view)
    present = _columns(connection, view.name)
    missing = [name for name in view.columns if name not in present]
    if not missing:
        return
    if not present:
        connection.execute(sql.SQL(_TABLE).format(table))
    for name in missing:
        add = sql.SQL("ALTER TABLE {} ADD COLUMN {} {}")
        connection.execute(add.format(table, sql.Identifier(name), _type_of(view, name)))
    if not present:
        _index(connection, view)
    # A plain CREATE fails on a view of that name that is somebody else's. REPLACE keeps the grants,
    # and the views that users have built on ours.
    verb = sql.SQL("CREATE OR REPLACE" if present else "CREATE")
    shown = sql.SQL(", ").join(sql.Identifier("t", name) for name in [*present[1:], *missing])
    connection.execute(sql.SQL(_VIEW).format(verb, sql.Identifier(view.name), shown, table))


def _type_of(view: View, column: str) -> sql.SQL:
    kind = view.typed.c[column].type
    stored = postgresql.TIMESTAMP(timezone=True) if isinstance(kind, Stamp) else kind
    return sql.SQL(stored.compile(postgresql.dialect()))  # type: ignore[no-untyped-call]


def _index(connection: Connection, view: View) -> None:
    indexes = [["run", view.log.key] if view.log else ["run"]]
    if "taken_at" in view.columns:
        indexes.append(["taken_at"])  # every Grafana panel asks for a span of time
    for names in indexes:
        columns = sql.SQL(", ").join(map(sql.Identifier, names))
        connection.execute(sql.SQL("CREATE INDEX ON {} ({})").format(table_of(view), columns))


def _columns(connection: Connection, view_name: str) -> list[str]:
    """Of the table behind a view, in order. It reads the catalogue: name look-ups are cached."""
    rows = connection.execute(
        "SELECT attname FROM pg_attribute JOIN pg_class c ON c.oid = attrelid"
        " JOIN pg_namespace n ON n.oid = relnamespace"
        " WHERE nspname = current_schema() AND relname = %s AND attnum > 0 AND NOT attisdropped"
        " ORDER BY attnum",
        [f"altrig_{view_name}"],
    )
    return [name for (name,) in rows]
