"""The flags that say how an instrument is reached, for commands that have no bench file."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from typing import Annotated, Any, cast

import typer

ConnectionKeys = dict[str, object]
"""As a bench file would give them."""

_LINE_ENDS = {"lf": "\n", "cr": "\r", "crlf": "\r\n"}


def _flag(name: str, kind: Any, help: str, **limits: Any) -> inspect.Parameter:
    kind = cast(Any, StrEnum)(name, {c: c for c in kind}) if isinstance(kind, tuple) else kind
    option = typer.Option(help=help, **limits)
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


_FLAGS = (
    _flag("baud_rate", int, "Of a serial line, if not the model's usual one.", min=1),
    _flag("parity", ("none", "even", "odd"), "Of a serial line."),
    _flag("data_bits", int, "Of a serial line.", min=7, max=8),
    _flag("stop_bits", int, "Of a serial line.", min=1, max=2),
    _flag("flow_control", ("none", "xon-xoff", "rts-cts"), "Of a serial line."),
    _flag("line_end", tuple(_LINE_ENDS), "If it is not the model's usual one."),
    _flag("modbus", ("rtu", "tcp"), "The frames of a Modbus unit. RTU is usual."),
    _flag("adapter", ("prologix",), "The address is a GPIB adapter's."),
    _flag("visa_library", str, "@py, @ivi or a library's whole path."),
)

Timeout = Annotated[float, typer.Option(help="How long to wait for a reply.")]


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
