"""Noticing that a live record has been moved, deleted or cut short, which SQLite does not."""

import os
import sqlite3
from datetime import UTC, datetime
from pathlib import Path

from platformdirs import user_state_path

from rig.store.folder import RunFolder
from rig.store.writer import Store


class RecordWatch:
    def __init__(self, folder: RunFolder, store: Store, utc_s: float) -> None:
        self._store = store
        self._folder = RunFolder(folder.path.resolve())
        self._stamp = datetime.fromtimestamp(utc_s, UTC).strftime("%Y%m%dT%H%M%SZ")
        self._log = Path(f"{self._folder.database}-wal")
        self._stats = {path: path.stat() for path in (self._folder.database, self._log)}

    def loss(self) -> str | None:
        for path, before in self._stats.items():
            try:
                now = self._stats[path] = path.stat()
            except OSError as error:
                self._stats[path] = before
                return f"{path} is gone ({error.strerror})"
            if not os.path.samestat(now, before):
                self._stats[path] = before
                return f"{path} has been replaced by another file"
            if now.st_size < before.st_size and path != self._log:  # a checkpoint empties the log
                return f"{path} has been cut short"
        return None

    def salvage(self) -> str:
        """The open connection still holds all that was deleted. Returns what became of it."""
        path = self._folder.path
        for moved in path.parent.glob("*/run.sqlite"):
            is_ours = os.path.samestat(moved.stat(), self._stats[self._folder.database])
            if is_ours and moved.parent != path:
                return f"The run is now in {moved.parent}, and can carry on from there."
        beside = path.parent if path.parent.is_dir() else user_state_path("altrig")
        copy = RunFolder(beside / f"{path.name}-salvaged-{self._stamp}")
        try:
            copy.path.mkdir(parents=True)
            self._store.save_copy(copy.database)
        except (OSError, sqlite3.Error) as error:
            return f"No copy of the record could be saved: {error}."
        return f"A copy of the record is in {copy.path}, and the run can carry on from there."
