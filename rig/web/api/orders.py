"""The routes that take orders. The access rules let only the operator's token reach them."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import APIRouter, HTTPException

from rig.errors import Halted, Refused
from rig.files.tables.hints import TableHints
from rig.files.text import printable_lines
from rig.operating.delivery import Say
from rig.operating.importing import import_table
from rig.operating.notes import give_note
from rig.operating.orders import acknowledgement, give
from rig.store import orders
from rig.store.folder import RunFolder
from rig.web.api import order_models as models
from rig.web.api.schemas import Problem
from rig.web.dependencies import TheLab

SHUT = "that every chamber concerned is shut, and that nobody is working in it"
_TO_CONFIRM = {
    "resume": SHUT,
    "stop": "that it is to end for good",
    "rule": "the ruling",
    "add": "that the cell is in that slot",
    "move": "that the cell is in that slot",
}

router = APIRouter()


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
    with as_http_errors(said):
        _give(folder, order, said.append, dangers.append)
    if order.order == "resume" and not folder.is_live():
        said.append("No controller is running, so nothing goes on until the test is carried on.")
    return models.Done(message="\n".join(said), dangers=dangers)


@router.post("/runs/{run_id}/orders", include_in_schema=False)
def give_order_from_a_page(run_id: str, lab: TheLab, order: models.AnyOrder) -> models.Done:
    if order.order in _TO_CONFIRM:
        require_confirmed(order, _TO_CONFIRM[order.order])
    return give_order(run_id, lab, order)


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


def require_confirmed(order: models.Signed, what: str) -> None:
    if not order.confirmed:
        raise HTTPException(422, f"First confirm {what}.")


@contextmanager
def as_http_errors(said: list[str]) -> Iterator[None]:
    """With what was done before it, as a pause may be on the record and the bench not safe."""
    try:
        yield
    except (Refused, Halted) as error:
        reason = "\n".join([*said, printable_lines(str(error))])
        raise HTTPException(409 if isinstance(error, Refused) else 503, reason) from None
