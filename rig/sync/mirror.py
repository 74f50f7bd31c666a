"""Copies a run to the server.

Each step is one transaction that holds a page of every view and the note of how far the copy has
come. So the rig keeps no state, and a sync may be killed at any instant.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from psycopg import sql

from rig.errors import Refused, setting
from rig.results.run import Run
from rig.store.history.marks import mismatch, read_marks
from rig.store.history.paging import Values, read_span, read_whole
from rig.store.record import Record
from rig.store.runs import read_run
from rig.store.setups import read_programme
from rig.store.states import ENDED, run_state
from rig.store.views import PUBLIC, View
from rig.sync.schema import SCHEMA_LOCK, prepare, table_of
from rig.sync.server import Connection, Server, ServerAway

FOLLOW_EVERY_S = 5.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 1.0, 60.0
_COPYING = "copying"


class OtherHistory(Refused):
    """The server holds rows of this run that the folder does not."""


@dataclass(frozen=True)
class Page:
    view: View
    rows: list[Values]
    after_id: int = 0
    last_id: int = 0
    is_last: bool = True


@dataclass
class Mirror:
    run: Run
    server: Server
    replace: bool = False
    """Set the server's copy aside if this folder does not carry on from it."""
    run_id: str = ""
    state: str = _COPYING
    new_rows: int = 0

    def once(self) -> None:
        with self.server.connect() as connection:
            prepare(connection)
            self._catch_up(connection)

    def follow(self, sleep: Callable[[float], None], say: Callable[[str], None]) -> None:
        """Until the run has ended, and the server holds all of it."""
        retry_s, in_step = _FIRST_RETRY_S, False
        while True:
            try:
                with self.server.connect() as connection:
                    prepare(connection)
                    while not self._catch_up(connection):
                        if not in_step:
                            say(f"{self.server.name}: is up to date; following the run")
                        retry_s, in_step = _FIRST_RETRY_S, True
                        sleep(FOLLOW_EVERY_S)
                    return
            except ServerAway as error:
                say(f"{error} (trying again in {retry_s:.0f} s)")
                sleep(retry_s)
                retry_s, in_step = min(2 * retry_s, _LONGEST_RETRY_S), False

    def _catch_up(self, connection: Connection) -> bool:
        """Return whether the run is over."""
        while True:
            # The state is read before the rows, so that "finished" never comes without the last.
            live = self.run.folder.is_live()
            state = run_state([group.phase for group in self.run.groups()], live)
            with self.run.snapshot() as record:
                self.run_id = read_run(record).uuid
            with connection.transaction():
                connection.execute("SELECT pg_advisory_xact_lock_shared(%s)", [SCHEMA_LOCK])
                pages = self._step_or_replace(connection, state)
            self.replace = False  # or two copies of a run could go on replacing each other
            self.new_rows += sum(len(page.rows) for page in pages if page.view.log)
            if self.state != _COPYING:
                return state in ENDED and not live

    def _step_or_replace(self, connection: Connection, state: str) -> list[Page]:
        try:
            return self._step(connection, state)
        except OtherHistory:
            if not self.replace:
                raise
        connection.execute(
            "UPDATE altrig_runs SET replaced_at = now() WHERE run_id = %s AND replaced_at IS NULL",
            [self.run_id],
        )
        return self._step(connection, state)

    def _step(self, connection: Connection, state: str) -> list[Page]:
        key, marks, progress = _claim(connection, self.run_id)
        # Nothing waits on the network while the record is open.
        with self.run.snapshot() as record:
            if how := mismatch(record, marks):
                raise OtherHistory(
                    f"{self.run.folder.path}: {how} the copy of this run in {self.server.name},"
                    " which is left as it is. Is this a backup? If the test now goes on in this"
                    f" folder, add {setting('replace')}"
                )
            marks |= read_marks(record)
            pages = [_read_page(record, view, progress.get(name)) for name, view in PUBLIC.items()]
            name = read_programme(record).name
        for page in pages:
            _write(connection, key, page)
        progress = {p.view.name: {"last_id": p.last_id, "columns": p.view.columns} for p in pages}
        self.state = state if all(page.is_last for page in pages) else _COPYING
        connection.execute(
            "UPDATE altrig_runs SET run_name = %s, simulated = %s, state = %s, marks = %s,"
            " progress = %s, synced_at = CASE WHEN %s THEN now() ELSE synced_at END WHERE run = %s",
            [
                *(_storable(name), self.run.simulated, self.state),
                *(json.dumps(marks), json.dumps(progress), self.state != _COPYING, key),
            ],
        )
        return pages


def _claim(connection: Connection, run_id: str) -> tuple[int, Any, Any]:
    """Lock the run's row until the commit, so that two syncs of one run take turns."""
    select = (
        "SELECT run, marks, progress FROM altrig_runs"
        " WHERE run_id = %s AND replaced_at IS NULL FOR UPDATE"
    )
    insert = "INSERT INTO altrig_runs (run_id) VALUES (%s) ON CONFLICT DO NOTHING"
    while not (row := connection.execute(select, [run_id]).fetchone()):
        connection.execute(insert, [run_id])
    return row[0], json.loads(row[1]), json.loads(row[2])


def _write(connection: Connection, key: int, page: Page) -> None:
    table = table_of(page.view)
    delete = sql.SQL("DELETE FROM {} WHERE run = {}").format(table, key)
    if log := page.view.log:
        if not page.rows:
            return
        span = sql.SQL(" AND {} BETWEEN {} AND {}")
        delete += span.format(sql.Identifier(log.key), page.after_id + 1, page.last_id)
    connection.execute(delete)
    columns = sql.SQL(", ").join(map(sql.Identifier, page.view.columns))
    statement = sql.SQL("COPY {} (run, {}) FROM STDIN").format(table, columns)
    with connection.cursor() as cursor, cursor.copy(statement) as copy:
        for row in page.rows:
            copy.write_row((key, *map(_storable, row)))


def _storable(value: Any) -> Any:
    """PostgreSQL's text cannot hold NUL."""
    return value.replace("\0", "\N{REPLACEMENT CHARACTER}") if isinstance(value, str) else value


def _read_page(record: Record, view: View, done: Any) -> Page:
    if not view.log:
        return Page(view, read_whole(record, view))
    # Rows that were copied without one of today's columns are copied again.
    after_id = done["last_id"] if done and set(view.columns) <= set(done["columns"]) else 0
    newest_id = record.last_id(view.log.table)
    last_id = min(newest_id, after_id + view.log.ids_per_page)
    rows = read_span(record, view, after_id + 1, last_id)
    return Page(view, rows, after_id, last_id, last_id == newest_id)
