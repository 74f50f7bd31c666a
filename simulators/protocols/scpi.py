"""SCPI syntax: messages, headers and parameters."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

NOT_MEASURED = 9.91e37
OVERLOAD = 9.9e37

ERROR_TEXTS = {
    0: "No error",
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
    803: "Not permitted with OUTPUT off",
}

_UNIT = re.compile(r"(:?\*?[A-Za-z][\w:]*\??)(?:\s+(.*))?")
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|\([^)]*\)|[^"'(,;]+|.""")
_DECIMAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(E[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_SPAN = re.compile(r"\s*(\d{1,4})\s*(?::\s*(\d{1,4})\s*)?", re.ASCII)


class ScpiError(Exception):
    """An instrument rejects a command."""

    def __init__(self, code: int) -> None:
        super().__init__(ERROR_TEXTS[code])
        self.code = code


class Unit(NamedTuple):
    """One command of a message."""

    header: str
    """In capitals and from the root; empty if the command is malformed."""
    parameters: tuple[str, ...]


@lru_cache(maxsize=4096)
def parse(message: str) -> tuple[Unit, ...]:
    """Splits a line into commands. One with no leading colon continues the path of the last."""
    units: list[Unit] = []
    path = ":"
    for text in _split(message.strip().removesuffix(";"), ";"):
        match = _UNIT.fullmatch(text)
        if match is None:
            return (*units, Unit("", ()))
        header = match[1].upper()
        if "*" in header:
            header = header.removeprefix(":")
        else:
            header = header if header.startswith(":") else path + header
            path = header[: header.rindex(":") + 1]
        units.append(Unit(header, tuple(_split(match[2], ",")) if match[2] else ()))
    return tuple(units)


def _split(text: str, separator: str) -> Iterator[str]:
    """Splits outside quotes and brackets."""
    part = ""
    for token in _TOKEN.findall(text):
        if token == separator:
            yield part.strip()
            part = ""
        else:
            part += token
    yield part.strip()


@cache
def spelling(pattern: str) -> re.Pattern[str]:
    """Every way to write what a manual prints as, say, `[:SOURce]:VOLTage[:LEVel]?`."""
    regex = pattern.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    return re.compile(re.sub("[a-z]+", lambda tail: f"(?:{tail[0].upper()})?", regex))


@lru_cache(maxsize=1024)
def keyword(text: str, *options: str) -> str:
    """The short form of the option that `text` spells."""
    for option in options:
        if spelling(option).fullmatch(text.upper()):
            return re.sub(r"\[.*\]|[a-z]", "", option)
    raise ScpiError(-224)


def boolean(text: str) -> bool:
    return keyword(text, "ON", "1", "OFF", "0") in ("ON", "1")


def number(text: str, low: float, high: float, default: float | None = None) -> float:
    if _DECIMAL.fullmatch(text):
        value = float(text)
        # A limit such as 1.05 × 3 A is not exact in binary.
        if not low - abs(low) * 1e-12 <= value <= high + abs(high) * 1e-12:
            raise ScpiError(-222)
        return value
    for name, named in (("MINimum", low), ("MAXimum", high), ("DEFault", default)):
        if named is not None and spelling(name).fullmatch(text.upper()):
            return named
    raise ScpiError(-104)


def integer(text: str, low: int, high: int) -> int:
    return round(number(text, low, high))


def string(text: str) -> str:
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        raise ScpiError(-104)
    return text[1:-1]


@lru_cache(maxsize=1024)
def channel_list(text: str, fitted: tuple[int, ...]) -> tuple[int, ...]:
    """The channels of `(@101,105:110)` in the order given. A span skips those not fitted."""
    if not (text.startswith("(@") and text.endswith(")")):
        raise ScpiError(-104)
    channels: list[int] = []
    for span in text[2:-1].split(",") if text[2:-1].strip() else ():
        match = _SPAN.fullmatch(span)
        if match is None:
            raise ScpiError(-102)
        first, last = int(match[1]), int(match[2] or match[1])
        if first not in fitted or last not in fitted or last < first:
            raise ScpiError(-222)
        channels += [channel for channel in fitted if first <= channel <= last]
    return tuple(channels)


def decimal(value: float) -> str:
    return f"{value:+.6E}"


@dataclass
class Flag:
    """A setting that is on or off."""

    default: bool = False

    def __post_init__(self) -> None:
        self.value = self.default

    def set(self, text: str) -> None:
        self.value = boolean(text)

    def get(self) -> str:
        return str(int(self.value))

    def reset(self) -> None:
        self.value = self.default


@dataclass
class Number:
    """A setting with a range."""

    default: float
    low: float
    high: float
    whole: bool = False

    def __post_init__(self) -> None:
        self.value = self.default

    def set(self, text: str) -> None:
        value = number(text, self.low, self.high, self.default)
        self.value = round(value) if self.whole else value

    def get(self) -> str:
        return str(int(self.value)) if self.whole else decimal(self.value)

    def reset(self) -> None:
        self.value = self.default


class Choice:
    """A setting that is one of some keywords, held in short form. The first is the default."""

    def __init__(self, *options: str) -> None:
        self._options = options
        self.value = self._default = keyword(options[0].upper(), *options)

    def set(self, text: str) -> None:
        self.value = keyword(text, *self._options)

    def get(self) -> str:
        return self.value

    def reset(self) -> None:
        self.value = self._default


Setting = Flag | Number | Choice
