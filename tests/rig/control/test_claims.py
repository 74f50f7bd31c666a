"""Who may have a chamber that a run has had, in virtual time."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.campaign.locks import LockTable
from rig.control.offline import Access, carry_out
from rig.control.sharing.claims import Claims
from rig.control.sharing.handover import without
from rig.errors import Halted, Refused
from rig.plan.load import parse_setup
from rig.plan.places import held_by
from rig.store.orders import Stop
from tests.rig.control.test_amending import amended, live, offline
from tests.rig.lab import IMMORTAL, Lab, smoke_setup

A_ENDS_FIRST = {'after = "20 s"\n\n[[': 'after = "1 s"\n\n[['}


@pytest.fixture
def sharing(tmp_path, monkeypatch):
    def lab(plan=None, setup=None):
        lab = Lab(tmp_path / "old", plan, IMMORTAL, simulated=False, setup=setup)
        lab.locks = LockTable(lab.clock)
        holder = lab.locks.holder
        monkeypatch.setattr("rig.control.sharing.claims.computers_locks", lambda _: holder())
        return lab

    return lab


def ask_for_a(lab):
    claims = Claims(None, lab.clock)
    claims.take(without(lab.setup.programme, ["B"]))
    return claims


def stop(lab):
    carry_out(lab.folder, Stop(author="kim"), Access(lab.clock, lab.open))


def test_a_stopped_test_keeps_a_source_that_it_could_not_measure_off(sharing):
    lab = sharing({'watchdog = "5 s"': ""})
    with pytest.raises(Halted):
        lab.run({2: lambda: lab.bench.inject("silent", "supply_a", 0, 100)}, for_s=2.1)
    stop(lab)
    assert (lab.state(), len(lab.world.truth()["energised"])) == ("stopped", 4)
    with pytest.raises(Refused, match=r"group A .* not known to be safe.*altrig stop"):
        ask_for_a(lab)
    lab.clock.sleep(100)
    stop(lab)
    ask_for_a(lab)
    assert lab.world.truth()["energised"] == []


def test_a_run_that_is_closed_to_this_user_is_taken_to_hold_what_it_claimed(sharing, monkeypatch):
    lab, stat = sharing(), Path.stat
    lab.run(for_s=1)

    def closed(path, **options):
        if lab.folder.path in path.parents:
            raise PermissionError(13, "Permission denied")
        return stat(path, **options)

    monkeypatch.setattr(Path, "stat", closed)
    monkeypatch.setattr("os.access", lambda *_: False)
    with pytest.raises(Refused, match=r"chamber_a belongs to the test in .* cannot be read"):
        ask_for_a(lab)


def test_a_run_whose_folder_has_gone_holds_nothing(sharing):
    lab = sharing()
    lab.run(for_s=1)
    with pytest.raises(Refused, match="That test is interrupted"):
        ask_for_a(lab)
    lab.folder.path.rename(lab.folder.path.with_name("elsewhere"))
    ask_for_a(lab)


def test_no_amendment_sets_a_group_going_in_a_chamber_that_is_in_preflight(sharing):
    lab = sharing(A_ENDS_FIRST)
    lab.run(for_s=6)
    longer = amended(lab, {'after = "1 s"': 'after = "9 s"'})
    with closing(ask_for_a(lab)), pytest.raises(Refused, match="in use by another altrig"):
        offline(lab, longer)
    offline(lab, longer)


def test_a_chamber_that_comes_back_warm_from_a_loan_is_no_danger(sharing):
    lab = sharing(setup=smoke_setup(A_ENDS_FIRST, IMMORTAL | {"= 30000": "= 3000"}))

    def borrow():
        with closing(ask_for_a(lab)):
            lab.world.steer("chamber_a", 64)
            lab.clock.sleep(2)

    lab.run({12: lambda: lab.clock.spawn("calibrating", borrow)}, for_s=20)
    assert [len(lab.events(kind)) for kind in ("handed-over", "given-back")] == [1, 2]
    assert (lab.events("not-cooling"), lab.world.setpoint_c("chamber_a")) == ([], 25)


def test_a_turn_that_does_not_come_is_an_alarm_until_it_does(sharing, monkeypatch):
    monkeypatch.setattr("rig.control.controller.LONGEST_TURN_S", 5)
    lab, seen = sharing(), []
    other = lab.locks.holder()

    def take_the_bus():
        (bus,) = [name for name in lab.locks.holders if name.startswith("the bus")]
        other.take(f"{bus} next")
        while not other.take(bus):
            lab.clock.sleep(0.05)
        other.give(f"{bus} next")

    def look():
        seen.append("turn" in lab.alarms())

    lab.run({2: take_the_bus, 6: look, 11: look, 12: other.close, 14: look}, for_s=14)
    assert seen == [False, True, False]


def test_an_amendment_that_is_not_carried_out_leaves_the_last_claim_as_it_was(sharing, monkeypatch):
    whole = smoke_setup(None, IMMORTAL)
    text = whole.plan_file.text
    only_a = replace(whole.plan_file, text=text[: text.rindex("\n[[groups]]")])
    lab = sharing(setup=parse_setup(only_a, whole.bench_file))
    places = held_by(whole.programme, whole.programme.group("B")).values()
    lab.locks.notes |= dict.fromkeys(places, "an earlier run")

    def refuse(*_):
        assert {lab.locks.notes[place] for place in places} == {str(lab.folder.path)}
        raise Refused("too late")

    monkeypatch.setattr("rig.control.orders.handler.enter", refuse)
    lab.run({1: live(lab, whole)}, for_s=2)
    assert lab.refusals() == ["too late"]
    assert {lab.locks.notes[place] for place in places} == {"an earlier run"}
