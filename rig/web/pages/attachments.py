"""The files that are kept with a run's notes. Anybody may have made them, so none is a page."""

from typing import Annotated

from fastapi import APIRouter, Path
from fastapi.responses import FileResponse

from rig.store.files.attachments import read_attachments
from rig.store.history.paging import LAST_ID
from rig.web.dependencies import TheRun
from rig.web.lab import NotFound

_HEADERS = {
    "Content-Security-Policy": (
        "sandbox; default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
    ),
    # Or a live page would fetch its photographs at each refresh. Another run may take this id.
    "Cache-Control": "private, max-age=60",
}

router = APIRouter(include_in_schema=False)


@router.get("/runs/{run_id}/files/{event_id}/{number}")
def attachment(
    run: TheRun, event_id: Annotated[int, Path(ge=0, le=LAST_ID)], number: int
) -> FileResponse:
    with run.snapshot() as record:
        own = read_attachments(record, [event_id]).get(event_id, [])
    kept = next((each for each in own if each.number == number), None)
    if kept is None:
        raise NotFound(f"Event {event_id} has no file {number}.")
    if (file := kept.file(run.folder)) is None:
        raise NotFound(f"{kept.name} is no longer among the run's attachments.")
    image_type = kept.image_type(run.folder)
    return FileResponse(
        file,
        headers=_HEADERS,
        media_type=image_type or "application/octet-stream",
        filename=kept.name,
        content_disposition_type="inline" if image_type else "attachment",
    )
