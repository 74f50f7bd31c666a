"""The dashboard as one application: pages, API and static files, behind the access rules."""

from collections.abc import Awaitable, Callable, Sequence
from importlib.metadata import version
from pathlib import Path

import plotly
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from rig.errors import Refused
from rig.files.text import printable_lines
from rig.web import access
from rig.web.api import launches, orders, reading
from rig.web.lab import Lab, NotFound
from rig.web.pages import attachments, forms, lab, report, run
from rig.web.pages.rendering import render

_PLOTLY_SCRIPT = Path(plotly.__file__).parent / "package_data" / "plotly.min.js"
_HEADLINES = {404: "Not found", 422: "That cannot be shown", 503: "This run cannot be read"}


def create_app(
    paths: Sequence[Path], token: str | None = None, operator_token: str | None = None
) -> FastAPI:
    """It is read-only without an `operator_token`."""
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(title="altrig", version=version("altrig"), docs_url=None, redoc_url=None)
    app.state.lab = Lab(paths, is_operated=operator_token is not None)
    app.state.launches = {}
    for routes in (reading, lab, run, attachments, report):
        app.include_router(routes.router)
    if operator_token is not None:
        for routes in (forms, orders, launches):
            app.include_router(routes.router)
    app.get("/plotly.js", include_in_schema=False)(_plotly_script)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    for kind in (404, Refused, RequestValidationError):
        app.add_exception_handler(kind, _explain)

    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        if denied := access.denial(request.method, request.headers, token, operator_token):
            code, reason, headers = denied
            response: Response = JSONResponse({"detail": reason}, code, headers)
        else:
            response = await answer(request)
        for name, value in access.HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    return app


def _plotly_script() -> FileResponse:
    """Megabytes, which a phone should not fetch for every page."""
    return FileResponse(_PLOTLY_SCRIPT, headers={"Cache-Control": "private, max-age=86400"})


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        faults = (f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
        code, reason = 422, "; ".join(faults)
    elif isinstance(error, Refused):
        code, reason = 404 if isinstance(error, NotFound) else 503, str(error)
    else:
        code, reason = 404, "There is nothing at this address."
    if request.url.path.startswith("/api/") or request.method == "POST":
        return JSONResponse({"detail": printable_lines(reason)}, code)
    return render(request, "problem", code, headline=_HEADLINES[code], reason=reason)
