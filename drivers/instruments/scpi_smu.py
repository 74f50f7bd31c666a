"""What the source-measure units that speak SCPI share.

They differ in their commands: see `keithley_2400`, `keithley_2450` and `keysight_b2900`.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from drivers import replies, scpi
from drivers.connection.link import Greeting, Link
from drivers.instruments.smu import STRESS_NPLC, Smu, longest_point_s
from drivers.model import Model
from drivers.outputs import fault_in
from drivers.roles import SourceReading, SweepPoint, TimedPoint

T = TypeVar("T")

POINT_BYTES = 45  # three numbers of a reply
TIMED_POINT_BYTES = 60
OFF = SourceReading(voltage_v=0.0, current_a=0.0, at_limit=False, fault=None)

# A running sweep would switch the output on again, so it is aborted first.
_STOP = (":ABOR", ":OUTP OFF")
_VALUES_PER_COMMAND = 100
_PROTECTION = ":SOUR:VOLT:PROT"
_APPEND = ":SOUR:LIST:CURR:APP "


class ScpiSmu(Smu):
    _interrupt: tuple[str, ...]
    """What interrupts a unit that is too busy sweeping to answer *IDN?."""
    _batch_bytes = math.inf
    """Of the commands that it takes between two replies."""

    def __init__(self, link: Link, protections_v: Sequence[int] = ()) -> None:
        """`protections_v` are the rising steps of its over-voltage protection."""
        super().__init__(link)
        self._protections_v = protections_v
        link.pairing.use_fences()

    def switch_on(self, channels: Sequence[int], current_a: float, limit_v: float) -> None:
        if not self._selects(channels):
            return
        # Two-wire, as the sense leads may be switched elsewhere while a cell is under stress.
        settings = self._settings(limit_v, STRESS_NPLC, four_wire=False)
        level = f":SOUR:CURR:LEV {scpi.argument(current_a)}"

        def operation() -> None:
            self._set_up([[*_STOP, *settings, level]], limit_v)
            self._command(":OUTP ON", leaves_on=True)

        self._link.run(operation)

    def switch_off(self, channels: Sequence[int]) -> None:
        if self._selects(channels):
            self.stop_sweep()

    def read_outputs(self, channels: Sequence[int]) -> list[SourceReading]:
        if not self._selects(channels):
            return []
        return [self._link.run(self._read_output)] * len(channels)

    def _sweep(
        self,
        currents_a: Sequence[float],
        limit_v: float,
        delay_s: float,
        nplc: float,
        four_wire: bool,
    ) -> list[SweepPoint]:
        settings = self._settings(limit_v, nplc, four_wire)
        arming = self._sweep_settings(len(currents_a), delay_s)
        point_s = longest_point_s(delay_s, nplc)
        return self._run_list(currents_a, limit_v, settings, arming, point_s, self._run_sweep)

    def _run_list(
        self,
        currents_a: Sequence[float],
        limit_v: float,
        settings: list[str],
        arming: list[str],
        point_s: float,
        start: Callable[[int, float], T],
    ) -> T:
        count = len(currents_a)
        steps = [[line] for line in self._list_commands(currents_a)]
        steps[0][:0] = [*_STOP, *settings]
        steps[-1] += arming

        def operation() -> T:
            self._set_up(steps, limit_v)
            return start(count, count * point_s)

        return self._run_or_stop(operation)

    def _list_commands(self, currents_a: Sequence[float]) -> list[str]:
        values = self._level_texts(currents_a)
        batches = _batches(values, self._batch_bytes - len(_APPEND), _VALUES_PER_COMMAND)
        first, *rest = (_APPEND + ",".join(batch) for batch in batches)
        return [first.replace(":APP", ""), *rest]

    def _set_up(self, steps: Sequence[Sequence[str]], limit_v: float) -> None:
        """Returns with the output off, every command accepted and the protection read back."""
        *early, last = (batch for step in steps for batch in _batches(step, self._batch_bytes))
        for batch in early:
            self._command(*batch, leaves_on=False)
        if (wanted_v := self._protection_v(limit_v)) == math.inf:
            self._command(*last, leaves_on=False)
            return
        is_on, found_v = scpi.command(
            self._link, *last, then=f":OUTP?;{_PROTECTION}?", parse=_output_and_protection
        )
        self._confirm_output(is_on, wanted=False)
        if found_v != wanted_v:
            raise self._link.rejected(
                f"its over-voltage protection reads {found_v:g} V after {wanted_v:g} V was set"
            )

    def _protection_v(self, limit_v: float) -> float:
        """The lowest step that lets it reach the limit."""
        return next((step_v for step_v in self._protections_v if step_v >= limit_v), math.inf)

    def _protection_command(self, limit_v: float, prefix: str, none: str) -> str:
        step_v = self._protection_v(limit_v)
        return f"{_PROTECTION} {none if step_v == math.inf else f'{prefix}{step_v}'}"

    def stop_sweep(self) -> None:
        self._link.run(lambda: self._command(*_STOP, leaves_on=False), self._interrupt)

    @abstractmethod
    def _settings(self, limit_v: float, nplc: float, four_wire: bool) -> list[str]:
        """From any state to a source of zero current that measures voltage and current."""

    @abstractmethod
    def _sweep_settings(self, count: int, delay_s: float) -> list[str]:
        """Make a sweep of the list that has been loaded."""

    @abstractmethod
    def _run_sweep(self, count: int, busy_s: float) -> list[SweepPoint]:
        """Start it with "off" queued behind it, so that it ends safely if the host dies."""

    @abstractmethod
    def _read_output(self) -> SourceReading:
        """Measure if the output is on; an SMU that is off cannot."""

    def _run_to_off(
        self,
        *commands: str,
        then: str,
        parse: Callable[[str], tuple[T, bool]],
        busy_s: float,
        reply_bytes: int,
    ) -> T:
        """`parse` gives the sweep, and whether the output is still on after it."""
        sweep, is_on = scpi.command(
            self._link, *commands, then=then, parse=parse, busy_s=busy_s, reply_bytes=reply_bytes
        )
        self._confirm_output(is_on, wanted=False)
        return sweep

    def _read_if_on(
        self, *commands: str, then: str, limit_bits: int, faults: dict[int, str]
    ) -> SourceReading:
        if not scpi.query(self._link, ":OUTP?", replies.flag):
            return OFF
        parse = partial(read_source, limit_bits=limit_bits, faults=faults)
        return scpi.command(self._link, *commands, then=then, parse=parse)

    def _command(self, *commands: str, leaves_on: bool) -> None:
        is_on = scpi.command(self._link, *commands, then=":OUTP?", parse=replies.flag)
        self._confirm_output(is_on, leaves_on)

    def _selects(self, channels: Sequence[int]) -> bool:
        if any(channel != 1 for channel in channels):
            raise ValueError(f"{self._link}: its only channel is 1, not {list(channels)}")
        return bool(channels)


def _batches(
    texts: Sequence[str], most_bytes: float, most_texts: float = math.inf
) -> Iterator[list[str]]:
    batch: list[str] = []
    size = 0
    for text in texts:
        size += len(text) + 2  # a line end, at its longest
        if batch and (size > most_bytes or len(batch) == most_texts):
            yield batch
            batch, size = [], len(text) + 2
        batch.append(text)
    yield batch


def _output_and_protection(reply: str) -> tuple[bool, float]:
    output, step = replies.fields(reply, 2, ";")
    step_v = math.inf if step == "NONE" else replies.number(step.removeprefix("PROT"))
    return replies.flag(output), step_v


def read_points(data: str, count: int, limit_bits: int) -> list[SweepPoint]:
    """Points sent as voltage, current and a status word."""
    values = replies.fields(data, 3 * count)
    return [
        SweepPoint(
            replies.measurement(voltage),
            replies.measurement(current),
            at_limit=bool(replies.integer(status) & limit_bits),
        )
        for voltage, current, status in zip(values[::3], values[1::3], values[2::3], strict=True)
    ]


def fixed_ranges(range_a: float, limit_v: float) -> list[str]:
    """A change of range takes milliseconds, and gives the current another offset."""
    return [
        f":SOUR:CURR:RANG {scpi.argument(range_a)}",
        f":SENS:VOLT:RANG {scpi.argument(limit_v)}",
    ]


def read_timed_points(data: str, count: int, limit_bits: int) -> list[TimedPoint]:
    """Points sent as voltage, current, time and a status word."""
    values = replies.fields(data, 4 * count)
    return [
        TimedPoint(
            replies.measurement(values[start]),
            replies.measurement(values[start + 1]),
            at_limit=bool(replies.integer(values[start + 3]) & limit_bits),
            time_s=float(values[start + 2]),
        )
        for start in range(0, len(values), 4)
    ]


def read_source(data: str, limit_bits: int, faults: dict[int, str]) -> SourceReading:
    """One reading sent as voltage, current and a status word."""
    voltage, current, status = replies.fields(data, 3)
    bits = replies.integer(status)
    return SourceReading(
        replies.measurement(voltage),
        replies.measurement(current),
        at_limit=bool(bits & limit_bits),
        fault=fault_in(bits, faults),
    )


def keithley_model(
    number: int,
    driver: type[ScpiSmu],
    greet: Greeting,
    protections_v: Sequence[int],
    *envelope: tuple[float, float],
) -> Model:
    return Model(
        name=f"keithley-{number}",
        roles=frozenset({"source", "sweeper"}),
        identity_pattern=f"MODEL {number}(-C|-NFP|-RACK|-NFP-RACK)?",
        driver=partial(driver, protections_v=protections_v),
        greet=greet,
        channels=(1,),
        envelope=envelope,
    )
