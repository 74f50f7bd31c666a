"""The routes that take orders. The access rules let only the operator's token reach them."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Request

from rig.errors import Halted, Refused
from rig.files.tables.hints import TableHints
from rig.files.text import printable_lines
from rig.operating.delivery import Say
from rig.operating.importing import import_table
from rig.operating.launching import Launch, carry_on, check_plan, start_plan
from rig.operating.notes import give_note
from rig.operating.orders import acknowledgement, give
from rig.store import orders
from rig.store.folder import RunFolder
from rig.web import order_models as models
from rig.web.access import OPERATOR_TOKEN_VARIABLE, TOKEN_VARIABLE
from rig.web.api import TheLab
from rig.web.lab import NotFound
from rig.web.schemas import Problem

_SHUT = "that every chamber concerned is shut, and that nobody is working in it"
_TO_CONFIRM = {
    "resume": _SHUT,
    "stop": "that it is to end for good",
    "rule": "the ruling",
    "add": "that the cell is in that slot",
    "move": "that the cell is in that slot",
}

router = APIRouter()


class _Launched(NamedTuple):
    launch: Launch
    run: RunFolder | None


@router.post(
    "/api/runs/{run_id}/orders",
    responses={
        404: {"model": Problem, "description": "No such run"},
        409: {"model": Problem, "description": "The rig refuses the order"},
        422: {"model": Problem, "description": "It is no order"},
        503: {"model": Problem, "description": "The rig or the bench did not confirm it"},
    },
)
def give_order(run_id: str, lab: TheLab, order: models.AnyOrder) -> models.Done:
    """Give an order, with the operator's token. It answers once the rig has carried it out."""
    folder = lab.run_folder(run_id)
    said: list[str] = []
    dangers: list[str] = []
    with _refusals(said):
        _give(folder, order, said.append, dangers.append)
    if order.order == "resume" and not folder.is_live():
        said.append("No controller is running, so nothing goes on until the test is carried on.")
    return models.Done(message="\n".join(said), dangers=dangers)


@router.post("/runs/{run_id}/orders", include_in_schema=False)
def give_order_from_a_page(run_id: str, lab: TheLab, order: models.AnyOrder) -> models.Done:
    if order.order in _TO_CONFIRM:
        _require_confirmed(order, _TO_CONFIRM[order.order])
    return give_order(run_id, lab, order)


@router.post("/runs/{run_id}/launches", include_in_schema=False)
def launch_run(request: Request, run_id: str, lab: TheLab, order: models.Signed) -> dict[str, str]:
    _require_confirmed(order, _SHUT)
    folder = lab.run_folder(run_id)
    with _refusals([]):
        launch = carry_on(folder, lab.paths.values(), order.by, _without_tokens())
    return _keep(request, _Launched(launch, folder))


@router.post("/launches", include_in_schema=False)
def launch_plan(request: Request, lab: TheLab, order: models.PlanOrder) -> dict[str, str]:
    _require_confirmed(order, _SHUT)  # a check too sends a current through the slots
    if (folder := lab.folder) is None:
        raise NotFound("Runs are served here, and no folder of plans.")
    with _refusals([]):
        if order.order == "check":
            return _keep(
                request, _Launched(check_plan(folder, order.plan, _without_tokens()), None)
            )
        name = order.name or ""
        launch = start_plan(folder, order.plan, name, order.by, _without_tokens())
    return _keep(request, _Launched(launch, RunFolder(folder.path / name)))


@router.get("/launches/{key}", include_in_schema=False)
def progress(request: Request, key: str, lab: TheLab) -> dict[str, str | None]:
    """A preflight may take longer than a phone waits for an answer, so the page asks again."""
    if key not in request.app.state.launches:
        raise HTTPException(410, "The dashboard has been restarted since the order was given.")
    launch, run = request.app.state.launches[key]
    now = launch.progress  # before the run is looked for, which is there if it is done
    ids = (id_ for id_, path in lab.paths.items() if run and path == run.path)
    home = next((f"/runs/{quote(id_)}" for id_ in ids), None)
    return {**now._asdict(), "home": home}


def _give(folder: RunFolder, asked: models.AnyOrder, say: Say, warn: Say) -> None:
    details = asked.model_dump(exclude={"order", "by", "confirmed", "files", "table"})
    match asked:
        case models.NoteOrder():
            files = [file.as_upload() for file in asked.files]
            give_note(folder, orders.Note(author=asked.by, **details), files, say)
        case models.ImportOrder():
            hints = TableHints(sheet=asked.sheet, decimal=asked.decimal, column=asked.column)
            import_table(folder, asked.table.as_upload(), hints, asked.by, asked.withdraw, say)
        case models.AcknowledgeOrder():
            give(folder, acknowledgement(folder, asked.alarm_id, asked.by), say, warn)
        case _:
            give(folder, orders.from_json(asked.order, details, author=asked.by), say, warn)


def _require_confirmed(order: models.Signed, what: str) -> None:
    if not order.confirmed:
        raise HTTPException(422, f"First confirm {what}.")


@contextmanager
def _refusals(said: list[str]) -> Iterator[None]:
    """With what was done before it, as a pause may be on the record and the bench not safe."""
    try:
        yield
    except (Refused, Halted) as error:
        reason = "\n".join([*said, printable_lines(str(error))])
        raise HTTPException(409 if isinstance(error, Refused) else 503, reason) from None


def _keep(request: Request, launched: _Launched) -> dict[str, str]:
    key = secrets.token_urlsafe()
    request.app.state.launches[key] = launched
    return {"progress": f"/launches/{key}"}


def _without_tokens() -> dict[str, str]:
    secret = (TOKEN_VARIABLE, OPERATOR_TOKEN_VARIABLE)
    return {name: value for name, value in os.environ.items() if name not in secret}
