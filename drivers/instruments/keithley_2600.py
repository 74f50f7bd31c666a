"""Keithley 2600A and 2600B source-measure units. Channel 1 is A, which sweeps, and 2 is B.

They have no over-voltage protection, so every sweep begins two-wire. A channel is never reset,
as that would undo the lab's choice of off state and its output-enable line.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from drivers import replies, scpi
from drivers.connection import dead_socket
from drivers.connection.link import Link
from drivers.instruments.keithley_tsp import Tsp, greet
from drivers.instruments.smu import FASTEST_NPLC, STRESS_NPLC, Smu, longest_point_s
from drivers.model import Model
from drivers.roles import SourceReading, SweepPoint, TimedPoint

T = TypeVar("T")

_SMUS = {1: "smua", 2: "smub"}
_LEVELS_PER_SEND = 50  # it takes about 1,000 bytes at once
_VOLTAGE_LIMIT = 1  # of status.measurement.instrument.smuX
_OVER_TEMPERATURE = 1 << 12  # of status.questionable.instrument.smuX
_IN_COMPLIANCE = 0x40  # of a buffer's statuses

# "abort" or a device clear ends a sweep where it is, with the output on. A stress must go on.
_END_ABORTED_SWEEP = "if altrig_sweeping then smua.source.output=0 end"
_INTERRUPT = ("abort", _END_ABORTED_SWEEP)
_AMPS, _VOLTS = "smua.nvbuffer1", "smua.nvbuffer2"
_COLUMNS = (f"{_VOLTS}.readings", f"{_AMPS}.readings", f"{_VOLTS}.statuses")
_EMPTY_BUFFERS = (
    *(f"{name}.clear() {name}.appendmode=1 {name}.fillmode=0" for name in (_AMPS, _VOLTS)),
    f"{_VOLTS}.collecttimestamps=1",
    "format.data=format.ASCII",
)
_END_SWEEP = "smua.source.output=0 smua.source.leveli=0 smua.sense=0 altrig_sweeping=nil"


class Keithley2600(Smu):
    def __init__(self, link: Link, channels: Sequence[int]) -> None:
        super().__init__(link)
        self._channels = channels
        self._tsp = Tsp(link)
        link.dead_socket_address = dead_socket.keithley_address(link.address)

    def switch_on(self, channels: Sequence[int], current_a: float, limit_v: float) -> None:
        def operation(smu: str) -> None:
            # Two-wire, as the sense leads may be switched elsewhere while a cell is under stress.
            settings = _settings(smu, limit_v, STRESS_NPLC, 0.0, four_wire=False)
            level = f"{smu}.source.leveli={scpi.argument(current_a)}"
            self._command(smu, *settings, level, leaves_on=False)
            self._command(smu, f"{smu}.source.output=1", leaves_on=True)

        for smu in self._named(channels):
            self._link.run(partial(operation, smu))

    def switch_off(self, channels: Sequence[int]) -> None:
        smus = self._named(channels)
        if not smus:
            return
        states = partial(
            self._tsp.command,
            _END_ABORTED_SWEEP,
            *(statement for smu in smus for statement in _stop(smu)),
            then=[f"{smu}.source.output" for smu in smus],
            parse=lambda *outputs: [_is_on(output) for output in outputs],
        )
        self._confirm_output(any(self._link.run(states, _INTERRUPT)), wanted=False)

    def read_outputs(self, channels: Sequence[int]) -> list[SourceReading]:
        return [self._link.run(partial(self._read_output, smu)) for smu in self._named(channels)]

    def timed_sweep(
        self, currents_a: Sequence[float], range_a: float, limit_v: float, delay_s: float
    ) -> list[TimedPoint]:
        settings = [
            *_settings("smua", limit_v, FASTEST_NPLC, delay_s, four_wire=True),
            f"smua.source.rangei={scpi.argument(range_a)}",
            f"smua.measure.rangev={scpi.argument(limit_v)}",
            "smua.measure.autozero=1",  # once, now
        ]
        point_s = longest_point_s(delay_s, FASTEST_NPLC)
        columns = (*_COLUMNS, f"{_VOLTS}.timestamps")
        return self._run_list(currents_a, settings, point_s, columns, _timed_point)

    def stop_sweep(self) -> None:
        self.switch_off([1])

    def _sweep(
        self,
        currents_a: Sequence[float],
        limit_v: float,
        delay_s: float,
        nplc: float,
        four_wire: bool,
    ) -> list[SweepPoint]:
        settings = _settings("smua", limit_v, nplc, delay_s, four_wire)
        point_s = longest_point_s(delay_s, nplc)
        return self._run_list(currents_a, settings, point_s, _COLUMNS, _point)

    def _run_list(
        self,
        currents_a: Sequence[float],
        settings: list[str],
        point_s: float,
        columns: Sequence[str],
        parse: Callable[..., T],
    ) -> list[T]:
        levels = self._level_texts(currents_a)
        # A level that it refuses would not stop the loop, so the largest is tried while it is off.
        largest = f"smua.source.leveli={scpi.argument(max(currents_a, key=abs))}"

        def operation() -> list[T]:
            self._command("smua", *settings, largest, "smua.source.leveli=0", leaves_on=False)
            self._command("smua", *_EMPTY_BUFFERS, "altrig_levels={}", leaves_on=False)
            for start in range(0, len(levels), _LEVELS_PER_SEND):
                self._command("smua", _load(levels, start), leaves_on=False)
            self._run_loop(len(levels), len(levels) * point_s)
            return self._tsp.read_buffers(len(levels), columns, parse)

        return self._run_or_stop(operation)

    def _run_loop(self, points: int, busy_s: float) -> None:
        """The loop ends off by itself. The line behind it is for a loop that an error has cut."""
        loop = (
            f"altrig_sweeping=true smua.source.output=1 for n=1,{points} do"
            f" smua.source.leveli=altrig_levels[n] smua.measure.iv({_AMPS},{_VOLTS}) end"
            " altrig_was_on=smua.source.output"
        )
        is_on, was_on, taken = self._tsp.command(
            "altrig_was_on=0",
            f"{loop} {_END_SWEEP}",
            _END_SWEEP,
            then=("smua.source.output", "altrig_was_on", f"{_VOLTS}.n"),
            parse=lambda now, before, n: (_is_on(now), _is_on(before), replies.integer(n)),
            busy_s=busy_s,
        )
        self._confirm_output(is_on, wanted=False)
        # It measures just as well with its output off, and the cell would look shorted.
        if not was_on or taken != points:
            raise self._link.rejected(
                "the sweep was cut short: by the interlock or the output-enable line, by"
                " overheating, or at the panel"
            )

    def _read_output(self, smu: str) -> SourceReading:
        return self._tsp.command(
            "altrig_a=0 altrig_v=0",
            f"if {smu}.source.output==1 then altrig_a,altrig_v={smu}.measure.iv() end",
            then=(
                f"{smu}.source.output",
                "altrig_v",
                "altrig_a",
                f"status.measurement.instrument.{smu}.condition",
                f"status.questionable.instrument.{smu}.condition",
            ),
            parse=_source_reading,
        )

    def _command(self, smu: str, *statements: str, leaves_on: bool) -> None:
        is_on = self._tsp.command(*statements, then=[f"{smu}.source.output"], parse=_is_on)
        self._confirm_output(is_on, leaves_on)

    def _named(self, channels: Sequence[int]) -> list[str]:
        if not set(channels) <= set(self._channels):
            raise ValueError(f"{self._link}: its channels are {self._channels}, not {channels}")
        return [_SMUS[channel] for channel in channels]


def _stop(smu: str) -> list[str]:
    """Another program's trigger model would go on changing the source."""
    ended = ["altrig_sweeping=nil"] if smu == "smua" else []
    return [f"{smu}.abort()", f"{smu}.source.output=0", *ended]


def _settings(smu: str, limit_v: float, nplc: float, delay_s: float, four_wire: bool) -> list[str]:
    """From any state to a source of zero current that is off."""
    settings = {
        "sense": int(four_wire),
        "source.func": 0,
        "source.leveli": 0,
        "source.autorangei": 1,
        "source.limitv": limit_v,
        "source.delay": 0,
        "measure.autorangev": 1,
        "measure.autorangei": 1,
        "measure.autozero": 2,
        "measure.nplc": nplc,
        "measure.delay": delay_s,
        "measure.count": 1,
        "measure.filter.enable": 0,
        "measure.rel.enablev": 0,
        "measure.rel.enablei": 0,
    }
    return [*_stop(smu), *(f"{smu}.{key}={scpi.argument(v)}" for key, v in settings.items())]


def _load(levels: Sequence[str], start: int) -> str:
    part = levels[start : start + _LEVELS_PER_SEND]
    return f"local t={{{','.join(part)}}} for n=1,{len(part)} do altrig_levels[{start}+n]=t[n] end"


def _is_on(output: str) -> bool:
    return replies.integer(output) != 0


def _point(voltage: str, current: str, status: str) -> SweepPoint:
    at_limit = bool(replies.integer(status) & _IN_COMPLIANCE)
    return SweepPoint(replies.measurement(voltage), replies.measurement(current), at_limit)


def _timed_point(voltage: str, current: str, status: str, time: str) -> TimedPoint:
    point = _point(voltage, current, status)
    return TimedPoint(point.voltage_v, point.current_a, point.at_limit, replies.number(time))


def _source_reading(
    output: str, voltage: str, current: str, measurement: str, questionable: str
) -> SourceReading:
    # The limit's bit is as old as the last measurement, so it means nothing with the output off.
    return SourceReading(
        replies.measurement(voltage),
        replies.measurement(current),
        at_limit=_is_on(output) and bool(replies.integer(measurement) & _VOLTAGE_LIMIT),
        fault="over-temperature" if replies.integer(questionable) & _OVER_TEMPERATURE else None,
    )


def _model(number: int, channels: tuple[int, ...]) -> Model:
    return Model(
        name=f"keithley-{number}",
        roles=frozenset({"source", "sweeper"}),
        identity_pattern=f"Model {number}[AB]",
        driver=partial(Keithley2600, channels=channels),
        greet=greet,
        channels=channels,
        envelope=((1.0, 40.0), (3.0, 6.0)) if number < 2610 else ((0.1, 200.0), (1.5, 20.0)),
    )


MODELS = (
    *(_model(number, (1,)) for number in (2601, 2611, 2635)),
    *(_model(number, (1, 2)) for number in (2602, 2604, 2612, 2614, 2634, 2636)),
)
