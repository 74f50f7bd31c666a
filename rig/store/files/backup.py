"""Consistent copies of a run, live or finished: one on request, or many by a schedule."""

import os
import re
import shutil
import sqlite3
import uuid
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from rig.errors import Halted, Refused
from rig.store.files.attachments import FOLDER as ATTACHMENTS
from rig.store.folder import RunFolder
from rig.store.reader import connect_read_only, size_bytes, snapshot
from rig.system import when_free

KEPT = 3

_RESERVE_BYTES = 200 * 10**6
_RETRY_S = 3600.0
_STAMP = "%Y%m%dT%H%M%SZ"


def back_up(run: RunFolder, out: Path) -> None:
    """Make the folder `out`. It has that name only once it is whole and verified."""
    with snapshot(run.database) as record:
        size = size_bytes(record)
    attachments = run.path / ATTACHMENTS
    if out.resolve().is_relative_to(attachments.resolve()):
        raise Refused(f"{out}: is among the attachments that it would hold")
    _refuse_existing(out)
    draft = out.with_name(f".{out.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        check_room(run, out, size + sum(file.stat().st_size for file in _files(attachments)))
        draft.mkdir()
        _copy_database(run.database, RunFolder(draft).database)
        # After the database, so that every file that its notes name is there.
        for file in _files(attachments):
            _copy_file(file, draft / file.relative_to(run.path))
        _refuse_existing(out)
        when_free(draft.rename, out)
    except OSError as error:
        raise Refused(f"{out}: the copy cannot be made: {error.strerror}") from None
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_CORRUPT":
            raise Refused(f"{run.database}: is damaged: {error}") from None
        raise Halted(f"{out}: the copy cannot be made: {error}") from None
    finally:
        with suppress(OSError):  # it is no draft any more, or its error is told already
            when_free(shutil.rmtree, draft)


class BackupSchedule:
    """The copies' names are its memory, so a restart neither skips nor repeats one."""

    def __init__(self, run: RunFolder, run_id: str, folder: Path, every_s: float) -> None:
        self._run = run
        self._folder = folder
        self._every_s = every_s
        self._prefix = f"run-{run_id[:8]}-"  # several runs may share the folder
        self._not_before_s = -float("inf")
        self._problem: str | None = None

    def step(self, now_s: float, utc_s: float) -> str | None:
        """Make a copy if one is due. Returns why the last try failed, until one succeeds."""
        if now_s < self._not_before_s:
            return self._problem
        try:
            self._not_before_s = now_s + self._copy_if_due(utc_s)
        except (Refused, Halted, OSError) as error:
            self._not_before_s = now_s + min(self._every_s, _RETRY_S)
            # The first cause stands, as each try names another copy and would be a new alert.
            self._problem = self._problem or f"the backup failed, and the test goes on: {error}"
        else:
            self._problem = None
        return self._problem

    def _copy_if_due(self, utc_s: float) -> float:
        """Returns the wait until the next."""
        # Not its parents: those of a drive that is not mounted would land on the rig's own disk.
        self._folder.mkdir(exist_ok=True)
        older = self._copies(utc_s)
        if older and older[0][0] < self._every_s:
            return self._every_s - older[0][0]
        for draft in self._folder.glob(f".{self._prefix}*.partial"):
            shutil.rmtree(draft, ignore_errors=True)
        stamp = datetime.fromtimestamp(utc_s, UTC).strftime(_STAMP)
        back_up(self._run, self._folder / f"{self._prefix}{stamp}")
        for _, path in older[KEPT - 1 :]:
            # Renamed first, so that a copy half removed is not taken for a whole one.
            renamed = when_free(path.rename, path.with_name(f".{path.name}.partial"))
            when_free(shutil.rmtree, renamed)
        return self._every_s

    def _copies(self, utc_s: float) -> list[tuple[float, Path]]:
        """With their ages, youngest first. A clock that was set back leaves some in the future."""
        copies = []
        for path in self._folder.glob(f"{self._prefix}*"):
            with suppress(ValueError):  # one that a person has renamed is theirs to keep
                stamp = path.name.removeprefix(self._prefix)
                made = datetime.strptime(stamp, _STAMP).replace(tzinfo=UTC)
                copies.append((abs(utc_s - made.timestamp()), path))
        return sorted(copies)


def is_scheduled_copy(path: Path) -> bool:
    return re.fullmatch(r"run-[0-9a-f]{8}-\d{8}T\d{6}Z", path.name) is not None


def _refuse_existing(out: Path) -> None:
    if os.path.lexists(out):
        raise Refused(f"{out}: exists already, and a backup overwrites nothing: name a new folder")


def check_room(run: RunFolder, out: Path, copy_bytes: int) -> None:
    """A copy must never fill the disk under the run that it protects."""
    same_disk = out.parent.stat().st_dev == run.path.stat().st_dev
    needed = copy_bytes + (_RESERVE_BYTES if same_disk else 0)
    free = shutil.disk_usage(out.parent).free
    if free < needed:
        raise Refused(f"{out}: needs {needed / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB is free")


def _files(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file()]


def _copy_file(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with source.open("rb") as original, target.open("xb") as copy:
        shutil.copyfileobj(original, copy)
        copy.flush()
        os.fsync(copy.fileno())


def _copy_database(source: Path, target: Path) -> None:
    with closing(connect_read_only(source)) as original, closing(sqlite3.connect(target)) as copy:
        # The copy inherits WAL mode, whose shared memory does not work on a network drive. An
        # exclusive connection needs none, and can take the copy out of that mode.
        copy.execute("PRAGMA locking_mode = EXCLUSIVE")
        # In one step, which reads one snapshot: in several, every commit would start it again.
        original.backup(copy, pages=-1)
        copy.execute("PRAGMA journal_mode = DELETE")
    for suffix in ("-journal", "-wal"):  # SQLite has done with them, and leaves one that is held
        when_free(Path(f"{target}{suffix}").unlink, missing_ok=True)
    with closing(connect_read_only(target)) as copy:
        (verdict,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise Refused(f"{source}: is damaged, or was damaged in copying: {verdict}")
