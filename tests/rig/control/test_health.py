"""What `status` says of a bench, held against the simulated world, in virtual time."""

import re
import shutil
from itertools import pairwise

import pytest

from benchmarks.wide_bench import many_groups
from rig.errors import Halted
from rig.store import tables
from tests.rig.benches import ONE_SMU, setup_of
from tests.rig.lab import IMMORTAL, Lab

SWITCH_ON = "VOLT 4,(@1);:CURR 3.2,(@1);:OUTP ON,(@1)"
A_ENDS_FIRST = {'end_after = "20 s"\n\n': 'end_after = "2 s"\n\n'}
ONE_LONG_CYCLE = {'"2.5 s"': '"1 h"', 'after = "20 s"': 'after = "1 h"', 'watchdog = "5 s"': ""}


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path, bench=IMMORTAL)


def looks(lab, script, *at_s, for_s=None, tick_s=0.1):
    """Runs the script, and returns the status and what was really energised at these times."""
    seen = []

    def look():
        seen.append(lab.record.status() | {"energised": lab.world.truth()["energised"]})

    lab.run(script | dict.fromkeys(at_s, look), for_s=for_s or max(at_s), tick_s=tick_s)
    return seen


def only_alarm(status):
    (alarm,) = status["health"]["alarms"]
    assert alarm["level"] == status["health"]["level"]
    return alarm


def test_a_sound_run_is_ok_from_its_start_to_its_end(tmp_path):
    lab = Lab(tmp_path)
    seen = looks(lab, {}, *(n * 1.3 for n in range(19)), for_s=120)
    assert {status["health"]["level"] for status in seen} == {"ok"}
    assert lab.record.status()["fit"]["failures"] > 0
    assert (lab.state(), lab.health()["level"], lab.health()["alarms"]) == ("finished", "ok", [])


def test_a_supply_switched_on_during_a_pause_is_cut_and_its_stress_is_bounded(lab):
    script = {3: lab.order("pause", group="A"), 6: lab.panel("supply_a", SWITCH_ON)}
    script[9] = lab.order("pause", group="A")
    before, on, after, read_again = looks(lab, script, 5.9, 6.001, 7, 10, tick_s=0.05)
    assert before["groups"][0]["safe_to_open"]
    assert ("A01" in on["energised"], "A01" in after["energised"]) == (True, False)
    alarm = after["health"]["alarms"][0]
    assert (alarm["kind"], alarm["group"], "A01" in alarm["message"]) == ("switched-on", "A", True)
    assert [event["level"] for event in lab.events("switched-on")] == ["error"]
    assert only_alarm(read_again)["kind"] == "paused"
    lab.assert_true_to_the_world()


@pytest.mark.parametrize("phase", ["heat", "stress"])
def test_nor_does_an_output_stay_on_that_a_running_group_should_have_off(tmp_path, phase):
    slow = {"ramp_c_per_min = 30000": "ramp_c_per_min = 600"} if phase == "heat" else {}
    lab = Lab(tmp_path, ONE_LONG_CYCLE, IMMORTAL | slow)
    script = {0: lab.order("rule", cells=["A01"], ruling="removed", reason="for EL")}
    before, after = looks(lab, script | {5: lab.panel("supply_a", SWITCH_ON)}, 4.9, 5.8)
    assert before["groups"][0]["phase"] == phase
    assert "A01" not in after["energised"]
    assert "A01 (supply_a:1) is on" in only_alarm(after)["message"]


def test_a_paused_group_whose_supply_goes_silent_is_no_longer_safe_to_open(lab):
    lab.bench.inject("silent", "supply_a", 6, 10)
    seen = looks(lab, {3: lab.order("pause", group="A")}, 5.9, 12, 22)
    assert [status["groups"][0]["safe_to_open"] for status in seen] == [True, False, True]
    assert [status["health"]["level"] for status in seen] == ["attention", "danger", "attention"]


@pytest.mark.parametrize("meter", [None, "switch"])
def test_a_runaway_after_a_groups_end_is_a_danger_that_outlasts_the_run(tmp_path, meter):
    lab = Lab(tmp_path, A_ENDS_FIRST, IMMORTAL | {"= 30000": "= 3000"})
    lab.bench.inject("runaway", "chamber_a", 12)
    if meter:
        lab.bench.inject("silent", meter, 11, 15)
    cool, hot = looks(lab, {27: lab.order("stop", group=None)}, 10.9, 25, for_s=60)
    assert (cool["health"]["level"], cool["groups"][0]["safe_to_open"]) == ("ok", True)
    assert hot["groups"][0]["phase"] == "finished"
    assert (hot["groups"][0]["safe_to_open"], round(hot["groups"][0]["chamber_c"])) == (False, 300)
    for status in (hot, lab.record.status()):
        alarm = status["health"]["alarms"][0]
        assert (alarm["level"], alarm["kind"], alarm["group"]) == ("danger", "not-cooling", "A")
        assert "300 °C" in alarm["message"]
        assert "cut its power" in alarm["action"]
    assert lab.state() == "stopped"


def test_a_chamber_that_refuses_its_set_point_is_a_danger_and_is_still_read(lab, monkeypatch):
    chamber = lab.bench.instruments["chamber_a"]
    execute = chamber.execute

    def heat_and_lock_the_panel():
        execute(":SOUR:CLO1:SPO 140")
        monkeypatch.setattr(chamber, "execute", lambda line: execute(line.replace(" 25", " 140")))

    with pytest.raises(Halted, match="cannot be told to cool"):
        lab.run({3: lab.order("pause", group="A"), 6: heat_and_lock_the_panel}, for_s=9)
    assert "140 °C" in lab.alarms()["not-cooling"]["message"]
    assert lab.alarms()["chamber-lost"]["level"] == "danger"


def test_a_chamber_that_stays_hot_is_overdue_across_a_restart_until_its_group_runs(tmp_path):
    lab = Lab(tmp_path, {'timeout = "20 s"': 'timeout = "1 min"'}, IMMORTAL | {"= 30000": "= 600"})
    stick = lambda: lab.world.chamber("chamber_a").confine(lab.world.time_s, 100, 500)  # noqa: E731
    lab.run({15: stick, 16: lab.order("pause", group="A")}, for_s=20)
    assert lab.health()["level"] == "attention"
    lab.clock.sleep(7200)
    overdue, heating = looks(lab, {2: lab.order("resume", group="A")}, 1, 3)
    assert overdue["health"]["alarms"][0]["kind"] == "not-cooling"
    assert (heating["groups"][0]["phase"], heating["health"]["level"]) == ("heat", "ok")


def test_cells_that_trail_the_air_raise_nothing_at_a_restart(tmp_path):
    slow = {"= 30000": "= 600", '"20 ms"': '"3 s"'}
    lab = Lab(tmp_path, {'timeout = "20 s"': 'timeout = "2 min"'}, IMMORTAL | slow)
    lab.run({20: lab.order("pause", group=None)}, for_s=25)
    (status,) = looks(lab, {}, 1)
    assert {alarm["kind"] for alarm in status["health"]["alarms"]} == {"paused"}


def test_a_restart_is_not_ok_before_it_has_read_the_bench(tmp_path, monkeypatch):
    lab, levels = Lab(tmp_path, ONE_LONG_CYCLE, IMMORTAL), {}
    lab.run({3: lambda: shutil.copytree(lab.folder.path, tmp_path / "cut")}, for_s=3)
    for name in ("run.sqlite", "run.sqlite-wal"):  # as a power cut under stress leaves them
        shutil.copy(tmp_path / "cut" / name, tmp_path / name)
    open_line = lab.open

    def look_and_open(name, entry):
        levels[name] = lab.health()["level"]
        return open_line(name, entry)

    monkeypatch.setattr(lab, "open", look_and_open)
    lab.run(for_s=0)
    assert levels.pop("smu") == "attention"  # which is opened once all is measured off
    assert (len(levels), set(levels.values())) == (5, {"danger"})


def test_a_silent_supply_under_stress_is_a_danger_until_it_is_measured_off(tmp_path):
    lab = Lab(tmp_path, ONE_LONG_CYCLE, IMMORTAL)
    lab.bench.inject("silent", "supply_a", 3, 20)
    lost, back = looks(lab, {}, 15, 40)
    alarm = only_alarm(lost)
    assert (alarm["level"], alarm["kind"], alarm["group"]) == ("danger", "unsafe", "A")
    assert alarm["action"].startswith("Go to the bench now")
    assert alarm["message"].count("TCPIP") == 1
    assert (back["health"]["level"], len(back["energised"])) == ("ok", 8)


def test_a_hot_chamber_that_is_out_of_reach_is_a_danger_and_a_cool_one_is_not(lab):
    lab.bench.inject("silent", "chamber_a", 6)
    lab.bench.inject("silent", "chamber_b", 6)
    with pytest.raises(Halted, match="group B could not be made safe"):
        lab.run({3: lab.order("pause", group="A")}, for_s=20)
    levels = {(a["kind"], a["group"]): a["level"] for a in lab.health()["alarms"]}
    assert (levels["chamber-lost", "B"], levels["unread", "A"]) == ("danger", "attention")


@pytest.mark.parametrize(
    ("kind", "target", "cell", "cause", "check", "command"),
    [
        ("source-lead-open", "A02", "A02", "voltage limit", "leads", "rule {} A02 sound"),
        ("inhibit", "supply_a", "A01", "inhibit", "limit contact", "resume {} --group A"),
    ],
)
def test_an_alarm_names_the_cell_the_cause_what_to_check_and_the_command(
    lab, kind, target, cell, cause, check, command
):
    lab.bench.inject(kind, target, 2)
    alarm = only_alarm(*looks(lab, {}, 6))
    assert (alarm["level"], alarm["group"], alarm["cell"]) == ("attention", "A", cell)
    assert cell in alarm["message"] and cause in alarm["message"]
    assert check in alarm["action"]
    assert f"altrig {command.format(lab.folder.path)}" in alarm["action"]


def test_a_run_whose_groups_have_all_tripped_says_so_first(lab):
    for supply in ("supply_a", "supply_b"):
        lab.bench.inject("inhibit", supply, 2)
    (status,) = looks(lab, {}, 6)
    assert (status["state"], status["health"]["headline"]) == ("paused", "Every group has tripped")
    assert len({alarm["id"] for alarm in status["health"]["alarms"]}) == 2


@pytest.mark.parametrize("group", ["A", None])
def test_an_error_of_an_unknown_kind_is_not_ok(lab, group):
    def add_error():
        with lab.store.transaction() as record:
            record.add(tables.events, level="error", kind="novel", message="?", group_name=group)

    (status,) = looks(lab, {2: add_error}, 3)
    assert only_alarm(status)["kind"] == "novel"


def test_one_wild_reading_is_kept_flagged_and_left_out_of_the_fit(lab):
    lab.bench.inject("thermocouple-spike", "A01", 2)
    lab.run()
    (wild,) = (row for row in lab.record.readings("A01") if row["verdict"] != "good")
    assert (wild["sensor_c"], wild["junction_c"], wild["verdict"]) == (
        1370,
        None,
        "bad-temperature",
    )
    assert [event["cell"] for event in lab.events("bad-temperature")] == ["A01"]
    assert lab.cell("A01")["temperature_c"] == pytest.approx(160, abs=0.5)
    assert (lab.state(), lab.events("trip")) == ("finished", [])


@pytest.mark.parametrize("kind", ["thermocouple-spike", "thermocouple-zero"])
def test_so_are_wild_readings_that_last(tmp_path, kind):
    lab = Lab(tmp_path, ONE_LONG_CYCLE, IMMORTAL)
    lab.bench.inject(kind, "A01", 3, 10)
    lab.run(for_s=4)
    assert [row["verdict"] for row in lab.record.readings("A01")[-2:]] == ["bad-temperature"] * 2
    assert lab.cell("A01")["temperature_c"] == pytest.approx(160, abs=0.5)


def test_and_a_single_one_that_could_have_been_true(tmp_path, monkeypatch):
    lab = Lab(tmp_path, ONE_LONG_CYCLE, IMMORTAL)
    meter, changed = lab.bench.instruments["switch"], []
    execute = meter.execute

    def change_one_reading(line):
        busy_s, answer = execute(line)
        if answer and lab.clock.now_s() > 3 and not changed:
            answer, count = re.subn(r"\+1\.48\d+E\+02", "+1.41000000E+02", answer, count=1)
            changed.extend([answer] * count)
        return busy_s, answer

    monkeypatch.setattr(meter, "execute", change_one_reading)
    lab.run(for_s=4)
    flagged = [row for row in lab.record.readings() if row["verdict"] != "good"]
    assert [(row["sensor_c"], row["junction_c"]) for row in flagged] == [(141, None)]


def test_a_thermocouple_under_its_neighbours_asks_for_attention_while_it_lasts(lab):
    lab.bench.inject("thermocouple-low", "A03", 2, 6)
    low, mended = looks(lab, {}, 7, 12)
    alarm = only_alarm(low)
    assert (alarm["level"], alarm["cell"]) == ("attention", "A03")
    assert "8 K under its neighbours" in alarm["message"]
    assert (low["groups"][0]["phase"] != "recovering", mended["health"]["level"]) == (True, "ok")


def test_of_two_thermocouples_that_differ_the_air_tells_which(lab):
    lab.bench.inject("thermocouple-low", "A03", 2)
    script = {0: lab.order("rule", cells=["A01", "A02"], ruling="removed", reason="for EL")}
    assert only_alarm(*looks(lab, script, 6))["cell"] == "A03"


@pytest.mark.parametrize(("safe_c", "is_safe"), [(-40, False), (10, True)])
def test_a_chamber_can_be_too_cold_to_open(tmp_path, safe_c, is_safe):
    lab = Lab(tmp_path, bench={"safe_c = 25": f"min_chamber_c = -50\nsafe_c = {safe_c}"})
    (status,) = looks(lab, {2: lab.order("pause", group="A")}, 25)
    assert status["groups"][0]["chamber_c"] == pytest.approx(safe_c, abs=0.5)
    assert status["groups"][0]["safe_to_open"] is is_safe
    assert ("too-cold" in {alarm["kind"] for alarm in status["health"]["alarms"]}) is not is_safe


def test_a_reading_of_exactly_zero_counts(tmp_path):
    lab = Lab(tmp_path, bench={"safe_c = 25": "min_touch_c = 5\nsafe_c = 25"})
    lab.bench.inject("thermocouple-zero", "A01", 6)
    seen = looks(lab, {2: lab.order("pause", group="A")}, 5, 7)
    assert [status["groups"][0]["safe_to_open"] for status in seen] == [True, False]


def test_a_stop_needs_no_sweeper(lab):
    lab.bench.inject("silent", "smu", 2)
    lab.run({10: lab.order("stop", group=None)}, for_s=40)
    assert (lab.state(), lab.health()["level"]) == ("stopped", "ok")
    assert lab.world.truth()["energised"] == []


def test_but_an_smu_that_is_the_source_too_is_a_danger(tmp_path):
    lab = Lab(tmp_path, setup=setup_of(ONE_SMU))
    lab.bench.inject("silent", "smu", 2)
    with pytest.raises(Halted, match="may still be on"):
        lab.run({10: lab.order("stop", group=None)}, for_s=40)
    assert (lab.health()["level"], lab.alarms()["unsafe"]["group"]) == ("danger", "A")


@pytest.mark.parametrize("gone", [None, "smu", "switch_A"])
def test_sources_that_answer_are_cut_within_ten_seconds_with_eight_others_silent(tmp_path, gone):
    lab = Lab(tmp_path, setup=many_groups(1, 10, poll="3 s"))
    for name in filter(None, [*(f"supply_A{n}" for n in range(8)), gone]):
        lab.bench.inject("silent", name, 10, 30)
    before, after = looks(lab, {}, 9.9, 20, for_s=50)
    assert len(before["energised"]) == 10
    assert after["energised"] == [f"A0{n}" for n in range(1, 9)]


def test_an_order_does_not_wait_for_a_meter_that_is_slow_to_time_out(tmp_path):
    slow = {'"keysight-34970",': '"keysight-34970", timeout = "20 s",'}
    lab = Lab(tmp_path, ONE_LONG_CYCLE, IMMORTAL | slow)
    lab.is_a_rehearsal = False
    lab.bench.inject("silent", "switch", 3, 30)
    before, after = looks(lab, {4: lab.order("pause", group=None)}, 3.9, 8)
    assert (len(before["energised"]), after["energised"]) == (8, [])


def test_nor_for_a_record_that_takes_nothing(tmp_path):
    lab = Lab(tmp_path, ONE_LONG_CYCLE | {'"0.25 s"': '"10 min"'}, IMMORTAL)
    script = {3: lambda: lab.refuse_writes(True), 4: lab.order("pause", group="A")}
    (after,) = looks(lab, script | {6: lambda: lab.refuse_writes(False)}, 5, for_s=7)
    assert after["energised"] == ["B01", "B02", "B03", "B04"]


def test_six_groups_queue_for_long_sweeps_and_are_read_and_obey_meanwhile(tmp_path):
    lab = Lab(tmp_path, setup=many_groups(6, 1, sweep_delay="2.08 s", poll="3 s"))
    waiting, paused, done = looks(lab, {30: lab.order("pause", group="F")}, 29, 33, 330, tick_s=1)
    assert (waiting["groups"][5]["phase"], waiting["health"]["level"]) == ("measure", "ok")
    assert paused["groups"][5]["phase"] == "paused"
    assert done["energised"] == ["A01", "B01", "C01", "D01", "E01"]
    sql = "SELECT julianday(taken_at) AS day FROM chamber_readings WHERE group_name = 'E'"
    read_at_s = [row["day"] * 86400 for row in lab.record.query(sql)]
    assert 52 < max(later - earlier for earlier, later in pairwise(read_at_s)) < 58
    assert lab.world.violations == []


def test_trouble_with_the_inbox_is_an_alarm_while_it_lasts(lab):
    inbox = lab.folder.path / "inbox"
    script = {2: lambda: (inbox.rmdir(), inbox.touch()), 4: inbox.unlink}
    broken, mended = looks(lab, script, 3, 5)
    assert (only_alarm(broken)["kind"], mended["health"]["level"]) == ("inbox", "ok")
