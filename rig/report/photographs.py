"""A note's files as the report shows them: images are scaled down and put within it."""

import base64
import io
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageOps

from rig.results.run import Run
from rig.store.files.attachments import Attachment, read_attachments

MOST_BYTES = 10_000_000
"""Of all the images of one report."""
_LONGEST_SIDE_PX = 900
_FORMATS = "PNG", "JPEG", "GIF", "WEBP"


class Shown(NamedTuple):
    file: Attachment
    source: str | None = None
    """The image, as a data address."""
    remark: str = ""
    """Why an image is not shown."""


def files_of(run: Run) -> dict[int, list[Shown]]:
    """By event. The oldest images are shown, until the room is used up."""
    with run.snapshot() as record:
        attachments = read_attachments(record)
    found: dict[int, list[Shown]] = {}
    room_bytes = MOST_BYTES
    for each in (each for event_id in sorted(attachments) for each in attachments[event_id]):
        shown = _shown(run, each, room_bytes)
        room_bytes -= len(shown.source or "")
        found.setdefault(each.event_id, []).append(shown)
    return found


def _shown(run: Run, attachment: Attachment, room_bytes: int) -> Shown:
    if (path := attachment.file(run.folder)) is None:
        return Shown(attachment, remark="it is no longer there")
    if attachment.image_type(run.folder) is None:
        return Shown(attachment)
    if room_bytes <= 0:
        return Shown(attachment, remark="the report has no room for more images")
    try:
        jpeg = _small_jpeg(path)
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        return Shown(attachment, remark="it is too large to show")
    except (OSError, SyntaxError, ValueError):  # each is how Pillow reports some damage
        return Shown(attachment, remark="it cannot be read as an image")
    return Shown(attachment, f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}")


def _small_jpeg(path: Path) -> bytes:
    """It keeps none of a camera's notes, such as where it was."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", Image.DecompressionBombWarning)
        opened = Image.open(path, formats=_FORMATS)
    with opened:
        opened.draft(None, (_LONGEST_SIDE_PX, _LONGEST_SIDE_PX))
        image = ImageOps.exif_transpose(opened)
    if image.mode.startswith("I"):  # an electroluminescence camera's 16 bits would be clipped
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    image = image.convert("RGBA")
    image.thumbnail((_LONGEST_SIDE_PX, _LONGEST_SIDE_PX))
    on_white, jpeg = Image.new("RGB", image.size, "white"), io.BytesIO()
    on_white.paste(image, mask=image)
    on_white.save(jpeg, "JPEG", quality=80)
    return jpeg.getvalue()
