"""The files that are kept with events. The record names them, and the run's folder holds them."""

import re
import uuid
from collections.abc import Collection, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from sqlalchemy import select

from rig.store.folder import RunFolder
from rig.store.record import Record, Transaction
from rig.store.tables import attachments, events

FOLDER = "attachments"

_MOST_NAME_BYTES = 200
# What browsers draw and cannot run. SVG is left out, as it may hold scripts.
_IMAGES = {
    "image/png": rb"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "image/jpeg": rb"\xff\xd8\xff[\xc0-\xfe]",
    "image/gif": rb"GIF8[79]a",
    "image/webp": rb"RIFF....WEBPVP8",
}
_FIRST = select(events.c.id, events.c.attachment).where(events.c.attachment.is_not(None))
_FURTHER = select(attachments.c.event_id, attachments.c.path).order_by(attachments.c.id)


class Attachment(NamedTuple):
    event_id: int
    number: int
    """Among its event's files, from 1."""
    path: str
    """In the run's folder."""

    @property
    def name(self) -> str:
        """That of the file which was given."""
        return re.sub(r"^[0-9a-f]{8}-", "", PurePosixPath(self.path).name)

    def file(self, folder: RunFolder) -> Path | None:
        """None if it is gone, or if the record or a link leads out of the run's attachments."""
        try:
            file = (folder.path / self.path).resolve()
            is_kept = file.is_relative_to(folder.path.resolve() / FOLDER) and file.is_file()
        except (OSError, RuntimeError, ValueError):  # a loop of links, or no name of a file
            return None
        return file if is_kept else None

    def image_type(self, folder: RunFolder) -> str | None:
        """Its media type if it is a raster image, by its bytes and never by its name."""
        if (file := self.file(folder)) is None:
            return None
        try:
            with file.open("rb") as opened:
                head = opened.read(16)
        except OSError:  # whoever asks for the file itself is told why
            return None
        return next((kind for kind, mark in _IMAGES.items() if re.match(mark, head, re.S)), None)


def new_path(name: str) -> str:
    """Where to keep a file of this name. Any file system can hold it, as runs are copied."""
    plain = "".join(c if c.isprintable() and c not in '<>:"/\\|?*' else "_" for c in name)
    short = plain[-100:].encode()[-_MOST_NAME_BYTES:].decode(errors="ignore").rstrip(". ")
    return f"{FOLDER}/{uuid.uuid4().hex[:8]}-{short or 'file'}"


def add_further_attachments(record: Transaction, event_id: int, paths: Sequence[str]) -> None:
    """An event's first file is in its own row."""
    record.add_all(attachments, [{"event_id": event_id, "path": path} for path in paths])


def read_attachments(
    record: Record, event_ids: Collection[int] | None = None
) -> dict[int, list[Attachment]]:
    """By event, of these or of all, in the order given. An event with no file has no entry."""
    first, further = _FIRST, _FURTHER
    if event_ids is not None:
        first = first.where(events.c.id.in_(event_ids))
        further = further.where(attachments.c.event_id.in_(event_ids))
    found: dict[int, list[Attachment]] = {}
    for event_id, path in record.tuples(first) + record.tuples(further):
        own = found.setdefault(event_id, [])
        own.append(Attachment(event_id, len(own) + 1, path))
    return found
