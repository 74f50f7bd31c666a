"""The one connection that writes a run.

SQLite from 3.7.0 to 3.51.2 can corrupt a WAL database when two connections write or checkpoint at
once, so the groups share this one behind a mutex, and everybody else opens read-only.
"""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Concatenate, ParamSpec, Self, TypeVar

from rig.errors import Halted
from rig.store.reader import check_sqlite, needs_upgrade
from rig.store.record import Derived, Transaction, engine_over, sqlites_own_errors

P = ParamSpec("P")
T = TypeVar("T")

_WAL_LIMIT_BYTES = 16 * 2**20


class StoreError(Halted):
    """The record could not be written."""


class Store:
    def __init__(self, database: Path, utc_s: Callable[[], float], durable: bool = True) -> None:
        """Open or create the database, in the newest format. The caller has claimed its folder,
        which no controller of an older release would have let it do."""
        check_sqlite(database)
        is_current = database.exists() and not needs_upgrade(database)
        self._database = database
        self._utc_s = utc_s
        self._derived = Derived()
        self._mutex = threading.Lock()  # never held across a sleep, so it need not be the clock's
        self.disk_calls: dict[int, object] = {}
        """A token for each thread that is using the disk, or waiting to. The token is replaced
        whenever the disk answers, so one that stays the same shows a call that hangs."""
        with self._reporting_errors():
            self._sqlite = _connect(database, durable)
            self._connection = engine_over(lambda: self._sqlite).connect()
        if not is_current:
            self._upgrade()

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        with self.using_disk(), self._mutex, self._reporting_errors():
            known = len(self._derived.powers_w)
            try:
                # The sqlite3 module would begin too late for a read, and never for a change of
                # the schema.
                with self._sqlite:
                    self._sqlite.execute("BEGIN IMMEDIATE")
                    yield Transaction(
                        self._database, self._connection, self._derived, self._utc_s()
                    )
            except BaseException:
                # What was derived in it may rest on rows that have been rolled back.
                self._derived = Derived(
                    powers_w=dict(islice(self._derived.powers_w.items(), known))
                )
                raise

    def once(
        self, work: Callable[Concatenate[Transaction, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """One read or write, in a transaction of its own."""
        with self.transaction() as record:
            return work(record, *args, **kwargs)

    @contextmanager
    def using_disk(self) -> Iterator[None]:
        """A dying disk blocks and never fails, so another thread must be able to see the wait."""
        thread = threading.get_ident()
        is_nested = thread in self.disk_calls
        self.disk_calls[thread] = object()
        try:
            yield
        finally:
            if is_nested:
                self.disk_calls[thread] = object()
            else:
                del self.disk_calls[thread]

    def save_copy(self, target: Path) -> None:
        with self._mutex, closing(sqlite3.connect(target)) as copy:
            self._sqlite.backup(copy)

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

    def _upgrade(self) -> None:
        from rig.store.upgrade import upgrade  # Alembic is slow to load, and seldom needed

        try:
            with self.transaction() as record, self._connection.begin():
                upgrade(record)
        except BaseException:
            self._connection.close()
            raise

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            with sqlites_own_errors():
                yield
        except sqlite3.Error as error:
            raise StoreError(f"{self._database}: cannot be written: {error}") from error


def _connect(database: Path, durable: bool) -> sqlite3.Connection:
    is_new = not database.exists()
    connection = sqlite3.connect(database, isolation_level=None, check_same_thread=False)
    if is_new:  # or the change to WAL makes a journal, and fails if a virus scanner holds that
        connection.execute("PRAGMA journal_mode = OFF")
    connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
    # On macOS a plain fsync leaves the data in the drive's cache.
    connection.execute("PRAGMA fullfsync = ON")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute(f"PRAGMA journal_size_limit = {_WAL_LIMIT_BYTES}")
    connection.execute("PRAGMA foreign_keys = ON")
    return connection
