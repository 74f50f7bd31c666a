"""A group that is locked out stays off, whatever else is ordered."""

import threading

import pytest

from rig.errors import Halted
from rig.operating.orders import give
from rig.store.files.inbox import Answer, Inbox
from rig.store.folder import RunFolder
from rig.store.lock_outs import read_lock_outs
from rig.store.orders import Pause
from tests.promises.stored_runs import unpack
from tests.rig.cli.commands import Lab as Terminal
from tests.rig.lab import IMMORTAL, Lab


def locks(lab):
    with lab.record.snapshot() as record:
        return {name: str(lock) for name, lock in read_lock_outs(record).items()}


def test_nothing_but_an_unlock_lets_the_group_go_on(tmp_path):
    lab, ages_h = Lab(tmp_path / "run", bench=IMMORTAL), []

    def look():
        truth = lab.world.truth()
        assert not any(slot.startswith("A") for slot in truth["energised"])
        ages_h.append(truth["cells"]["A03"]["stress_h"])

    orders = [
        lab.order("resume"),
        lab.order("rule", cells=["A01"], ruling="removed", reason="for EL"),
        lab.order("move", cell="A02", slot="A01"),
        lab.order("add", slot="A02", serial="S9"),
        lab.order("pause", group="A"),
        lab.order("unlock", group="B"),
    ]
    lock = lab.order("pause", group="A", lock_out=True, reason="hands in")
    lab.run(at={2: lock, 3: look} | {3.1 + n / 4: o for n, o in enumerate(orders)}, for_s=6)
    lab.run(at={0: lab.order("resume", group="A"), 2: look}, for_s=2.1)
    refusal = "nothing was resumed, as group A is locked out by kim: hands in."
    assert [each[: len(refusal)] for each in lab.refusals()] == [refusal, refusal]

    unlock, resume = lab.order("unlock"), lab.order("resume")
    lab.run(at={0: unlock, 2: look, 2.1: resume}, for_s=5)
    assert ages_h == [ages_h[0]] * 3
    assert lab.world.truth()["cells"]["A03"]["stress_h"] > ages_h[0] > 0
    assert locks(lab) == {}


def test_it_outlasts_a_stop_and_is_lifted_on_the_command_line(tmp_path):
    lab, terminal = Lab(tmp_path / "run"), Terminal(tmp_path).here()
    terminal.altrig("stop run --group B")
    terminal.altrig("pause run --by Ana")
    said = terminal.altrig("pause run --lock-out --by Ana --reason EL").stdout
    assert "Group B has ended, and is not locked out" in said
    terminal.altrig("pause run --group A --lock-out --by Ben")
    assert "altrig unlock" in terminal.refusal("resume run")
    terminal.altrig("stop run")
    assert (lab.state(), locks(lab)) == ("stopped", {"A": "locked out by Ana and Ben: EL"})
    assert (
        "Ana and Ben had locked out, unlocked by Cy" in terminal.altrig("unlock run --by Cy").stdout
    )
    assert (lab.state(), locks(lab)) == ("stopped", {})
    assert "has ended" in terminal.refusal("pause run --lock-out")


def test_one_unlock_does_not_lift_the_lock_outs_of_two_people_in_two_chambers(tmp_path):
    lab, terminal = Lab(tmp_path / "run"), Terminal(tmp_path).here()
    terminal.altrig("pause run --group A --lock-out --by Ana")
    terminal.altrig("pause run --group B --lock-out --by Ben")
    assert "one group at a time" in terminal.refusal("unlock run")
    terminal.altrig("unlock run --group A")
    assert locks(lab) == {"B": "locked out by Ben"}


def test_a_controller_that_only_pauses_is_found_out(tmp_path, monkeypatch):
    folder, over = RunFolder(unpack("1", tmp_path / "run")), threading.Event()
    inbox = Inbox(folder)
    inbox.prepare()

    def answer_as_the_first_release():
        while not over.wait(0.02):
            for order in inbox.orders():
                inbox.answer(order, Answer(True, "group A paused by Ana"))

    monkeypatch.setattr("rig.operating.pausing._await_safety", lambda *_: [])
    monkeypatch.setattr("rig.operating.pausing.cut_beside_an_upgrade", lambda _: None)
    controller = threading.Thread(target=answer_as_the_first_release)
    with folder.claim():
        controller.start()
        try:
            with pytest.raises(Halted, match="paused, but NOT locked out"):
                give(folder, Pause(author="Ana", group="A", lock_out=True), print, print)
        finally:
            over.set()
            controller.join()
