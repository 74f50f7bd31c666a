"""The orders that HTTP can give, as JSON. None lifts a lock-out, and none names a path."""

from base64 import b64decode
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator

from rig.operating.notes import Upload
from rig.store.states import Ruling

Word = Annotated[str, StringConstraints(min_length=1, max_length=255)]
Trimmed = Annotated[Word, StringConstraints(strip_whitespace=True)]


class _Strict(BaseModel):
    """A misspelt "group" must not stop the whole test."""

    model_config = ConfigDict(extra="forbid")


class File(_Strict):
    name: Word
    base64: bytes

    @field_validator("base64")
    @classmethod
    def _decoded(cls, text: bytes) -> bytes:
        """Pydantic's own type would drop what is not Base64, and keep a spoilt file."""
        return b64decode(text.translate(None, b"\r\n"), validate=True)

    def as_upload(self) -> Upload:
        return Upload(self.name, self.base64)


class Signed(_Strict):
    by: Trimmed = Field(description="Who gives it, for the record.")
    confirmed: bool = Field(default=False, description="The pages' own. A script need not send it.")


class _Reasoned(Signed):
    reason: str | None = None


class _OfGroups(_Reasoned):
    group: Word | None = Field(default=None, description="Without one, the whole test.")


class PauseOrder(_OfGroups):
    order: Literal["pause"]
    lock_out: bool = False


class ResumeOrder(_OfGroups):
    order: Literal["resume"]


class StopOrder(_OfGroups):
    order: Literal["stop"]


class AcknowledgeOrder(Signed):
    order: Literal["acknowledge"]
    alarm_id: int


class RuleOrder(Signed):
    order: Literal["rule"]
    cells: list[Word] = Field(min_length=1, max_length=1000)
    ruling: Ruling
    reason: str
    mode: str | None = None


class AddOrder(_Reasoned):
    order: Literal["add"]
    slot: Word
    serial: Trimmed
    lot: Trimmed | None = None


class MoveOrder(_Reasoned):
    order: Literal["move"]
    cell: Word
    slot: Word


class NoteOrder(Signed):
    order: Literal["note"]
    text: str
    cell: Word | None = None
    files: list[File] = []


class ImportOrder(Signed):
    order: Literal["import"]
    table: File
    withdraw: bool = False
    sheet: Word | None = None
    decimal: Literal["point", "comma"] | None = None
    column: list[Word] = Field(default=[], max_length=100, description="Each is ROLE=HEADING.")


AnyOrder = Annotated[
    PauseOrder
    | ResumeOrder
    | StopOrder
    | AcknowledgeOrder
    | RuleOrder
    | AddOrder
    | MoveOrder
    | NoteOrder
    | ImportOrder,
    Field(discriminator="order"),
]


class PlanOrder(Signed):
    order: Literal["check", "start"]
    plan: str = Field(max_length=1000)
    name: Word | None = None


class Done(BaseModel):
    message: str = Field(description="What the command would have printed.")
    dangers: list[str] = Field(description="What is still wrong after a pause or a stop.")
