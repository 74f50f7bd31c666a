import json
import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from rig.cli.main import app
from rig.errors import Refused
from tests.analysis.lives import stress

PAPER = "--ea 1.59 --life-h 206225"
HEAT_K = 0.85 * 820 * 900 * 49e-6 * 0.65 * (3.259 - 0.102 * 2)
HOT = "164,18,18\n164,24,24\n164,31,31\n"
FILES = [
    "722740TYA.CSV",
    "724666TYA.CSV",
    "SRRL_WeatherFile_SAM_60_2020.csv",
    "USA_CO_Boulder.724699_TMY2.epw",
    "midc_raw_20181018.txt",
    "surfrad-slv16001.dat",
    "test_read_psm3.csv",
    "test_read_psm4.csv",
    "tmy_45.000_8.000_2005_2023.csv",
    "tucson_az_32.116521_-110.933042_psmv3_60_tmy.csv",
]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def altrig(line):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def answer(line):
    return json.loads(altrig(f"{line} --json"))


def weather(name, years=35.0, first="2014-01-01", days=365, dni=900):
    """Eight equal hours of sun a day, in air so warm that the paper's cell lasts these years."""
    cell_k = 1 / (8.617333262e-5 * (stress(80) - math.log(206225 / years / 2920) / 1.59))
    air_c = cell_k - 273.15 - HEAT_K
    times = np.datetime64(f"{first}T00:00") + np.arange(24 * days).astype("m8[h]")
    rows = (f"{t},{dni * (8 <= n % 24 < 16)},{air_c:.4f},2\n" for n, t in enumerate(times))
    Path(name).write_text("time,dni_w_m2,temperature_c,wind_m_s\n" + "".join(rows))
    return name


def near(value):
    return value and pytest.approx(value, rel=5e-4)


def table(rows):
    Path("lives.csv").write_text("temperature_c,lower_h,upper_h\n" + rows)
    return "lives.csv"


@pytest.mark.parametrize("name", FILES)
def test_published_weather_gives_the_reference_figures(reference_data, name):
    folder = reference_data / "weather"
    expected = json.loads((folder / "expected.json").read_text())["files"][name]
    found = answer(f"field '{folder / name}' {PAPER}")
    expected["equivalent_hours"] = expected["equivalent_hours_80C"]
    sums = ("covered_days", "dni_kwh_m2", "operating_hours", "max_cell_temperature_c")
    for key in (*sums, "equivalent_hours", "warranty_years"):
        assert found[key] == near(expected[key]), key
    thick = {row["plate_mm"]: row["warranty_years"] for row in found["cooling"]}.get(4)
    assert thick == near(expected["warranty_years_4mm"])
    warnings = " ".join(found["warnings"])
    assert ("typical year" in warnings) == expected["typical_year"]
    assert ("smooth the hottest" in warnings) == (expected["step_minutes"] > 1)
    assert ("not scaled up" in warnings) == (found["equivalent_hours_per_year"] is None)


def test_madrid_lasts_35_years_whatever_the_reference():
    path = weather("madrid.csv", 206225 / 5884)
    at_80, at_90 = answer(f"field {path} {PAPER}"), answer(f"field {path} --reference-c 90")
    assert at_80["equivalent_hours_per_year"] == pytest.approx(5884, rel=1e-3)
    assert at_80["warranty_years"] == pytest.approx(35.0, abs=0.1)
    assert at_90["warranty_years"] == pytest.approx(at_80["warranty_years"])
    assert "stands in" in at_90["warnings"][0]


@pytest.mark.parametrize(
    ("yearly", "overall"),
    [
        ((60.9, 67.7, 75.4, 70.9), 68.3),
        ((32.9, 32.8, 35.0, 25.6), 31.1),
        ((13.6, 14.5, 15.3, 18.0), 15.2),
    ],
)
def test_the_papers_years_combine_by_their_wear(yearly, overall):
    files = [weather(f"{n}.csv", years, f"{2001 + 4 * n}-01-01") for n, years in enumerate(yearly)]
    found = answer(f"field {' '.join(reversed(files))} {PAPER} --one-site")
    assert [year["warranty_years"] for year in found["years"]] == pytest.approx(yearly, rel=1e-3)
    assert found["warranty_years"] == pytest.approx(overall, abs=0.08)


def test_files_of_one_place_combine_and_typical_years_do_not(reference_data):
    names = " ".join(f"'{reference_data / 'weather' / FILES[n]}'" for n in (6, 7, 9))
    colorado, tucson = answer(f"field {names} {PAPER}")["sites"]
    assert colorado["warranty_years"] == pytest.approx(2 / (1 / 65.754 + 1 / 57.648), rel=1e-3)
    assert tucson["years"][0]["year"] is None


def test_sites_compare_and_the_same_days_never_count_twice():
    line = f"field {weather('mild.csv', 60)} {weather('<b>hot.csv', 15)} {PAPER}"
    text = altrig(f"{line} --plot page.html")
    assert "<b>hot.csv, the harshest: 15.0 years" in text
    assert re.search(r"mild.csv .* 60.0\n", text)
    assert "<b>hot" not in Path("page.html").read_text(encoding="utf-8")
    with pytest.raises(Refused, match="same days"):
        altrig(f"{line} --one-site")


def test_a_day_gives_its_hours_and_a_gap_is_reported():
    day = answer(f"field {weather('day.csv', days=1)} {PAPER}")
    assert day["equivalent_hours"] == pytest.approx(206225 / 35 / 365, rel=1e-3)
    assert day["warranty_years"] is None
    most = answer(f"field {weather('most.csv', days=355)} {PAPER}")
    assert most["warranty_years"] == pytest.approx(35, rel=1e-3)
    assert "2014 has 355 of 365 days" in " ".join(most["warnings"])


def test_a_module_that_never_works_has_no_warranty():
    line = f"field {weather('site.csv')} --min-dni-w-m2 950 --plot page.html"
    assert "none can be given" in altrig(line)


def test_a_lower_ea_looks_better_only_with_life_held():
    lowest, *_, own, _ = answer(f"field {weather('site.csv')} {PAPER}")["against_ea"]
    shorter = math.exp((0.9 - 1.59) * (stress(80) - stress(119)))
    assert lowest["life_held_years"] > own["warranty_years"] > lowest["warranty_years"]
    assert lowest["warranty_years"] == pytest.approx(lowest["life_held_years"] * shorter)


def test_at_a_steady_80_c_the_limits_are_the_corrected_ones_of_the_fit():
    lives = table(HOT + "126,800,800\n126,1100,1100\n126,1500,1500\n")
    fit = answer(f"fit {lives} --bootstrap")
    found = answer(f"field {weather('site.csv', 206225 / 2920)} --run {lives}")
    assert found["warranty_years"] == pytest.approx(fit["bound"]["estimate_years"])
    assert found["warranty_lower_years"] == pytest.approx(fit["bound"]["lower_years"])
    ends = np.divide(fit["use"]["quantile_interval_h"], 2920)
    assert found["warranty_interval_years"] == pytest.approx(ends)


def two_modes(opens):
    shorts = {164: (18, 24, 31, 27), 126: (800, 1100, 1500, 1250)}
    rows = (
        f"{level_c},{age_h},{age_h},{mode}\n"
        for mode, ages in (("short", shorts), ("open", opens))
        for level_c, of_level in ages.items()
        for age_h in of_level
    )
    Path("lives.csv").write_text("temperature_c,lower_h,upper_h,mode\n" + "".join(rows))
    return "lives.csv"


@pytest.mark.parametrize(
    "opens",
    [{164: (20, 26, 33), 126: (700, 1000, 1400)}, {126: (700, 1000, 1400)}, {164: (20, 26, 33)}],
    ids=["two laws", "bounded by survivors or by its level", "seen only where it is hot"],
)
def test_at_a_steady_80_c_the_warranty_over_two_modes_is_the_bound(opens):
    bound = answer(f"fit {two_modes(opens)}")["bound"]
    found = answer(f"field {weather('site.csv', 206225 / 2920)} --run lives.csv")
    assert found["warranty_lower_years"] == pytest.approx(bound["lower_years"], rel=1e-4)
    assert found["warranty_years"] == near(bound["estimate_years"])
    assert bound["doubts"] and set(bound["doubts"]) <= set(found["warnings"])


def test_each_mode_wears_by_its_own_law_and_the_doubts_reach_the_cost(reference_data):
    lives = reference_data / "models/simulated-two-modes.csv"
    # A site that is steady at 70 °C, against the bound that is stated there.
    years = 206225 / 2920 * math.exp(1.59 * (stress(70) - stress(80)))
    bound = answer(f"fit '{lives}' --use-c 70")["bound"]
    found = answer(f"field {weather('site.csv', years)} --run '{lives}'")
    assert found["warranty_years"] == near(bound["estimate_years"])
    # The two have their own bootstraps, each with a few per cent of noise in so wide a limit.
    assert found["warranty_lower_years"] == pytest.approx(bound["lower_years"], rel=0.1)
    assert found["warranty_lower_years"] < 3.6 * math.exp(0.7 * (stress(70) - stress(80)))
    Path("field.json").write_text(json.dumps(found))
    cost = answer("lcoe --field field.json")
    doubts = found["life"]["fit"]["bound"]["doubts"]
    assert doubts and set(doubts) <= set(cost["warnings"])
    assert cost["years"] == found["warranty_lower_years"]


def test_two_failures_give_no_warranty():
    lives = table("164,18,18\n164,30,\n126,800,800\n126,900,")
    line = f"field {weather('site.csv')} --run {lives}"
    assert "none can be given\nToo early to say" in altrig(line)


def test_a_second_stress_is_named_and_the_law_must_be_of_temperature(reference_data):
    run = f"field {weather('site.csv', days=1)} --run '{reference_data}/models/{{}}.csv'".format
    with pytest.raises(Refused, match=r"voltage_v.*--stress.*--ignore"):
        altrig(run("glass-capacitors"))
    text = altrig(f"{run('glass-capacitors')} --stress voltage_v=200 --reference-c 150")
    assert re.search(r"Life at 150 °C.*200.*: 1,050 h, with 0.536 eV", text)  # as survreg has it
    with pytest.raises(Refused, match="in cycles"):
        altrig(run("device-g"))
    with pytest.raises(Refused, match="no law of temperature"):
        altrig(f"{run('circuit-boards')} --stress humidity_pct=50")


@pytest.mark.parametrize(("more", "bounded"), [("", False), ("126,700,\n" * 5, True)])
def test_a_fit_with_no_estimate_gives_at_most_a_bound(more, bounded):
    line = f"field {weather('site.csv')} --run {table(HOT + more)}"
    found = answer(line)
    assert found["warranty_years"] is found["equivalent_hours_per_year"] is None
    assert (found["warranty_lower_years"] is not None) == bounded
    assert "Not estimable: all failures are at one level" in altrig(line)


def test_the_cost_of_tucsons_two_plates():
    line = "lcoe --years 15 --yield-kwh-kwp 2642"
    own = "--degradation 0.00583 --cost-per-wp 2.05 --upkeep 0.02 --discount 0.08"
    assert answer(f"{line} {own}")["lcoe_per_kwh"] == pytest.approx(0.1097, abs=5e-5)
    costs = [case["lcoe_per_kwh"] for case in answer(f"{line} --compare-years 26")["cases"]]
    n = np.arange(1, 16)
    energy = 2642 * ((1 - 0.0875 / 15) ** (n - 1) / 1.04**n).sum()
    mature = 800 * (1 + (0.005 / 1.04**n).sum()) / energy
    assert costs[:3] == pytest.approx([0.1097, 0.0943, mature], abs=5e-5)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("field day.csv --life-h nan", "--life-h must be from"),
        ("field day.csv --ea 0", "ea must be above 0"),
        ("field day.csv --run x --life-h 5", "cannot go with --run"),
        ("field day.csv --confidence 0.95", "needs --run"),
        ("field day.csv --stress rh=50", "needs --run"),
        ("field day.csv --fraction 0.1", "--fraction needs"),
        ("field day.csv --max-wind-m-s 20", "to zero or less"),
        ("field day.csv --size-mm 49", "above the air"),
        ("field day.csv --plate-mm 3", "2 or 4"),
        ("field day.csv --plot day.csv", "must end in .html"),
        ("lcoe --years 15", "give --years and --yield-kwh-kwp"),
        ("lcoe --years 15 --yield-kwh-kwp 2642 --discount 8", "--discount must be from"),
        ("lcoe --field day.csv", "altrig field --json"),
        ("lcoe --field day.json", "nothing to price"),
    ],
)
def test_refusals_name_the_cause(line, cause):
    Path("day.json").write_text(altrig(f"field {weather('day.csv', days=1)} --json"), "utf-16")
    with pytest.raises(Refused, match=cause):
        altrig(line)


def test_the_walkthrough_runs_as_written():
    page = (Path(__file__).parents[3] / "docs/tutorial/walkthrough.md").read_text(encoding="utf-8")
    weather("site.csv", 20)
    steps = re.findall(r"^    altrig ([^\n>]+)(?:> (\S+))?$|^```toml\n(.*?)\n```", page, re.M)
    printed, plan = [], Path("mytest/designed.toml")
    for line, output, uncommented in steps:
        if uncommented:
            text = plan.read_text(encoding="utf-8").replace(f"# {uncommented}", uncommented)
            plan.write_text(text, encoding="utf-8")
            continue
        printed += (text := altrig(line)).splitlines()
        if output:
            Path(output).write_text(text, encoding="utf-8")
    shown = "".join(re.findall(r"^```text\n(.*?)```", page, re.M | re.S)).splitlines()
    assert set(shown) - set(map(str.rstrip, printed)) == set()
    assert "This test was ended early" in Path("report.html").read_text(encoding="utf-8")
    assert text.startswith("Simulated run")
    assert "4 mm plate" in text
    assert "Simulated run" in Path("warranty.html").read_text(encoding="utf-8")
    # The simulated cells follow the life-test paper: 63.83 years of 8 h a day, at 80 °C.
    field = json.loads(Path("field.json").read_text())
    low, high = field["warranty_interval_years"]
    assert low < 20 * 63.83 * 2920 / 206225 < high
    assert answer("lcoe --field field.json")["years"] == field["warranty_lower_years"]
