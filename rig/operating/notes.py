"""A note, and the files that are copied into the run with it."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rig.errors import Refused
from rig.operating.delivery import Say
from rig.operating.orders import give
from rig.store.files.attachments import new_path
from rig.store.folder import RunFolder
from rig.store.orders import Note
from rig.store.reader import needs_upgrade, snapshot
from rig.store.runs import read_run
from rig.system import give_to_owner, when_free

MAX_ATTACHMENTS = 20
MAX_ATTACHMENT_MB = 200


class Upload(NamedTuple):
    """A file that is on no disk yet."""

    name: str
    content: bytes


def give_note(folder: RunFolder, note: Note, files: Sequence[Path | Upload], say: Say) -> None:
    """A note that is refused leaves no file behind."""
    if len(files) > MAX_ATTACHMENTS:
        raise Refused(f"a note takes at most {MAX_ATTACHMENTS} files, and this has {len(files)}")
    with snapshot(folder.database) as record:
        read_run(record)  # before anything is put in a folder that may be no run's
    unrecorded: list[str] = []
    try:
        for file in files:
            unrecorded.append(_keep(file, folder.path))
        for order in _orders(folder, note, list(unrecorded)):
            give(folder, order, say, say)
            del unrecorded[: 1 + len(order.further_attachments)]
    except Refused:
        for path in unrecorded:
            when_free((folder.path / path).unlink)
        raise


def _orders(folder: RunFolder, note: Note, paths: list[str]) -> list[Note]:
    if not paths:
        return [note]
    first, *further = paths
    # A controller of the first release records one file of a note, and would drop the others.
    if folder.is_live() and needs_upgrade(folder.database):
        others = (Note(author=note.author, text=note.text, cell=note.cell) for _ in further)
        return [replace(n, attachment=p) for n, p in zip((note, *others), paths, strict=True)]
    return [replace(note, attachment=first, further_attachments=further)]


def _keep(file: Path | Upload, run: Path) -> str:
    """Returns its path in the run's folder."""
    kept, named = new_path(file.name), file if isinstance(file, Path) else file.name
    try:
        (run / kept).parent.mkdir(exist_ok=True)
        if isinstance(file, Upload):
            (run / kept).write_bytes(file.content)
        elif file.is_file() and file.stat().st_size <= MAX_ATTACHMENT_MB * 1e6:
            shutil.copyfile(file, run / kept)
        else:
            raise Refused(f"{named}: is not a file of at most {MAX_ATTACHMENT_MB} MB")
    except OSError as error:
        when_free((run / kept).unlink, missing_ok=True)
        raise Refused(f"{named}: cannot be copied into {run}: {error.strerror}") from None
    finally:
        give_to_owner(run)
    return kept
