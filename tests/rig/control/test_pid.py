"""The test by high voltage, against the simulators' truth."""

from itertools import pairwise

import pytest

from benchmarks.campaign.benches import pid_setup
from rig.alerts.crossings import new_crossings
from rig.control.bench.safety import rescue
from rig.control.bench.station import Station
from rig.control.group import dew
from rig.errors import Halted
from rig.plan.load import parse_setup
from rig.results.iv.trends import cell_trend
from rig.web.figures import FigureQuery, of_a_chamber
from tests.rig.lab import Lab, edited

STEPS = """
[[groups.steps]]
lasts = "12 min"
soak = "5 min"
junction_c = 50
humidity_pct = 50
[[groups.steps]]
lasts = "12 min"
voltage_v = 600
"""


def run(lab, at=None, for_s=4 * 3600):
    lab.run(at, for_s, tick_s=5)


def phases(lab):
    return {group.name: (group.phase, group.reason) for group in lab.record.groups()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("pid"), setup=pid_setup())
    run(lab)
    return lab


def test_the_biased_ramps_count_as_exposure_and_nothing_is_misused(finished):
    assert [phase for phase, _ in phases(finished).values()] == ["finished"] * 2
    finished.assert_true_to_the_world()
    for cell in finished.record.cells():
        true_h = finished.world.truth()["cells"][cell["cell"]]["stress_h"]
        assert cell["stress_h"] == pytest.approx(true_h, rel=0.02)
    polls = finished.record.readings("A01")
    assert min(p["junction_c"] for p in polls) < 30 and max(p["junction_c"] for p in polls) > 84
    assert all(p["voltage_v"] == pytest.approx(-600, abs=13) for p in polls)
    assert max(polls, key=lambda p: p["current_a"])["junction_c"] > 80  # leakage follows the heat


def test_sweeps_are_taken_at_25_c_and_reach_8_a(finished):
    assert all(abs(sweep["temperature_c"] - 25) < 1.5 for sweep in finished.record.sweeps())
    currents_a = [point["current_a"] for point in finished.record.sweep_points("A01")]
    assert min(currents_a) < 2e-4 and max(currents_a) > 7.9


def test_superposition_follows_the_true_power_and_the_shunt_falls_well_short(finished):
    for name in ("A01", "A02", "A03"):
        first, *_, last = cell_trend(finished.record, name, 25)
        true = finished.world.truth()["cells"][name]["power_fraction"]
        assert last.pmax_w / first.pmax_w == pytest.approx(true, rel=0.02)
        # The paper's estimate, Voc/(Isc·Rsh), with the module's 37 V and 7.3 A.
        by_shunt = 37 / 7.3 * (1 / last.shunt_at_zero_ohm - 1 / first.shunt_at_zero_ohm)
        assert 0 < by_shunt < (1 - true) / 3


def test_the_chambers_page_draws_the_humidity_and_no_oxygen(finished):
    drawn = of_a_chamber(finished.record, "A")
    assert list(drawn) == ["chamber", "humidity"]
    (line,) = drawn["humidity"].draw(finished.record, FigureQuery(group="A")).data
    assert max(line.y) == pytest.approx(85, abs=2)
    assert line.y[-1] < 50


def test_no_set_point_follows_air_that_is_beyond_the_benchs_limits(tmp_path, monkeypatch):
    setup = pid_setup()  # its room is at 25 °C
    plan_file = edited(setup.plan_file, {"temperature_c = 25": "temperature_c = 30"})
    bench_file = edited(setup.bench_file, {"safe_c = 25": "safe_c = 30\nmin_chamber_c = 30"})
    lab, asked_c = Lab(tmp_path, setup=parse_setup(plan_file, bench_file)), []
    steer = lab.world.steer

    def overhear(name, set_point_c, *rate):
        asked_c.append(set_point_c)
        steer(name, set_point_c, *rate)

    monkeypatch.setattr(lab.world, "steer", overhear)
    run(lab, for_s=120)
    assert min(asked_c) == 30


def test_modules_past_the_threshold_are_news_once(finished):
    truth = finished.world.truth()["cells"]
    past = [name for name, cell in truth.items() if cell["power_fraction"] < 0.8]
    tested = [name for name in past if name < "A04"]
    news = new_crossings(finished.folder, "PID", 0)
    assert news.body.startswith(f"So far {', '.join(tested)}. ")
    assert new_crossings(finished.folder, "PID", news.units) is None


def test_the_set_point_rises_at_the_plans_rate(finished):
    sql = "SELECT utc_s, set_point_c FROM climate_log WHERE group_name = 'A' ORDER BY id"
    rows = finished.record.query(sql)
    rates = [
        60 * (b["set_point_c"] - a["set_point_c"]) / (b["utc_s"] - a["utc_s"])
        for a, b in pairwise(rows)
        if 35 < a["set_point_c"] < b["set_point_c"] < 80
    ]
    assert rates and all(rate == pytest.approx(10, rel=0.1) for rate in rates)


@pytest.mark.parametrize(
    ("kind", "target", "cause"),
    [
        ("door-open", "A01", "door"),
        ("leakage", "A02", "leak|tripped"),
        ("inhibit", "bias_a", "bias_a"),
    ],
)
def test_a_fault_cuts_the_high_voltage_of_its_group_alone(tmp_path, kind, target, cause):
    lab, seen = Lab(tmp_path, setup=pid_setup()), []
    lab.bench.inject(kind, target, 700)
    run(lab, {800: lambda: seen.extend(lab.world.truth()["energised"])}, for_s=820)
    assert {name[0] for name in seen} == {"B"}
    phase, reason = phases(lab)["A"]
    assert phase == "tripped" and any(word in reason for word in cause.split("|"))
    assert lab.world.violations == []


def test_no_high_voltage_goes_on_behind_a_door_that_opened_after_the_sweeps(tmp_path, monkeypatch):
    lab, check = Lab(tmp_path, setup=pid_setup()), Station.check_buses_are_empty

    def open_the_door(station):
        check(station)
        lab.bench.inject("door-open", station.slots[0].name, 0)

    monkeypatch.setattr(Station, "check_buses_are_empty", open_the_door)
    run(lab, for_s=300)
    assert all(phase == "tripped" and "door" in why for phase, why in phases(lab).values())
    assert {cell["stress_h"] for cell in lab.world.truth()["cells"].values()} == {0}


def test_no_relay_moves_while_the_voltage_will_not_fade(tmp_path):
    lab = Lab(tmp_path, setup=pid_setup())
    lab.bench.inject("slow-discharge", "bias_a", 300)
    with pytest.raises(Halted, match="may still be on"):
        run(lab, for_s=1400)
    assert "may still be on" in lab.events("unsafe")[0]["message"]
    assert lab.world.violations == []


def test_a_rescue_switches_off_what_a_dead_controller_left_on(tmp_path):
    lab, outcomes = Lab(tmp_path, setup=pid_setup()), []

    def guardian():
        assert {name[0] for name in lab.world.truth()["energised"]} == {"A", "B"}
        outcomes.append((rescue(lab.setup.programme, lab.open, lab.clock, {}), lab.world.truth()))

    run(lab, {500: guardian}, for_s=500)
    ((outcome, truth),) = outcomes
    assert (outcome.errors, truth["energised"], lab.world.violations) == ([], [], [])


def test_a_step_of_the_other_polarity_waits_for_a_person(tmp_path):
    lab = Lab(tmp_path, setup=pid_setup(steps=STEPS))
    run(lab, for_s=3000)
    phase, reason = phases(lab)["B"]
    assert phase == "tripped" and "reverse its polarity" in reason
    assert lab.record.query("SELECT 60 * total(hours) AS m FROM soaks") == [{"m": pytest.approx(5)}]
    first = lab.record.readings("B01")
    assert max(poll["junction_c"] for poll in first) == pytest.approx(50, abs=1)
    lab.bench.instruments["bias_b"].polarity = 1
    run(lab, {0: lab.order("resume", group="B")})
    assert phases(lab)["B"] == ("finished", "24 min of stress are done")
    second = lab.record.readings("B01")[len(first) :]
    assert all(poll["voltage_v"] == pytest.approx(600, abs=13) for poll in second)
    assert max(poll["junction_c"] for poll in second) == pytest.approx(60, abs=1)
    lab.assert_true_to_the_world()


def test_the_dew_point_is_that_of_the_steam_tables():
    # Water's vapour pressure is 2.339 kPa at 20 °C and 4.247 at 30; 47.41 at 80 and 57.87 at 85.
    assert dew.dew_point_c(30, 100 * 2.339 / 4.247) == pytest.approx(20, abs=0.05)
    assert dew.humidity_pct(85, 80) == pytest.approx(100 * 47.41 / 57.87, abs=0.5)
