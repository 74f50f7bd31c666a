import math

import pytest
from scipy import stats

from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.model import LifeModel
from analysis.life.relationships import arrhenius
from tests.analysis.lives import lives

LEVELS_C = [119, 126, 164]


# Recomputed from the parameters of Espinet-González et al., who print Ea rounded.
@pytest.mark.parametrize(
    ("ea_ev", "scales_h", "factors", "b5_years", "mean_years"),
    [
        (1.58, [3092.5, 1362.1, 25.12], [174.8, 396.8, 21_513], 63.83, 164.8),
        (1.5824, [3320.2, 1460.5, 26.78], [176.1, 400.4, 21_841], 69.07, 178.3),
    ],
)
def test_the_papers_figures(ea_ev, scales_h, factors, b5_years, mean_years):
    model = LifeModel(DISTRIBUTIONS["weibull"], arrhenius, math.log(1.53e-17), ea_ev, 1 / 2.79)
    assert model.quantile_h(1 - 1 / math.e, LEVELS_C) == pytest.approx(scales_h, rel=2e-4)
    levels = lives(dict.fromkeys(LEVELS_C, "1"))
    assert model.acceleration_factor(levels, 80) == pytest.approx(factors, rel=3e-4)
    assert model.quantile_h(0.05, 80) / (8 * 365) == pytest.approx(b5_years, abs=0.005)
    assert model.mean_h(80) / (8 * 365) == pytest.approx(mean_years, abs=0.05)


@pytest.mark.parametrize(
    ("name", "law"),
    [("weibull", stats.weibull_min(2, scale=100)), ("lognormal", stats.lognorm(0.5, scale=100))],
)
def test_predictions_agree_with_scipy(name, law):
    model = LifeModel(DISTRIBUTIONS[name], arrhenius, math.log(100), 0, 0.5)
    ages_h = [1, 50, 300]
    assert model.fraction_failed(ages_h, 80) == pytest.approx(law.cdf(ages_h), rel=1e-9, abs=0)
    assert model.hazard_per_h(ages_h, 80) == pytest.approx(law.pdf(ages_h) / law.sf(ages_h))
    assert model.quantile_h(0.1, 80) == pytest.approx(law.ppf(0.1))
    assert model.mean_h(80) == pytest.approx(law.mean())
