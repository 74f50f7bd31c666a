"""What all simulated instruments share: connections, a command table and the error queue."""

import inspect
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from simulators.physics.world import World
from simulators.protocols.scpi import ERROR_TEXTS, ScpiError, Setting, Unit, parse, spelling
from simulators.protocols.session import MAX_LINE_BYTES, Connection, Line, Session

Handler = Callable[..., str | None]
"""Takes a command's parameters as text, and returns the answer if it is a query."""

_S = TypeVar("_S", bound=Setting)


class _Command(NamedTuple):
    handler: Handler
    fewest: int
    most: float


class Instrument:
    """Looks commands up by header, and ignores those that it rejects."""

    has_one_socket = False
    """It keeps to one connection, however dead, until its dead-socket port is used."""

    def __init__(self, name: str, world: World, identity: str) -> None:
        self.name = name
        self.world = world
        self.identity = identity
        self.unit_address: int | None = None
        """Its address on a line that it may share. None is the one that it is shipped with."""
        self.is_modbus_tcp = False
        """For a Modbus unit: its frames are those of TCP, and not of RTU."""
        self.connect_shared: Callable[[], Connection] | None = None
        self.line = Line(name, world, self)
        self._noise = world.noise(name).gauss
        self._busy_s = 0.0
        self._table: list[tuple[str, Handler]] = []
        self._resolved: dict[str, _Command] = {}
        self._settings: list[Setting] = []
        self._on("*IDN?", lambda: self.identity)

    def connect(self) -> Connection:
        """To the line that it shares, if it does."""
        return self.connect_shared() if self.connect_shared else Session(self.line)

    def fit_cards(self, cards: Sequence[Sequence[int]]) -> None:
        """The channels of each card, for a switch that has others than the usual ones."""

    def power_off(self) -> None:
        """Drops the outputs, and forgets all that is volatile."""
        self._reset()

    def power_on(self) -> None:
        """Most instruments come up as `power_off` left them."""

    def execute(self, message: str) -> tuple[float, str | None]:
        """The time that one message takes, and its answer."""
        with self.world.lock:
            self.world.tick()
            self._busy_s = 0.0
            answer = self._answer(message)
            return self._busy_s, answer

    def _answer(self, message: str) -> str | None:
        """Runs a line of SCPI up to its first error. Other protocols override it."""
        answers = []
        try:
            self._begin(message)
            for unit in parse(message):
                answer = self._run(unit)
                if answer is not None:
                    answers.append(answer)
        except ScpiError as error:
            self._rejected(error.code)
        return ";".join(answers) if answers else None

    def _has_fault(self, kind: str, channel: int = 1) -> bool:
        """Of the whole instrument, or of this channel."""
        has = self.world.faults.has
        return has(kind, self.name) or has(kind, f"{self.name}:{channel}")

    def _on(self, pattern: str, handler: Handler) -> None:
        """Adds a command. The handler's signature says how many parameters it takes."""
        self._table.append((pattern, handler))

    def _setting(self, pattern: str, setting: _S, then: Callable[[], None] | None = None) -> _S:
        """Adds a setting with its query. `then` puts a new value into effect."""

        def change(text: str) -> None:
            setting.set(text)
            if then is not None:
                then()

        self._on(pattern, change)
        self._on(pattern + "?", setting.get)
        self._settings.append(setting)
        return setting

    def _reset(self) -> None:
        for setting in self._settings:
            setting.reset()

    def _begin(self, message: str) -> None:
        """Sees each line before its commands run."""
        if len(message) > MAX_LINE_BYTES:
            raise ScpiError(-363)

    def _rejected(self, code: int) -> None:
        """An instrument with no error queue leaves no trace of a bad command."""

    def _run(self, unit: Unit) -> str | None:
        command = self._resolved.get(unit.header) or self._resolve(unit.header)
        if len(unit.parameters) < command.fewest:
            raise ScpiError(-109)
        if len(unit.parameters) > command.most:
            raise ScpiError(-108)
        return command.handler(*unit.parameters)

    def _resolve(self, header: str) -> _Command:
        if not header:
            raise ScpiError(-102)
        for pattern, handler in self._table:
            if spelling(pattern).fullmatch(header):
                self._resolved[header] = _Command(handler, *_arity(handler))
                return self._resolved[header]
        raise ScpiError(-113)


def _arity(handler: Handler) -> tuple[int, float]:
    parameters = inspect.signature(handler).parameters.values()
    named = [each for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]
    endless = any(each.kind is each.VAR_POSITIONAL for each in parameters)
    return sum(each.default is each.empty for each in named), math.inf if endless else len(named)


class ScpiInstrument(Instrument):
    """An instrument with an error queue and the common commands of IEEE 488.2."""

    def __init__(self, name: str, world: World, identity: str, error_depth: int) -> None:
        super().__init__(name, world, identity)
        self._errors: deque[int] = deque()
        self._error_depth = error_depth
        self._event_status = 0
        self._on("*RST", self._reset)
        self._on("*CLS", self._clear_status)
        self._on("*WAI", self._wait)
        self._on("*OPC?", self._when_complete)
        self._on("*ESR?", self._pop_event_status)
        self._on(":STATus:PRESet", lambda: None)
        self._on(":SYSTem:ERRor[:NEXT]?", self._pop_error)

    def power_off(self) -> None:
        super().power_off()
        self._clear_status()

    def _wait(self) -> None:
        """Finishes whatever runs in the background. Most instruments have nothing that does."""

    def _when_complete(self) -> str:
        self._wait()
        return "1"

    def _clear_status(self) -> None:
        self._errors.clear()
        self._event_status = 0

    def _pop_event_status(self) -> str:
        status, self._event_status = self._event_status, 0
        return str(status)

    def _rejected(self, code: int) -> None:
        self._event_status |= 32 if -200 < code <= -100 else 16
        if len(self._errors) < self._error_depth:
            self._errors.append(code)
        else:
            self._errors[-1] = -350

    def _pop_error(self) -> str:
        code = self._errors.popleft() if self._errors else 0
        return self._format_error(code, ERROR_TEXTS[code])

    def _format_error(self, code: int, text: str) -> str:
        return f'{code:+d},"{text}"'
