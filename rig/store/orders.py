"""An operator's orders, and the note on the record that each has been carried out."""

import uuid
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, get_args

from pydantic import TypeAdapter
from sqlalchemy import select

from rig.files.units.rows import LabelRow, MeasuredRow
from rig.store.kinds import Kind
from rig.store.record import Record, Transaction
from rig.store.states import Ruling
from rig.store.tables import orders


@dataclass(frozen=True, kw_only=True)
class _Order:
    kind: ClassVar[Kind]
    author: str
    id: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True, kw_only=True)
class _OfGroups(_Order):
    group: str | None = None
    """None means all of them."""
    reason: str | None = None

    def concerns(self, group_name: str | None) -> bool:
        return self.group in (None, group_name)


@dataclass(frozen=True, kw_only=True)
class Pause(_OfGroups):
    kind = Kind.PAUSE
    lock_out: bool = False
    """No resume is carried out until an `Unlock`."""


class Unlock(_OfGroups):
    """Only the command line gives this: whoever lifts a lock-out must be able to see the bench."""

    kind = Kind.UNLOCK


class Resume(_OfGroups):
    kind = Kind.RESUME


class Stop(_OfGroups):
    kind = Kind.STOP


@dataclass(frozen=True, kw_only=True)
class Note(_Order):
    kind = Kind.NOTE
    text: str
    cell: str | None = None
    attachment: str | None = None
    """Its path in the run's folder."""
    further_attachments: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Rule(_Order):
    kind = Kind.RULE
    cells: list[str]
    ruling: Ruling
    reason: str
    mode: str | None = None
    """How they failed, in the person's own word."""


@dataclass(frozen=True, kw_only=True)
class Import(_Order):
    kind = Kind.IMPORT
    source: str
    """The table's name."""
    rows: list[MeasuredRow]
    withdraw: bool = False
    """Take back what the record has for these units, times and quantities."""


@dataclass(frozen=True, kw_only=True)
class Add(_Order):
    kind = Kind.ADD
    slot: str
    serial: str
    lot: str | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Move(_Order):
    kind = Kind.MOVE
    cell: str
    slot: str
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Label(_Order):
    kind = Kind.LABEL
    rows: list[LabelRow]
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Amend(_Order):
    kind = Kind.AMEND
    plan: tuple[str, str]
    """The file's name, and its text."""
    bench: tuple[str, str]
    descriptions: dict[str, str] = field(default_factory=dict)
    """The text of each file that the bench names as a model. The controller cannot see them."""
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Acknowledge(_Order):
    kind = Kind.ACKNOWLEDGE
    alarm_id: int
    alarm_kind: str
    group: str | None
    cell: str | None


Order = (
    Pause | Unlock | Resume | Stop | Note | Rule | Import | Add | Move | Label | Amend | Acknowledge
)
_BY_KIND = {order.kind.value: order for order in get_args(Order)}


def to_json(order: Order) -> dict[str, Any]:
    """In the shape that a controller of the first release takes too, as one may still run."""
    details = asdict(order)
    for key in ("descriptions", "further_attachments", "lock_out"):
        if key in details and not details[key]:
            del details[key]
    if isinstance(order, Rule) and order.mode is None:
        del details["mode"]
    heading = {"kind": order.kind, "author": details.pop("author"), "id": details.pop("id")}
    return heading | {"details": details}


def from_json(kind: str, details: dict[str, Any], **heading: str) -> Order:
    """Raises ValueError or TypeError if it is no order."""
    if kind not in _BY_KIND:
        raise ValueError(f"there is no order to {kind}")
    order: Order = TypeAdapter(_BY_KIND[kind]).validate_python(details | heading)
    return order


def was_carried_out(record: Record, order: Order) -> bool:
    return record.value(select(orders.c.id).where(orders.c.uuid == order.id)) is not None


def add_order(record: Transaction, order: Order, event_id: int) -> None:
    record.add(orders, uuid=order.id, event_id=event_id)
