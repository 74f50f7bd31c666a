"""The short ways of writing things in the two files: durations, ranges and channels."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import count, islice
from typing import Annotated, Any, NamedTuple, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetPydanticSchema,
    ValidationInfo,
)
from pydantic.fields import FieldInfo
from pydantic_core import core_schema

MAX_RANGE = 1000
MAX_SLOTS = 10_000
MAX_ENTRIES = 1000
"""The most groups, ovens, sweepers and faults, each of which is held against the whole bench."""
MAX_NAMED = 100_000
"""Slots and channels in one file, with every range written out."""
MAX_DURATION_S = 100 * 365 * 86400.0

_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SPELLINGS = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d"}
_DURATION = re.compile(r"\s*(\d+(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)\s*([a-z]+)\s*", re.IGNORECASE)
# Word processors turn a hyphen into a dash.
_RANGE = re.compile(r"(.*?)(\d{1,9})\s*(?:[-–—]|\.\.)\s*\1(\d{1,9})")

T = TypeVar("T")


class Table(BaseModel):
    """Part of a file or a programme. It takes no unknown key, and only a number for a number."""

    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )

    def changed(self, **changes: Any) -> Self:
        """Unlike `model_copy`, it keeps nothing that was cached from the old values."""
        values: dict[str, Any] = {name: getattr(self, name) for name in type(self).model_fields}
        return self.model_construct(**values | changes)


def written_as(parse: Callable[[Any], object]) -> GetPydanticSchema:
    """Marks a value that `parse` reads from a file. A stored programme has it as plain JSON."""
    return _or_json(core_schema.no_info_plain_validator_function(parse))


def _or_json(in_a_file: core_schema.CoreSchema) -> GetPydanticSchema:
    def schema(kind: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        plain = handler(kind)
        as_plain = core_schema.wrap_serializer_function_ser_schema(
            lambda value, serialise: serialise(value), schema=plain
        )
        return core_schema.json_or_python_schema(plain, in_a_file, serialization=as_plain)

    return GetPydanticSchema(schema)


class Channel(NamedTuple):
    instrument: str
    number: int

    def __str__(self) -> str:
        return f"{self.instrument}:{self.number}"


def parse_duration_s(text: object) -> float:
    match = _DURATION.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise ValueError(f'{text!r} is not a duration: write it with its unit, as "90 s" or "12 h"')
    unit = match[2].lower()
    unit = _SPELLINGS.get(unit.removesuffix("s"), unit)
    if unit not in _SECONDS:
        raise ValueError(f"{match[2]!r} is not a unit of time: use {', '.join(_SECONDS)}")
    seconds = float(match[1]) * _SECONDS[unit]
    if seconds > MAX_DURATION_S:
        raise ValueError(f"{text!r} is longer than 100 years")
    return seconds


def _day(value: object) -> date:
    if type(value) is not date:  # a datetime is a date too
        raise ValueError("must be a date with no quotes and no time, such as 2026-03-01")
    return value


def format_duration(seconds: float) -> str:
    """A duration as the files would give it."""
    unit = "s" if seconds < 120 else "min" if seconds < 7200 else "h"
    return f"{round(seconds / _SECONDS[unit], 2):g} {unit}"


def _positive_duration_s(text: object) -> float:
    seconds = parse_duration_s(text)
    if seconds == 0:
        raise ValueError("must be longer than zero")
    return seconds


def expand_names(text: str) -> list[str]:
    """ "A01-A03, B07" is A01, A02, A03 and B07."""
    names = list(islice(_names(text), MAX_SLOTS + 1))
    if len(names) > MAX_SLOTS:
        raise ValueError(f"names more than the limit of {MAX_SLOTS:,} slots")
    return names


def in_ranges(names: Iterable[str]) -> str:
    """The inverse of `expand_names`."""
    ranges: list[list[str]] = []
    for name in names:
        if ranges and name == _next_name(ranges[-1][-1]):
            ranges[-1][1:] = [name]
        else:
            ranges.append([name])
    return ", ".join("-".join(ends) for ends in ranges)


def _next_name(name: str) -> str | None:
    found = re.fullmatch(r"(.*?)(\d{1,9})", name)
    return found[1] + str(int(found[2]) + 1).zfill(len(found[2])) if found else None


def _names(text: str) -> Iterator[str]:
    """One at a time, so that a caller can stop at its limit: a short text may name millions."""
    for part in (part.strip() for part in text.split(",")):
        if not part or len(part) > 100:
            raise ValueError(f"{text[:100]!r} has an entry that is empty or over 100 characters")
        match = _RANGE.fullmatch(part)
        if match is None:
            yield part
            continue
        prefix, first, last = match[1], int(match[2]), int(match[3])
        if not 0 <= last - first < MAX_RANGE:
            raise ValueError(f"the range {part!r} must rise, by less than {MAX_RANGE}")
        yield from (prefix + str(n).zfill(len(match[2])) for n in range(first, last + 1))


def _channels(text: str) -> Iterator[Channel]:
    instrument, colon, numbers = (part.strip() for part in text.partition(":"))
    for number in _names(numbers) if colon else ["1"]:
        if not number.isdecimal():
            raise ValueError(f'{text!r} is not a list of channels, such as "supply:1-4"')
        yield Channel(instrument, int(number))


def _one_or_list(expand: Callable[[str], Iterator[T]]) -> GetPydanticSchema:
    def parse(value: object, info: ValidationInfo) -> tuple[T, ...]:
        texts = value if isinstance(value, list) else [value]
        if not texts or not all(isinstance(text, str) for text in texts):
            raise ValueError("must be text in quotes, or a list of such texts")
        tally = info.context or count(1)  # a file's values share one
        items: list[T] = []
        for item in (item for text in texts for item in expand(str(text))):
            items.append(item)
            if (named := next(tally)) == MAX_NAMED + 1:
                raise ValueError(
                    f"takes the file over its limit of {MAX_NAMED:,} slots and channels"
                )
            if named > MAX_NAMED:
                break  # an earlier value has refused the file, and once is enough
            if len(items) > MAX_RANGE:
                raise ValueError(f"names more than {MAX_RANGE} entries")
        return tuple(items)

    return _or_json(core_schema.with_info_plain_validator_function(parse))


Day = Annotated[date, written_as(_day)]


def _unknown_key(_: object) -> None:
    raise ValueError("unknown key")


DERIVED = written_as(_unknown_key)
"""Marks a field that altrig fills in and stores, and that no file may give."""
Duration = Annotated[float, written_as(_positive_duration_s)]
Pause = Annotated[float, written_as(parse_duration_s)]
"""A duration that may be zero."""
SlotNames = Annotated[tuple[str, ...], _one_or_list(_names)]
Channels = Annotated[tuple[Channel, ...], _one_or_list(_channels)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Celsius = Annotated[float, Field(gt=-273.15)]


def written_keys(table: type[BaseModel]) -> dict[str, FieldInfo]:
    """Those that a file may have, by the names that it uses."""
    fields = table.model_fields.items()
    return {field.alias or name: field for name, field in fields if DERIVED not in field.metadata}


def by_instrument(channels: Iterable[Channel | None]) -> dict[str, list[int]]:
    numbers = defaultdict(list)
    for channel in dict.fromkeys(filter(None, channels)):
        numbers[channel.instrument].append(channel.number)
    return numbers
