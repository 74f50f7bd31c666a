"""altrig design, as typed."""

import re
import tomllib

import pytest
from pytest import approx

from benchmarks.design import write_wide_bench
from benchmarks.records import rehearsed
from rig.plan.load import load_setup
from rig.plan.presets import write_preset
from rig.results.run import open_run

GUESS = '--ea 1.58 --shape 2.79 --life "25.12 h" --reference-c 164 --use-c 80'
CONTRACT = f"design --cells 45 --chambers 3 --max-c 170 --hours 2700 {GUESS}"


@pytest.fixture
def desk(lab, monkeypatch):
    """The cpv-life preset and a wider bench. Errors beside the design's own are rougher here."""
    write_wide_bench(lab.folder)
    for module in ("summary", "remarks"):
        monkeypatch.setattr(f"rig.results.design.{module}.FEW_REPEATS", 200)
    return lab.here()


def column(answer, key):
    return [level[key] for level in answer["levels"]]


def words(text):
    return " ".join(text.split())


def test_the_papers_precision_in_2700_hours_beside_the_papers_levels(desk):
    answer = desk.json(f"{CONTRACT} --compare 164=15,119=15,126=15 --plot design.html")
    assert (answer["hours"], answer["se_ln_quantile"]) == (2700, approx(0.234, abs=5e-4))
    assert column(answer, "temperature_c") == approx([120.2, 143.6, 170], abs=0.11)
    assert column(answer, "cells") == [25, 9, 11]
    assert column(answer, "expected_failures") == approx([16, 9, 11], abs=0.1)
    assert answer["quantile_h"] == approx(186_368, rel=1e-5)
    assert answer["chance_of_seeing_second_mechanism"] == approx(0.98, abs=0.01)
    assert column(answer["given"], "temperature_c") == [119, 126, 164]
    assert answer["given"]["se_ln_quantile"] > answer["se_ln_quantile"]
    right, longer = answer["wrong_guesses"][:2]
    assert longer["se_fixed_hours"] > 1.3 * longer["se_on_count"]
    assert longer["hours_on_count"] == approx(2 * right["hours_on_count"], rel=1e-4)
    assert "Length against precision" in (desk.folder / "design.html").read_text(encoding="utf-8")


def test_the_adhesive_bond_is_entered_as_a_fraction_failed_by_a_time(desk):
    done = desk.altrig(
        "design --cells 300 --chambers 2 --max-c 120 --hours 4392 --ea 0.726 --shape 1.667"
        ' --life "183 d" --life-fraction 0.001 --reference-c 50 --use-c 50 --fraction 0.1'
    )
    assert re.search(r"0\.380 in ln life.*94\.[67] °C +212 .*120\.0 °C +88 ", done.stdout, re.S)
    assert "With 2 levels the model cannot be checked" in done.stdout


def test_a_design_doubts_a_far_extrapolation_and_a_target_that_it_may_well_miss(desk):
    assert desk.json(CONTRACT)["doubts"] == []
    (far,) = desk.json(f"design --cells 300 --max-c 170 --hours 100 {GUESS}")["doubts"]
    assert far.startswith("Far extrapolation")
    few = desk.json(f"design --cells 9 --max-c 170 --target-years 10 --confidence 0.99 {GUESS}")
    assert few["target"]["chance_shown"] < 0.8 and "falls well short" in few["doubts"][0]


def test_a_plan_keeps_to_its_bench_and_passes_the_check(desk):
    answer = desk.json(f"{CONTRACT} --bench wide.toml --out new.toml")
    assert "From plan.toml come the current of 3.2 A" in answer["notes"][0]
    assert "168 °C and not 170" in answer["notes"][1]
    assert answer["given"]["hours"] == approx(4635, rel=0.01)
    programme = load_setup(desk.folder / "new.toml").programme
    groups = sorted(programme.groups, key=lambda group: group.junction_c)
    assert [g.junction_c for g in groups] == column(answer, "temperature_c")
    assert [(len(g.slots), g.end_after_failures) for g in groups] == [(25, 16), (9, 9), (11, 11)]
    assert groups[-1].stresses[0].hottest_c == 168
    assert (groups[-1].cycle_s, groups[-1].poll_s) == (3600, 60)
    assert [g.forward_voltage_v for g in groups] == [2.61, 2.52, 2.41]
    assert programme.guess == load_setup(desk.folder / "plan.toml").programme.guess
    checked = desk.altrig("check new.toml --offline")
    assert checked.returncode == 0
    assert re.findall("Warning: (?!this test may last).*", checked.stdout) == []
    before = (desk.folder / "new.toml").read_text(encoding="utf-8")
    assert "exists already" in desk.refusal(f"{CONTRACT} --bench bench.toml --out new.toml")
    assert (desk.folder / "new.toml").read_text(encoding="utf-8") == before


def test_a_weak_source_a_hot_slot_and_a_cool_chamber_are_kept_to(desk):
    weak = 'supply_c4 = { model = "keithley-2400", address'
    desk.edit(
        "bench.toml",
        {
            "max_chamber_c = 150": "max_chamber_c = 130",
            'supply_c4 = { model = "keysight-n6700", address': weak,
            '"supply_c4:1-3"': '"supply_c4:1", "supply_b4:4", "supply_a4:4"',
        },
    )
    refusal = desk.refusal("design --bench bench.toml --hours 2700")
    assert "take 44 cells, not 45: give --cells 44" in refusal
    assert re.search("Slot C13: .*keithley-2400 gives .* not 3.2", refusal)
    desk.json("design . --cells 44 --max-c 170 --hours 2700 --levels 2 --out cool.toml")
    programme = load_setup(desk.folder / "cool.toml").programme
    assert (len(programme.slots), "C13" in programme.slots) == (44, False)
    assert 128 < max(group.stresses[0].climate.air_c for group in programme.groups) <= 130

    hot = "".join(f"{x}02 = {{ junction_to_sensor_k_w = 2.5, error_k_w = 0.1 }}\n" for x in "ABC")
    with (desk.folder / "wide.toml").open("a", encoding="utf-8") as file:
        file.write(f"[thermal]\n{hot}")
    desk.json("design --bench wide.toml --cells 15 --max-c 170 --hours 2700 --out hot.toml")
    groups = load_setup(desk.folder / "hot.toml").programme.groups
    assert 165 < max(group.stresses[0].hottest_c for group in groups) <= 168


def test_a_designed_plan_in_another_folder_runs_to_its_counts(lab):
    write_preset("smoke", lab.folder)
    (lab.folder / "next").mkdir()
    desk = lab.here()
    desk.edit("bench.toml", {"never_fail =": "# never_fail ="})
    answer = desk.json("design plan.toml --hours 0.01 --out next/plan.toml")
    run = open_run(rehearsed(load_setup(lab.folder / "next"), lab.folder / "run").path)
    failed = [row for row in run.life_data() if row["upper_h"] is not None]
    assert run.status()["state"] == "finished"
    assert len(failed) == sum(answer["end_after_failures"]) < 8


def test_a_target_and_a_second_stress_reach_the_plan(desk):
    stress = "--stress current_a=1.6 --coefficient -1"
    answer = desk.json(f"design . --cells 12 --hours 2700 {stress} --target-years 9 --out b.toml")
    assert answer["quantile_h"] == approx(2 * 186_368, rel=1e-5)
    assert answer["target"]["chance_shown"] > 0.8
    assert answer["target"]["median_hours"] < 1.1 * answer["wrong_guesses"][0]["hours_on_count"]
    text = (desk.folder / "b.toml").read_text(encoding="utf-8")
    plan = tomllib.loads(text.replace("# end_when_shown", "end_when_shown"))
    assert (plan["use"]["target_years"], plan["use"]["end_when_shown"]) == (9, True)
    assert (plan["stress"]["current_a"], plan["guess"]["life"]) == (1.6, "50.24 h")
    assert sorted(group["current_a"] for group in plan["groups"]) == [1.6, 3.2, 3.2]


def test_what_a_refusal_says_to_ask_instead_is_answered(desk):
    start = f"design --cells 45 --max-c 170 {GUESS}"
    refusal = desk.refusal(f"{start} --hours 5")
    flag, error = re.search(
        r"too few cells.*(--hours \S+) for an error of (\S+),", refusal
    ).groups()
    assert desk.json(f"{start} {flag}")["se_ln_quantile"] == approx(float(error), abs=0.005)
    cells = re.search(r"--cells \d+", desk.refusal(f"{start} --precision 0.13"))[0]
    assert desk.json(f"{start} --precision 0.13 {cells}")["se_ln_quantile"] <= 0.13


def test_a_test_so_long_that_it_needs_no_heat_says_so(desk):
    said = desk.altrig(f"design --cells 15 --max-c 170 --hours 80000 {GUESS} --use-c 110").stdout
    assert "The coolest level is at the 110 °C of use" in words(said)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("--hours 9", "give --ea, --shape, --life, --reference-c"),
        (f"--cells 45 --max-c 170 {GUESS}", "give --hours for the least error"),
        (f"--cells 45 --max-c 170 --hours 9 {GUESS} --out a.toml", "--out needs --bench"),
        (". --hours 9 --precision 1", "one sets the other"),
        (". --hours nan", "--hours must be from"),
        (". --life 25", "--life: '25' is not a duration"),
        (". --hours 9 --cells 8", "3 levels need --cells 9"),
        (". --hours 9 --max-c 80", "need 90 °C or more"),
        (". --hours 9 --chambers 4", "3 of its chambers can take this test, not 4"),
        (". --target-years 70", "at 63.8 years, so no test is likely to show 70"),
        (". --compare 119:15", "--compare takes °C=CELLS"),
        (". --stress current_a=1 --coefficient 2", "must make life shorter"),
        (". --stress current_a=1 --coefficient -2 --max-stress 3.5", "at most the 3.2 A"),
        (". --stress voltage_v=1 --coefficient -2", "can differ only in current_a"),
        (". --hours 9 --out plan.toml", "exists already"),
        ("bench.toml", "is a bench, and a plan is needed"),
    ],
)
def test_refusals(desk, line, said):
    assert said in desk.refusal(f"design {line}")


def test_a_design_says_how_often_it_would_wait_for_a_person(desk):
    plan = desk.folder / "plan.toml"
    by_person = plan.read_text(encoding="utf-8") + '\n[measurement]\nby = "person"\n'
    plan.write_text(by_person, encoding="utf-8")
    doubts = desk.json(f"{CONTRACT} --bench wide.toml")["doubts"]
    assert any("each inspection waits for a person" in doubt for doubt in doubts)


def test_no_stress_is_made_up_or_taken_from_another_kind_of_test(lab):
    write_preset("space", lab.folder)
    line = f"{CONTRACT} --bench bench.toml --out new.toml"
    assert re.search(r"plan.toml:\d+: degradation: .* fail suddenly", lab.here().refusal(line))
    (lab.folder / "plan.toml").unlink()
    assert "has no plan.toml beside it" in lab.here().refusal(line)
    assert not (lab.folder / "new.toml").exists()


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ("--cells 36 --max-c 164", "the quicker, with its 45 cells."),
        ("--max-c 158", "the quicker, with a level at 164 °C, over the design's limit."),
    ],
)
def test_a_plan_that_beats_the_design_is_told_the_true_cause(desk, limits, cause):
    line = f"design --compare 119=15,126=15,164=15 {limits} {GUESS}"
    assert cause in words(desk.altrig(line).stdout)
