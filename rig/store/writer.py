"""The one connection that writes a run.

SQLite from 3.7.0 to 3.51.2 can corrupt a WAL database when two connections write or checkpoint at
once, so the groups share this one behind a mutex, and everybody else opens read-only.
"""

import sqlite3
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from rig.errors import Halted
from rig.store.reader import check_sqlite

Row = Mapping[str, Any]

_WAL_LIMIT_BYTES = 16 * 2**20


class StoreError(Halted):
    """The record could not be written."""


class Transaction:
    """Rows that reach the disk together, under one time stamp."""

    def __init__(self, connection: sqlite3.Connection, utc_s: float) -> None:
        self._connection = connection
        self._utc_s = utc_s

    def add(self, table: str, **row: Any) -> int:
        """Append one row, and return its id."""
        return self.add_all(table, [row])[0]

    def add_all(self, table: str, rows: Sequence[Row]) -> range:
        """Append rows that have the same keys in the same order, and return their ids."""
        if not rows:
            return range(0)
        self._insert(table, ["utc_s", *rows[0]], [(self._utc_s, *row.values()) for row in rows])
        (last,) = self._connection.execute("SELECT last_insert_rowid()").fetchone()
        return range(last - len(rows) + 1, last + 1)

    def add_points(
        self, sweep_id: int, points: Sequence[tuple[float | None, float | None, bool]]
    ) -> None:
        columns = ["sweep_id", "point", "voltage_v", "current_a", "at_limit"]
        # sqlite3 binds an int at once, but first looks for an adapter for a bool.
        rows = [(sweep_id, index, v, a, int(limit)) for index, (v, a, limit) in enumerate(points)]
        self._insert("point_log", columns, rows)

    def _insert(self, table: str, columns: list[str], rows: list[tuple[Any, ...]]) -> None:
        marks = ", ".join("?" * len(columns))
        sql = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})"
        self._connection.executemany(sql, rows)


class Store:
    def __init__(self, database: Path, utc_s: Callable[[], float], durable: bool = True) -> None:
        """Open or create the database, in the newest format. The caller has claimed its folder."""
        check_sqlite(database)
        self._database = database
        self._utc_s = utc_s
        self._mutex = threading.Lock()  # never held across a sleep, so it need not be the clock's
        self.disk_calls: set[object] = set()
        """One token for each call that is using the disk now, or waits for its turn to."""
        with self._reporting_errors():
            # SQLAlchemy holds the connection and migrates. Rows skip its work on each statement.
            self._sqlite = _connect(database, durable)
            engine = sa.create_engine(
                "sqlite://", creator=lambda: self._sqlite, poolclass=sa.NullPool
            )
            self._connection = engine.connect()
            _migrate(self._connection)

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        with self.using_disk(), self._mutex, self._reporting_errors(), self._sqlite:
            self._sqlite.execute("BEGIN IMMEDIATE")
            yield Transaction(self._sqlite, self._utc_s())

    @contextmanager
    def using_disk(self) -> Iterator[None]:
        """A dying disk blocks and never fails, so another thread must be able to see the wait."""
        self.disk_calls.add(token := object())
        try:
            yield
        finally:
            self.disk_calls.discard(token)

    def save_copy(self, target: Path) -> None:
        with self._mutex, closing(sqlite3.connect(target)) as copy:
            self._sqlite.backup(copy)

    def query(self, sql: str, *parameters: Any) -> list[dict[str, Any]]:
        with self.transaction():
            cursor = self._sqlite.execute(sql, parameters)
            names = [column[0] for column in cursor.description]
            return [dict(zip(names, row, strict=True)) for row in cursor]

    def close(self) -> None:
        with self._mutex:
            # If a reader is in the way the log stays beside the database, and nothing is lost.
            with suppress(sqlite3.Error):
                self._sqlite.execute("PRAGMA wal_checkpoint(TRUNCATE)").close()
            self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, sa.exc.DBAPIError) as error:
            cause = getattr(error, "orig", error)
            raise StoreError(f"{self._database}: cannot be written: {cause}") from error


def _connect(database: Path, durable: bool) -> sqlite3.Connection:
    connection = sqlite3.connect(database, isolation_level=None, check_same_thread=False)
    connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
    # On macOS a plain fsync leaves the data in the drive's cache.
    connection.execute("PRAGMA fullfsync = ON")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute(f"PRAGMA journal_size_limit = {_WAL_LIMIT_BYTES}")
    connection.execute("PRAGMA foreign_keys = ON")
    return connection


def _migrate(connection: sa.Connection) -> None:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "rig.store:migrations")
    with connection.begin():
        # The sqlite3 module would leave a migration's DDL outside the transaction.
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        command.upgrade(config, "head")
