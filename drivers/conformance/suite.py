"""Tries a driver against the promises of its roles, on an instrument or on a simulator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from drivers.conformance import description_checks as described
from drivers.conformance.role_checks import (
    CHECKS,
    SET_POINTS_C,
    SET_POINTS_PCT,
    TRIAL_VOLTAGE_V,
    TRIP_A,
    WATCHDOG_S,
    Breach,
    Subject,
    Trial,
    apply_either_sign,
    confirm_discharged,
    confirm_off,
)
from drivers.connection.link import Link
from drivers.connection.transport import Opener, Transport, byte_time_s
from drivers.described.drivers import Described
from drivers.described.quantities import with_place
from drivers.errors import InstrumentError
from drivers.model import Model

_Step = Callable[[], object]


@dataclass(frozen=True)
class CheckResult:
    role: str
    promise: str
    breach: str | None


def announce(model: Model, trial: Trial) -> list[str]:
    """All that `conform` switches on or changes, to be shown first."""
    drive = f"up to {trial.current_a:g} A and {trial.limit_v:g} V"
    watchdog = f", and arm the watchdog for {WATCHDOG_S:g} s, then disarm it"
    actions = {
        "chamber": "run the chamber at {:g} °C, then leave it at {:g} °C".format(*SET_POINTS_C),
        "humidity": "run it at {:g} % RH, then leave it at {:g} % RH".format(*SET_POINTS_PCT),
        "high-voltage": f"switch on {TRIAL_VOLTAGE_V:g} V of each sign that it can give,"
        f" to trip at {TRIP_A * 1e3:g} mA",
        "source": f"switch on outputs {list(trial.outputs)} at {drive}"
        + (watchdog if model.has_watchdog else ""),
        "sweeper": f"sweep the output, four-wire, {drive}",
        "switch": f"close relays {list(trial.relays)}, one at a time, and leave them open",
        "meter": f"read channels {list(trial.thermocouples)}, which may open relays on their card",
    }
    if _is_described(model):
        actions["chamber"] = (
            f"warm the chamber by {described.WARMER_K:g} K, for up to"
            f" {described.WARMING_S / 60:g} minutes; {actions['chamber']}"
        )
    return [action for role, action in actions.items() if role in trial.roles(model)]


def conform(
    model: Model, trial: Trial, opener: Opener, make_link: Callable[[Opener], Link]
) -> Iterator[CheckResult]:
    """Raises InstrumentError if it cannot connect. Each check is followed by making safe."""
    line = _FaultyLine(opener)
    link = make_link(line.open)
    subject = Subject(model, model.build(link), trial, link.timing, line.sent)
    try:
        _connect(link, subject)
        subject.greeting = tuple(line.sent)
        for role in (role for role in CHECKS if role in trial.roles(model)):
            if _is_described(model):
                survey = described.answers_each_question_of_its_description
                breach = _breach_of(partial(survey, subject), subject)
                yield CheckResult(role, _promise(survey), breach)
                if breach:
                    return
            for promise, check in _checks(role, subject, line):
                try:
                    breach = _breach_of(check, subject)
                finally:
                    line.fault = None
                    unsafe = _breach_of(partial(_make_safe, role, subject), subject)
                yield CheckResult(role, promise, breach)
                if unsafe:
                    yield CheckResult(role, "can be made safe", f"{unsafe}. Switch it off by hand")
                # With one line wrong, a description's other checks would fail for the same cause.
                if unsafe or (breach and _is_described(model)):
                    return
    finally:
        link.close()


def _is_described(model: Model) -> bool:
    driver = getattr(model.driver, "func", None)  # through its partial
    return isinstance(driver, type) and issubclass(driver, Described)


def _connect(link: Link, subject: Subject) -> None:
    try:
        link.connect()
    except InstrumentError as error:
        # A line that cannot be opened is no fault of the description's.
        if not isinstance(subject.driver, Described) or "cannot be opened" in str(error):
            raise
        with with_place(subject.driver.quantities.place, subject.driver.quantities.identity_key):
            raise


def _promise(check: Callable[[Subject], None]) -> str:
    return check.__name__.replace("_", " ").strip()


def _checks(role: str, subject: Subject, line: "_FaultyLine") -> Iterator[tuple[str, _Step]]:
    further = described.CHECKS[role] if _is_described(subject.model) else ()
    # A description's check of a chamber needs it cool, and its others need the role's to pass.
    for check in (*further, *CHECKS[role]) if role == "chamber" else (*CHECKS[role], *further):
        yield _promise(check), partial(check, subject)
    operations = _operations(role, subject)
    yield "raises when there is no reply", partial(_must_raise, operations, line, "silent")
    yield "raises when a reply is garbled", partial(_must_raise, operations, line, "garbled")
    yield "carries on after a dropped link", partial(_must_recover, operations, line)


def _operations(role: str, subject: Subject) -> list[tuple[str, _Step]]:
    """Each method of the role, in an order that ends safe."""
    trial = subject.trial
    calls: dict[str, dict[str, tuple[object, ...]]] = {
        "chamber": {"set_temperature": (SET_POINTS_C[-1],), "read_climate": ()},
        "humidity": {"set_humidity": (SET_POINTS_PCT[-1],), "read_humidity_pct": ()},
        "high-voltage": {"apply_voltage": (), "read_outputs": ([1],), "switch_off": ([1],)},
        "source": {
            "switch_on": (trial.outputs, trial.current_a, trial.limit_v),
            "read_outputs": (trial.outputs,),
            "switch_off": (trial.outputs,),
        },
        "sweeper": {
            "sweep": ([trial.current_a / 2, trial.current_a], trial.limit_v, 0.0, 1.0),
            "stop_sweep": (),
        },
        "switch": {"close_relays": (trial.relays[:1],), "open_relays": (trial.relays[:1],)},
        "meter": {
            "read_temperatures_c": (trial.thermocouples,),
            "read_voltages_v": (trial.thermocouples,),
        },
    }

    def call(name: str) -> None:
        if name == "apply_voltage":
            apply_either_sign(subject)
        else:
            getattr(subject.driver, name)(*calls[role][name])

    return [(name, partial(call, name)) for name in calls[role]]


def _must_raise(operations: list[tuple[str, _Step]], line: "_FaultyLine", fault: str) -> None:
    for name, operation in operations:
        line.fault = None
        operation()  # so that the fault meets the operation itself, and not the connecting
        line.fault = fault
        try:
            operation()
        except InstrumentError:
            continue
        raise Breach(f"{name} returns as if all were well")


def _must_recover(operations: list[tuple[str, _Step]], line: "_FaultyLine") -> None:
    for _, operation in operations:
        line.fault = "dropped"
        operation()


def _make_safe(role: str, subject: Subject) -> None:
    if role == "chamber":
        subject.driver.set_temperature(SET_POINTS_C[-1])
    elif role == "humidity":
        subject.driver.set_humidity(SET_POINTS_PCT[-1])
    elif role == "high-voltage":
        subject.driver.switch_off([1])
        confirm_discharged(subject)
    elif role == "sweeper":
        subject.driver.stop_sweep()
    elif role == "switch":
        subject.driver.open_relays(subject.trial.relays)
    elif role == "source":
        subject.driver.switch_off(subject.trial.outputs)
        confirm_off(subject)
        subject.driver.set_watchdog(None)


def _breach_of(step: _Step, subject: Subject) -> str | None:
    try:
        step()
    except Breach as breach:
        is_described = isinstance(subject.driver, Described)
        places = subject.driver.quantities.places_of(breach.suspects) if is_described else []
        return f"{breach} [{'; or '.join(places)}]" if places else str(breach)
    except InstrumentError as error:
        return str(error)
    except Exception as error:  # a driver under trial can raise anything
        return f"{type(error).__name__}: {error}"
    return None


class _FaultyLine:
    """A transport that can play a fault, during which nothing reaches the instrument."""

    _inner: Transport

    def __init__(self, opener: Opener) -> None:
        self._opener = opener
        self.fault: str | None = None
        self.sent: list[bytes] = []
        self.byte_time_s = 0.0

    def open(self, address: str) -> Transport:
        if self.fault == "dropped":
            self.fault = None
        if self.fault:
            raise ConnectionRefusedError("the line is cut for this check")
        self._inner = self._opener(address)
        self.byte_time_s = byte_time_s(self._inner)
        return self

    def send(self, data: bytes) -> None:
        self.sent.append(data)
        if not self.fault:
            self._inner.send(data)

    def receive(self, timeout_s: float, count: int = 0, end: bytes = b"") -> bytes:
        if self.fault == "garbled":
            return b"#" * count or b"#?!\n"
        if self.fault:
            raise TimeoutError("timed out")
        return self._inner.receive(timeout_s, count, end)

    def clear(self) -> None:
        if not self.fault and (clear := getattr(self._inner, "clear", None)):
            clear()

    def close(self) -> None:
        self._inner.close()
