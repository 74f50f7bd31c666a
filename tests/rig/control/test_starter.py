"""The starter preset: six cells in series on one SMU, in an oven that is measured or is not."""

import json
import re
from dataclasses import replace

import pytest

from rig.control.preflight.layers import missing_layers
from rig.errors import Refused
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from tests.rig.cli.commands import Lab as Terminal
from tests.rig.control.test_preflight import Bench
from tests.rig.lab import Lab, edited
from tests.rig.web.conftest import _serving as serving

HOUR_S = 3600
BRIEF = {'"500 h"': '"1 h"', 'cycle = "6 h"': 'cycle = "30 min"', "points = 40": "points = 10"}
WARM_UP = {'timeout = "6 h"': 'timeout = "1 h"'}
SLOTS = [f"A0{number}" for number in range(1, 7)]


def starter(plan=None, bench=None, dial=False):
    plan_file, bench_file = read_preset("starter")
    if dial:  # as the file's own comment says
        text = re.sub(r"(?m)^oven = .*\n", "", bench_file.text)
        bench_file = replace(bench_file, text=re.sub(r"(?m)^# (\[ovens|oven =)", r"\1", text))
    plan_file = edited(plan_file, BRIEF | WARM_UP | (plan or {}))
    return parse_setup(plan_file, edited(bench_file, bench or {}))


def run(lab, at=None, for_h=12):
    script = {hours * HOUR_S: action for hours, action in (at or {}).items()}
    lab.run(script, for_s=for_h * HOUR_S, tick_s=60)


def states(lab):
    return [row["state"] for row in lab.record.cells()]


def test_it_rehearses_to_its_end_with_every_true_failure_inside_its_interval(tmp_path):
    terminal = Terminal(tmp_path)
    assert terminal.here().altrig("init starter .").returncode == 0
    status = terminal.here().json("run plan.toml --simulate --out run")
    truth = json.loads((tmp_path / "run" / "truth.json").read_text())
    assert (status["state"], status["groups"][0]["failed"]) == ("finished", 6)
    terminal.assert_lives_hold(truth)
    fit = status["fit"]
    assert (fit["activation_energy_ev"], fit["bound"]["lower_h"]) == (None, None)
    assert "all failures are at one level" in fit["reason"]


@pytest.mark.parametrize(
    ("kind", "found"),
    [
        ("reversed", {"A03": "reversed"}),
        ("relay-stuck-open", {"A03": "force-stuck-open"}),
        ("relay-stuck-closed", {"A03": "force-stuck-closed"}),
        ("bus-relay-stuck-closed", {"A01": "bus-stuck-closed"}),
        ("sense-lead-open", {"A03": "sense-open"}),
    ],
)
def test_preflight_names_a_fault_of_its_wiring(kind, found):
    assert Bench(starter(), (kind, "A03")).found() == found


def test_a_cell_that_is_swept_alone_never_meets_the_voltage_of_the_string(tmp_path):
    lab = Lab(tmp_path, setup=starter())
    run(lab, {1.2: lab.world.cells["A02"].open})
    assert states(lab) == ["ok", "suspect", "ok", "ok", "ok", "ok"]
    highest_v = max(point["voltage_v"] for point in lab.record.sweep_points("A02"))
    assert highest_v == pytest.approx(2 * 2.3, abs=0.01)


@pytest.mark.parametrize("kind", ["source-lead-short", "relay-stuck-open"])
def test_no_cell_is_swept_while_the_string_stays_closed_beside_it(tmp_path, kind):
    """With the others shorted, the string would make the last good cell look shorted too."""
    lab = Lab(tmp_path, setup=starter())
    shorts = [lab.world.cells[name].short for name in SLOTS[1:]]
    lab.bench.inject(kind, "A01", 1.7 * HOUR_S)
    run(lab, {1.2: lambda: [short() for short in shorts]}, for_h=2.5)
    assert states(lab) == ["ok", *["failed"] * 5]
    assert "lifted out of its string" in lab.events("relay")[0]["message"]
    lab.assert_true_to_the_world()


def test_true_shorts_do_not_confirm_a_shorted_sense_pair_in_their_string(tmp_path):
    lab = Lab(tmp_path, setup=starter())
    lab.bench.inject("sense-lead-short", "A02", 1.2 * HOUR_S)
    run(lab, {1.2: lambda: [lab.world.cells[name].short() for name in ("A01", "A05")]}, for_h=1.6)
    assert states(lab) == ["failed", "suspect", "ok", "ok", "failed", "ok"]
    assert "its source sees fewer than 3 shorts" in lab.events("suspect")[0]["message"]


def test_an_open_cell_that_is_bridged_counts_as_failed_and_the_others_go_on(tmp_path):
    lab = Lab(tmp_path, setup=starter())
    lab.bench.inject("open", "A02", 1.2 * HOUR_S, lasts_s=0.5 * HOUR_S)
    script = {
        1.7: lab.world.cells["A02"].short,
        1.8: lab.order("rule", cells=["A02"], ruling="sound", reason="bridged"),
        1.9: lab.order("resume", group=None),
    }
    run(lab, script)
    assert (lab.state(), states(lab)) == ("finished", ["ok", "failed", *["ok"] * 4])
    lab.assert_true_to_the_world()


def test_a_relay_board_that_loses_its_power_leaves_the_string_as_it_is(tmp_path):
    lab = Lab(tmp_path, setup=starter())
    lab.bench.inject("power-cycle", "relays", 1.1 * HOUR_S, lasts_s=HOUR_S)
    seen = []
    look = lambda: seen.append(lab.world.truth()["energised"])  # noqa: E731
    run(lab, {1.2: look, 2: look})
    assert seen == [SLOTS, []]  # the cycle goes on to its end, and no other begins unswept
    assert (lab.state(), states(lab)) == ("finished", ["ok"] * 6)
    lab.assert_true_to_the_world()


# An oven with a dial and no meter


@pytest.fixture(scope="module")
def dial(tmp_path_factory):
    """A cold oven, which a person turns up after 2 h. It then loses its power with the computer."""
    lab = Lab(tmp_path_factory.mktemp("dial") / "run", setup=starter(dial=True))
    lab.is_a_rehearsal, lab.seen = False, []

    def look():
        truth = lab.world.truth()["cells"]["A01"]
        lab.seen.append((lab.record.status(), truth["stress_h"], lab.world.cells["A01"].junction_c))

    def attend():
        return {1.9: look, 2: lambda: lab.world.steer("oven", 152), 2.01: resume(), 3.2: look}

    def resume():
        return lab.order("resume", group=None)

    for hours in (3.5, 12):
        lab.world.steer("oven", 25)
        run(lab, attend() | {3.3: lab.world.cells["A03"].short}, hours)
    return lab


def test_no_cell_ages_until_a_person_has_set_the_dial_and_the_oven_has_warmed(dial):
    (_, cold_h, _), (_, first_h, first_c), (_, again_h, cold_c), (_, second_h, second_c) = dial.seen
    assert cold_h == 0
    assert 0 < first_h < 0.2
    assert cold_c < 30
    assert 0 < second_h - again_h < 0.2
    assert again_h < 0.5
    assert (first_c, second_c) == pytest.approx((160, 160), abs=1)
    assert dial.state() == "finished"
    dial.assert_true_to_the_world()


def test_a_person_is_told_when_to_turn_the_dial(dial):
    for status, _, _ in dial.seen[::2]:
        (alarm,) = status["health"]["alarms"]
        assert (alarm["kind"], status["groups"][0]["phase"]) == ("paused", "paused")
        assert re.search("set to 152 °C.*altrig resume", alarm["action"])
    assert [event["level"] for event in dial.events("paused")] == ["warning"] * 2
    assert "turn its oven off" in dial.events("finished")[0]["message"]


def test_it_is_no_alarm_and_is_never_safe_to_open(dial):
    statuses = [status for status, _, _ in dial.seen] + [dial.record.status()]
    levels = [status["health"]["level"] for status in statuses]
    assert levels == ["attention", "ok", "attention", "ok", "ok"]
    for (group,) in (status["groups"] for status in statuses):
        assert (group["safe_to_open"], group["chamber_c"]) == (None, None)
        assert group["temperature_measured"] is False


def test_the_declared_temperature_is_stored_as_no_reading(dial):
    for view, columns in (
        ("readings", "sensor_c, junction_c"),
        ("sweeps", "temperature_c"),
        ("chamber_readings", "air_c, set_point_c"),
    ):
        (only,) = dial.record.query(f"SELECT DISTINCT {columns} FROM {view}")
        assert set(only.values()) == {None}
    (life,) = dial.record.query(
        "SELECT DISTINCT temperature_c, temperature_measured FROM life_data"
    )
    assert life == {"temperature_c": 160, "temperature_measured": 0}


@pytest.mark.parametrize(
    "line",
    [
        "status run",
        "status run --json",
        "fit run --ea 1.58 --json",
        "forecast run",
        "forecast run --json",
        "iv run --cell A03",
    ],
)
def test_each_command_says_that_it_was_not_measured(dial, line):
    done = Terminal(dial.folder.path.parent).here().altrig(line)
    assert "group A is not measured" in done.stdout


def test_so_do_the_export_and_a_table_that_is_parted_from_it(dial):
    terminal = Terminal(dial.folder.path.parent).here()
    assert "is not measured" in terminal.altrig("export run --out export").stdout
    assert "is not measured" in terminal.altrig("fit export/life_data.csv").stdout
    (terminal.folder / "export" / "about.csv").unlink()
    assert "declared, and not measured" in terminal.altrig("fit export/life_data_r.csv").stdout
    assert "not measured" in terminal.refusal("fit run --hot-idle")


def test_so_do_the_report_and_every_page_of_the_dashboard(dial):
    Terminal(dial.folder.path.parent).here().altrig("report run --out report.html")
    report = (dial.folder.path.parent / "report.html").read_text(encoding="utf-8")
    assert "<strong>Temperature not measured.</strong>" in report
    assert "the sensor's reading" not in report
    with serving(dial.folder.path) as client:
        for page in ("", "/reliability", "/chambers", "/events", "/cell?name=A01"):
            assert "declared, and not measured" in client.get(f"/runs/run{page}").text


def test_check_says_what_is_not_guarded():
    setup = starter(dial=True)
    assert Bench(setup).survey().faults(setup.programme) == []
    lacks = " ".join(missing_layers(setup.programme, {}))
    assert "max_junction_c, max_chamber_c and chamber_drift_k guard nothing" in lacks
    assert "No source has a watchdog" in lacks and "stress.watchdog" not in lacks
    assert "guard nothing" not in " ".join(missing_layers(starter().programme, {}))


METER = 'meter = { model = "keysight-34970", address = "ASRL<meter>::INSTR" }\nsmu = {'


@pytest.mark.parametrize(
    ("plan", "bench", "cause"),
    [
        ({"[settle]": "[settle]\nchamber_within_k = 20"}, {"= 152": "= 140"}, "dial_c is 140"),
        ({'poll = "5 min"': 'steps = [{ lasts = "1 h" }]'}, {}, "steps need their temperatures"),
        (
            {},
            {"smu = {": METER, "lead_ohm": 'thermocouple = "meter:301"\nlead_ohm'},
            "give ovens.oven a thermocouple too",
        ),
    ],
)
def test_what_needs_a_measured_oven_is_refused(plan, bench, cause):
    with pytest.raises(Refused, match=cause):
        starter(plan, bench, dial=True)
