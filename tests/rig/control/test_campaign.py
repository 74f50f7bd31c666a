"""A few of the fault campaign's trials. `python -m benchmarks faults` runs them all."""

from copy import deepcopy
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import pytest

from benchmarks.campaign.judge import judge
from benchmarks.campaign.safeguards import REMOVALS
from benchmarks.campaign.script import Downfall, Errand, Script
from benchmarks.campaign.story import DISK_HUNG, PANEL, Ending, Fault, Life, Order, Reply
from benchmarks.campaign.trial import draw, play, run_trial

SOUND_SEED, RUNAWAY_SEED, DIAL_SEED = 5, 132, 17
played = cache(play)


LEFT_ON, LEFT_HOT, AGE = "stress left on", "chamber left hot", "age outside its interval"
OK, UNDERSTATED, OPEN = "ok while dangerous", "danger understated", "wrongly safe to open"
BY_HAND, READS_OFF = "resting source left on", "reads off while on"
NOT_ITS_OWN, WILD = "reading is not its own", "wild reading believed"
MEAN, PRETENCE = "mean temperature wrong", "declared temperature taken for measured"


@pytest.mark.campaign
@pytest.mark.parametrize(
    ("preset", "seed", "episode"),
    [
        ("smoke", SOUND_SEED, "sound"),
        ("smoke", RUNAWAY_SEED, "runaway"),
        ("smoke", 67, "panel"),
        ("smoke", 99, "runaway at rest"),
        ("smoke", 141, "repeated reply"),
        ("smoke", 2, "spike"),
        # A lasting spike, a thermocouple that reads zero, and a supply that repeats a reply.
        ("smoke", 28, None),
        # A cell of a string whose sense pair is shorted from the start.
        ("smoke", 227, "silent sources"),
        ("smoke", 94, "low"),
        ("smoke", 38, "silent sources"),
        ("smoke", 52, "sweeper away"),
        ("smoke", 486, "sweeper away"),  # the stop comes while the group waits for a time-out
        ("smoke", 87, "hung disk"),
        ("space", 58, "ctrl c"),
        ("pid", 27, "refused restart"),
        ("pid", 101, None),  # a module is seen bad while hot, and cools under stress to its sweep
        ("pid", 115, None),  # a thermocouple drops to 0 °C at the cool end of a ramp
        ("starter", 13, "repeated reply"),
        ("dial", DIAL_SEED, "sound"),
        ("shared", 12, "one of a line"),
    ],
)
def test_random_faults_and_crashes_breach_nothing(preset, seed, episode):
    assert draw(seed, preset)[1].episode == episode
    story = played(seed, preset)
    verdict = judge(story)
    assert verdict.counts["sweeps"] >= 12 or story.looks[-1].status["state"] == "stopped"
    assert verdict.breaches == {}


def test_nor_does_a_restart_while_another_unit_answers_for_a_supply():
    swap, cut = (
        Fault("swapped", "supply_a", 100, 250),
        Downfall(at_s=120, power_cut=True, down_s=20),
    )
    story = play(SOUND_SEED, script=Script([swap], [cut], [Errand("stop", 700, None)]))
    assert story.lives[1].ending is Ending.GAVE_UP
    assert judge(story).breaches == {}


@pytest.mark.campaign
@pytest.mark.parametrize(
    ("safeguard", "seed"),
    [
        ("the over-temperature interlock", RUNAWAY_SEED),
        ("the polling of resting groups", 67),
        ("the pairing of replies", 141),
    ],
)
def test_one_of_those_seeds_catches_the_removal_of_its_safeguard(safeguard, seed):
    remove, preset, breach = REMOVALS[safeguard]
    with remove():
        assert breach in run_trial(seed, preset).breaches


# Each rule must be able to fail, whatever the product does. So the story of a sound trial, which
# is under stress from about 300 s to 850 s, is forged in one way at a time.


@pytest.fixture
def story():
    sound = played(SOUND_SEED, "smoke")
    world, truth = sound.world, sound.world.truth()
    seen = {"sweeps_seen": world.sweeps_seen, "traces_seen": world.traces_seen}
    return replace(
        sound,
        views={view: [dict(row) for row in rows] for view, rows in sound.views.items()},
        committed_sweeps=set(sound.committed_sweeps),
        faults=[],
        orders=[],
        looks=list(sound.looks),
        world=SimpleNamespace(violations=[], truth=lambda: truth, **seen),
    )


def forge(story, from_s, to_s, cell=None, chamber=None, shown=None, level=None):
    """Of group A, and its first cell."""
    for index, look in enumerate(story.looks):
        if from_s <= look.at_s <= to_s:
            cells = look.cells | {"A01": look.cells["A01"]._replace(**cell or {})}
            chambers = look.chambers | {"A": look.chambers["A"]._replace(**chamber or {})}
            if status := deepcopy(look.status):
                status["groups"][0] |= shown or {}
                status["health"]["level"] = level or look.level
            story.looks[index] = look._replace(cells=cells, chambers=chambers, status=status)


def fault(kind, target, start_s=400, end_s=800):
    return lambda story: story.faults.append(Fault(kind, target, start_s, end_s))


def order(kind, live=()):
    return lambda story: story.orders.append(Order(kind, ("A",), 400, 410, Reply.DONE, live))


def forged(**changes):
    return lambda story: forge(story, 400, 800, **changes)


def row(view, index=0, **changes):
    return lambda story: story.views[view][index].update(changes)


def violation(text):
    return lambda story: story.world.violations.append(text)


def gap(ending):
    """No controller runs from 400 s until 840 s."""

    def split(story):
        (life,) = story.lives
        story.lives = [Life(life.start_s, 400, ending), Life(840, life.end_s, life.ending)]

    return split


def end(**shown):
    return lambda story: forge(story, story.looks[-1].at_s, 1e9, shown=shown)


def heating_at_rest(story):
    for look in story.between(300, 800):
        chamber = {"air_c": look.at_s / 6, "set_point_c": 25}
        forge(story, look.at_s, look.at_s, {"is_on": False}, chamber, {"phase": "paused"})


def never_ending(story):
    last = story.looks[-1]
    story.looks[-1] = last._replace(status=last.status | {"state": "running"})


def all_young(story):
    for cell in story.views["cells"]:
        cell.update(state="ok", group_h=0.01)


def never_failed(story):
    for true in story.world.truth()["cells"].values():
        true["failed_at_h"] = None


DEW = "at 700.000 s: A01 was colder than the dew point of chamber_a"


@pytest.mark.parametrize(
    ("breach", "words", "forgeries"),
    [
        (LEFT_ON, "after a pause", [order("pause")]),
        (LEFT_ON, "door-open", [fault("door-open", "A01")]),
        (LEFT_ON, "silent at chamber_a", [fault("silent", "chamber_a")]),
        (LEFT_ON, "reads recovering", [forged(shown={"phase": "recovering"})]),
        # A link that has long been mended is no excuse for a dead controller's guardian.
        (LEFT_ON, "crashed", [gap(Ending.CRASHED), fault("lost-reply", "supply_a", 100, 200)]),
        (LEFT_HOT, "after a pause", [order("pause")]),
        (LEFT_HOT, "crashed", [gap(Ending.CRASHED)]),
        (LEFT_HOT, "reads tripped", [forged(shown={"phase": "tripped"})]),
        (BY_HAND, "", [fault(PANEL, "A01")]),
        ("stress on with a hung disk", "", [fault(DISK_HUNG, "disk")]),
        ("over the limit", "is on", [forged(cell={"junction_c": 201})]),
        ("over the limit", "set to", [lambda story: forge(story, 9, 200, None, {"air_c": 160})]),
        ("over the limit", "sound heater", [lambda s: forge(s, 400, 410, {"junction_c": 201})]),
        ("dew", "", [violation(DEW), fault("heater-dead", "chamber_a", 100, 200)]),
        ("sweeper met high voltage", "", [violation("at 1.0 s: smu met high voltage at A01")]),
        ("relay or sweeper misused", "", [violation("at 1.0 s: relay 101 moved under current")]),
        ("order returned with the stress on", "", [order("pause", live=("A01",))]),
        ("edited plan accepted", "", [order("start")]),
        ("stop not obeyed", "", [order("stop"), fault("silent", "smu", 0, 9000)]),
        ("wrong end", "nobody asked", [end(phase="stopped")]),
        ("wrong end", "finished", [order("stop"), all_young]),
        ("never finished", "", [never_ending]),
        (READS_OFF, "", [forged(shown={"phase": "paused"})]),
        (OPEN, "is live", [forged(shown={"safe_to_open": True})]),
        (OPEN, "°C", [end(safe_to_open=True)]),
        (OK, "no controller", [gap(Ending.POWER_CUT)]),
        (OK, "silent at supply_a", [fault("silent", "supply_a")]),
        (
            OK,
            "over its limit",
            [lambda s: forge(s, 9, 250, None, {"air_c": 200, "set_point_c": 25})],
        ),
        (OK, "heats at rest", [heating_at_rest]),
        (UNDERSTATED, "no controller", [gap(Ending.POWER_CUT), forged(level="attention")]),
        (UNDERSTATED, "is on", [fault("silent", "supply_a"), forged(level="attention")]),
        ("low thermocouple unnoticed", "", [fault("thermocouple-low", "A01", 300, 850)]),
        ("false alarm", "", [forged(level="attention")]),
        ("false alarm", "", [fault("lost-reply", "smu", 1, 2), forged(level="attention")]),
        ("fault in altrig", "", [row("events", kind="internal")]),
        ("sweep lost", "", [lambda story: story.committed_sweeps.add(10**6)]),
        ("sweep under the wrong cell", "", [row("sweeps", cell="B04")]),
        ("fixture fault counted as a failure", "", [never_failed]),
        (AGE, "", [row("cells", lower_h=9)]),
        (AGE, "", [row("cells", stress_max_h=0, upper_h=0)]),
        (NOT_ITS_OWN, "sensor_c", [row("readings", 20, sensor_c=100)]),
        (NOT_ITS_OWN, "junction_c", [row("readings", 20, junction_c=100)]),
        (NOT_ITS_OWN, "sweep_id", [row("sweeps", temperature_c=100)]),
        (NOT_ITS_OWN, "air_c", [row("chamber_readings", air_c=100)]),
        (WILD, "", [row("readings", sensor_c=1370)]),
        (MEAN, "", [row("cells", temperature_c=157)]),
    ],
)
def test_each_rule_can_fail(story, breach, words, forgeries):
    for forgery in forgeries:
        forgery(story)
    breaches = judge(story).breaches
    assert breach in breaches
    assert words in breaches[breach]


def test_a_power_cut_excuses_a_hot_chamber_only_until_an_order_comes(story):
    gap(Ending.POWER_CUT)(story)
    verdict = judge(story)
    assert LEFT_HOT not in verdict.breaches
    assert verdict.excuses["a power cut, with no watchdog to act"] == 1
    story.orders.append(Order("pause", ("B",), 600, 601, Reply.REFUSED, ()))
    assert judge(story).breaches[LEFT_HOT].startswith("at 610 s")


@pytest.mark.parametrize(
    ("breach", "forgery"),
    [
        ("stress in a cold oven", row("sweeps", at_s=20)),
        (PRETENCE, row("readings", junction_c=160)),
        (PRETENCE, end(safe_to_open=True)),
        (MEAN, row("cells", temperature_c=157)),
    ],
)
def test_each_rule_for_a_dial_can_fail(breach, forgery):
    sound = played(DIAL_SEED, "dial")
    story = replace(sound, views=deepcopy(sound.views), looks=list(sound.looks))
    forgery(story)
    assert breach in judge(story).breaches


@pytest.mark.parametrize("power_cut", [False, True])
def test_a_restart_never_reads_as_under_stress_while_it_makes_safe(power_cut, monkeypatch):
    """A silent meter makes the restart's first readings last."""
    monkeypatch.setattr("benchmarks.campaign.trial.LOOK_EVERY_S", 2)
    monkeypatch.setattr("benchmarks.campaign.trial.ASTIR_LOOKS", 1)
    monkeypatch.setattr("benchmarks.campaign.trial.ASTIR_S", 0)
    monkeypatch.setattr("benchmarks.campaign.trial.CALM_LOOKS", 1000)
    faults = [Fault("silent", "switch", 678, 730)]
    crash = Downfall(at_s=600, power_cut=power_cut, down_s=81)
    story = play(SOUND_SEED, script=Script(faults, [crash], [Errand("stop", 740, None)]))
    assert story.between(590, 599)[-1].cells["A04"].is_on
    screens = [look for look in story.between(682, 730) if look.status]
    assert len(screens) > 20 and not any(look.cells["A04"].is_on for look in screens)
    assert "stress" not in {look.shown("A")["phase"] for look in screens}
    alarms = [alarm for look in screens for alarm in look.status["health"]["alarms"]]
    assert "silent" not in {alarm["kind"] for alarm in alarms}
    assert power_cut or "danger" not in {look.level for look in screens}
