"""The flags that say how an instrument is reached, for commands that have no bench file."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from typing import Annotated, Any, cast

from rig.cli.shared.options import number, option

ConnectionKeys = dict[str, object]
"""As a bench file would give them."""

_LINE_ENDS = {"lf": "\n", "cr": "\r", "crlf": "\r\n"}


_ABOUT = "Reaching the instrument"


def _flag(name: str, kind: Any, metavar: str, meaning: str, **limits: Any) -> inspect.Parameter:
    if isinstance(kind, tuple):
        meaning = f"{meaning}: {' or '.join(filter(None, [', '.join(kind[:-1]), kind[-1]]))}"
        kind = cast(Any, StrEnum)(name, {choice: choice for choice in kind})
    annotation = Annotated[kind | None, option(metavar, f"{meaning}.", about=_ABOUT, **limits)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


_FLAGS = (
    _flag("baud_rate", int, "N", "A serial line's speed, if not the model's usual one", min=1),
    _flag("parity", ("none", "even", "odd"), "KIND", "A serial line's parity"),
    _flag("data_bits", int, "N", "A serial line's data bits: 7 or 8", min=7, max=8),
    _flag("stop_bits", int, "N", "A serial line's stop bits: 1 or 2", min=1, max=2),
    _flag("flow_control", ("none", "xon-xoff", "rts-cts"), "KIND", "A serial line's flow control"),
    _flag("line_end", tuple(_LINE_ENDS), "KIND", "What ends a line, if not the model's usual one"),
    _flag("modbus", ("rtu", "tcp"), "KIND", "A Modbus unit's frames, which are usually RTU"),
    _flag("adapter", ("prologix",), "KIND", "The GPIB adapter that is at the address"),
    _flag("visa_library", str, "LIBRARY", "The VISA library: @py, @ivi or a library's whole path"),
)

Timeout = Annotated[float, number("How long to wait for a reply, in seconds.", about=_ABOUT)]


def with_connection_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The flags take the place of its parameter `connection`, which gets those that are given."""

    @wraps(command)
    def run(**given: Any) -> None:
        values = {flag.name: given.pop(flag.name, None) for flag in _FLAGS}
        values["line_end"] = _LINE_ENDS.get(values["line_end"])
        keys = {key: getattr(v, "value", v) for key, v in values.items() if v is not None}
        command(**given, connection=keys)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "connection"]
    run.__signature__ = inspect.Signature([*own, *_FLAGS])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in (*own, *_FLAGS)}
    return run
