"""What it takes to make a run's bench safe, kept apart from its record and its plan file.

One copy is in the run's folder, and one in the user's own, as the run's disk may be what is gone.
They are there from a controller's start until the bench is left safe.
"""

import hashlib
import json
import os
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from platformdirs import user_state_path

from rig.files.atomic import write_atomically
from rig.plan.programme import Programme
from rig.store.folder import RunFolder
from rig.system import when_free


@dataclass(frozen=True)
class KnownBench:
    programme: Programme
    serials: dict[str, str]
    life: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Tells one life of a controller from another."""

    def to_json(self) -> str:
        return json.dumps(
            {"programme": self.programme.to_json(), "serials": self.serials, "life": self.life}
        )

    @classmethod
    def from_json(cls, text: str) -> "KnownBench":
        given = json.loads(text)
        programme = Programme.from_json(given["programme"])
        return cls(programme, dict(given["serials"]), str(given["life"]))

    def remember(self, folder: RunFolder) -> list[str]:
        """Returns what could not be written."""
        problems = []
        for path in (folder.known_bench, users_copy(folder)):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(path, self.to_json())
            except OSError as error:
                problems.append(f"{path}: cannot be written: {error.strerror}")
        return problems


def recall(folder: RunFolder) -> KnownBench | None:
    for path in (folder.known_bench, users_copy(folder)):
        with suppress(OSError, ValueError, LookupError, TypeError):  # then the other
            return KnownBench.from_json(path.read_text(encoding="utf-8"))
    return None


def forget(*copies: Path) -> None:
    for path in copies:
        with suppress(OSError):  # one that stays only has the bench made safe once more
            when_free(path.unlink)


def users_copy(folder: RunFolder) -> Path:
    name = hashlib.sha256(os.fsencode(folder.path.absolute().resolve())).hexdigest()[:32]
    return user_state_path("altrig") / f"{name}.json"
