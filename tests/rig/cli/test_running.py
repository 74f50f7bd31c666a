import json
import signal
import sys

import pytest

from rig.results.run import open_run

RUN = "run plan.toml --out run"


def record(lab):
    return (lab.folder / "run" / "run.sqlite").read_bytes()


def assert_never_stressed(lab):
    assert {cell["stress_h"] for cell in lab.truth()["cells"].values()} == {0}


def test_a_newcomers_first_test_in_real_time(lab):
    assert lab.here().altrig("init smoke .").returncode == 0
    lab.hold_ports()
    lab.shorten("3 s")
    lab.edit("bench.toml", {'"9 s"': '"1.5 s"'})
    lab.serve()
    assert "Every instrument answers" in lab.here().altrig("check plan.toml").stdout
    assert_never_stressed(lab)

    status = lab.json(RUN)
    truth = lab.truth()
    assert (status["state"], status["simulated"], truth["energised"]) == ("finished", False, [])
    assert 0 < status["fit"]["failures"] < 8
    lab.assert_lives_hold(truth)
    assert "Smoke test" in (lab.folder / "run" / "report.html").read_text(encoding="utf-8")
    assert lab.here().json("status run") == status
    assert lab.here().json("fit run").items() >= (status["fit"] | {"simulated": False}).items()

    finished = record(lab)
    again = lab.here().altrig(RUN)
    assert (again.returncode, "nothing was switched on" in again.stdout) == (0, True)
    assert "holds a real run" in lab.here().refusal(f"{RUN} --simulate")
    assert "must end in .html" in lab.here().refusal("report run --out run/run.sqlite")
    assert (lab.truth(), record(lab)) == (truth, finished)


def test_a_real_test_ends_itself_once_its_target_is_shown(smoke):
    for _ in "AB":
        smoke.edit("plan.toml", {'"2.5 s"': '"1 h"', 'after = "20 s"': 'after = "60 s"'})
    use = "temperature_c = 150\ntarget_years = 1e-10\nend_when_shown = true"
    smoke.edit("plan.toml", {"temperature_c = 80": use})
    smoke.edit("bench.toml", {'"9 s"': '"3 s"'})
    smoke.serve()
    status, truth = smoke.json(RUN), smoke.truth()
    assert (status["state"], status["target"]["shown"], truth["energised"]) == ("stopped", True, [])
    assert all("by the stopping rule" in group["reason"] for group in status["groups"])
    smoke.assert_lives_hold(truth)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
def test_signals_switch_off_and_the_same_line_carries_on(smoke):
    smoke.shorten("5 s")
    smoke.edit("bench.toml", {'"9 s"': '"3 s"'})
    smoke.serve()
    for number in (signal.SIGTERM, signal.SIGINT):
        process = smoke.start(RUN)
        smoke.wait_for_stress()
        process.send_signal(number)
        assert process.wait(60) == 128 + number
        assert smoke.truth()["energised"] == []
        assert "The same command carries on" in process.output.read_text()
        assert smoke.here().json("status run")["state"] == "interrupted"

    before = smoke.truth(), record(smoke)
    smoke.edit("plan.toml", {"junction_c = 160": "junction_c = 150"})
    assert "groups[1].junction_c: differs from what run runs" in smoke.here().refusal(RUN)
    smoke.edit("plan.toml", {"junction_c = 150": "junction_c = 160  # as it was"})
    assert "holds a real run" in smoke.here().refusal(f"{RUN} --simulate")
    assert (smoke.truth(), record(smoke)) == before

    sweeps = open_run(smoke.folder / "run").query("SELECT * FROM sweeps")
    assert smoke.here().json(RUN)["state"] == "finished"
    assert open_run(smoke.folder / "run").query("SELECT * FROM sweeps")[: len(sweeps)] == sweeps
    smoke.assert_lives_hold(smoke.truth())


def test_a_live_run_keeps_its_folder_and_its_instruments(served):
    first = served.start(RUN)
    served.wait_for_stress()
    assert "another altrig is running this test" in served.here().refusal(RUN)
    holder = f'chamber_a is in use by group A of "Smoke test" in {served.folder / "run"}, which is'
    assert holder in served.here().refusal("run plan.toml --out other")
    assert holder in served.here().refusal("check plan.toml")
    assert not (served.folder / "other").exists()
    assert served.here().json("status run")["state"] == "running"
    assert first.poll() is None


def test_bad_files_and_a_wrong_model_switch_nothing_on(served):
    for name, right, wrong, cause in (
        ("plan.toml", "limit_v", "limt_v", "plan.toml:7: stress.limt_v: unknown key"),
        ("plan.toml", '"2.5 s"', '"2.5 V"', "groups[1].cycle: 'V' is not a unit of time"),
        ("bench.toml", "keithley-2460", "keithley-2461", "MODEL 2460"),
    ):
        served.edit(name, {right: wrong})
        assert cause in served.here().refusal(RUN)
        assert cause in served.here().refusal("check plan.toml")
        served.edit(name, {wrong: right})
    assert not (served.folder / "run").exists()
    assert_never_stressed(served)


def test_every_instrument_that_does_not_answer_is_named(smoke):
    for line in (RUN, "check plan.toml"):
        message = smoke.here().refusal(line)
        for name in ("smu", "switch", "chamber_a", "chamber_b", "supply_a", "supply_b"):
            assert f"instruments.{name}: " in message
    assert not (smoke.folder / "run").exists()


def test_a_rehearsal_is_marked_repeats_and_never_resumes_as_real(served):
    status = served.here().json(f"{RUN} --simulate --seed 3")
    assert (status["state"], status["simulated"]) == ("finished", True)
    assert served.here().json("run . --out twin --simulate --seed 3")["fit"] == status["fit"]
    rehearsed = record(served)
    assert "holds a simulated run" in served.here().refusal(RUN)
    assert record(served) == rehearsed
    assert_never_stressed(served)


def test_the_demo_finds_what_the_cells_were_given(lab):
    done = lab.altrig("demo --json")
    assert done.returncode == 0, done.stderr
    status = json.loads(done.stdout)
    assert (status["state"], status["simulated"]) == ("finished", True)
    assert [group["failed"] for group in status["groups"]] == [15, 15, 15]
    truth = json.loads((lab.folder / "altrig-demo" / "truth.json").read_text())
    assert truth["energised"] == []
    lab.assert_lives_hold(truth, "altrig-demo")
    low_ev, high_ev = status["fit"]["slope_interval"]
    assert 1.4 < low_ev < 1.58 < high_ev < 1.8
    (row,) = (line for line in done.stderr.splitlines() if line.startswith("activation energy, eV"))
    assert row.split()[3:5] == ["1.58", f"{status['fit']['slope']:.2f}"]
    assert "\x1b" not in done.stderr
