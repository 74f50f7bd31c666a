"""A run's report, written when it is asked for, so that it has every ruling and import."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from rig.results.run import Run, open_run
from rig.store.events import last_event_id
from rig.store.runs import revision
from rig.web.dependencies import TheRun

# Its scripts are inline. The sandbox gives it an origin of its own, far from the operator's token.
_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none';"
    " script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:;"
    " form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
)
# One at a time, as a test may need the other core. Those that wait keep no thread from a pause.
_writer = ThreadPoolExecutor(1, "report")

router = APIRouter(include_in_schema=False)


@router.get("/runs/{run_id}/report")
async def report(run: TheRun) -> HTMLResponse:
    page = await asyncio.wrap_future(_writer.submit(_newest, run))
    return HTMLResponse(page, headers={"Content-Security-Policy": _POLICY})


def _newest(run: Run) -> bytes:
    with run.snapshot() as record:
        version = revision(record), last_event_id(record), run.folder.is_live()
    return _written(run.folder.path, version)


@lru_cache(maxsize=2)
def _written(run: Path, _version: object) -> bytes:
    from rig.report.run_report import write_run_report  # no other page needs its libraries

    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        write_run_report(open_run(run), path := Path(scratch, "report.html"))
        return path.read_bytes()
