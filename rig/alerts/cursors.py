"""How far each destination has been told, kept in a small file beside the record."""

import json
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rig.files.atomic import write_atomically


class Cursor(NamedTuple):
    event_id: int
    digest_utc_s: float
    target_years: float = 0.0
    """The highest target that it has been told is shown."""
    crossed_units: float = 0
    danger_utc_s: float = 0.0
    """When it was last told of a danger."""
    undone_years: float = 0.0
    """The target that it has been told is shown no longer."""
    unlikely_years: float = 0.0


class Cursors:
    def __init__(self, path: Path, keys: Sequence[str], now: Cursor) -> None:
        """A new destination starts from `now`, unless it takes the place of one that has gone:
        mending a wrong password must not lose what was waiting."""
        self.problem: str | None = None
        self._path = path
        self._mutex = threading.Lock()
        stored = _read(path, now.event_id)
        first = min((cursor for key, cursor in stored.items() if key not in keys), default=now)
        self._cursors = {key: stored.get(key, first) for key in keys}
        if keys:
            self._save()

    def __getitem__(self, key: str) -> Cursor:
        return self._cursors[key]

    def __setitem__(self, key: str, cursor: Cursor) -> None:
        with self._mutex:
            self._cursors[key] = cursor
            self._save()

    def _save(self) -> None:
        try:
            write_atomically(self._path, json.dumps(self._cursors))
        except OSError as error:
            self.problem = f"a restart may repeat alerts, as {self._path}: {error.strerror}"
        else:
            self.problem = None


def _read(path: Path, newest_id: int) -> dict[str, Cursor]:
    try:
        return {
            # A record that was restored from a backup is shorter than its cursors remember.
            key: Cursor(min(int(event_id), newest_id), float(digest_utc_s), *map(float, told))
            for key, (event_id, digest_utc_s, *told) in json.loads(path.read_bytes()).items()
        }
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
