from contextlib import suppress
from dataclasses import replace

import pytest

from drivers.conformance.role_checks import CHECKS
from drivers.conformance.suite import announce, conform
from drivers.connection.link import Link
from drivers.errors import InstrumentError
from drivers.registry import MODELS
from rig.simulation.memory_transport import MemoryTransport
from tests.drivers.trial_bench import TrialBench


def results(model, bench):
    return conform(
        model,
        bench.trial,
        lambda _: MemoryTransport(bench.instrument, bench),
        lambda opener: Link("unit", "memory", opener, bench),
    )


@pytest.mark.parametrize("name", MODELS)
def test_every_model_keeps_the_promises_of_its_roles(name):
    model, bench = MODELS[name], TrialBench(MODELS[name])
    found = list(results(model, bench))
    assert [result for result in found if result.breach] == []
    further = 2 * ("description" in getattr(model.driver, "keywords", ()))
    assert len(found) == sum(len(CHECKS[role]) + 3 + further for role in model.roles)
    assert len(announce(model, bench.trial)) == len(model.roles)
    assert bench.world.truth()["energised"] == []
    assert bench.world.relays.closed == set()
    assert bench.world.violations == []


def broken(name, method, stand_in):
    """`stand_in` is called in the method's place, with the method as its first argument."""

    def build(link):
        driver = MODELS[name].driver(link)
        sound = getattr(driver, method)
        setattr(driver, method, lambda *arguments: stand_in(sound, *arguments))
        return driver

    return replace(MODELS[name], driver=build)


def swallowing(sound, *arguments):
    with suppress(InstrumentError):
        sound(*arguments)


SUPPLY, SMU, SWITCH, CHAMBER = "keysight-n6700", "keithley-2400", "keysight-34970", "watlow-f4t"


@pytest.mark.parametrize(
    ("name", "method", "stand_in", "promise"),
    [
        (SUPPLY, "switch_on", lambda f, c, a, v: f(c, a / 2, v), "gives the current"),
        (SUPPLY, "switch_on", lambda f, c, a, v: f(c, a, 5.0), "voltage limit"),
        (SUPPLY, "switch_off", lambda f, c: None, "can be made safe"),
        (SUPPLY, "switch_off", swallowing, "no reply"),
        (SUPPLY, "read_outputs", lambda f, c: f(sorted(c)), "channels apart"),
        (SUPPLY, "set_watchdog", lambda f, delay_s: False, "watchdog"),
        (SMU, "sweep", lambda f, *rest: f(*rest)[::-1], "sweeps the currents"),
        (SMU, "sweep", lambda f, a, v, *rest: f(a, 5.0, *rest), "at the limit"),
        (SWITCH, "close_relays", lambda f, c: f([101]), "each relay"),
        (SWITCH, "open_relays", swallowing, "garbled"),
        (SWITCH, "read_temperatures_c", lambda f, c: f(c[:1]), "in the order"),
        (CHAMBER, "set_temperature", lambda f, c: f(c * 1.8 + 32), "set point"),
        (CHAMBER, "set_humidity", lambda f, pct: f(50), "takes a humidity"),
        (CHAMBER, "read_humidity_pct", lambda f: f() / 100, "reads its humidity"),
        ("srs-ps310", "apply_voltage", lambda f, v, a: f(-abs(v), a), "each sign"),
        ("srs-ps310", "switch_off", lambda f, c: None, "can be made safe"),
        (CHAMBER, "read_climate", lambda f: 1 / 0, "reads its air"),
    ],
)
def test_a_broken_driver_fails(name, method, stand_in, promise):
    model = broken(name, method, stand_in)
    failed = [result.promise for result in results(model, TrialBench(model)) if result.breach]
    assert any(promise in each for each in failed), failed


def test_ctrl_c_with_the_output_on_leaves_it_off():
    def interrupted(sound, *arguments):
        sound(*arguments)
        assert bench.world.truth()["energised"]
        raise KeyboardInterrupt

    model = broken(SUPPLY, "switch_on", interrupted)
    bench = TrialBench(model)
    with pytest.raises(KeyboardInterrupt):
        list(results(model, bench))
    assert bench.world.truth()["energised"] == []
