"""Several stresses: what the levels tell apart, and laws that have no flag of their own."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from analysis.life.bootstrap import calibrate
from analysis.life.data import LifeData
from analysis.life.design import Term
from analysis.life.fit import fit_life_data
from analysis.life.levels import find_levels
from analysis.life.modes import Risk, mode_alone, series_life_h
from analysis.life.profile import log_age
from tests.analysis.lives import lives, stress

THREE = {164: "18, 24, 31", 140: "200, 230, 390", 126: "800, 1100, 1500"}


def under(levels, **stresses):
    """With a value of each stress for each temperature."""
    data = lives(levels)
    at = [list(levels).index(temperature_c) for temperature_c in data.temperature_c]
    return replace(data, stresses={n: np.array(x, float)[at] for n, x in stresses.items()})


def reference(folder, part, name):
    case = json.loads((folder / "models" / "expected.json").read_text())[part][name]
    table = pd.read_csv(folder / "models" / case["file"])
    temperature_c = table.get("temperature_c", table["count"] * 0)
    bounds = table.lower_h, table.upper_h.fillna(np.inf)
    return case, table, LifeData.from_arrays(*bounds, temperature_c, table["count"])


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("glass_linear_interaction", lambda c, v: (c, v, c * v)),
        ("tantalum_interaction", lambda c, v: (stress(c), np.log(v), stress(c) * np.log(v))),
        ("boards_logit", lambda rh: [special.logit(rh / 100)]),
    ],
)
def test_any_column_can_be_a_term(reference_data, name, columns):
    case, table, data = reference(reference_data, "several_stresses", name)
    tested = columns(*(table[column].to_numpy(float) for column in case["use"]))
    terms = [Term(str(n), x, "linear") for n, x in enumerate(columns(*case["use"].values()))]
    data = replace(data, stresses={str(n): x for n, x in enumerate(tested)})
    fit = fit_life_data(data, case["distribution"], None, terms=terms)
    ours = [fit.intercept, *(term.coefficient for term in fit.model.terms)]
    assert ours == pytest.approx(list(case["coefficients"].values()), rel=1e-4)
    assert (fit.sigma, fit.log_likelihood, fit.model.quantile_h(case["fraction"], 0)) == (
        pytest.approx((case["sigma"], case["log_likelihood"], case["quantile"]), rel=1e-4)
    )
    lower_h = fit.quantile_lower_h(case["fraction"], 0)
    assert lower_h == pytest.approx(case["profile_lower_90"], rel=1e-3)
    life = log_age(fit.limits.in_use(0)[0], fit.model.distribution.quantile(case["fraction"]))
    assert fit.limits.profile.standard_error(life) == pytest.approx(case["se_ln_quantile"], 1e-4)


@pytest.mark.parametrize("name", ["class_h_each_mode", "class_h_first_failure"])
def test_modes_alone_and_in_series_are_those_of_survreg(reference_data, name):
    case, table, data = reference(reference_data, "competing_modes", name)
    risks = []
    for mode, expected in case["modes"].items():
        own = table["mode"].str.contains(mode).to_numpy()
        # Motors that ran on after a failure have a row for each mode.
        rows = data.select(own) if "unit" in table else mode_alone(data, own)
        fit = fit_life_data(rows, "lognormal")
        risks.append(Risk(float(fit.model.quantile_h(0.5, 180)), fit.sigma))
        wanted = [*expected["coefficients"].values(), expected["log_likelihood"]]
        assert [fit.intercept, fit.slope, fit.log_likelihood] == pytest.approx(wanted, rel=1e-4)
        assert risks[-1] == pytest.approx((expected["quantile"], expected["sigma"]), rel=1e-4)
    life_h = series_life_h(risks, fit.model.distribution, 0.5)
    assert life_h == pytest.approx(case["series_quantile"], rel=1e-4)


@pytest.mark.parametrize(
    ("data", "named", "reason"),
    [
        (under({164: THREE[164], 126: THREE[126]}, v=[4, 2]), ["temperature", "v"], "together"),
        (under(THREE, v=[4.001, 3.999, 4]), ["v"], "one level of v, 4,"),
        (under(THREE | {126: "900+ x3"}, v=[4, 4, 2]), ["v"], "one level of v"),
        (under(THREE, v=[2, 4, 2], i=[0.2001, 0.4, 0.2]), ["v", "i"], "v and i change together"),
    ],
    ids=["two corners", "scatter", "no failure at the other level", "Ohm's law"],
)
def test_confounded_terms_are_named_and_get_no_estimate(data, named, reason):
    fit = fit_life_data(data, terms=[Term(name, 1.0) for name in data.stresses])
    assert (fit.model, fit.limits, fit.confounded) == (None, None, named)
    assert reason in fit.reason


def test_a_known_exponent_is_the_same_as_lives_carried_by_it():
    data = under({164: THREE[164], 126: "800, 1100-1300, 1500+"}, v=[4, 2])
    fit = fit_life_data(data, terms=[Term("v", 1.0, coefficient=-2.0)])
    carried = fit_life_data(lives({164: "288, 384, 496", 126: "3200, 4400-5200, 6000+"}))
    assert fit.slope_interval() == pytest.approx(carried.slope_interval(), rel=1e-5)
    assert fit.quantile_lower_h(0.05, 80) == pytest.approx(carried.quantile_lower_h(0.05, 80), 1e-5)


def test_a_stress_that_was_tested_only_at_its_use_needs_no_coefficient():
    fit = fit_life_data(under(THREE, v=[4, 4, 4]), terms=[Term("v", 4.0)])
    assert fit.slope == pytest.approx(fit_life_data(lives(THREE)).slope)


def test_a_second_stress_that_separates_failures_from_survivors_has_no_estimate():
    data = under(THREE | {140: "0-200 x3"}, v=[2, 4, 2])
    assert "steeper" in fit_life_data(data, terms=[Term("v", 1.0)]).reason


def test_complete_lognormal_lives_get_the_exact_limits_of_multiple_regression():
    data = under(THREE, v=[2, 4, 2])
    x = np.column_stack([np.ones(9), stress(data.temperature_c), np.log(data.stresses["v"])])
    b, (squares,), *_ = np.linalg.lstsq(x, np.log(data.lower_h))
    s, inverse, use = (squares / 6) ** 0.5, np.linalg.inv(x.T @ x), np.array([1, stress(110), 0])
    leverage = (use @ inverse @ use) ** 0.5
    t = stats.nct.ppf(0.1, 6, stats.norm.ppf(0.05) / leverage)
    plain = fit_life_data(data, "lognormal", terms=[Term("v", 1.0)])
    fit = calibrate(data, plain, 0.05, 110, 1.0, repeats=10_000)
    lower_h = np.exp(use @ b + t * s * leverage)
    assert fit.quantile_lower_h(0.05, 110) == pytest.approx(lower_h, rel=0.02)
    assert plain.quantile_lower_h(0.05, 110) > 1.15 * lower_h
    ends = stats.t.interval(0.9, 6, b[2], s * inverse[2, 2] ** 0.5)
    assert fit.coefficient_interval(1, 0.9) == pytest.approx(ends, abs=0.025)


@pytest.mark.parametrize("other_c", [164, 119])
def test_groups_of_one_name_at_two_temperatures_are_two_levels(other_c):
    data = lives({126: "800, 1100", 126.4: "900", other_c: "18, 24", other_c + 0.5: "31"})
    levels = find_levels(replace(data, group_name=np.full(6, "A")))
    assert sorted(levels.temperature_c.round()) == sorted([126, other_c])
