"""`altrig fit` on several stresses, lots, modes and sources, against R's `survreg`."""

import json
import math
import shlex

import pytest
from typer.testing import CliRunner

from rig.cli.main import app
from rig.errors import Refused

GLASS = "--use-c 150 --stress voltage_v=200"
SPRINGS = "--stress stroke=20 --stress process_temperature_f=600:linear"
FLAGS = {
    "glass_power": GLASS,
    "glass_power_lognormal": GLASS,
    "glass_linear": "--stress temperature_c=150:linear --stress voltage_v=200:linear",
    "tantalum_power": "--use-c 25 --stress voltage_v=35",
    "humidity_peck": "--use-c 50 --stress humidity_pct=85",
    "humidity_reciprocal": "--use-c 50 --stress humidity_pct=85:reciprocal",
    "boards_power": "--stress humidity_pct=40",
    "springs": f"{SPRINGS} --by method",
    "springs_no_factor": SPRINGS,
    "class_h_modes_ignored": "--use-c 180 --ignore mode",
}
HOT, COOL = (18, 24, 31, 36), (800, 1100, 1500, 1300)


def fit(*paths, flags="", as_json=True):
    words = ["fit", *map(str, paths), *shlex.split(flags), *["--json"] * as_json]
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if as_json else result.stdout


@pytest.fixture
def models(reference_data, monkeypatch):
    monkeypatch.setattr(
        "rig.results.fitting.study.summarise_checks", lambda *_: None
    )  # they are slow
    return reference_data / "models"


def expected(models):
    found = json.loads((models / "expected.json").read_text())
    return found["several_stresses"] | found["competing_modes"]


def table(path, *levels, heading="voltage_v"):
    """Each level is a temperature, a value of the last column, and lives."""
    rows = [f"A,{c},{h},{h},{value}\n" for c, value, lives_h in levels for h in lives_h]
    path.write_text(f"group_name,temperature_c,lower_h,upper_h,{heading}\n" + "".join(rows))
    return path


@pytest.mark.parametrize("name", FLAGS)
def test_published_fits_are_those_of_survreg(models, name):
    case = expected(models)[name]
    flags = f"{FLAGS[name]} --distribution {case['distribution']} --fraction {case['fraction']}"
    got = fit(models / case["file"], flags=flags)
    # R had the springs in thousands of cycles, and 100/RH for 1/RH.
    unit, size = ("cycles", 1000) if "springs" in name else ("h", 1)
    ours = [got["intercept"] - math.log(size), *filter(None, [got["slope"]])]
    ours += [term["coefficient"] for term in got["terms"].values()]
    ours += [math.log(got["by"]["levels"]["old"]["life_ratio"])] if got["by"] else []
    ours[-1] /= 100 if "reciprocal" in name else 1
    assert ours == pytest.approx(list(case["coefficients"].values()), rel=1e-4)
    log_likelihood = got["log_likelihood"] + got["failures"] * math.log(size)
    assert [got["sigma"], log_likelihood, got["use"][f"quantile_{unit}"] / size] == pytest.approx(
        [case["sigma"], case["log_likelihood"], case["quantile"]], rel=1e-4
    )
    lower = got["use"][f"quantile_lower_{unit}"] / size
    assert lower == pytest.approx(case["profile_lower_90"], rel=1e-3)
    assert (got["bound"]["lower_h"] is None) == (unit == "cycles")


def test_two_modes_with_no_stress_in_cycles(models):
    case, got = expected(models)["device_g"], fit(models / "device-g.csv", flags="--fraction 0.1")
    for name, mode in case["modes"].items():
        ours = got["modes"][name]
        log_likelihood = ours["log_likelihood"] + ours["failures"] * math.log(1000)
        assert [ours["sigma"], log_likelihood, ours["quantile_cycles"] / 1000] == pytest.approx(
            [mode["sigma"], mode["log_likelihood"], mode["quantile"]], rel=1e-4
        )
    assert got["bound"]["estimate_cycles"] == pytest.approx(1000 * case["series_quantile"], 1e-4)
    assert (got["bound"]["mode"], got["bound"]["estimate_years"]) == ("surge", None)


def test_the_two_mode_file_is_not_flattered_and_its_answer_is_short(models):
    got = fit(models / "simulated-two-modes.csv")
    assert 0.5 < got["bound"]["lower_years"] <= 3.6
    assert got["use"]["quantile_lower_years"] == pytest.approx(26.5, abs=0.5)  # one law, as ever
    lines = fit(models / "simulated-two-modes.csv", as_json=False).splitlines()
    assert len(lines) <= 10
    assert any(line.startswith("Mode 'open' leads in use") for line in lines)


def test_a_current_that_rises_with_temperature_is_refused_or_doubted(models):
    path = models / "simulated-confounded-current.csv"
    with pytest.raises(Refused, match=r"'current_a'.*stress \"current_a=USE\".*ignore"):
        fit(path)
    free = fit(path, flags="--stress current_a=3.2")["bound"]
    known = fit(path, flags="--stress current_a=3.2 --fix current_a=-2")["bound"]
    assert free["lower_years"] < 63.8
    assert ["nearly confounded" in doubt for doubt in free["doubts"]] == [True]
    assert known["lower_years"] > 1.5 * free["lower_years"]
    assert fit(path, flags="--ignore current_a")["use"]["quantile_lower_years"] > 110


@pytest.mark.parametrize(
    ("heading", "hot", "cool"),
    [
        ("current_a", 3.19, 3.23),
        ("RH (%)", 1, 3),
        ("Bias (V)", -0.002, 0.001),
        ("Ambient temperature (C)", 21, 23),
        ("Oven (C)", 150, 112),
        ("1000/T (1/K)", 2.29, 2.51),
        ("Stress", 164, 126),
        ("Leakage current (mA)", 0.2, 0.1),
    ],
)
def test_scatter_a_response_and_the_temperature_again_are_no_stress(tmp_path, heading, hot, cool):
    path = table(tmp_path / "t.csv", (164, hot, HOT), (126, cool, COOL), heading=heading)
    assert fit(path)["status"] == "ok"


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Output current (A)", (10, 20)),
        ("Wafer bias (V)", (3.3, 3.45)),
        ("Bias (V)", (600, "")),
        ("voltage_v", (100, 102.5, 105, 107.5, 110, 112.5)),
    ],
)
def test_a_stress_is_not_pooled_however_it_is_written(tmp_path, heading, values):
    levels = [(164 - 10 * n, value, HOT) for n, value in enumerate(values)]
    with pytest.raises(Refused, match="looks like a stress"):
        fit(table(tmp_path / "t.csv", *levels, heading=heading))


@pytest.mark.parametrize("wobble", [(0, 0.1, 0.2, 0.3), (1.5, -2, 2, -1)], ids=["drift", "scatter"])
def test_a_logged_stress_is_a_term_of_degradation_even_without_temperature(tmp_path, wobble):
    rows = [
        f"U{rh}-{k},{rh + off},{100 * n},{1 - n * k * (rh / 800) ** 2}\n"
        for rh in (40, 80)
        for k in (6, 7, 8)
        for n, off in enumerate(wobble)
    ]
    (path := tmp_path / "t.csv").write_text("unit,humidity_pct,time_h,value\n" + "".join(rows))
    words = ["degradation", str(path), "--threshold", "0.87", "--json"]
    with pytest.raises(Refused, match="looks like a stress"):
        CliRunner().invoke(app, [*words, "--temperature-c", "85"], catch_exceptions=False)
    got = json.loads(CliRunner().invoke(app, [*words, "--stress", "humidity_pct=30"]).stdout)
    assert got["fit"]["terms"]["humidity_pct"]["coefficient"] == pytest.approx(-2, abs=0.06)


def test_a_source_with_no_modes_does_not_erase_those_of_another(tmp_path):
    levels = (164, "short", HOT), (126, "open", COOL)
    named = table(tmp_path / "a.csv", *levels, heading="Failure code")
    plain = table(tmp_path / "b.csv", (140, 5, HOT))
    with pytest.raises(Refused, match="others name none"):
        fit(named, plain)
    assert fit(named, plain, flags="--ignore mode")["modes"] == {}


def test_confounded_terms_are_named_with_the_flags_that_would_settle_them(tmp_path):
    path = table(tmp_path / "t.csv", (164, 20, HOT), (126, 10, COOL))
    got = fit(path, flags="--stress voltage_v=5")
    assert (got["slope"], got["terms"]["voltage_v"]["coefficient"]) == (None, None)
    assert (got["confounded"], got["bound"]["lower_h"]) == (["temperature", "voltage_v"], None)
    assert "fix voltage_v=COEFFICIENT" in fit(path, flags="--stress voltage_v=5", as_json=False)
    assert fit(path, flags="--stress voltage_v=5 --fix voltage_v=-1")["status"] == "ok"


def test_a_stress_with_a_level_of_zero_is_linear_and_needs_no_second_temperature(tmp_path):
    path = table(tmp_path / "t.csv", (85, 0, COOL), (85, -600, [h / 10 for h in COOL]))
    got = fit(path, flags="--stress voltage_v=-300 --use-c 85")
    assert (got["terms"]["voltage_v"]["scale"], got["slope"]) == ("linear", None)
    assert got["terms"]["voltage_v"]["coefficient"] == pytest.approx(math.log(10) / 600)
    assert fit(path, flags="--stress voltage_v=-300 --use-c 40")["bound"]["lower_h"] is None


def test_sources_that_each_have_a_group_a_are_two_levels(tmp_path):
    paths = table(tmp_path / "a.csv", (164, 5, HOT)), table(tmp_path / "b.csv", (126, 5, COOL))
    together = fit(table(tmp_path / "t.csv", (164, 5, HOT), (126, 5, COOL)))
    assert [level["temperature_c"] for level in together["levels"]] == [126, 164]
    assert fit(*paths)["bound"]["lower_h"] == pytest.approx(together["bound"]["lower_h"])


def test_sources_are_compared_as_runs_and_their_stresses_are_never_pooled(tmp_path):
    first = table(tmp_path / "a.csv", (164, 5, HOT), (126, 5, COOL))
    halved = [(164, 9, [h / 2 for h in HOT]), (126, 9, [h / 2 for h in COOL])]
    second = table(tmp_path / "b.csv", *halved, heading="Voltage (V)")
    with pytest.raises(Refused, match="'voltage_v': looks like a stress"):
        fit(first, second)
    with pytest.raises(Refused, match="would count twice"):
        fit(first, first)
    got = fit(first, second, flags="--by run --ignore voltage_v")
    assert got["by"]["levels"][str(second)]["life_ratio"] == pytest.approx(0.5)
    assert got["bound"]["lot"] == str(second)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--stress voltage_v", "takes COLUMN=USE"),
        ("--stress voltage_v=5:cubic", "takes COLUMN=USE"),
        ("--stress voltage_v=nan", "takes COLUMN=USE"),
        ("--stress voltage_v=0:power", "cannot be power"),
        ("--stress voltage_v=-5", "other sign"),
        ("--stress voltage_v=5 --stress voltage_v=6", "twice"),
        ("--stress voltage_v=5 --ignore voltage_v", "Name it once"),
        ("--stress temperature_c=80", "a term already"),
        ("--stress volts=5", "is not one column"),
        ("--fix voltage_v=-2", "no term of the model"),
    ],
)
def test_flags_that_make_no_model_are_refused(tmp_path, flags, cause):
    with pytest.raises(Refused, match=cause):
        fit(table(tmp_path / "t.csv", (164, 20, HOT), (126, 10, COOL)), flags=flags)
