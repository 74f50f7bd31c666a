import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from analysis.checks import goodness_of_fit
from analysis.life.data import LifeData
from analysis.life.relationships import arrhenius
from rig.results.fitting.check_wording import describe_checks
from rig.results.fitting.checks import summarise_checks
from rig.results.fitting.options import FitOptions
from tests.analysis.lives import lives, paper_test

FOUR_LEVELS = lives(
    {
        120: "900, 1400-1600, 2000, 2500+ x2",
        140: "210, 300-400, 480, 650, 700+",
        160: "40, 75, 90-110, 130, 170",
        175: "2, 6, 15, 28, 60",
    }
)


@pytest.fixture(autouse=True)
def fewer_replicas(monkeypatch):
    monkeypatch.setattr(goodness_of_fit, "RUNS", 69)


def check(data, **options):
    options = FitOptions(**options)
    return summarise_checks(data, options.fit(data), options)


def changed(data, level_c, change):
    at = abs(data.temperature_c - level_c) < 3
    lower_h, upper_h = (np.where(at, change(h), h) for h in (data.lower_h, data.upper_h))
    return replace(data, lower_h=lower_h, upper_h=upper_h)


# From R's survreg: each level alone, ~ factor(T), and ~ x, with `scale` or an offset where known.
@pytest.mark.parametrize(
    ("options", "shape", "line"),
    [
        ({}, (4.563819, 3), (0.6887361, 2)),
        ({"distribution": "lognormal"}, (5.099557, 3), (2.709507, 2)),
        ({"shape": 2}, (5.740524, 4), (0.8649141, 2)),
        ({"ea": 1}, (4.563819, 3), (5.402795, 3)),
    ],
)
def test_likelihood_ratios_agree_with_r(options, shape, line):
    tests = check(FOUR_LEVELS, **options).tests
    for name, expected in (("common_shape", shape), ("straight_line", line)):
        found = tests[name].statistic, tests[name].degrees_of_freedom
        assert found == pytest.approx(expected, rel=1e-5)


def test_levels_alone_agree_with_r_and_feed_the_two_step_regression():
    checks = check(FOUR_LEVELS)
    sigma = np.array([0.4513456, 0.4200029, 0.3968837, 1.003231])
    scale_h = [2514.078, 574.4604, 116.4136, 22.16932]
    assert [level.sigma for level in checks.levels] == pytest.approx(sigma, rel=1e-5)
    assert [level.scale_h for level in checks.levels] == pytest.approx(scale_h, rel=1e-5)
    slope = np.polyfit(arrhenius([120, 140, 160, 175]), np.log(scale_h), 1)[0]
    found = checks.two_step.activation_energy_ev, checks.two_step.shape
    assert found == pytest.approx((slope, [3, 4, 5, 5] @ (1 / sigma) / 17), rel=1e-5)


def test_the_corrected_line_test_matches_the_exact_f_test_of_a_small_lognormal_sample():
    data = lives({120: "900, 1400, 2000", 140: "110, 190, 260", 160: "40, 75, 130"})
    test = check(data, distribution="lognormal").tests["straight_line"]
    exact = stats.f.sf(6 * np.expm1(test.statistic / 9), 1, 6)
    assert test.p_value == pytest.approx(exact, rel=0.05)
    assert stats.chi2.sf(test.statistic, 1) < 0.7 * exact


def test_a_true_model_passes_and_the_order_of_rows_does_not_matter():
    checks = check(paper_test(stop_h=2500))
    assert (checks.status, len(checks.deciding)) == ("consistent", 3)
    backwards = check(paper_test(stop_h=2500).select(np.arange(45)[::-1]))
    assert backwards.verdict == checks.verdict
    assert describe_checks(checks)[0].startswith("The checks find no clear fault")
    assert checks.tests["jarque_bera"].p_value is None


def test_a_hottest_level_with_another_shape_is_named():
    checks = check(changed(paper_test(), 164, lambda h: 22 * (h / 22) ** 3))
    assert "the hottest level (164 °C) seem to fail differently" in checks.verdict
    assert "times wider" in checks.verdict


def test_a_hottest_level_that_fails_too_soon_is_named():
    verdict = check(changed(paper_test(), 164, lambda h: h / 100)).verdict
    assert "life at the hottest level (164 °C) is" in verdict
    assert "times shorter" in verdict


def test_with_four_levels_the_one_off_the_line_is_named():
    data = changed(FOUR_LEVELS, 140, lambda h: h * 30)
    test = check(data).tests["straight_line"]
    assert (test.odd_c, test.odd_ratio) == (140, pytest.approx(30, rel=0.3))


def test_two_populations_at_every_level_fail_the_distribution():
    hours = np.r_[np.linspace(9, 11, 8), np.linspace(90, 110, 8)]
    hours = np.r_[hours, 20 * hours]
    checks = check(LifeData.from_arrays(hours, hours, np.repeat([160, 120], 16)))
    assert checks.doubts == ["anderson_darling"]
    assert "fitted Weibull distribution" in checks.verdict


@pytest.mark.parametrize(("known", "words"), [({"ea": 1.0}, "slope"), ({"shape": 8}, "shape")])
def test_a_wrong_known_value_is_blamed(known, words):
    checks = check(paper_test(), **known)
    assert checks.verdict.startswith(f"The given {words} does not fit")
    assert checks.two_step.slope is None


def test_huge_counts_are_sampled_and_say_so():
    data = lives({150: "0-100 x3000000000, 100-200 x5000000000, 200+ x2000000000"})
    test = check(data, ea=1.0).tests["anderson_darling"]
    assert 850 < test.sampled_units < 1150


@pytest.mark.parametrize(
    "levels",
    [
        {150: "0+"},
        {150: "100+ x5", 120: "100+"},
        {150: "10, 20, 30, 40, 50", 120: "100+ x5"},
        {150: "10, 20", 120: "300, 500+"},
        {150: "0-100 x3, 100+ x2", 125: "0-100, 100+ x4"},
        {150: "10, 20, 9000000+ x9000000000000000", 120: "30, 9000000+"},
    ],
)
def test_thin_data_give_reasons_and_no_p_values(levels):
    checks = check(lives(levels))
    json.dumps(checks.as_json(), allow_nan=False)
    assert checks.status == "not-applicable"
    assert all(test.reason and test.p_value is None for test in checks.tests.values())
    assert describe_checks(checks)[0] == "The model cannot be checked with these data."
