"""The forms for orders. Each is a page of its own, so a link can lead to it from any other."""

import itertools
import re
from datetime import datetime
from pathlib import PurePosixPath
from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from rig.errors import Refused
from rig.operating.lab_folder import LabFolder
from rig.operating.launching import RUN_NAME
from rig.operating.notes import MAX_ATTACHMENTS
from rig.plan.programme import Programme
from rig.results.programme_wording import describe_programme
from rig.results.units.lives import UnitLife
from rig.store.lock_outs import read_lock_outs
from rig.store.states import UnitState
from rig.web.access import MAX_UPLOAD_MB
from rig.web.dependencies import TheLab, TheRun
from rig.web.lab import NotFound
from rig.web.pages.rendering import RunPage, render

_Form = Literal[
    "pause", "resume", "stop", "acknowledge", "rule", "add", "move", "note", "import", "carry-on"
]


router = APIRouter(include_in_schema=False)


@router.get("/runs/{run_id}/operate")
def choices(request: Request, run_id: str, run: TheRun) -> HTMLResponse:
    with run.snapshot() as record:
        locks = read_lock_outs(record)
    return RunPage(request, run_id, run).render("operate", locks=locks)


@router.get("/runs/{run_id}/operate/{order}")
def form(
    request: Request,
    run_id: str,
    run: TheRun,
    order: _Form,
    group: str | None = None,
    cell: str | None = None,
    alarm: int | None = None,
    lock_out: bool = False,
) -> HTMLResponse:
    with run.snapshot() as record:
        locks = read_lock_outs(record)
    page = RunPage(request, run_id, run)
    return page.render(
        "operate-order",
        order=order,
        chosen={"group": group, "cell": cell, "alarm": alarm, "lock_out": lock_out},
        locks=locks,
        cells=page.lives.units,
        free_slots=_free_slots(run.programme(), page.lives.units),
        most_files=MAX_ATTACHMENTS,
        most_mb=MAX_UPLOAD_MB,
    )


@router.get("/start")
def start(request: Request, lab: TheLab, plan: str) -> HTMLResponse:
    if (folder := lab.folder) is None or plan not in folder.plans():
        raise NotFound(f"There is no plan {plan} here.")
    name = _unused_name(folder, plan)
    try:
        setup = folder.load_plan(plan)
        folder.check_backup(setup, folder.path / name)
    except Refused as refusal:
        return render(request, "operate-start", plan=plan, problem=str(refusal))
    return render(
        request,
        "operate-start",
        plan=plan,
        problem=None,
        test_name=setup.programme.name,
        lines=describe_programme(setup.programme),
        run_name=name,
        name_pattern=RUN_NAME,
    )


def _free_slots(programme: Programme, cells: list[UnitLife]) -> dict[str, list[str]]:
    """To offer, by group. Whoever carries out the order decides whether one will do."""
    taken = {cell.slot for cell in cells if cell.state in (UnitState.OK, UnitState.SUSPECT)}
    slots = programme.bench.slots()
    return {
        group.name: [
            name
            for name, slot in slots.items()
            if name not in taken and slot.fixture.chamber == slots[group.slots[0]].fixture.chamber
        ]
        for group in programme.groups
    }


def _unused_name(folder: LabFolder, plan: str) -> str:
    path = PurePosixPath(plan)
    word = path.parent.name if path.stem == "plan" else path.stem
    word = re.sub(r"[^A-Za-z0-9]+", "-", word)[:40].strip("-") or "run"
    stem = f"{word}-{datetime.now().astimezone():%Y-%m-%d}"
    names = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
    return next(name for name in names if not (folder.path / name).exists())
