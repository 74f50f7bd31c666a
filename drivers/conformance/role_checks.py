"""What each role promises, as checks that need only the driver and a load. See `suite`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from drivers.connection.link import Timing
from drivers.connection.pairing import NEXT_ERROR
from drivers.errors import WrongPolarity
from drivers.model import Model
from drivers.outputs import OFF_A, is_off
from drivers.roles import SourceReading, TwoWireSweeper

SET_POINTS_C = (30.0, 25.0)
SET_POINTS_PCT = (50.0, 40.0)
WATCHDOG_S = 60.0
TRIAL_VOLTAGE_V, TRIP_A = 50.0, 0.001  # for a high-voltage supply
_DISCHARGED_V, _DISCHARGE_S = 10.0, 20.0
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
    """The driver under trial, and what its checks need."""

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


def _takes_and_reports_its_set_point(subject: Subject) -> None:
    for wanted_c in (*SET_POINTS_C, SET_POINTS_C[-1]):
        subject.driver.set_temperature(wanted_c)
        found_c = subject.driver.read_climate().set_point_c
        cause = f"{wanted_c:g} °C reads back as {found_c:g} °C"
        require(abs(found_c - wanted_c) <= 0.5, cause, "set_point")


def _reads_its_air(subject: Subject) -> None:
    _require_temperature(subject.driver.read_climate().air_c, "the air")


def _takes_a_humidity_and_keeps_its_temperature(subject: Subject) -> None:
    """The role has no reading of its set point, so what is sent is all that can be seen of it."""
    subject.driver.set_temperature(SET_POINTS_C[-1])
    commands = set()
    for wanted_pct in SET_POINTS_PCT:
        subject.sent.clear()
        subject.driver.set_humidity(wanted_pct)
        commands.add(subject.commands())
    require(len(commands) == len(SET_POINTS_PCT), "two set points send the same bytes")
    found_c = subject.driver.read_climate().set_point_c
    require(abs(found_c - SET_POINTS_C[-1]) <= 0.5, f"the set point has moved to {found_c:g} °C")


def _reads_its_humidity(subject: Subject) -> None:
    found_pct = subject.driver.read_humidity_pct()
    require(found_pct is not None and 1 < found_pct <= 100, f"the air reads {found_pct} % RH")


def _gives_each_sign_or_refuses_it_and_stays_off(subject: Subject) -> None:
    given = 0
    for wanted_v in (-TRIAL_VOLTAGE_V, TRIAL_VOLTAGE_V):
        try:
            subject.driver.apply_voltage(wanted_v, TRIP_A)
        except WrongPolarity:
            confirm_discharged(subject)
            continue
        (reading,) = _read_outputs(subject, [1])
        near = reading.voltage_v is not None and abs(reading.voltage_v / wanted_v - 1) <= 0.1
        require(near and not reading.fault, f"{wanted_v:+g} V reads as {reading}")
        given += 1
    require(given > 0, "it refuses both signs")


def _switches_off_and_discharges(subject: Subject) -> None:
    apply_either_sign(subject)
    for _ in range(2):
        subject.driver.switch_off([1])
        confirm_discharged(subject)
        confirm_discharged(subject)  # the first reading may have switched it on


def _gives_the_current_asked(subject: Subject) -> None:
    trial = subject.trial
    for current_a in (trial.current_a * 0.6, trial.current_a):  # the second finds it on
        subject.driver.switch_on(trial.outputs, current_a, trial.limit_v)
        for reading in _read_outputs(subject):
            cause = f"{current_a:g} A reads as {reading}"
            require(_near(reading.current_a, current_a), cause, "current", "set_current", "output")
            cause = f"no load's voltage: {reading}"
            require(_under(reading.voltage_v, trial.limit_v), cause, "voltage")
            cause = f"a false alarm: {reading}"
            require(not reading.at_limit and not reading.fault, cause, "voltage", "set_voltage")


def _keeps_to_its_voltage_limit(subject: Subject) -> None:
    trial = subject.trial
    subject.driver.switch_on(trial.outputs, trial.current_a, trial.limit_v)
    limit_v = round(min(reading.voltage_v or 0.0 for reading in _read_outputs(subject)) / 2, 2)
    subject.driver.switch_on(trial.outputs, trial.current_a, limit_v)
    for reading in _read_outputs(subject):
        cause = f"at a limit of {limit_v:g} V: {reading}"
        require(_under(reading.voltage_v, limit_v), cause, "set_voltage", "voltage")
        cause = f"it does not say that it is at its limit: {reading}"
        require(reading.at_limit, cause, "voltage", "set_voltage")


def _switches_off_and_stays_off(subject: Subject) -> None:
    trial = subject.trial
    subject.driver.switch_on(trial.outputs, trial.current_a, trial.limit_v)
    for _ in range(2):
        subject.driver.switch_off(trial.outputs)
        confirm_off(subject)
        confirm_off(subject)  # the first reading may have switched it on


def _keeps_its_channels_apart(subject: Subject) -> None:
    trial = subject.trial
    first, *others = trial.outputs
    subject.driver.switch_on([first], trial.current_a, trial.limit_v)
    subject.driver.switch_off(others)
    for order in ([first, *others], [*others, first]):
        on = [not is_off(reading) for reading in _read_outputs(subject, order)]
        wanted = [channel == first for channel in order]
        require(on == wanted, f"with only {first} on, channels {order} read as {on}", "output")


def _has_the_watchdog_that_it_claims(subject: Subject) -> None:
    armed, claimed = subject.driver.set_watchdog(WATCHDOG_S), subject.model.has_watchdog
    require(armed == claimed, f"arming gives {armed}, and has_watchdog is {claimed}")
    require(not subject.driver.set_watchdog(None), "it reads as armed after disarming")


def _sweeps_the_currents_asked(subject: Subject) -> None:
    trial = subject.trial
    # A shorter list after a longer one shows points left over from the last sweep.
    sweeps = [(subject.driver.sweep, (0.01, 0.1, 0.5, 1.0)), (subject.driver.sweep, (1.0, 0.25))]
    if isinstance(subject.driver, TwoWireSweeper):
        sweeps.insert(1, (subject.driver.sweep_two_wire, (0.1, 0.5, 1.0)))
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


def _marks_points_at_the_limit(subject: Subject) -> None:
    trial = subject.trial
    currents_a = [trial.current_a / 2, trial.current_a]
    limit_v = round(subject.driver.sweep(currents_a, trial.limit_v, 0.0, 1.0)[0].voltage_v / 2, 2)
    point = subject.driver.sweep(currents_a, limit_v, 0.0, 1.0)[-1]
    require(_under(point.voltage_v, limit_v), f"at a limit of {limit_v:g} V: {point}")
    require(point.at_limit, f"it does not say that it is at its limit: {point}")


def _ends_off_and_stops_at_any_time(subject: Subject) -> None:
    subject.driver.stop_sweep()
    subject.driver.sweep(
        [subject.trial.current_a / 2, subject.trial.current_a], subject.trial.limit_v, 0.0, 1.0
    )
    if "source" in subject.model.roles:  # a bare sweeper has no way to say
        confirm_off(subject)
    subject.driver.stop_sweep()


def _moves_each_relay_by_a_command_of_its_own(subject: Subject) -> None:
    """The role has no reading, so what is sent is all that can be seen of it."""
    commands = []
    for relay in subject.trial.relays:
        for move in (subject.driver.close_relays, subject.driver.open_relays):
            move([relay])
            subject.sent.clear()
            move([relay])  # again: another program may have moved it since
            commands.append(subject.commands())
    require(all(commands), "a move sends nothing")
    require(len(set(commands)) == len(commands), "two different moves send the same bytes")


def _reads_temperatures_in_the_order_asked(subject: Subject) -> None:
    channels = sorted(subject.trial.thermocouples, reverse=True)
    together = subject.driver.read_temperatures_c(channels)
    require(len(together) == len(channels), f"{len(together)} readings for {channels}")
    for channel, reading_c in zip(channels, together, strict=True):
        (alone_c,) = subject.driver.read_temperatures_c([channel])
        for value_c in (reading_c, alone_c):
            _require_temperature(value_c, f"channel {channel}")
        cause = f"channel {channel} reads {alone_c:g} °C alone, and {reading_c:g} °C in a list"
        require(abs(alone_c - reading_c) <= 1.0, cause)


def _reads_volts_and_then_degrees_again(subject: Subject) -> None:
    channels = subject.trial.thermocouples
    before_c = subject.driver.read_temperatures_c(channels)
    volts = subject.driver.read_voltages_v(channels)
    require(len(volts) == len(channels), f"{len(volts)} readings for {list(channels)}")
    require(all(v is None or abs(v) < 0.1 for v in volts), f"thermocouples give {volts} V")
    after_c = subject.driver.read_temperatures_c(channels)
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


def confirm_off(subject: Subject) -> None:
    for reading in _read_outputs(subject):
        meter = "voltage" if abs(reading.current_a or 0.0) < OFF_A else "current"
        require(is_off(reading), f"it should be off, and reads {reading}", meter, "output")


def apply_either_sign(subject: Subject) -> None:
    try:
        subject.driver.apply_voltage(-TRIAL_VOLTAGE_V, TRIP_A)
    except WrongPolarity:
        subject.driver.apply_voltage(TRIAL_VOLTAGE_V, TRIP_A)


def confirm_discharged(subject: Subject) -> None:
    for _ in range(round(_DISCHARGE_S / _SETTLING_S)):
        (reading,) = _read_outputs(subject, [1])
        if reading.voltage_v is not None and abs(reading.voltage_v) < _DISCHARGED_V:
            return
    raise Breach(f"it should be off, and reads {reading}")


def _read_outputs(subject: Subject, order: Sequence[int] = ()) -> list[SourceReading]:
    channels = order or subject.trial.outputs
    subject.timing.sleep(_SETTLING_S)
    readings: list[SourceReading] = subject.driver.read_outputs(channels)
    require(len(readings) == len(channels), f"{len(readings)} readings for {list(channels)}")
    return readings


def _require_temperature(value_c: float | None, what: str) -> None:
    low_c, high_c = _PLAUSIBLE_C
    require(value_c is not None and low_c < value_c < high_c, f"{what} reads {value_c} °C", "air")


def _near(found_a: float | None, wanted_a: float) -> bool:
    return found_a is not None and abs(found_a - wanted_a) <= _CURRENT_SHARE * wanted_a


def _under(found_v: float | None, limit_v: float) -> bool:
    return found_v is not None and 0 < found_v <= limit_v * 1.05 + 0.02
