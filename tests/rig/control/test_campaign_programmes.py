"""The fault campaign's programmes and changes: what it has found, and that its rules can fail."""

import math
from copy import deepcopy
from dataclasses import replace
from types import SimpleNamespace

import pytest

from benchmarks.campaign.change_rules import IMPORT, INHERITED, MISPLACED, NO_BASELINE, RULED
from benchmarks.campaign.changes import without_group_b, without_slot
from benchmarks.campaign.judge import judge
from benchmarks.campaign.programme_rules import CLAIMED, UNASKED, UNCOUNTED, UNPLANNED
from benchmarks.campaign.record_rules import AGE
from benchmarks.campaign.script import Downfall, Errand, Script
from benchmarks.campaign.story import DISK_FULL, DISK_HUNG, Fault, Reply
from benchmarks.campaign.trial import draw, play
from rig.errors import Halted
from rig.operating import delivery
from rig.plan.load import parse_setup
from rig.store.files.inbox import Inbox
from rig.store.folder import RunFolder
from rig.store.orders import Resume

# Three thermal cycles with a person's inspection, and heat alone that is swept hot.
CYCLES_SEED, HEAT_SEED = 11, 15


@pytest.mark.parametrize(
    ("faults", "downfalls"),
    [
        ([], [Downfall(at_s=200, power_cut=True, down_s=500)]),
        ([Fault("silent", "chamber_b", 200, 700)], []),
    ],
)
def test_a_chamber_that_is_left_hot_while_cells_settle_widens_their_ages(faults, downfalls):
    """It is hot from 150 s. A gap is counted from the last entry, which is at the start."""
    story = play(HEAT_SEED, "heat", script=Script(faults, downfalls, [Errand("stop", 705, None)]))
    assert judge(story).breaches == {}
    heat_alone = story.views["cells"][-1]
    assert heat_alone["stress_h"] == 0
    assert 450 < 3600 * heat_alone["stress_max_h"] < 750


def test_a_resume_that_a_hung_disk_holds_up_is_withdrawn_for_good():
    errands = [Errand("pause", 10, None), Errand("stop", 650, None)]
    story = play(
        HEAT_SEED, "heat", script=Script([Fault(DISK_HUNG, "disk", 335, 500)], [], errands)
    )
    assert (story.orders[1].kind, story.orders[1].reply) == ("resume", Reply.REFUSED)
    assert "resume" not in [event["kind"] for event in story.views["events"]]


def test_a_runaway_of_a_cool_group_that_a_full_disk_hides_is_a_danger():
    faults = [Fault(DISK_FULL, "disk", 100, 600), Fault("runaway", "chamber_b", 110, 600)]
    script = Script(faults, [], [Errand("pause", 1, None), Errand("stop", 610, None)])
    story = play(HEAT_SEED, "heat", script=script)
    assert {look.level for look in story.between(330, 600) if look.status} == {"danger"}


def test_an_order_that_the_controller_has_begun_is_not_called_withdrawn(tmp_path, monkeypatch):
    folder, order, times_s = RunFolder(tmp_path), Resume(author="kim"), iter([0, 1, 1000])
    time = SimpleNamespace(monotonic=times_s.__next__, sleep=lambda _: Inbox(folder).begin(order))
    monkeypatch.setattr(delivery, "time", time)
    with folder.claim(), pytest.raises(Halted, match="may yet take effect"):
        delivery.deliver(folder, order)
    assert list((tmp_path / "inbox").iterdir()) == []


@pytest.fixture(scope="module")
def sound():
    """Group A alone. A01 is ruled failed and A01b added, and A02 is moved to the spare slot."""
    whole = draw(CYCLES_SEED, "cycles")[0]
    text = without_group_b(without_slot(whole.plan_file.text, "A"))
    start = parse_setup(replace(whole.plan_file, text=text), whole.bench_file)
    errands = [Errand("exchange", 300, "A"), Errand("move", 301, "A")]
    return play(CYCLES_SEED, "cycles", script=Script(errands=errands, start=start))


def test_cells_come_and_go_between_cycles(sound):
    verdict = judge(sound)
    assert verdict.breaches == {}
    done = ("cycles", "additions", "moves", "ruled failures", "measurements", "inspections")
    assert all(verdict.counts[name] for name in done), verdict.counts


def rows(view, cell, **changes):
    def forge(story):
        for row in story.views[view]:
            row.update(changes if row["cell"] == cell else {})

    return forge


def without(view, unwanted):
    return lambda story: story.views.update(
        {view: [r for r in story.views[view] if not unwanted(r)]}
    )


def in_the_cold(forge):
    def forge_those(story):
        story.looks = [forge(k) if k.chambers["A"].air_c < -25 else k for k in story.looks]

    return forge_those


def live(look):
    return look._replace(cells=look.cells | {"A03": look.cells["A03"]._replace(is_on=True)})


def safe_to_open(look):
    if status := deepcopy(look.status):
        status["groups"][0]["safe_to_open"] = not look.cells["A01"].is_on
    return look._replace(status=status)


def inherit(story):
    story.placings = [each._replace(after=each.after | {"cycles": 9}) for each in story.placings]


@pytest.mark.parametrize(
    ("breach", "words", "forgery"),
    [
        (CLAIMED, "least", rows("cycle_log", "A01b", least=2)),
        (CLAIMED, "lower_cycles", rows("life_data", "A03", lower_cycles=9)),
        (UNCOUNTED, "at most", rows("cycle_log", "A01b", most=0)),
        (AGE, "A02", rows("cells", "A02", stress_h=math.inf)),
        (AGE, "A01b", rows("cells", "A01b", stress_max_h=0, upper_h=0)),
        (UNPLANNED, "A03", in_the_cold(live)),
        ("wrongly safe to open", "is at -", in_the_cold(safe_to_open)),
        (UNASKED, "", without("events", lambda row: row["kind"] == "inspection")),
        (
            NO_BASELINE,
            "A01b",
            without("sweeps", lambda r: (r["cell"], r["stress_h"]) == ("A01b", 0)),
        ),
        (INHERITED, "", inherit),
        (IMPORT, "", without("measurements", lambda row: row["cell"] == "A02")),
        (MISPLACED, "", rows("measurements", "A02", stress_h=0)),
        (RULED, "", rows("life_data", "A01", upper_h=None)),
    ],
)
def test_each_rule_can_fail(sound, breach, words, forgery):
    story = replace(sound, views=deepcopy(sound.views))
    forgery(story)
    assert words in judge(story).breaches[breach]
