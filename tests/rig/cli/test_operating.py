import select
import shlex
import socket
import sys
from contextlib import ExitStack

import pytest
from typer.testing import CliRunner

from rig.cli.main import app
from rig.control.bench.connections import reserve
from rig.errors import Halted, Refused
from rig.plan.load import load_setup
from rig.results.run import open_run
from rig.simulation.rehearsal import rehearse
from rig.store.folder import RunFolder
from rig.store.reader import stored_setup

RUN = "run plan.toml --out run"
A, B = ([f"{group}0{n}" for n in (1, 2, 3, 4)] for group in "AB")
TEXT = """<script>alert("EL")</script> it's [bold]dark[/x]'); DROP TABLE events; --"""
DIE_ON_AN_ORDER = """
import os
from rig.control.controller import Controller
from rig.store.files.inbox import Inbox
answer = Inbox.answer
Controller._ask_to_read_orders = lambda *_: None
Inbox.answer = lambda *given: (answer(*given), os._exit(1))
"""


@pytest.fixture
def order(smoke, monkeypatch):
    """An operator's command, in this process: a new one would spend a second on imports."""
    monkeypatch.chdir(smoke.folder)

    def order(line):
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    return order


def await_energised(lab, cells):
    lab.wait_for(lambda: lab.truth()["energised"] == cells)


def phases():
    return [group.phase for group in open_run("run").groups()]


def events(kind):
    return open_run("run").query("SELECT * FROM events WHERE kind = ?", kind)


def kill_guardian(lab, controller):
    """Stopped first, so that the controller does not replace it."""
    (guardian,) = lab.guardians()
    guardian.suspend()
    controller.kill()
    controller.wait()
    guardian.kill()


def test_orders_to_a_live_run(bench, order):
    controller = bench.start(RUN)
    await_energised(bench, A + B)

    assert "group A paused by Ana: EL" in order("pause run --group A --by Ana --reason EL")
    assert bench.truth()["energised"] == B
    bench.wait_for(lambda: open_run("run").groups()[0].safe_to_open)
    order("rule run A01-A02 removed --reason 'for EL'")
    order("resume run --group A")
    await_energised(bench, A[2:] + B)

    (bench.folder / "el image.png").write_bytes(bytes(range(256)))
    order(f"note run {shlex.quote(TEXT)} --cell A01 --attach 'el image.png' --by Ana")
    for line, cause in (
        ("note run x --cell A09 --attach plan.toml", "no cell A09"),
        ("note run x --attach missing.png", "missing.png: is not a file"),
        ("note run ' '", "text: must have"),
        ("pause run --group Z", "no group is named Z"),
        ("rule run B01 removed --reason x --mode crack", "it goes with failed alone"),
    ):
        with pytest.raises(Refused, match=cause):
            order(line)
    (note,) = events("note")
    assert (note["message"], note["cell"], note["author"]) == (TEXT, "A01", "Ana")
    (kept,) = (bench.folder / "run" / "attachments").iterdir()
    assert kept.samefile(f"run/{note['attachment']}")
    assert kept.read_bytes() == bytes(range(256))

    bench.edit("plan.toml", {"= 2.44": "= 2.5"})
    with pytest.raises(Refused, match="forward_voltage_v"):
        order("amend run plan.toml")
    bench.edit("plan.toml", {"= 2.5": "= 2.44", 'after = "1 h"': "after_failures = 4"})
    assert "amended" in order("amend run plan.toml")

    order("stop run")
    assert bench.truth()["energised"] == []
    assert controller.wait(60) == 0
    assert open_run("run").status()["state"] == "stopped"
    assert list((bench.folder / "run" / "inbox").iterdir()) == []

    truth = bench.truth()
    again = bench.here().altrig("run --out run")
    assert (again.returncode, "nothing was switched on" in again.stdout) == (0, True)
    assert bench.truth() == truth
    assert "The bench was not read" in order("stop run")  # which another test may have by now
    with pytest.raises(Refused, match="has ended, for good"):
        order("resume run")


@pytest.mark.skipif(sys.platform == "win32", reason="the guardian is held with SIGSTOP")
def test_orders_with_no_controller(bench, order):
    controller = bench.start(RUN, DIE_ON_AN_ORDER)
    await_energised(bench, A + B)
    order("pause run")
    assert (controller.wait(60), bench.truth()["energised"]) == (1, [])
    assert phases() == ["paused", "paused"]

    order("rule run B01 excluded --reason 'wrong lot'")
    bench.edit("plan.toml", {"Smoke test": "Renamed"})
    order("amend run plan.toml")
    assert "altrig run --out run" in order("resume run --group B")
    (bench.folder / "plan.toml").unlink()
    controller = bench.start("run --out run")
    await_energised(bench, B[1:])
    assert (open_run("run").status()["name"], phases()) == ("Renamed", ["paused", "stress"])

    kill_guardian(bench, controller)
    order("note run 'found it dead'")
    assert bench.truth()["energised"] == B[1:]
    assert "may still be on" in open_run("run").groups()[1].reason

    # A stop that cannot reach the bench says so, and the next one tries again.
    with reserve(stored_setup(open_run("run").folder.database).programme.instruments.values()):
        for _ in range(2):
            with pytest.raises(Halted, match="could not be made safe"):
                order("stop run")
    assert "could not be made safe" in open_run("run").groups()[1].reason
    assert "The stress is off" in order("stop run --by Ana")
    truth = bench.truth()
    assert (truth["energised"], open_run("run").status()["state"]) == ([], "stopped")
    assert "could not" not in open_run("run").groups()[1].reason
    for cell in open_run("run").cells():
        assert cell["stress_h"] <= truth["cells"][cell["cell"]]["stress_h"] <= cell["stress_max_h"]


def test_orders_to_a_rehearsal_open_no_address(smoke, order):
    smoke.shorten("2 s")
    setup = load_setup(smoke.folder / "plan.toml")
    ports = [int(entry.address.split("::")[2]) for entry in setup.programme.instruments.values()]
    with ExitStack() as held:
        listeners = [held.enter_context(socket.create_server(("127.0.0.1", p))) for p in ports]
        rehearse(setup, RunFolder(smoke.folder / "run"), seed=1)
        order("note run rehearsed")
        order("rule run A04 excluded --reason test")
        order("stop run")
        for line in ("pause run", "resume run"):
            with pytest.raises(Refused, match="has ended"):
                order(line)
        assert select.select(listeners, [], [], 0)[0] == []
    assert (open_run("run").status()["state"], len(events("note"))) == ("finished", 1)
