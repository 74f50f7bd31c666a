"""Calibrating a group: each cell heated in a cool chamber, then its voltage at two warmer steps."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import cast

from analysis.cell.junction_temperature import Unsupported
from drivers.errors import InstrumentError
from drivers.roles import TimedSweeper
from rig.control.bench.instruments import Instruments
from rig.control.bench.safety import make_safe, open_relays
from rig.control.bench.station import ClimateReading, Station
from rig.control.calibration.cell import Probe, Resistance, resistance_of
from rig.control.clock import Clock
from rig.control.group.interlocks import ClimateInterlocks
from rig.control.group.settling import READINGS_PER_HOLD, Settling
from rig.control.trip import Abandoned, Trip
from rig.errors import Halted, Refused
from rig.plan.bench.schema import Slot
from rig.plan.problems import Problem
from rig.plan.programme import Group, Programme
from rig.plan.setup import Setup
from rig.plan.values import format_duration
from rig.store.kinds import Kind

_ABOVE_SAFE_K = 5.0  # a chamber with no cooling holds nothing at the room's temperature
_LEAST_SPAN_K = 20.0
_HEADROOM = 1.3
_STEADY_K = 0.25
_LONGEST_SLEEP_S = 1.0
_INSTEAD = "Values measured elsewhere can be entered in the bench's [thermal] table."


@dataclass(frozen=True)
class Callbacks:
    say: Callable[[str], None]
    keep: Callable[[Group, dict[str, Resistance]], None]
    """Gets each group's result as soon as its chamber has been told to cool."""
    interrupted: Callable[[], bool]


def calibrate(
    setup: Setup,
    groups: Sequence[Group],
    instruments: Instruments,
    clock: Clock,
    callbacks: Callbacks,
) -> None:
    programme = setup.programme
    if not all(group.output.current_a for group in groups):
        raise Refused("a test with no current heats no junction, so it has nothing to calibrate")
    problems = {problem for group in groups for problem in _problems(programme, group, instruments)}
    if problems:
        raise Refused(f"{setup.bench_file.describe(problems)}\n{_INSTEAD}")
    if failures := instruments.connect():
        raise setup.refusal_of(failures)
    stations = {g.name: Station(programme, g, instruments, clock) for g in programme.groups}
    _make_safe(list(stations.values()))
    for group in groups:
        station = stations[group.name]
        results: dict[str, Resistance] = {}
        try:
            results, causes = _Calibration(programme, group, station, instruments, callbacks).run()
        except (InstrumentError, Trip) as error:
            raise Halted(f"group {group.name} was not calibrated: {error}") from None
        finally:
            _make_safe_and_keep(station, group, results, callbacks)
        if causes:
            raise Refused("\n".join([*causes, _INSTEAD]))


def set_points_c(programme: Programme, group: Group) -> list[float]:
    """The coolest that the chamber holds, then on past what a junction will reach there."""
    low_c = programme.bench.limits.safe_c + _ABOVE_SAFE_K
    power_w = group.output.current_a * group.forward_voltage_v
    heating_k = max(slot.junction_to_air_k_w * power_w for slot in programme.slots_of(group))
    span_k = max(_LEAST_SPAN_K, math.ceil(_HEADROOM * heating_k))
    return [low_c, low_c + span_k / 2, low_c + span_k]


def _make_safe(stations: Sequence[Station]) -> None:
    errors = make_safe(stations).errors
    errors += [error for each in open_relays(stations).values() for error in each]
    if errors:
        raise Halted(f"the bench could not be made safe, so look at it now: {errors[0]}")


def _make_safe_and_keep(
    station: Station, group: Group, results: dict[str, Resistance], callbacks: Callbacks
) -> None:
    """Storing comes second, as it may have to wait for the disk. Its failure hides no danger."""
    danger = None
    try:
        _make_safe([station])
    except Halted as error:
        danger = error
        raise
    finally:
        try:
            if results:
                callbacks.keep(group, results)
        except Exception as error:
            if danger:
                raise Halted(f"{danger}\n{error}") from error
            raise


def _problems(programme: Programme, group: Group, instruments: Instruments) -> Iterator[Problem]:
    current_a, limit_v = group.output.current_a, programme.interlocks.limit_v
    top_c = set_points_c(programme, group)[-1]
    if top_c > programme.bench.limits.max_chamber_c or top_c >= programme.interlocks.max_junction_c:
        cause = f"calibrating needs {top_c:g} °C, which this or stress.max_junction_c forbids"
        yield Problem(("limits", "max_chamber_c"), cause)
    sharers = Counter(slot.thermocouple for slot in programme.bench.slots().values())
    for slot in programme.slots_of(group):
        fixture, at = slot.fixture, ("fixtures", programme.bench.fixtures.index(slot.fixture))
        supply = programme.bench.sweeping_output(fixture.sweeper).instrument
        model = programme.instruments[supply].driver_model
        if not isinstance(instruments.drivers[fixture.sweeper], TimedSweeper):
            yield Problem((*at, "sweeper"), f"the driver of a {model.name} cannot time a reading")
        elif model.max_voltage_v(current_a) < limit_v:
            cause = f"a {model.name} cannot give {current_a:g} A at {limit_v:g} V"
            yield Problem((*at, "sweeper"), cause)
        if programme.oven_of(group):
            yield Problem((*at, "chamber"), "calibrating needs a chamber that takes orders")
        if fixture.sensor == "carrier" and sharers[slot.thermocouple] > 1:
            cause = "cells are heated one at a time, so each carrier needs its own"
            yield Problem((*at, "thermocouple"), cause)


class _Calibration:
    def __init__(
        self,
        programme: Programme,
        group: Group,
        station: Station,
        instruments: Instruments,
        callbacks: Callbacks,
    ) -> None:
        self._programme = programme
        self._group = group
        self._station = station
        self._drivers = instruments.drivers
        self._callbacks = callbacks
        self._interlocks = ClimateInterlocks(programme, group)

    def run(self) -> tuple[dict[str, Resistance], list[str]]:
        """Each slot's result, and a line on each slot that has none."""
        slots, (low_c, *warmer_c) = self._station.slots, set_points_c(self._programme, self._group)
        curves: dict[str, list[tuple[float, float]]] = {slot.name: [] for slot in slots}
        self._read_curves(low_c, curves)
        heatings = {}
        for slot in slots:
            self._callbacks.say(f"{slot.name}: heating with the stress current")
            with self._probe(slot) as probe:
                heatings[slot.name] = probe.heat()
        for set_point_c in warmer_c:
            self._read_curves(set_point_c, curves)
        results, causes = {}, []
        for slot in slots:
            try:
                results[slot.name] = resistance_of(slot, curves[slot.name], heatings[slot.name])
            except Unsupported as error:
                causes.append(f"{slot.name}: {error}")
        return results, causes

    def _read_curves(self, air_c: float, curves: dict[str, list[tuple[float, float]]]) -> None:
        self._callbacks.say(f"Group {self._group.name}: settling at {air_c:g} °C")
        self._settle(air_c)
        for slot in self._station.slots:
            with self._probe(slot) as probe:
                curves[slot.name].append(probe.curve_point())

    @contextmanager
    def _probe(self, slot: Slot) -> Iterator[Probe]:
        def look(power_w: float) -> tuple[float, float]:
            climate = self._look([slot], slot.junction_to_sensor_k_w * power_w)
            # The interlocks have tripped if either is missing.
            return cast(float, climate.sensors_c[slot.name]), cast(float, climate.air_c)

        sweeper = self._drivers[slot.fixture.sweeper]
        levels = self._group.output.current_a, self._programme.interlocks.limit_v
        self._look([slot])
        try:
            # A sweep proves that this cell alone is on the bus, and leaves it there.
            with self._station.sweep(slot):
                yield Probe(slot, sweeper, *levels, self._station.clock, look)
        except Unsupported as error:
            raise Refused(f"{slot.name}: {error}\n{_INSTEAD}") from None

    def _look(self, slots: Sequence[Slot], rise_k: float = 0.0) -> ClimateReading:
        self._leave_if_asked()
        climate = self._station.read_climate(slots)
        junctions_c = {name: c + rise_k for name, c in climate.sensors_c.items() if c is not None}
        if trip := self._interlocks.check(climate, junctions_c, steady=False):
            raise trip
        return climate

    def _settle(self, air_c: float) -> None:
        rule, clock, slots = self._programme.settle, self._station.clock, self._station.slots
        self._look(slots)  # no chamber heats with a dead sensor
        self._station.chamber.set_temperature(air_c)
        settling = Settling(air_c, rule.chamber_within_k, min(_STEADY_K, rule.within_k))
        deadline_s = clock.now_s() + rule.timeout_s
        while clock.now_s() <= deadline_s:
            if settling.is_over_with(self._look(slots)):
                return
            self._wait(rule.hold_s / READINGS_PER_HOLD)
        raise Trip(
            Kind.CHAMBER, f"did not settle at {air_c:g} °C in {format_duration(rule.timeout_s)}"
        )

    def _wait(self, seconds: float) -> None:
        steps = math.ceil(seconds / _LONGEST_SLEEP_S)
        for _ in range(steps):
            self._leave_if_asked()
            self._station.clock.sleep(seconds / steps)

    def _leave_if_asked(self) -> None:
        if self._callbacks.interrupted():
            raise Abandoned
