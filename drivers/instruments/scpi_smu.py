"""What Keithley's source-measure units and similar ones share, as sweepers and as current sources.

They differ in their commands: see `keithley_2400`, `keithley_2450` and `keysight_b2900`.
`keithley_2600` speaks no SCPI, and uses only the functions.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from drivers import replies, scpi
from drivers.connection.link import Greeting, Link
from drivers.errors import InstrumentError
from drivers.model import Model
from drivers.roles import SourceReading, SweepPoint, TimedPoint

T = TypeVar("T")

MAX_POINTS = 2500
POINT_BYTES = 45  # three numbers of a reply
TIMED_POINT_BYTES = 60
FASTEST_NPLC = 0.01
OFF = SourceReading(voltage_v=0.0, current_a=0.0, at_limit=False, fault=None)

# A running sweep would switch the output on again, so it is aborted first.
_STOP = (":ABOR", ":OUTP OFF")
_VALUES_PER_COMMAND = 100
_STRESS_NPLC = 1.0
_MAINS_PERIOD_S = 1 / 50
_CONVERSIONS_PER_POINT = 6  # voltage and current, each with auto-zero's two references
_RANGING_S = 0.05
_PROTECTION = ":SOUR:VOLT:PROT"
_HARMLESS_V = 5.0  # the most that a 2461 may have between its force and sense terminals
_APPEND = ":SOUR:LIST:CURR:APP "


class KeithleySmu(ABC):
    _interrupt: tuple[str, ...]
    """What interrupts a unit that is too busy sweeping to answer *IDN?."""
    _batch_bytes = math.inf
    """Of the commands that it takes between two replies."""

    def __init__(self, link: Link, protections_v: Sequence[int] = ()) -> None:
        """`protections_v` are the rising steps of its over-voltage protection."""
        self._link = link
        self._protections_v = protections_v
        link.pairing.use_fences()

    def switch_on(self, channels: Sequence[int], current_a: float, limit_v: float) -> None:
        if not self._selects(channels):
            return
        # Two-wire, as the sense leads may be switched elsewhere while a cell is under stress.
        settings = self._settings(limit_v, _STRESS_NPLC, four_wire=False)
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

    def set_watchdog(self, delay_s: float | None) -> bool:
        return False

    def sweep(
        self, currents_a: Sequence[float], limit_v: float, delay_s: float, nplc: float
    ) -> list[SweepPoint]:
        """Four-wire, an open sense pair lifts the limit, and only the protection is left."""
        run = partial(self._sweep, limit_v=limit_v, delay_s=delay_s, nplc=nplc)
        if self._protection_v(limit_v) <= _HARMLESS_V:
            return run(currents_a, four_wire=True)
        level_texts(self._link, currents_a)  # an impossible sweep switches nothing on
        with self._link.lock:
            return sweep_where_it_conducts(run, currents_a)

    def sweep_two_wire(
        self, currents_a: Sequence[float], limit_v: float, delay_s: float, nplc: float
    ) -> list[SweepPoint]:
        return self._sweep(currents_a, limit_v, delay_s, nplc, four_wire=False)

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

        with self._link.lock:
            try:
                return self._link.run(operation)
            except BaseException as error:
                self._stop_after(error)
                raise

    def _list_commands(self, currents_a: Sequence[float]) -> list[str]:
        values = level_texts(self._link, currents_a)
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
        """The lowest step that lets it reach the limit. Infinite if there is none."""
        return next((step_v for step_v in self._protections_v if step_v >= limit_v), math.inf)

    def _protect(self, limit_v: float, prefix: str, none: str) -> str:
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

    def _confirm_output(self, is_on: bool, wanted: bool) -> None:
        if is_on != wanted:
            raise self._link.rejected(f"the output did not switch {'on' if wanted else 'off'}")

    def _stop_after(self, error: BaseException) -> None:
        try:
            self.stop_sweep()
        except InstrumentError as failure:
            error.add_note(f"The output may still be on: {failure}")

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


def level_texts(link: Link, currents_a: Sequence[float]) -> list[str]:
    if not 1 <= (count := len(currents_a)) <= MAX_POINTS:
        raise ValueError(f"{link}: a sweep has 1 to {MAX_POINTS} points, not {count}")
    return [scpi.argument(current_a) for current_a in currents_a]


def longest_point_s(delay_s: float, nplc: float) -> float:
    return delay_s + _CONVERSIONS_PER_POINT * nplc * _MAINS_PERIOD_S + _RANGING_S


def sweep_where_it_conducts(
    run: Callable[..., list[SweepPoint]], currents_a: Sequence[float]
) -> list[SweepPoint]:
    """For an SMU that an open sense pair could take to a harmful voltage.

    A current is forced four-wire only once the load has taken as much two-wire. The other points
    are two-wire, and at the limit. `run` takes the currents and `four_wire`.
    """
    ends_a = [end_a for end_a in (min(0, *currents_a), max(0, *currents_a)) if end_a]
    if all(_load_conducts(run([end_a], four_wire=False)[0], end_a) for end_a in ends_a):
        return run(currents_a, four_wire=True)
    points = run(currents_a, four_wire=False)
    taken = [n for n, point in enumerate(points) if _load_conducts(point, currents_a[n])]
    sensed = run([currents_a[n] for n in taken], four_wire=True) if taken else []
    for n, point in zip(taken, sensed, strict=False):
        points[n] = point
    return points[: taken[len(sensed)]] if len(sensed) < len(taken) else points


def _load_conducts(point: SweepPoint, current_a: float) -> bool:
    """Two-wire, the drop in the leads alone may bring a sound load to the limit."""
    return not point.at_limit or abs(point.current_a or 0.0) >= abs(current_a) / 2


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
        fault=", ".join(name for bit, name in faults.items() if bits & bit) or None,
    )


def model(
    number: int,
    driver: type[KeithleySmu],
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
