"""The fit of all paths at once, against integration, exact limits and paths of a known form."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from analysis.degradation import checks
from analysis.degradation.crossings import Rule
from analysis.degradation.fit import NoFit, Question, fit_paths
from analysis.degradation.likelihood import SlopeLikelihood
from analysis.degradation.readings import Path, Slopes, as_column
from analysis.life.data import LifeData
from analysis.life.design import Design
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.relationships import arrhenius, no_temperature
from tests.analysis.lives import stress

AGES_H, LEVELS_C = np.linspace(0, 1000, 11), np.repeat([85.0, 100.0, 115.0], 10)
LOGNORMAL, Z_90 = DISTRIBUTIONS["lognormal"], stats.norm.ppf(0.9)


def lives_h(median_h=700):
    scatter = np.random.default_rng(1).lognormal(0, 0.3, len(LEVELS_C))
    return median_h * np.exp(0.8 * (stress(LEVELS_C) - stress(115))) * scatter


def shares(median_h=700):
    """Each unit's ages over its life."""
    return AGES_H / lives_h(median_h)[:, None]


def fitted(used, noise=0.002, path="t", levels_c=LEVELS_C, design=None):
    """`used` is each unit's share of the way to a threshold of 0.8, at each age."""
    values = 1 - 0.2 * used + noise * np.random.default_rng(2).standard_normal(used.shape)
    ages_h, rule, ones = AGES_H[: used.shape[1]], Rule(0.8, path), np.ones(len(used))
    paths = [Path(f"U{n}", ages_h, own / own[0], rule) for n, own in enumerate(values)]
    data = LifeData(1000 * ones, np.inf * ones, levels_c, ones, path=as_column(paths))
    return fit_paths(data, Question(design or Design(arrhenius), LOGNORMAL, None))


@pytest.mark.parametrize(("law", "of_w"), [("lognormal", stats.norm), ("weibull", stats.gumbel_l)])
def test_the_likelihood_is_the_integral_for_clear_slopes_and_for_those_lost_in_noise(law, of_w):
    gone, error = np.array([0.9, 0.3, 0.05, -0.02]), np.array([0.01, 0.05, 0.05, 0.05])
    x = np.column_stack([np.ones(4), [-0.5, 0, 0.4, 0.5]])

    def by_integration(theta):
        w = np.linspace(-12, 8, 20001)
        true = (1000 / np.exp((x @ theta[:2])[:, None] + theta[2] * w)) ** 2
        heights = stats.norm.pdf(gone[:, None], true, error[:, None]) * of_w.pdf(w)
        return np.log(integrate.trapezoid(heights, w)).sum()

    slopes, theta = Slopes(gone, error, np.full(4, 2.0), np.full(4, 1000.0)), np.r_[7.7, 1.5, 0.3]
    found = SlopeLikelihood(slopes, x, np.zeros(4), DISTRIBUTIONS[law]).at(theta[None])
    steps = 1e-4 * np.eye(3)
    gradient = [(by_integration(theta + h) - by_integration(theta - h)) / 2e-4 for h in steps]
    assert found.value[0] == pytest.approx(by_integration(theta), abs=0.005)
    assert found.gradient[0] == pytest.approx(gradient, abs=0.05)


@pytest.mark.parametrize(("path", "power"), [("t", 1), ("t2", 2), ("sqrt-t", 0.5), ("power", 0.7)])
def test_paths_with_no_noise_give_the_regression_of_their_lives(path, power):
    fit, log_h = fitted(shares(2500) ** power, 0, path), np.log(lives_h(2500))
    line = stats.linregress(stress(LEVELS_C), log_h)
    sigma = np.std(log_h - line.slope * stress(LEVELS_C))
    assert (fit.power, fit.model.slope) == pytest.approx((power, line.slope), rel=1e-3)
    assert fit.model.sigma == pytest.approx(sigma, rel=1e-3)
    assert fit.lives_h == pytest.approx(lives_h(2500), rel=1e-3)
    assert fit.reach == pytest.approx(np.median(lives_h(2500)[20:]) / 1000, rel=1e-3)
    assert fit.fault(0.05, 50) is None


def test_the_corrected_limit_of_exact_paths_is_the_exact_tolerance_limit():
    log_h, at_use = np.log(lives_h(2500)[20:]), Design(no_temperature, 0.0)
    fit = fitted(shares(2500)[20:], 0, levels_c=LEVELS_C[20:], design=at_use)
    factor = stats.nct.ppf(0.9, 9, stats.norm.ppf(0.95) * 10**0.5) / 10**0.5
    exact_h = math.exp(log_h.mean() - factor * log_h.std(ddof=1))
    corrected = fit.limits.corrected(fit.noise, 0.05, 115)
    assert corrected.quantile_h(0.05, 115, -Z_90) == pytest.approx(exact_h, rel=0.015)
    assert fit.limits.quantile_h(0.05, 115, -Z_90) > 1.04 * exact_h
    bound_h = corrected.quantile_h(0.05, 115, -Z_90)
    assert corrected.fraction_failed(bound_h, 115, Z_90) == pytest.approx(0.05, rel=1e-3)


def changed(rows, used):
    every = shares()
    every[rows] = used(every[rows])
    return every


@pytest.mark.parametrize(
    ("kind", "used", "path"),
    [
        (None, shares(), "t"),
        (checks.POWER, shares() ** 1.3, "t"),
        (checks.POWER, shares(), "t2"),
        (checks.LEVELS, changed(slice(20), lambda share: share**0.6), "power"),
        (checks.LINE, changed(slice(10, 20), lambda share: 2 * share), "t"),
        (checks.AWAY, changed(3, lambda share: -2 * share), "t"),
    ],
)
def test_each_check_names_its_fault(kind, used, path):
    fault = fitted(used, path=path).fault(0.05, 50)
    assert (fault and fault.kind) == kind


@pytest.mark.parametrize(
    ("kind", "form"),
    [
        (None, lambda share: share**0.7),
        (checks.BEND, lambda share: np.expm1(3 * share) / math.expm1(3)),
        (
            checks.UNITS,
            lambda share: share[:, -1:] / 3 * (AGES_H / 1000) ** np.tile([[0.7], [1.5]], (5, 1)),
        ),
    ],
)
def test_the_form_is_checked_at_one_level_too(kind, form):
    at_use = Design(no_temperature, 0.0)
    fault = fitted(form(shares(2500)[20:]), 0.001, "power", LEVELS_C[20:], at_use).fault(0.05, 115)
    assert (fault and fault.kind) == kind


def test_a_drop_at_the_first_reading_is_a_fault():
    assert fitted(0.15 * (shares() > 0) + 0.85 * shares()).fault(0.05, 50) is not None


def test_a_unit_that_falls_past_the_threshold_at_once_is_a_fault():
    used = shares()
    used[3, -1] = 1.05
    assert fitted(used).fault(0.05, 50) == checks.Fault(checks.EARLY, (3,))


def test_a_slightly_unsettled_first_reading_does_not_pass_for_drift():
    used = shares(25000)
    used[::2, 0] = -0.012
    fit = fitted(used, 1e-6)
    assert fit.lives_h == pytest.approx(lives_h(25000), rel=0.01)
    assert fit.fault(0.05, 50) is None


def test_readings_long_after_a_units_life_do_not_count():
    levelled = np.minimum(shares(300), 2)
    assert fitted(levelled, 0).lives_h == pytest.approx(lives_h(300), rel=1e-3)


@pytest.mark.parametrize(
    ("used", "why"),
    [
        (0 * shares(), "no level shows a clear change"),
        (changed(slice(20), lambda share: 0 * share), "needs two levels that show a clear change"),
        (shares()[:, :2], "too few readings"),
    ],
)
def test_paths_that_say_too_little_give_no_fit(used, why):
    with pytest.raises(NoFit, match=why):
        fitted(used)
