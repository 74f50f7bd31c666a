"""Further checks of a description, where a mistake can read back as if all were well."""

from collections.abc import Callable

from drivers.conformance.role_checks import Subject, require
from drivers.described.drivers import AIR, OUTPUT, RELAY, SENSOR_ERROR, SET_POINT

ROOM_C = (5.0, 45.0)
WARMER_K, RISE_K = 10.0, 1.0
WARMING_S = 600.0
_POLL_S = 1.0
_FIRST_READINGS = 5


def answers_each_question_of_its_description(subject: Subject) -> None:
    """It goes first and writes nothing: with a wrong scale, 25 °C would be sent as 250."""
    found = subject.driver.quantities.read_all()
    if AIR in found:
        (air_c,), (low_c, high_c) = found[AIR], ROOM_C
        cause = (
            f"the air reads {air_c}, and must be at room temperature, {low_c:g} to {high_c:g} °C:"
            " check the scale, and that the panel is in °C"
        )
        require(air_c is not None and low_c <= air_c <= high_c, cause, "air")
        error = found.get(SENSOR_ERROR, [0])[0]
        require(error == 0, f"it reads {error}, and must be 0 for a sound sensor", SENSOR_ERROR[1])


def _warms_when_it_is_told_to(subject: Subject) -> None:
    """A write to some other register reads back just as well."""
    driver = subject.driver
    start_c = driver.read_climate().air_c
    require(start_c is not None, "the air has no reading", "air")
    wanted_c = round(min(start_c, ROOM_C[1]) + WARMER_K)
    driver.set_temperature(wanted_c)
    first_c = {driver.read_climate().air_c for _ in range(_FIRST_READINGS)}
    require(first_c != {wanted_c}, "the air jumps to the set point, so it is not measured", "air")
    for _ in range(round(WARMING_S / _POLL_S)):
        if (air_c := driver.read_climate().air_c) is not None and air_c >= start_c + RISE_K:
            return
        subject.timing.sleep(_POLL_S)
    cause = f"the air stays at {air_c} °C with {wanted_c} °C asked: is the heater switched on?"
    require(False, cause, SET_POINT[1], AIR[1])


def _moves_no_channel_but_the_one_asked(subject: Subject) -> None:
    driver, trial = subject.driver, subject.trial
    key, (first, *_) = (RELAY, trial.relays) if trial.relays else (OUTPUT, trial.outputs)
    (driver.open_relays if trial.relays else driver.switch_off)([first])
    before = driver.quantities.read_all()[key]
    if trial.relays:
        driver.close_relays([first])
    else:
        driver.switch_on([first], trial.current_a, trial.limit_v)
    after = driver.quantities.read_all()[key]
    moved = [n for n, (old, new) in enumerate(zip(before, after, strict=True), 1) if old != new]
    require(moved == [first], f"switching on {first} changes {moved}", key[1])


CHECKS: dict[str, tuple[Callable[[Subject], None], ...]] = {
    "chamber": (_warms_when_it_is_told_to,),
    "source": (_moves_no_channel_but_the_one_asked,),
    "switch": (_moves_no_channel_but_the_one_asked,),
}
