"""What Keithley's TSP adds to Lua: commands as attributes, printing, prompts and an error queue."""

import inspect
import re
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from simulators.physics.world import World
from simulators.protocols import lua
from simulators.protocols.instrument import Instrument
from simulators.protocols.session import Framing

_INPUT_BYTES = 1000
_ERROR_DEPTH = 100
_ERROR_TEXTS = {
    -363: "Input buffer overrun",
    -350: "Queue overflow",
    -285: "Program syntax",
    -286: "TSP Runtime error",
    802: "OUTPUT blocked by interlock",
    1101: "Parameter too big",
    1102: "Parameter too small",
    1401: "Parameter 1 is invalid",
    4900: "Reading buffer index is invalid",
    5005: "Value too big for range",
}
_RECOVERABLE = 20


class TspError(Exception):
    """A command is refused. Unlike an error of Lua's, this does not stop the rest of its line."""

    def __init__(self, code: int) -> None:
        super().__init__(_ERROR_TEXTS[code])
        self.code = code


class Attribute(NamedTuple):
    read: Callable[[], object]
    write: Callable[[float], None] | None = None


class Commands:
    """A table of the instrument's own, such as `smua.source`."""

    def __init__(self, refuse: Callable[[int], None]) -> None:
        self._refuse = refuse
        self._members: dict[str, Any] = {}

    def add(self, path: str, member: object) -> None:
        name, _, rest = path.partition(".")
        if rest:
            self._members.setdefault(name, Commands(self._refuse)).add(rest, member)
        else:
            self._members[name] = self._function(member) if callable(member) else member

    def get(self, name: str) -> object:
        member = self._members.get(name)
        return member.read() if isinstance(member, Attribute) else member

    def __setitem__(self, name: str, value: object) -> None:
        member = self._members.get(name)
        if not isinstance(member, Attribute) or member.write is None:
            raise lua.LuaRuntimeError("cannot modify a read-only table")
        try:
            member.write(lua.number(value))
        except TspError as error:
            self._refuse(error.code)

    def names(self) -> lua.Scope:
        return dict(self._members)

    def _function(self, function: Callable[..., object]) -> Callable[..., object]:
        signature = inspect.signature(function)

        def call(*arguments: object) -> object:
            try:
                signature.bind(*arguments)
            except TypeError as error:
                raise lua.LuaRuntimeError(str(error)) from error
            try:
                return function(*arguments)
            except TspError as error:
                self._refuse(error.code)
                return None

        return call


class Value:
    """A setting that is a number in a range."""

    def __init__(self, default: float, low: float, high: float) -> None:
        self.value = self.default = default
        self._low, self._high = low, high

    def set(self, value: float) -> None:
        if not self._low <= value <= self._high:
            raise TspError(1102 if value < self._low else 1101)
        self.value = value


class TspInstrument(Instrument):
    has_one_socket = True

    def __init__(self, name: str, world: World, identity: str) -> None:
        super().__init__(name, world, identity)
        self.line.framing = Framing(re.compile(b"\n").split, b"\n")
        self.line.serial_buffer_bytes = _INPUT_BYTES
        self._errors: deque[tuple[int, str]] = deque()
        self._printed: list[str] = []
        self._values: list[Value] = []
        self._globals: lua.Scope = {}
        self._commands = Commands(self._rejected)
        self._add("print", lambda *values: self._print("\t".join(map(self._text, values))))
        self._add("reset", self._reset)
        self._add("errorqueue.clear", lambda: self._errors.clear())
        self._add("errorqueue.count", Attribute(lambda: len(self._errors)))
        self._add("errorqueue.next", self._next_error)
        self._add("format.ASCII", 1)
        self._digits = self._value("format.asciiprecision", Value(6, 1, 16))
        self._format = self._value("format.data", Value(1, 1, 3))
        self._prompts = self._value("localnode.prompts", Value(0, 0, 1), is_reset=False)
        self._shows_errors = self._value("localnode.showerrors", Value(0, 0, 1), is_reset=False)

    def power_off(self) -> None:
        super().power_off()
        self._errors.clear()
        self._globals = {}
        self._prompts.value = self._shows_errors.value = 0

    def _answer(self, message: str) -> str | None:
        self._printed = []
        self._run_line(message.strip())
        while self._shows_errors.value and self._errors:
            self._print("{}, {}".format(*self._errors.popleft()))
        if self._prompts.value:
            self._print("TSP?" if self._errors else "TSP>")
        return "\n".join(self._printed) if self._printed else None

    def _run_line(self, line: str) -> None:
        """A common command, or "abort", must be alone on its line."""
        own: dict[str, Callable[[], object]] = {
            "*IDN?": lambda: self._print(self.identity),
            "*OPC?": lambda: self._print("1"),
            "*RST": self._reset,
            "*CLS": self._errors.clear,
        }
        self._globals = self._globals or self._commands.names()
        try:
            if len(line) > _INPUT_BYTES:
                self._rejected(-363)
            elif line == "abort":
                self._abort()
            elif line.upper() in own:
                own[line.upper()]()
            else:
                lua.run(line, self._globals)
        except lua.LuaSyntaxError as error:
            self._queue(-285, f"TSP Syntax error at line 1: {error}")
        except lua.LuaRuntimeError as error:
            self._queue(-286, f"TSP Runtime error at line 1: {error}")

    def _abort(self) -> None:
        """Ends a line that still runs."""

    def _reset(self) -> None:
        for each in self._values:
            each.value = each.default

    def _add(self, path: str, member: object) -> None:
        self._commands.add(path, member)

    def _value(self, path: str, value: Value, *, is_reset: bool = True) -> Value:
        self._add(path, Attribute(lambda: value.value, value.set))
        if is_reset:
            self._values.append(value)
        return value

    def _print(self, text: str) -> None:
        self._printed.append(text)

    def _text(self, value: object) -> str:
        if value is None or isinstance(value, bool):
            return {None: "nil", True: "true", False: "false"}[value]
        if isinstance(value, int | float):
            return f"{value:.{int(self._digits.value) - 1}e}"
        return value if isinstance(value, str) else "table: 0x1042a8"

    def _rejected(self, code: int) -> None:
        self._queue(code, _ERROR_TEXTS[code])

    def _queue(self, code: int, text: str) -> None:
        if len(self._errors) < _ERROR_DEPTH:
            self._errors.append((code, text))
        else:
            self._errors[-1] = (-350, _ERROR_TEXTS[-350])

    def _next_error(self) -> tuple[int, str, int, int]:
        if not self._errors:
            return 0, "Queue Is Empty", 0, 1
        return *self._errors.popleft(), _RECOVERABLE, 1
