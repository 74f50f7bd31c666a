"""A humidity test as an engineer logs it: three legs inspected, and two watched all the time."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from analysis.life.bootstrap import Roots
from rig.cli.desk.source import read_sources
from rig.cli.main import app
from rig.errors import Refused
from rig.report.figures.life.fitted import Fitted
from rig.report.figures.life.life_stress import life_stress_figure
from rig.results.fitting.doubts import BIASED
from rig.results.fitting.equation import equation
from rig.results.fitting.fit_details import in_warranty
from rig.results.wording import conditions
from tests.rig.report.pages import text_of

INSPECTED = {
    "85,85": "168,336 336,500 750,1000 1000,1500 1000,1500 1500,2000 2000,",
    "85,60": "750,1000 1000,1500 1500,2000 2000, 2000, 2000,",
    "95,75": "0,336 336,500 500,750 500,750 750,1000 1000,1500",
}
TIMED = {"110,85": "99 140 175 195 251 283 323 386", "110,60": "217 352 443 545 604 753 836 1006"}
USE = {"use_c": 40, "hours_per_day": 24}


@pytest.fixture
def log(tmp_path):
    def log(ages="Last pass (h),Failed at (h)", lower="{}", change=("", "")):
        rows = [f"{at},{row}" for at, rows in INSPECTED.items() for row in rows.split()]
        rows += [f"{at},{lower.format(h)},{h}" for at, hs in TIMED.items() for h in hs.split()]
        rows = [f"{row},{'Survived' if row.endswith(',') else 'Failed'}" for row in rows]
        text = "\n".join([f"Temp (°C),RH (%),{ages},Result", *rows])
        (path := tmp_path / "log.csv").write_text(text.replace(*change), encoding="utf-8")
        return path

    return log


def read(path, stress="RH=50", **flags):
    return read_sources([path], {"stress": [stress], **flags})


def altrig(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def test_each_kind_of_life_is_counted_and_blanks_that_look_exact_are_doubted(log):
    kinds = "{} failed at an exact age, 14 between inspections, {} before a first look, and 4 surv"
    right = read(log())
    assert kinds.format(16, 1) in right.notes[-1] and not right.warnings
    blank = read(log(lower=""))
    assert kinds.format(0, 17) in blank.notes[-1]
    assert "put the age in both columns" in blank.warnings[0]
    assert not read(log(lower="0")).warnings
    assert not read(log(change=(",0,336", ",,336"))).warnings


def test_first_looks_at_many_ages_leave_each_estimate_within_its_interval(log):
    source = read(log(lower="")).with_options(**USE)
    fit, plain = source.study(bootstrap=True).summary, source.study().summary
    assert fit.slope_interval[0] < fit.slope < fit.slope_interval[1]
    assert fit.use.quantile_interval_h[0] < fit.use.quantile_h < fit.use.quantile_interval_h[1]
    assert fit.bound.lower_h < plain.use.quantile_lower_h
    assert any("both columns" in doubt for doubt in fit.bound.doubts)


@pytest.mark.parametrize(("root", "use_c"), [(3, 41), (-3, 42)])
def test_a_limit_past_its_estimate_is_explained(log, monkeypatch, root, use_c):
    biased = Roots(np.linspace(root - 1, root + 1, 99))
    monkeypatch.setattr("analysis.life.bootstrap._Repeats._roots", lambda *_: biased)
    assert BIASED in read(log()).with_options(use_c=use_c).study().bound.doubts


def test_a_coefficient_outside_its_interval_is_explained(log, monkeypatch):
    source = read(log()).with_options(**USE)
    assert BIASED not in source.study(bootstrap=True).bound.doubts
    biased = Roots(np.linspace(2, 4, 99))
    monkeypatch.setattr("analysis.life.bootstrap._Repeats.roots_of_coefficient", lambda *_: biased)
    assert BIASED in source.study(bootstrap=True).bound.doubts


@pytest.mark.parametrize(
    ("ages", "column"),
    [
        ("Last seen good (h),First seen failed (h)", []),
        ("Last OK (h),Failure time (h)", []),
        ("Last good (h),Upper (h)", []),
        ("Last inspection (h),Time to failure (h)", []),
        ("Last pass (h),Failed at (h)", ["time=Failed at"]),
        ("Gut (h),Defekt [h]", ["lower=Gut", "upper=Defekt"]),
    ],
)
def test_the_usual_headings_of_two_ages(log, ages, column):
    plain, lives = read(log("lower_h,upper_h")).lives, read(log(ages), column=column).lives
    assert [*lives.lower_h, *lives.upper_h] == [*plain.lower_h, *plain.upper_h]


def test_such_headings_are_passed_over_where_they_are_no_ages(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "Temp (C),Hours,Status,Last OK,Failed at\n150,12,F,2024-01-02,lead\n125,90,S,2024-02-03,\n"
    )
    assert read_sources([path], {}).lives.lower_h.tolist() == [12, 90]


@pytest.mark.parametrize(
    ("table", "flags", "advice"),
    [
        ({"ages": "Gut (h),Defekt (h)"}, {}, "no time column.*lower=HEADING .*upper=HEADING"),
        ({"ages": "Gut (h),Defekt (h)"}, {"column": ["time=4"]}, "empty.*lower=HEADING .*upper="),
        ({"change": ("2000,,", "2000,>2000,")}, {}, "For a survivor.*leave the upper empty"),
        ({"change": ("168,336", "168,")}, {}, "no upper age. Write the age at which it was first"),
        ({}, {"stress": "RH=45%"}, "a plain number, as RH=45,"),
        ({}, {"stress": "voltage=35V"}, "a plain number, as voltage=35,"),
        ({}, {"stress": "RH=USE"}, "a plain number, as RH=50,"),
        ({}, {"stress": "RH=150"}, "at most 100 %"),
    ],
)
def test_a_refusal_gives_the_next_step(log, table, flags, advice):
    with pytest.raises(Refused, match=advice):
        read(log(**table), **flags)


def test_a_fraction_of_humidity_beside_percents_is_doubted(log):
    assert "If you mean 50 %" in read(log(), "RH=0.5").warnings[0]


def test_the_report_of_a_table_is_offered_by_the_command_for_a_run(log):
    with pytest.raises(Refused, match=r"altrig fit \S*log\.csv\S* --report r\.html"):
        altrig("report", log(), "--out", "r.html")


def test_defaults_are_said_to_be_so_and_no_warranty_is_made_up(log, tmp_path):
    said = altrig("fit", log(), "--stress", "RH=50", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Taken by default: 80 °C and 8 h a day" in said
    assert "intervals not corrected" in said and "intervals not corrected" not in page
    assert "-year warranty" not in said + page and "Failed after" not in page
    for words in ("80 °C and 8 h a day are defaults", "an age of 2,000 h", "ln t = ", "4 survived"):
        assert words in text_of(page)


def test_the_fraction_failed_in_the_warranty_agrees_with_the_bound(log):
    source = read(log()).with_options(**USE)
    years = source.study().bound.lower_years
    fit = source.with_options(warranty_years=years).study().summary
    assert re.search(r"warranty: at most (4\.9|5\.[01]) % \(90 %\)", in_warranty(fit)[0])
    for factor, words in ((0.9, "at most 5 %"), (1.1, "may be over 5 %")):
        use = fit.use.model_copy(update={"warranty_years": factor * years})
        of_modes = fit.model_copy(update={"use": use, "warranty_failed_upper": None})
        assert words in in_warranty(of_modes)[0]


@pytest.mark.parametrize("scale", ["power", "linear", "reciprocal"])
@pytest.mark.parametrize("relationship", ["arrhenius", "inverse-power"])
def test_the_equation_gives_the_estimate_again(log, relationship, scale, monkeypatch):
    monkeypatch.setattr("rig.results.fitting.bound.calibrate", lambda *_: None)
    source = read(log(), f"RH=50:{scale}")
    fit = Fitted.of(source.lives, replace(source.options, relationship=relationship)).summary
    right = equation(fit).removeprefix("ln t = ").replace("−", "-").replace("·", "*")
    values = {"ln": math.log, "k": 8.617333262e-5, "T": 353.15, "RH": 50, "p": 0.05}
    ln_t = eval(re.sub(r"ln (\w+)", r"ln(\1)", right), values)
    assert math.exp(ln_t) == pytest.approx(fit.use.quantile_h, rel=2e-3)


def test_a_stress_is_written_with_its_unit():
    stresses = {"voltage_v": 35, "RH (%)": 50, "Load [kN]": 2, "gate_v": 5, "Oven A": 3}
    assert conditions(40, stresses) == "40 °C, 35 V, 50 % RH, Load 2 kN, gate 5 V, Oven A 3"


def test_survivors_are_drawn_over_failures(log):
    source = read(log()).with_options(**USE)
    figure = life_stress_figure(Fitted.of(source.lives, source.options))
    marks = [trace.marker.symbol for trace in figure.data if trace.legendgroup]
    assert marks == ["circle"] * 5 + ["triangle-up-open"] * 5
    assert figure.layout.yaxis.title.text.startswith("Hours, as if at 50")
