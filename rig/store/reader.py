"""Read-only access to a run, live or finished."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from rig.errors import Refused
from rig.store.folder import FORMAT_VERSIONS


class Snapshot:
    """Queries that all see the record as it was at one instant."""

    def __init__(self, database: Path, connection: sqlite3.Connection) -> None:
        self.database = database
        self._connection = connection

    def query(self, sql: str, *parameters: Any) -> list[dict[str, Any]]:
        cursor = self._connection.execute(sql, parameters)
        names = [column[0] for column in cursor.description or ()]
        return [dict(zip(names, row, strict=True)) for row in cursor]

    def rows(self, sql: str, *parameters: Any) -> list[tuple[Any, ...]]:
        return self._connection.execute(sql, parameters).fetchall()

    def value(self, sql: str, *parameters: Any) -> Any:
        row = self._connection.execute(sql, parameters).fetchone()
        return row[0] if row else None

    def outline(self) -> Any:
        """What readers need of the plan, as last amended."""
        text = self.value("SELECT outline_json FROM setups ORDER BY id DESC LIMIT 1")
        try:
            return json.loads(text)
        except (TypeError, ValueError):
            raise sqlite3.DatabaseError("its plan is damaged") from None


@contextmanager
def snapshot(database: Path) -> Iterator[Snapshot]:
    """Keep it short: while it is open, the writer cannot empty its log."""
    check_sqlite(database)
    try:
        _check_untouched(database)
        with closing(connect_read_only(database)) as connection:
            connection.execute("BEGIN")
            record = Snapshot(database, connection)
            _check_format(record)
            yield record
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:  # SQLite quotes damaged text
        raise Refused(f"{database}: cannot be read as a run: {error}") from None


def check_whole(database: Path) -> None:
    """Before any write, which would make a damaged record harder to recover."""
    with snapshot(database) as record:
        if (finding := record.value("PRAGMA quick_check(1)")) != "ok":
            raise sqlite3.DatabaseError(f"it is damaged: {' '.join(finding.split())}")


def check_sqlite(database: Path) -> None:
    """An older one cannot parse the schema, and would call a sound run malformed."""
    if sqlite3.sqlite_version_info < (3, 25):
        cause = f"this Python has {sqlite3.sqlite_version}: install a newer Python"
        raise Refused(f"{database}: needs SQLite 3.25 or later, and {cause}")


def connect_read_only(database: Path) -> sqlite3.Connection:
    # Reading in WAL mode makes side files. Where that cannot be done, a run that was closed
    # cleanly is opened as immutable, which would be wrong if it had a log.
    sealed = not os.access(database.parent, os.W_OK) and not _has_log(database)
    return _connect(database, sealed)


def _has_log(database: Path) -> bool:
    return Path(f"{database}-wal").exists()


def _connect(database: Path, sealed: bool) -> sqlite3.Connection:
    uri = f"{sqlite_uri(database.resolve().as_uri())}?mode=ro{'&immutable=1' if sealed else ''}"
    return sqlite3.connect(uri, uri=True, isolation_level=None)


def sqlite_uri(file_uri: str) -> str:
    """SQLite refuses a URI with a host, so the server of a Windows share goes into the path."""
    return file_uri if file_uri.startswith("file:///") else file_uri.replace("//", "////", 1)


def _check_untouched(database: Path) -> None:
    """Refuses what is no run of ours before SQLite makes side files in its folder."""
    try:
        if not database.is_file():
            cause = f"it has no {database.name}" if database.parent.is_dir() else "no such folder"
            raise Refused(f"{database.parent}: is not a run: {cause}")
        stat = database.stat()
    except OSError as error:
        raise Refused(f"{database}: cannot be read: {error.strerror}") from None
    if stat.st_size == 0:  # SQLite would take it for a new one, and delete its log
        raise sqlite3.DatabaseError("it is empty")
    if _has_log(database):
        return
    try:
        with closing(_connect(database, sealed=True)) as connection:
            _check_format(Snapshot(database, connection))
    except sqlite3.DatabaseError:
        # This look takes no lock, so it proves nothing if a writer came meanwhile.
        if not _has_log(database) and database.stat().st_mtime_ns == stat.st_mtime_ns:
            raise


def _check_format(record: Snapshot) -> None:
    version = record.value("SELECT version_num FROM alembic_version")
    if version is None:
        raise sqlite3.DatabaseError("it names no format")
    if version not in FORMAT_VERSIONS:
        raise Refused(
            f"{record.database}: has format {version}, from a newer altrig: upgrade to open it"
        )
