"""Fits with a known slope or σ, against closed forms and a likelihood written from SciPy."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from analysis import fit_life
from analysis.life.fit import Known, fit_life_data
from tests.analysis.lives import lives, log_likelihood, paper_test, stress

KNOWNS = [Known(slope=1.4), Known(sigma=0.5), Known(1.4, 0.5)]


def best(data, distribution, known, log_life_h=None):
    """The highest log-likelihood, with the 5 % life at 80 °C held if it is given."""
    z = {"weibull": stats.gumbel_l, "lognormal": stats.norm}[distribution].ppf(0.05)
    x = stress(data.temperature_c) - stress(80.0)

    def cost(free):
        held = (log_life_h, known.slope, known.sigma)
        life, slope, sigma = (f if h is None else h for f, h in zip(free, held, strict=True))
        return -log_likelihood(data, life - sigma * z + slope * x, abs(sigma), distribution)

    options = {"xatol": 1e-6, "fatol": 1e-9}
    return -optimize.minimize(cost, [11.5, 1.45, 0.6], method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize(
    ("known", "distribution"), list(zip(KNOWNS, ["weibull", "lognormal", "weibull"], strict=True))
)
def test_the_maximum_and_the_limits_are_those_of_the_constrained_likelihood(known, distribution):
    data = paper_test(stop_h=2500)
    fit = fit_life_data(data, distribution, known=known)
    assert fit.log_likelihood == pytest.approx(best(data, distribution, known), abs=1e-6)
    assert known.slope in (None, fit.slope) and known.sigma in (None, fit.sigma)
    for end_h in fit.quantile_interval_h(0.05, 80):
        depth = fit.log_likelihood - best(data, distribution, known, math.log(end_h))
        assert depth == pytest.approx(stats.chi2.ppf(0.9, 1) / 2, abs=1e-4)
    lower_h = fit.quantile_lower_h(0.05, 80)
    assert fit.fraction_failed_upper(lower_h, 80) == pytest.approx(0.05, rel=1e-4)
    assert (fit.slope_interval() == (None, None)) == (known.slope is not None)


def test_one_temperature_with_a_known_energy_and_shape_has_a_closed_form():
    ages_h = np.array([100.0, 200, 300, 300])
    fit = fit_life(ages_h, [100, 200, np.inf, np.inf], [150] * 4, slope=1.0, sigma=0.5)
    scale_h = math.sqrt((ages_h**2).sum() / 2) * math.exp(stress(80) - stress(150))
    assert math.exp(fit.model.location(80)) == pytest.approx(scale_h, rel=1e-6)


def test_no_failures_give_the_weibayes_bound():
    fit = fit_life_data(lives({150: "1000+ x20"}), known=Known(1.0, 0.5))
    scale_h = 1000 * math.sqrt(20 / -math.log(0.1)) * math.exp(stress(80) - stress(150))
    assert fit.status == "not-estimable"
    assert fit.quantile_lower_h(1 - 1 / math.e, 80) == pytest.approx(scale_h)
    assert fit.fraction_failed_upper(scale_h, 80) == pytest.approx(1 - 1 / math.e)
    assert fit.quantile_interval_h(0.05, 80)[1] is None


def test_a_known_shape_makes_one_inspection_enough_and_a_known_energy_does_not():
    data = lives({150: "0-100 x3, 100+ x2", 125: "0-100, 100+ x4"})
    ratio = math.log(2 / 5) / math.log(4 / 5)
    expected_ev = 0.5 * math.log(ratio) / (stress(125) - stress(150))
    assert fit_life_data(data, known=Known(sigma=0.5)).slope == pytest.approx(expected_ev)
    one_level = lives({150: "0-100 x3, 100+ x2"})
    assert fit_life_data(one_level, known=Known(slope=1.0)).status == "not-estimable"


def test_a_known_shape_gives_bounds_from_the_first_failure():
    data = lives({164: "10, 10+ x14", 126: "10+ x15"})
    assert fit_life_data(data).slope_lower() is None
    # With 1 failure on one level and none on its twin, the ratio r of rates has L = 1/(1 + r).
    ratio = 9  # the chance that the hot level fails first is then 10 %
    expected_ev = -0.4 * math.log(ratio) / (stress(126) - stress(164))
    assert fit_life_data(data, known=Known(sigma=0.4)).slope_lower() == pytest.approx(
        expected_ev, abs=1e-5
    )


@pytest.mark.parametrize("sigma", [0.01, 0.1, 20])
@pytest.mark.parametrize("slope", [None, 0.01, 10])
@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_values_far_from_the_data_give_a_fit_or_a_reason(distribution, slope, sigma):
    fit = fit_life_data(paper_test(), distribution, known=Known(slope, sigma))
    assert fit.reason or math.isfinite(fit.log_likelihood)
    lower_h = fit.quantile_lower_h(0.05, 80)
    assert lower_h is None or lower_h <= fit.model.quantile_h(0.05, 80)
