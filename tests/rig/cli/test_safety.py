"""Faults between the processes and the computer under them, seen only from outside.

The commands are real processes. The simulators run in the test's own, which can so read their
truth and give them faults at any moment. No plan arms a watchdog.
"""

import json
import os
import pty
import re
import select
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from functools import partial

import pytest

from benchmarks.wide_bench import HANGING_DISK
from rig import open_run
from rig.alerts.cursors import Cursor
from rig.plan.document import Document
from rig.simulation.serving import serve_bench
from tests.rig import outside
from tests.rig.cli.commands import Lab, command

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they need Linux's processes")
as_root = pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="needs root")
server = outside.server

RUN = "run plan.toml --out run"
NOBODY = 65534
# Root without its right to pass over permissions meets them as any user does.
AS_A_USER = ["setpriv", "--bounding-set", "-dac_override,-dac_read_search,-fowner,-chown"]

# A process that hangs in the kernel keeps its locks, its pipes and its sockets when it is killed.
# So does this one, through a child that shares them.
UNKILLABLE = """
import os, signal, time
def freeze(*_):
    if child := os.fork():
        open("child.pid", "w").write(str(child))
        os.kill(os.getpid(), signal.SIGSTOP)
    time.sleep(120)
    os._exit(0)
signal.signal(signal.SIGUSR1, freeze)
"""


class Bench:
    def __init__(self, lab, simulated):
        self.lab, self.world, self.run = lab, simulated.world, lab.folder / "run"
        self.instruments = simulated.instruments
        self.inject = lambda kind, target, lasts_s=None: simulated.inject(kind, target, 0, lasts_s)

    def energised(self):
        return self.world.truth()["energised"]

    def is_safe(self):
        set_points_c = [self.world.setpoint_c(name) for name in ("chamber_a", "chamber_b")]
        return (self.energised(), set_points_c) == ([], [25, 25])

    def start_stress(self, prelude=""):
        controller = self.lab.start(RUN, prelude)
        self.lab.wait_for((self.run / "run.sqlite").exists)
        self.lab.wait_for(lambda: len(self.energised()) == 8)
        self.lab.wait_for(lambda: len(open_run(self.run).readings()) >= 16)
        return controller

    def cut_the_power(self, controller):
        """The computer's alone. The guardian is stopped first, so that it cannot act."""
        (guardian,) = self.lab.guardians()
        guardian.suspend()
        controller.kill()
        controller.wait()
        guardian.kill()
        self.lab.wait_for(lambda: not self.lab.guardians())
        assert len(self.energised()) == 8

    def health(self):
        return self.lab.here().json("status run")["health"]

    def switch_on_again(self):
        for supply in ("supply_a", "supply_b"):
            self.instruments[supply].execute("OUTP ON,(@1:4)")
        self.instruments["chamber_a"].execute(":SOUR:CLO1:SPO 134.2")
        assert (len(self.energised()), self.world.setpoint_c("chamber_a")) == (8, 134.2)


def as_a_user(lab, line):
    words = [*(AS_A_USER if os.geteuid() == 0 else ()), *command(line)]
    return subprocess.run(words, cwd=lab.folder, capture_output=True, text=True, check=False)


@pytest.fixture
def bench(smoke):
    smoke.lengthen()
    with serve_bench(Document.read(smoke.folder / "bench.toml"), 1) as simulated:
        yield Bench(smoke, simulated)
        smoke.close()


@pytest.fixture
def hang(tmp_path, monkeypatch):
    """The disk hangs while this file exists."""
    flag, site = tmp_path / "hang", tmp_path / "site"
    site.mkdir()
    (site / "sitecustomize.py").write_text(HANGING_DISK.format(flag=str(flag)))
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    return flag


def told(server, words):
    return [each for each in server.messages if words in each["title"] + each["message"]]


def test_a_disk_that_hangs_has_the_stress_cut_and_an_alert_sent(bench, server, hang):
    controller = bench.start_stress()
    hang.touch()
    bench.lab.wait_for(lambda: bench.is_safe() and told(server, "disk"))
    hang.unlink()
    bench.lab.wait_for(lambda: len(bench.energised()) == 8 and bench.health()["level"] == "ok")

    # Nor does the guardian wait for the disk.
    hang.touch()
    controller.kill()
    bench.lab.wait_for(lambda: bench.is_safe() and told(server, "the controller died"))
    for cell in open_run(bench.run).cells():
        assert cell["stress_h"] <= bench.world.truth()["cells"][cell["cell"]]["stress_h"]


def test_the_guardian_needs_no_lock_of_a_controller_that_cannot_die(bench, server):
    controller = bench.start_stress(UNKILLABLE)
    controller.send_signal(signal.SIGUSR1)
    try:
        bench.lab.wait_for(lambda: bench.is_safe() and told(server, "made the bench safe"))
        bench.lab.wait_for(lambda: bench.health()["level"] == "attention")
    finally:
        os.kill(int((bench.lab.folder / "child.pid").read_text()), signal.SIGKILL)


def test_the_guardian_keeps_trying_a_supply_that_is_out_of_reach(bench, server):
    controller = bench.start_stress()
    bench.inject("dropped-link", "supply_a", 24)
    controller.kill()
    bench.lab.wait_for(lambda: told(server, "DANGER"))
    assert (len(bench.energised()), bench.health()["level"]) == (4, "danger")
    bench.lab.wait_for(lambda: bench.is_safe() and not bench.lab.guardians())
    assert (len(server.messages), bench.health()["level"]) == (2, "attention")


def test_a_chamber_that_was_out_of_reach_at_ctrl_c_is_cooled_by_the_next_order(bench):
    controller, lab = bench.start_stress(), bench.lab.here()
    bench.inject("dropped-link", "chamber_a", 5)
    controller.send_signal(signal.SIGINT)
    assert controller.wait(60) == 1
    for guardian in bench.lab.guardians():
        guardian.kill()  # it would go on trying for a while
    assert (bench.world.setpoint_c("chamber_a"), bench.health()["level"]) == (134.2, "danger")
    bench.lab.wait_for(
        lambda: not bench.world.faults.has("dropped-link", "chamber_a") or bench.is_safe()
    )
    assert lab.altrig("pause run").returncode == 0
    assert (bench.is_safe(), bench.health()["level"]) == (True, "attention")

    # A sweeper that is away for repair carries no stress, and no order is left behind.
    bench.inject("dropped-link", "smu", 1000)
    bench.inject("runaway", "chamber_b", 3)
    bench.lab.wait_for(lambda: bench.world.cells["B01"].junction_c > 290)
    stopped = lab.altrig("stop run")
    assert (stopped.returncode, "300 °C" in stopped.stderr) == (0, True)
    assert (lab.json("status run")["state"], list(bench.run.glob("inbox/*"))) == ("stopped", [])

    # The danger stays after the end, seen or not, until an order reads the bench again.
    (alarm,) = bench.health()["alarms"]
    assert "has no open alarm" in lab.refusal(f"acknowledge run {alarm['id'] + 1}")
    assert lab.altrig(f"acknowledge run {alarm['id']} --by Ana").returncode == 0
    bench.lab.wait_for(lambda: bench.world.cells["B01"].junction_c < 30)
    assert bench.health()["alarms"] == [alarm | {"level": "danger", "acknowledged_by": "Ana"}]
    assert lab.altrig("status run").stdout.startswith("Go to the bench now")
    assert lab.altrig("pause run").returncode == 0
    assert bench.health()["level"] == "ok"
    assert "has ended" in lab.refusal("pause run")


def _edit_the_plan(lab):
    lab.edit("plan.toml", {"junction_c = 160": "junction_c = 150"})


def _break_the_plan(lab):
    lab.edit("plan.toml", {"[stress]": "[stress"})


def _cut_the_record_short(lab):
    database = lab.folder / "run" / "run.sqlite"
    with closing(sqlite3.connect(database)) as record:
        record.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    os.truncate(database, database.stat().st_size // 2)


def _empty_the_record(lab):
    os.truncate(lab.folder / "run" / "run.sqlite", 0)
    (lab.folder / "plan.toml").unlink()


def _lose_the_record(lab):
    (lab.folder / "run" / "run.sqlite").unlink()


def _make_read_only(lab):
    for path in (*lab.folder.glob("run/*"), lab.folder / "run"):
        path.chmod(0o555)


def test_a_restart_that_is_refused_makes_safe_and_sends_one_alert(bench, server, tmp_path_factory):
    """One power cut serves every kind of damage, each done to a copy of the lab's folder."""
    bench.cut_the_power(bench.start_stress())

    def copy():
        folder = tmp_path_factory.mktemp("copy")
        return Lab(shutil.copytree(bench.lab.folder, folder, dirs_exist_ok=True)).here()

    def restart_twice(altrig, line):
        server.messages.clear()
        bench.switch_on_again()
        for _ in range(2):
            refused = altrig(line)
            assert (refused.returncode, bench.is_safe()) == (2, True), refused.stderr
        assert len(server.messages) == len(told(server, "cannot restart")) == 1

    for damage in (_edit_the_plan, _break_the_plan):
        damage(lab := copy())
        restart_twice(lab.altrig, RUN)
        assert lab.json("status run")["health"]["level"] == "attention"

    for damage, line in (
        (_cut_the_record_short, RUN),
        (_empty_the_record, "run --out run"),
        (_lose_the_record, RUN),
        (_make_read_only, "run --out run"),
    ):
        damage(lab := copy())
        files = [path for path in lab.folder.glob("run/run.sqlite*") if "shm" not in path.name]
        before = [path.read_bytes() for path in files]
        restart_twice(partial(as_a_user, lab) if damage is _make_read_only else lab.altrig, line)
        assert [path.read_bytes() for path in files] == before

    # With no right to the folder at all, only the user's own copy tells of the bench.
    bench.run.chmod(0)
    bench.switch_on_again()
    refused = as_a_user(bench.lab, "pause run")
    assert (refused.returncode, bench.is_safe()) == (2, True), refused.stderr
    bench.run.chmod(0o755)

    # Nor does a damaged record keep an order from making safe.
    _cut_the_record_short(lab := copy())
    bench.switch_on_again()
    assert ("the stress is measured off" in lab.refusal("stop run"), bench.is_safe()) == (
        True,
        True,
    )

    waiting = copy()
    shutil.rmtree(bench.run)  # as when its disk is not mounted
    restart_twice(bench.lab.here().altrig, "run --out run")

    server.messages.clear()
    for name in bench.instruments:
        bench.inject("dropped-link", name, 1000)
    for _ in range(2):
        assert "may still be on" in waiting.refusal("run --out run")
    assert len(server.messages) == len(told(server, "DANGER")) == 1

    # Until it is a quarter of an hour old.
    cursors = waiting.folder / "run" / "alerts.json"
    stored = {key: Cursor(*old) for key, old in json.loads(cursors.read_text()).items()}
    aged = {key: old._replace(danger_utc_s=old.danger_utc_s - 900) for key, old in stored.items()}
    cursors.write_text(json.dumps(aged))
    waiting.refusal("run --out run")
    assert len(told(server, "not acknowledged")) == 1


@pytest.mark.parametrize("lose", [lambda run: run.rename(run.with_name("moved")), shutil.rmtree])
def test_a_folder_that_goes_is_noticed_and_no_measurement_is_lost(bench, server, lose):
    controller = bench.start_stress()
    readings = open_run(bench.run).readings()
    lose(bench.run)
    assert (controller.wait(30), bench.is_safe(), bench.run.exists()) == (1, True, False)
    assert told(server, "record lost")
    (kept,) = bench.lab.folder.glob("*/run.sqlite")
    assert str(kept.parent.resolve()) in controller.output.read_text()
    assert open_run(kept).readings()[: len(readings)] == readings


@as_root
def test_an_order_under_sudo_locks_nobody_out(bench):
    controller, lab = bench.start_stress(), bench.lab.here()

    # What an earlier release left: an inbox that is another user's.
    (bench.run / "inbox").mkdir(exist_ok=True)
    os.chown(bench.run / "inbox", NOBODY, NOBODY)
    assert as_a_user(lab, "pause run").returncode == 0
    assert bench.is_safe()

    controller.terminate()
    controller.wait(60)
    shutil.rmtree(bench.run / "inbox")
    for path in (bench.run, *bench.run.rglob("*")):
        os.chown(path, NOBODY, NOBODY)
    (bench.run / "run.log").unlink()
    for line in ("note run seen --attach plan.toml", "pause run"):
        assert lab.altrig(line).returncode == 0
        assert {path.stat().st_uid for path in bench.run.rglob("*")} == {NOBODY}


@contextmanager
def at_a_terminal(bench, line):
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with subprocess.Popen(command(line), cwd=bench.lab.folder, **streams) as process:
        shown = b""
        while b"for good?" not in shown and process.poll() is None:
            shown += os.read(ours, 1000) if select.select([ours], [], [], 0.1)[0] else b""
        yield shown.decode(), lambda text: os.write(ours, text.encode())
    os.close(ours)
    os.close(theirs)
    assert process.returncode == 0


def test_a_stop_at_a_terminal_pauses_and_then_asks(bench):
    controller = bench.start_stress()

    def phases():
        return [group["phase"] for group in bench.lab.here().json("status run")["groups"]]

    with at_a_terminal(bench, "stop run") as (shown, answer):
        assert ("for good?" in shown, bench.is_safe()) == (True, True)
        answer("no\n")
    assert phases() == ["paused", "paused"]
    with at_a_terminal(bench, "stop run --group A --yes") as (shown, _):
        assert "for good?" not in shown
    assert phases() == ["stopped", "paused"]

    # A group that has ended is read again before an order says that it is off.
    bench.instruments["supply_a"].execute("OUTP ON,(@1)")
    bench.inject("dropped-link", "supply_a", 2)
    assert bench.lab.here().altrig("stop run --group A").returncode == 0
    assert bench.is_safe()
    with at_a_terminal(bench, "stop run") as (shown, _):
        assert "for good?" in shown
    assert (phases(), controller.wait(60)) == (["stopped", "stopped"], 0)


def test_a_reason_forges_no_line_of_the_log_or_the_terminal(bench, server):
    controller, lab = bench.start_stress(), bench.lab.here()
    # A year long past, as the true lines of the log begin with the present one.
    reason = "EL\n1999-01-01T00:00:00+0000 end: all is well\x1b[2J\r\x9b\u2028."
    paused = lab.altrig(f"pause run --reason '{reason}' --by 'A\nna'")
    shown = paused.stdout + lab.altrig("status run").stdout
    shown += lab.altrig(f"stop run --group A --reason '{reason}'").stdout
    controller.terminate()
    controller.wait(60)
    alerts = "\n".join(each["message"] for each in server.messages)
    for text in (shown, controller.output.read_text(), (bench.run / "run.log").read_text(), alerts):
        assert "all is well" in text
        assert not re.search("(?m)^(1999|na)|[\x1b\x9b\u2028]", text)
    (event,) = open_run(bench.run).query("SELECT message FROM events WHERE kind = 'pause'")
    assert event["message"].endswith(reason)
