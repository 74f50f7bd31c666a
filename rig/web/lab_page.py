"""The first page: every run that is served."""

from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from rig.errors import Refused
from rig.web.api import TheLab
from rig.web.lab import Lab
from rig.web.pages import overview, overview_of, render

router = APIRouter(include_in_schema=False)


def _in_lab(lab: Lab, run_id: str) -> dict[str, Any]:
    try:
        return overview_of(run_id, lab.open(run_id))
    except Refused as error:
        return {"run_id": run_id, "problem": str(error)}


@router.get("/")
def first(request: Request, lab: TheLab) -> HTMLResponse:
    if not lab.has_own_page:
        (run_id,) = lab.paths
        return overview(request, run_id, lab.open(run_id))
    return render(request, "lab", runs=[_in_lab(lab, run_id) for run_id in lab.paths])
