"""What each role promises, as checks that need only the driver and a load. See `conformance`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from drivers.connection.link import Timing
from drivers.connection.pairing import NEXT_ERROR
from drivers.errors import WrongPolarity
from drivers.model import Model
from drivers.roles import SourceReading, TwoWireSweeper

SET_POINTS_C = (30.0, 25.0)
SET_POINTS_PCT = (50.0, 40.0)
WATCHDOG_S = 60.0
LOW_HIGH_VOLTAGE_V, TRIP_A = 50.0, 0.001
_DISCHARGED_V, _DISCHARGE_S = 10.0, 20.0
_OFF_A, _OFF_V = 0.02, 0.5  # what the controller takes for off
_CURRENT_SHARE = 0.15
_SETTLING_S = 0.3
_PLAUSIBLE_C = (-80.0, 300.0)


@dataclass(frozen=True)
class Trial:
    """What the suite may touch. Each output, and a sweeper, needs a spare cell or a resistor."""

    outputs: Sequence[int] = ()
    relays: Sequence[int] = ()
    thermocouples: Sequence[int] = ()
    current_a: float = 0.1
    limit_v: float = 4.0
    humidity: bool = False
    """One controller serves chambers with and without it."""

    def roles(self, model: Model) -> frozenset[str]:
        return model.roles if self.humidity else model.roles - {"humidity"}


class Breach(Exception):
    """The driver does not keep a promise of its role."""

    def __init__(self, cause: str, *suspects: str) -> None:
        super().__init__(cause)
        self.suspects = suspects
        """The keys of a description that could be the cause."""


@dataclass
class Subject:
    model: Model
    driver: Any
    trial: Trial
    timing: Timing
    sent: list[bytes] = field(default_factory=list)
    greeting: Sequence[bytes] = ()
    """What was sent on connecting."""

    def commands(self) -> bytes:
        """What was sent, without what the link adds to tie replies to their questions."""
        own = b"".join(each for each in self.sent if each not in self.greeting)
        return own.replace(f"{NEXT_ERROR};".encode(), b"")


def require(kept: bool, cause: str, *suspects: str) -> None:
    if not kept:
        raise Breach(cause, *suspects)


def _takes_and_reports_its_set_point(unit: Subject) -> None:
    for wanted_c in (*SET_POINTS_C, SET_POINTS_C[-1]):
        unit.driver.set_temperature(wanted_c)
        found_c = unit.driver.read_climate().set_point_c
        cause = f"{wanted_c:g} °C reads back as {found_c:g} °C"
        require(abs(found_c - wanted_c) <= 0.5, cause, "set_point")


def _reads_its_air(unit: Subject) -> None:
    _require_temperature(unit.driver.read_climate().air_c, "the air")


def _takes_a_humidity_and_keeps_its_temperature(unit: Subject) -> None:
    """The role has no reading of its set point, so what is sent is all that can be seen of it."""
    unit.driver.set_temperature(SET_POINTS_C[-1])
    commands = set()
    for wanted_pct in SET_POINTS_PCT:
        unit.sent.clear()
        unit.driver.set_humidity(wanted_pct)
        commands.add(unit.commands())
    require(len(commands) == len(SET_POINTS_PCT), "two set points send the same bytes")
    found_c = unit.driver.read_climate().set_point_c
    require(abs(found_c - SET_POINTS_C[-1]) <= 0.5, f"the set point has moved to {found_c:g} °C")


def _reads_its_humidity(unit: Subject) -> None:
    found_pct = unit.driver.read_humidity_pct()
    require(found_pct is not None and 1 < found_pct <= 100, f"the air reads {found_pct} % RH")


def _gives_each_sign_or_refuses_it_and_stays_off(unit: Subject) -> None:
    given = 0
    for wanted_v in (-LOW_HIGH_VOLTAGE_V, LOW_HIGH_VOLTAGE_V):
        try:
            unit.driver.apply_voltage(wanted_v, TRIP_A)
        except WrongPolarity:
            confirm_discharged(unit)
            continue
        (reading,) = _read_outputs(unit, [1])
        near = reading.voltage_v is not None and abs(reading.voltage_v / wanted_v - 1) <= 0.1
        require(near and not reading.fault, f"{wanted_v:+g} V reads as {reading}")
        given += 1
    require(given > 0, "it refuses both signs")


def _switches_off_and_discharges(unit: Subject) -> None:
    apply_either_sign(unit)
    for _ in range(2):
        unit.driver.switch_off([1])
        confirm_discharged(unit)
        confirm_discharged(unit)  # the first reading may have switched it on


def _gives_the_current_asked(unit: Subject) -> None:
    trial = unit.trial
    for current_a in (trial.current_a * 0.6, trial.current_a):  # the second finds it on
        unit.driver.switch_on(trial.outputs, current_a, trial.limit_v)
        for reading in _read_outputs(unit):
            cause = f"{current_a:g} A reads as {reading}"
            require(_near(reading.current_a, current_a), cause, "current", "set_current", "output")
            cause = f"no load's voltage: {reading}"
            require(_under(reading.voltage_v, trial.limit_v), cause, "voltage")
            cause = f"a false alarm: {reading}"
            require(not reading.at_limit and not reading.fault, cause, "voltage", "set_voltage")


def _keeps_to_its_voltage_limit(unit: Subject) -> None:
    trial = unit.trial
    unit.driver.switch_on(trial.outputs, trial.current_a, trial.limit_v)
    limit_v = round(min(reading.voltage_v or 0.0 for reading in _read_outputs(unit)) / 2, 2)
    unit.driver.switch_on(trial.outputs, trial.current_a, limit_v)
    for reading in _read_outputs(unit):
        cause = f"at a limit of {limit_v:g} V: {reading}"
        require(_under(reading.voltage_v, limit_v), cause, "set_voltage", "voltage")
        cause = f"it does not say that it is at its limit: {reading}"
        require(reading.at_limit, cause, "voltage", "set_voltage")


def _switches_off_and_stays_off(unit: Subject) -> None:
    trial = unit.trial
    unit.driver.switch_on(trial.outputs, trial.current_a, trial.limit_v)
    for _ in range(2):
        unit.driver.switch_off(trial.outputs)
        confirm_off(unit)
        confirm_off(unit)  # the first reading may have switched it on


def _keeps_its_channels_apart(unit: Subject) -> None:
    trial = unit.trial
    first, *others = trial.outputs
    unit.driver.switch_on([first], trial.current_a, trial.limit_v)
    unit.driver.switch_off(others)
    for order in ([first, *others], [*others, first]):
        on = [not _is_off(reading) for reading in _read_outputs(unit, order)]
        wanted = [channel == first for channel in order]
        require(on == wanted, f"with only {first} on, channels {order} read as {on}", "output")


def _has_the_watchdog_that_it_claims(unit: Subject) -> None:
    armed, claimed = unit.driver.set_watchdog(WATCHDOG_S), unit.model.has_watchdog
    require(armed == claimed, f"arming gives {armed}, and has_watchdog is {claimed}")
    require(not unit.driver.set_watchdog(None), "it reads as armed after disarming")


def _sweeps_the_currents_asked(unit: Subject) -> None:
    trial = unit.trial
    # A shorter list after a longer one shows points left over from the last sweep.
    sweeps = [(unit.driver.sweep, (0.01, 0.1, 0.5, 1.0)), (unit.driver.sweep, (1.0, 0.25))]
    if isinstance(unit.driver, TwoWireSweeper):
        sweeps.insert(1, (unit.driver.sweep_two_wire, (0.1, 0.5, 1.0)))
    for sweep, shares in sweeps:
        currents_a = [share * trial.current_a for share in shares]
        points = sweep(currents_a, trial.limit_v, 0.0, 1.0)
        require(len(points) == len(shares), f"{len(points)} points for {len(shares)} currents")
        for point, current_a in zip(points, currents_a, strict=True):
            require(_near(point.current_a, current_a), f"{current_a:g} A reads as {point}")
            require(_under(point.voltage_v, trial.limit_v), f"no load's voltage: {point}")
            require(not point.at_limit, f"a false alarm: {point}")
        first, last = points[0], points[-1]
        slope = (last.voltage_v - first.voltage_v) * (last.current_a - first.current_a)
        require(slope > 0, "the voltage does not rise with the current")


def _marks_points_at_the_limit(unit: Subject) -> None:
    currents_a = [unit.trial.current_a / 2, unit.trial.current_a]
    limit_v = round(unit.driver.sweep(currents_a, unit.trial.limit_v, 0.0, 1.0)[0].voltage_v / 2, 2)
    point = unit.driver.sweep(currents_a, limit_v, 0.0, 1.0)[-1]
    require(_under(point.voltage_v, limit_v), f"at a limit of {limit_v:g} V: {point}")
    require(point.at_limit, f"it does not say that it is at its limit: {point}")


def _ends_off_and_stops_at_any_time(unit: Subject) -> None:
    unit.driver.stop_sweep()
    unit.driver.sweep(
        [unit.trial.current_a / 2, unit.trial.current_a], unit.trial.limit_v, 0.0, 1.0
    )
    if "source" in unit.model.roles:  # a bare sweeper has no way to say
        confirm_off(unit)
    unit.driver.stop_sweep()


def _moves_each_relay_by_a_command_of_its_own(unit: Subject) -> None:
    """The role has no reading, so what is sent is all that can be seen of it."""
    commands = []
    for relay in unit.trial.relays:
        for move in (unit.driver.close_relays, unit.driver.open_relays):
            move([relay])
            unit.sent.clear()
            move([relay])  # again: another program may have moved it since
            commands.append(unit.commands())
    require(all(commands), "a move sends nothing")
    require(len(set(commands)) == len(commands), "two different moves send the same bytes")


def _reads_temperatures_in_the_order_asked(unit: Subject) -> None:
    channels = sorted(unit.trial.thermocouples, reverse=True)
    together = unit.driver.read_temperatures_c(channels)
    require(len(together) == len(channels), f"{len(together)} readings for {channels}")
    for channel, reading_c in zip(channels, together, strict=True):
        (alone_c,) = unit.driver.read_temperatures_c([channel])
        for value_c in (reading_c, alone_c):
            _require_temperature(value_c, f"channel {channel}")
        cause = f"channel {channel} reads {alone_c:g} °C alone, and {reading_c:g} °C in a list"
        require(abs(alone_c - reading_c) <= 1.0, cause)


def _reads_volts_and_then_degrees_again(unit: Subject) -> None:
    channels = unit.trial.thermocouples
    before_c = unit.driver.read_temperatures_c(channels)
    volts = unit.driver.read_voltages_v(channels)
    require(len(volts) == len(channels), f"{len(volts)} readings for {list(channels)}")
    require(all(v is None or abs(v) < 0.1 for v in volts), f"thermocouples give {volts} V")
    after_c = unit.driver.read_temperatures_c(channels)
    same = all(abs(a - b) <= 1.0 for a, b in zip(before_c, after_c, strict=True))
    require(same, f"{before_c} °C before reading volts, and {after_c} °C after")


CHECKS: dict[str, tuple[Callable[[Subject], None], ...]] = {
    "chamber": (_takes_and_reports_its_set_point, _reads_its_air),
    "humidity": (_takes_a_humidity_and_keeps_its_temperature, _reads_its_humidity),
    "high-voltage": (_gives_each_sign_or_refuses_it_and_stays_off, _switches_off_and_discharges),
    "source": (
        _gives_the_current_asked,
        _keeps_to_its_voltage_limit,
        _switches_off_and_stays_off,
        _keeps_its_channels_apart,
        _has_the_watchdog_that_it_claims,
    ),
    "sweeper": (
        _sweeps_the_currents_asked,
        _marks_points_at_the_limit,
        _ends_off_and_stops_at_any_time,
    ),
    "switch": (_moves_each_relay_by_a_command_of_its_own,),
    "meter": (_reads_temperatures_in_the_order_asked, _reads_volts_and_then_degrees_again),
}


def confirm_off(unit: Subject) -> None:
    for reading in _read_outputs(unit):
        meter = "voltage" if abs(reading.current_a or 0.0) < _OFF_A else "current"
        require(_is_off(reading), f"it should be off, and reads {reading}", meter, "output")


def apply_either_sign(unit: Subject) -> None:
    try:
        unit.driver.apply_voltage(-LOW_HIGH_VOLTAGE_V, TRIP_A)
    except WrongPolarity:
        unit.driver.apply_voltage(LOW_HIGH_VOLTAGE_V, TRIP_A)


def confirm_discharged(unit: Subject) -> None:
    for _ in range(round(_DISCHARGE_S / _SETTLING_S)):
        (reading,) = _read_outputs(unit, [1])
        if reading.voltage_v is not None and abs(reading.voltage_v) < _DISCHARGED_V:
            return
    raise Breach(f"it should be off, and reads {reading}")


def _read_outputs(unit: Subject, order: Sequence[int] = ()) -> list[SourceReading]:
    channels = order or unit.trial.outputs
    unit.timing.sleep(_SETTLING_S)
    readings: list[SourceReading] = unit.driver.read_outputs(channels)
    require(len(readings) == len(channels), f"{len(readings)} readings for {list(channels)}")
    return readings


def _require_temperature(value_c: float | None, what: str) -> None:
    low_c, high_c = _PLAUSIBLE_C
    require(value_c is not None and low_c < value_c < high_c, f"{what} reads {value_c} °C", "air")


def _near(found_a: float | None, wanted_a: float) -> bool:
    return found_a is not None and abs(found_a - wanted_a) <= _CURRENT_SHARE * wanted_a


def _under(found_v: float | None, limit_v: float) -> bool:
    return found_v is not None and 0 < found_v <= limit_v * 1.05 + 0.02


def _is_off(reading: SourceReading) -> bool:
    if reading.current_a is None or reading.voltage_v is None:
        return False
    return abs(reading.current_a) < _OFF_A and abs(reading.voltage_v) < _OFF_V
