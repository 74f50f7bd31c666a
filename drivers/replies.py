"""Strict readers of replies. Each raises ValueError for text of the wrong shape.

`float()` alone is not enough: it takes either half of a torn "+1.234E-03" for a number.
"""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

_MEASUREMENT = re.compile(r"[+-]?(\d+\.\d+E[+-]?\d{2,3}|NAN|N?INF)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?(E[+-]?\d+)?", re.IGNORECASE)
_MAKER = re.compile(r"[A-Za-z][A-Za-z .&-]*")
_ERROR = re.compile(r'([+-]?\d+), ?"([^"]*(?:""[^"]*)*)"(?:; ?|$)')
_OVERFLOW = 9e37  # SCPI sends ±9.9e37 for over-range and 9.91e37 for "not measured"


@dataclass(frozen=True)
class Identity:
    text: str
    model: str
    serial: str


class QueuedError(NamedTuple):
    code: int
    text: str

    def __str__(self) -> str:
        return f"{self.code} ({self.text})"


class NotAReply(ValueError):
    """For a line that an instrument sends besides its replies. The link reads on."""


def leading_errors(reply: str) -> tuple[list[QueuedError], str]:
    """The answers to :SYST:ERR?, and what follows them. Their texts may hold semicolons."""
    errors, start = [], 0
    while found := _ERROR.match(reply, start):
        errors.append(QueuedError(int(found[1]), found[2]))
        start = found.end()
    return errors, reply[start:]


def identity(reply: str) -> Identity:
    """The answer to *IDN?: maker, model, serial number and firmware."""
    parts = [part.strip(' "') for part in reply.split(",")]
    if len(parts) < 4 or not _MAKER.fullmatch(parts[0]):
        raise ValueError("not an identity")
    return Identity(reply, model=parts[1], serial=parts[2])


def identity_of(maker: str, model: str, serial: str, remark: str = "") -> Identity:
    """For a controller with no *IDN?. The text is recorded, and `identity` reads it back."""
    return identity(",".join(part.replace(",", " ") for part in (maker, model, serial, remark)))


def shaped(reply: str, pattern: str) -> re.Match[str]:
    if not (found := re.fullmatch(pattern, reply, re.ASCII)):
        raise ValueError("not the reply that was due")
    return found


def fields(reply: str, count: int, separator: str = ",") -> list[str]:
    parts = reply.split(separator)
    if len(parts) != count:
        raise ValueError(f"{len(parts)} fields where {count} were due")
    return [part.strip() for part in parts]


def measurement(field: str) -> float | None:
    """A reading in full scientific notation, or None for an overflow code."""
    if not _MEASUREMENT.fullmatch(field):
        raise ValueError(f"{field!r} is not a whole reading")
    return _unless_overflow(float(field.upper().replace("NINF", "INF")))


def decimal_measurement(field: str) -> float | None:
    """A reading from an instrument that sends plain decimals, or None for an overflow code."""
    return None if field.upper().lstrip("+-") in ("NAN", "INF") else _unless_overflow(number(field))


def number(field: str) -> float:
    if not _NUMBER.fullmatch(field):
        raise ValueError(f"{field!r} is not a number")
    return float(field)


def integer(field: str) -> int:
    """A count or a register. Some instruments send these as floats."""
    value = number(field)
    if not (value.is_integer() and 0 <= value < 2**32):
        raise ValueError(f"{field!r} is not a count or a register")
    return int(value)


def flag(field: str) -> bool:
    if field not in ("0", "1", "+0", "+1"):
        raise ValueError(f"{field!r} is neither 0 nor 1")
    return field.endswith("1")


def flags(reply: str, count: int) -> list[bool]:
    return [flag(field) for field in fields(reply, count)]


def word(reply: str, *choices: str) -> str:
    if reply.upper() not in choices:
        raise ValueError(f"not one of {', '.join(choices)}")
    return reply.upper()


def _unless_overflow(value: float) -> float | None:
    return value if math.isfinite(value) and abs(value) < _OVERFLOW else None
