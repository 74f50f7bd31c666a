"""Read-only access to a run, live or finished, of any format."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import sqlalchemy as sa

from rig.errors import Refused
from rig.plan.setup import Setup
from rig.store.folder import FORMAT_VERSIONS
from rig.store.older import show_as_newest
from rig.store.record import Derived, Record, engine_over, sqlites_own_errors
from rig.store.setups import read_setup


@contextmanager
def snapshot(database: Path) -> Iterator[Record]:
    """Keep it short: while it is open, the writer cannot empty its log."""
    check_sqlite(database)
    try:
        _check_is_a_run(database)
        with sqlites_own_errors(), _engine(database.absolute()).connect() as connection:
            connection.exec_driver_sql("BEGIN")
            record = Record(database, connection, replace(_cached(database)))
            if _known_format(database, record.sqlite) != FORMAT_VERSIONS[-1]:
                show_as_newest(record)
            yield record
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:  # SQLite quotes damaged text
        raise Refused(f"{database}: cannot be read as a run: {error}") from None


def stored_setup(database: Path) -> Setup:
    """As last amended."""
    with snapshot(database) as record:
        return read_setup(record)


def needs_upgrade(database: Path) -> bool:
    with snapshot(database) as record:
        return _known_format(database, record.sqlite) != FORMAT_VERSIONS[-1]


def check_whole(database: Path) -> None:
    """Before any write, which would make a damaged record harder to recover."""
    with snapshot(database) as record:
        if (verdict := _pragma(record, "main.quick_check(1)")) != "ok":
            raise sqlite3.DatabaseError(f"it is damaged: {' '.join(verdict.split())}")


def size_bytes(record: Record) -> int:
    return int(_pragma(record, "page_count")) * int(_pragma(record, "page_size"))


def check_sqlite(database: Path) -> None:
    """An older one cannot parse the schema, and would call a sound run malformed."""
    if sqlite3.sqlite_version_info < (3, 25):
        cause = f"this Python has {sqlite3.sqlite_version}: install a newer Python"
        raise Refused(f"{database}: needs SQLite 3.25 or later, and {cause}")


def connect_read_only(database: Path) -> sqlite3.Connection:
    # Reading in WAL mode makes side files. Where that cannot be done, a run that was closed
    # cleanly is opened as immutable, which would be wrong if it had a log.
    immutable = not os.access(database.parent, os.W_OK) and not _has_log(database)
    return _connect(database, immutable)


def sqlite_uri(file_uri: str) -> str:
    """SQLite refuses a URI with a host, so the server of a Windows share goes into the path."""
    return file_uri if file_uri.startswith("file:///") else file_uri.replace("//", "////", 1)


@lru_cache(maxsize=64)
def _engine(database: Path) -> sa.Engine:
    """It holds no connection, and is kept for the statements that it has compiled."""
    return engine_over(partial(connect_read_only, database))


@lru_cache(maxsize=64)
def _cached(_database: Path) -> Derived:
    """Saves each page and figure from going through every sweep and every ramp again.

    Each snapshot gets a shallow copy, so only the dicts are shared. Their entries name the rows
    that they were worked out from, and so cannot go stale.
    """
    return Derived()


def _pragma(record: Record, name: str) -> str:
    return str(record.connection.exec_driver_sql(f"PRAGMA {name}").scalar())


def _has_log(database: Path) -> bool:
    return Path(f"{database}-wal").exists()


def _connect(database: Path, immutable: bool) -> sqlite3.Connection:
    uri = f"{sqlite_uri(database.resolve().as_uri())}?mode=ro{'&immutable=1' if immutable else ''}"
    return sqlite3.connect(uri, uri=True, isolation_level=None)


def _check_is_a_run(database: Path) -> None:
    """Refuses what is no run of ours before SQLite makes side files in its folder."""
    try:
        if not database.is_file():
            cause = f"it has no {database.name}" if database.parent.is_dir() else "no such folder"
            cause = "it is a file" if database.parent.is_file() else cause
            raise Refused(f"{database.parent}: is not a run: {cause}")
        stat = database.stat()
    except OSError as error:
        raise Refused(f"{database}: cannot be read: {error.strerror}") from None
    if stat.st_size == 0:  # SQLite would take it for a new one, and delete its log
        raise sqlite3.DatabaseError("it is empty")
    if _has_log(database):
        return
    try:
        with closing(_connect(database, immutable=True)) as connection:
            _known_format(database, connection)
    except sqlite3.DatabaseError:
        # This look takes no lock, so it proves nothing if a writer came meanwhile.
        if not _has_log(database) and database.stat().st_mtime_ns == stat.st_mtime_ns:
            raise


def _known_format(database: Path, connection: sqlite3.Connection) -> str:
    rows = connection.execute("SELECT version_num FROM alembic_version").fetchall()
    if not rows:
        raise sqlite3.DatabaseError("it names no format")
    if (version := rows[0][0]) not in FORMAT_VERSIONS:
        raise Refused(f"{database}: has format {version}, from a newer altrig: upgrade to open it")
    return str(version)
