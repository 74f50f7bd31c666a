"""No plan here arms a watchdog, so a bench that goes dead was switched off by the guardian."""

import signal
import sys

import pytest

from benchmarks.wide_bench import many_groups
from rig.results.run import open_run
from rig.system import uptime_s

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows lacks these signals")

RUN = "run plan.toml --out run"
HANG_IN_STRESS = """
import threading
from rig.control.outputs.applied import Applied
from rig.plan.programme import Programme
hold = Applied.hold
def hang(applied, seconds):
    if applied._group.name == "B":
        applied.poll()
        Programme.longest_silence_s = lambda _, group: 1 if group.name == "B" else 60
        threading.Event().wait()
    hold(applied, seconds)
Applied.hold = hang
"""


def start_stress(lab):
    controller = lab.start(RUN)
    lab.wait_for(lambda: len(lab.truth()["energised"]) == 8)
    return controller


def events(lab, kind):
    rows = open_run(lab.folder / "run").query("SELECT message FROM events WHERE kind = ?", kind)
    return [row["message"] for row in rows]


def assert_made_safe(lab, controller, cause):
    assert controller.wait(60) == -signal.SIGKILL
    lab.wait_for(lambda: not lab.guardians())
    assert lab.truth()["energised"] == []
    groups = open_run(lab.folder / "run").groups()
    assert {(group.phase, group.reason) for group in groups} == {
        ("interrupted", f"{cause}, and the guardian made the bench safe")
    }


def test_a_killed_and_a_frozen_controller_leave_a_dead_bench_and_a_bounded_gap(bench):
    controller = start_stress(bench)
    controller.kill()
    assert_made_safe(bench, controller, "the controller died")
    assert "the guardian made the bench safe" in " ".join(
        bench.here().altrig("status run").stdout.split()
    )
    truth, run = bench.truth()["cells"], open_run(bench.folder / "run")
    dead_by_s = uptime_s()

    controller = start_stress(bench)
    assert events(bench, "guardian") == [
        "the controller died, and the guardian made the bench safe"
    ]
    gaps = run.query(
        "SELECT name AS cell, l.* FROM ledger l JOIN cell_log u ON u.id = cell_id"
        " WHERE entry = 'gap'"
    )
    assert len(gaps) == 8
    for gap in gaps:
        assert gap["min_h"] <= truth[gap["cell"]]["stress_h"] <= gap["max_h"]
        (last,) = run.query(
            "SELECT * FROM ledger WHERE cell_id = ? AND id < ? ORDER BY id DESC LIMIT 1",
            gap["cell_id"],
            gap["id"],
        )
        # The gap ends where the guardian measured the current off, and not at the restart.
        ended_s = last["clock_s"] + (gap["max_h"] - last["max_h"]) * 3600
        assert ended_s <= dead_by_s < gap["clock_s"]
        assert not gap["unverified"]

    controller.send_signal(signal.SIGSTOP)
    assert_made_safe(bench, controller, "the controller froze")


def test_a_killed_guardian_is_replaced_by_one_that_guards(bench):
    controller = start_stress(bench)
    (first,) = bench.guardians()
    first.kill()
    bench.wait_for(lambda: events(bench, "guardian"))
    assert events(bench, "guardian") == ["the guardian process died, and was replaced"]
    (second,) = bench.guardians()
    second.terminate()  # as a service manager's stop does
    assert len(bench.truth()["energised"]) == 8
    controller.kill()
    assert_made_safe(bench, controller, "the controller died")


def test_a_hung_group_gets_the_controller_killed(bench):
    assert_made_safe(bench, bench.start(RUN, HANG_IN_STRESS), "group B hung")
    assert bench.truth()["cells"]["B01"]["stress_h"] > 0


def test_a_group_that_queues_for_the_sweeper_has_not_hung(lab):
    """As six groups with sweeps of 52 s, at a thirtieth of the time."""
    setup = many_groups(6, 1, sweep_delay="70 ms", poll="0.5 s")
    for document in (setup.plan_file, setup.bench_file):
        (lab.folder / document.name).write_text(document.text, encoding="utf-8")
    lab.hold_ports()
    lab.serve()
    controller = lab.start(
        RUN, "from rig.plan.programme import Programme; Programme.longest_exchange_s = 5.5"
    )
    lab.wait_for((lab.folder / "run" / "run.sqlite").exists)
    lab.wait_for(lambda: controller.poll() or len(lab.truth()["energised"]) == 6)
    assert controller.poll() is None
