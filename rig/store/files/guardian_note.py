"""What the guardian did after a controller died, as it may not write the database."""

import json
from dataclasses import asdict, dataclass

from rig.files.atomic import write_atomically
from rig.store.folder import RunFolder


@dataclass(frozen=True)
class GuardianNote:
    start_id: int
    """The start of the controller that died."""
    cause: str
    off_at_s: dict[str, float]
    """When each source channel was measured off, on that controller's clock."""
    errors: list[str]

    def __str__(self) -> str:
        if self.errors:
            return f"{self.cause}, and the guardian could not make all safe: {self.errors[0]}"
        return f"{self.cause}, and the guardian made the bench safe"

    def write(self, folder: RunFolder) -> None:
        write_atomically(folder.guardian_note, json.dumps(asdict(self)))


def read_guardian_note(folder: RunFolder, start_id: int | None) -> GuardianNote | None:
    try:
        note = GuardianNote(**json.loads(folder.guardian_note.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None
    return note if note.start_id == start_id else None
