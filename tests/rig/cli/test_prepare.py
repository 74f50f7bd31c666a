import signal
import sys

import pytest

from rig.plan.document import Document
from rig.simulation.serving import serve_bench


def test_placeholders_pass_offline_and_are_never_opened(lab):
    assert lab.here().altrig("init cpv-life .").returncode == 0
    assert "A: 15 cells at 164 °C" in lab.here().altrig("check plan.toml --offline").stdout
    for line in ("check plan.toml", "run plan.toml --out run"):
        assert "instruments.smu.address: is a placeholder" in lab.here().refusal(line)
    assert not (lab.folder / "run").exists()


def test_an_unknown_preset(lab):
    assert "did you mean cpv-life?" in lab.here().refusal("init cpv_life .")


def test_simulate_does_not_write_its_state_over_the_bench(smoke):
    bench = (smoke.folder / "bench.toml").read_bytes()
    assert "--state overwrites" in smoke.refusal("simulate bench.toml --state bench.toml")
    assert (smoke.folder / "bench.toml").read_bytes() == bench


def test_a_second_simulate_says_that_the_ports_are_taken(served):
    assert "instruments.smu.address: cannot serve" in served.refusal("simulate .")


def test_check_warns_of_a_source_that_has_no_watchdog(smoke):
    assert "stress.watchdog" not in smoke.here().altrig("check . --offline").stdout
    smoke.edit("bench.toml", {"keysight-n6700": "keithley-2460", "supply_a:1-4": "supply_a"})
    smoke.edit("plan.toml", {"limit_v = 4.0": "limit_v = 12"})
    smoke.edit("bench.toml", {"max_voltage_v = 5.0": "max_voltage_v = 12"})
    assert (
        "stress.watchdog cannot be set on supply_a."
        in smoke.here().altrig("check . --offline").stdout
    )


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_check_that_is_ended_under_current_leaves_all_off(smoke, name):
    number = getattr(signal, name)
    for _ in "AB":  # a supply with no watchdog, so that only the guardian can switch it off
        smoke.edit("bench.toml", {"keysight-n6700": "rohde-schwarz-hmp4040"})
    prelude = (
        "import os; from rig.control.bench.station import Station; read = Station.read_outputs\n"
        f"Station.read_outputs = lambda *a: (read(*a), os.kill(os.getpid(), {number:d}))[0]"
    )
    with serve_bench(Document.find(smoke.folder, "bench.toml"), 1) as bench:
        process = smoke.start("check plan.toml", prelude)
        assert process.wait(60) == (-number if name == "SIGKILL" else 128 + number)
        smoke.wait_for(lambda: not bench.world.truth()["energised"])
        assert bench.world.relays.closed == set()
