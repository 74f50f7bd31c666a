"""The span of time or of age that a link asks for."""

import math
from datetime import UTC, date, datetime
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, FiniteFloat, model_validator

from rig.results.history.lines import View
from rig.store.history.stretches import Span

_YEARS = range(1970, 9999)


def _in_utc(at: datetime) -> datetime:
    if at.year not in _YEARS:
        raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return at.replace(tzinfo=at.tzinfo or UTC).astimezone(UTC)


_Time = Annotated[datetime, AfterValidator(_in_utc)]


class Times(BaseModel):
    """Either end may be left out. A time with no zone is in UTC."""

    from_at: _Time | None = None
    to_at: _Time | None = None

    def span_s(self) -> Span:
        return (
            self.from_at.timestamp() if self.from_at else -math.inf,
            self.to_at.timestamp() if self.to_at else math.inf,
        )


class Ranges(Times):
    from_h: FiniteFloat | None = None
    to_h: FiniteFloat | None = None

    def view(self, by_date: bool) -> View:
        if by_date:
            from_s, to_s = self.span_s()
            return View(True, (from_s / 3600, to_s / 3600))
        from_h = -math.inf if self.from_h is None else self.from_h
        return View(False, (from_h, math.inf if self.to_h is None else self.to_h))


class TimesForm(Times):
    """As a page's form sends them: an empty field is left out, and a last day is included."""

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, given: dict[str, Any]) -> dict[str, Any]:
        filled = {name: value for name, value in given.items() if value != ""}
        if len(str(filled.get("to_at"))) == len(date.min.isoformat()):
            filled["to_at"] += "T23:59:59.999"
        return filled

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.from_at and self.to_at and self.from_at > self.to_at:
            raise ValueError("the span of time ends before it begins")
        return self

    def in_a_link(self, *left_out: str) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True, exclude=set(left_out))
