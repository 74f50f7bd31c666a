import math

import pytest

from simulators.physics.wiring import Physics
from tests.simulators.bench import Bench

AIR = ":SOURCE:CLOOP1:PVALUE?"
SET_POINT = ":SOURCE:CLOOP1:SPOINT"


def test_the_link_starts_in_fahrenheit():
    bench = Bench()
    assert bench.oven.ask(":UNIT:TEMPERATURE?") == "F"
    assert bench.oven.numbers(AIR) == pytest.approx([77], abs=0.1)
    bench.oven.ask(f"{SET_POINT} 164\n:UNIT:TEMPERATURE C")
    bench.wait(1)
    assert bench.oven.ask(f"{SET_POINT}?") == "73.33"
    assert bench.cells["A1"].junction_c == pytest.approx(73.33, abs=0.01)


@pytest.mark.parametrize(
    "message", ["SYST:ERR?", "*OPC?", "*RST", f"{SET_POINT} 9999", f"{SET_POINT} 99;{AIR}"]
)
def test_what_it_does_not_know_gets_an_error_line_or_silence(message):
    oven = Bench().oven
    assert oven.ask(message).startswith("Inbound SCPI ERROR:")
    oven.instrument.reports_errors = False
    assert oven.ask(message) is None
    assert oven.ask(f"{SET_POINT}?") == "77.00"


def test_a_write_gets_an_empty_line_or_silence():
    oven = Bench().oven
    assert [reply.data for reply in oven.session.receive(b":UNIT:TEMP C\n")] == [b"\n"]
    oven.instrument.answers_writes = False
    assert oven.session.receive(b":UNIT:TEMP C\n") == []


def test_the_air_trails_the_ramp_and_then_closes_in():
    bench = Bench(physics=Physics())
    bench.heat(115, wait_s=1800)
    assert bench.oven.ask(f"{SET_POINT}?") == "115.00"
    # 3 K a minute for a lag of two minutes.
    assert bench.oven.numbers(AIR) == pytest.approx([115 - 6], abs=0.05)
    bench.wait(120)
    assert bench.oven.numbers(AIR) == pytest.approx([115 - 6 / math.e], abs=0.05)
    bench.heat(25, wait_s=86400)
    assert bench.oven.numbers(AIR) == pytest.approx([25], abs=0.05)


def test_the_active_set_point_follows_the_controllers_own_ramp():
    bench = Bench()
    for setting in ("RACTION SETPOINT", "RSCALE HOURS", "RRATE 60"):
        bench.oven.ask(f":SOURCE:CLOOP1:{setting}")
    bench.heat(100, wait_s=600)
    assert bench.oven.ask(f"{SET_POINT}?") == "35.00"


def test_event_outputs_and_the_sensor():
    oven = Bench().oven
    oven.ask(":OUTPUT2:STATE ON")
    assert [oven.ask(f":OUTPUT{n}:STATE?") for n in (1, 2)] == ["OFF", "ON"]
    assert oven.ask(":SOURCE:CLOOP1:ERROR?") == "NONE"
