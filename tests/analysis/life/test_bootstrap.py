"""Where exact small-sample limits are known, the bootstrap must find them."""

import numpy as np
import pytest
from scipy import stats

from analysis.life.batch_fits import Batch
from analysis.life.bootstrap import calibrate
from analysis.life.bootstrap_samples import repeat_test
from analysis.life.data import LifeData
from analysis.life.fit import Known, fit_life_data
from tests.analysis.lives import lives, paper_test, stress

USE = 0.05, 80.0, 73_000.0
SIX = lives({164: "18, 24, 31", 126: "800, 1100, 1500"})
INSPECTED = lives({150: "0-100 x2, 100-200 x3, 200+", 125: "100-200, 200-400 x2, 400+ x3"})
# Enough to put the bootstrap's own noise well under the error of plain limits.
MANY = 10_000


def repeats_of(data, repeats):
    fit = fit_life_data(data)
    return fit, repeat_test(data, fit.levels, fit.model, repeats, 0, 1000)


def test_complete_lognormal_lives_get_the_exact_limits_of_regression():
    x, y, use_x = stress(SIX.temperature_c), np.log(SIX.lower_h), stress(80)
    line = stats.linregress(x, y)
    spread = np.sum((x - x.mean()) ** 2)
    s, leverage = line.stderr * spread**0.5, (1 / 6 + (use_x - x.mean()) ** 2 / spread) ** 0.5
    t = stats.nct.ppf([0.05, 0.95, 0.1], 4, stats.norm.ppf(0.05) / leverage)
    *life_h, bound_h = np.exp(line.intercept + line.slope * use_x + t * s * leverage)
    slopes = stats.t.interval(0.9, 4, line.slope, line.stderr)

    plain = fit_life_data(SIX, "lognormal")
    fit = calibrate(SIX, plain, 0.05, 80, bound_h, repeats=MANY)
    assert fit.model == plain.model
    assert fit.slope_interval() == pytest.approx(slopes, abs=0.008)
    assert plain.slope_interval() != pytest.approx(slopes, abs=0.04)
    assert fit.quantile_interval_h(0.05, 80) == pytest.approx(life_h, rel=0.05)
    assert plain.quantile_interval_h(0.05, 80)[0] > 1.3 * life_h[0]
    assert fit.fraction_failed_upper(bound_h, 80) == pytest.approx(0.05, abs=0.015)
    assert plain.fraction_failed_upper(bound_h, 80) < 0.01


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_the_bound_on_the_fraction_failed_agrees_with_the_bound_on_life(confidence):
    data = lives({164: "18, 24", 126: "800"})
    plain = fit_life_data(data)
    life_h = calibrate(data, plain, 0.3, 80, 1, repeats=199).quantile_lower_h(0.3, 80, confidence)
    fit = calibrate(data, plain, 0.05, 80, life_h, repeats=199)
    assert fit.fraction_failed_upper(life_h, 80, confidence) == pytest.approx(0.3, abs=0.02)


def test_a_known_slope_gets_the_exact_tolerance_limit():
    data = lives({80: "700, 800, 1100, 1500, 1600"})
    y = np.log(data.lower_h)
    t = stats.nct.ppf(0.1, 4, stats.norm.ppf(0.05) * 5**0.5)
    plain = fit_life_data(data, "lognormal", known=Known(slope=1.5))
    lower_h = calibrate(data, plain, *USE, repeats=MANY).quantile_lower_h(0.05, 80)
    assert lower_h == pytest.approx(np.exp(y.mean() + t * stats.sem(y)), rel=0.03)


def test_a_known_slope_and_shape_get_the_exact_chi_square_limits():
    data = lives({80: "700, 1600"})
    mean_h = 2 * 2300 / stats.chi2.ppf([0.95, 0.05], 4)
    plain = fit_life_data(data, known=Known(slope=1.5, sigma=1))
    interval_h = calibrate(data, plain, *USE, repeats=MANY).quantile_interval_h(0.05, 80)
    assert interval_h == pytest.approx(-np.log(0.95) * mean_h, rel=0.04)


@pytest.mark.parametrize("data", [paper_test(1000), INSPECTED, SIX])
def test_fits_in_a_batch_are_those_made_one_by_one(data):
    fit, samples = repeats_of(data, 100)
    model, temperature_c = fit.model, fit.levels.temperature_c[samples.level]
    x = stress(temperature_c)[:, None] - 28
    with np.errstate(divide="ignore"):
        ends = (np.log(samples[:2]) - model.location(temperature_c)) / model.sigma
    maxima = Batch.between(model.distribution, *ends, x, samples.units).maxima([])
    for lower_h, upper_h, (_, b, c), _, found in zip(*samples[:2], *maxima, strict=True):
        alone = fit_life_data(LifeData(lower_h, upper_h, temperature_c, samples.units))
        assert found == (alone.limits is not None)
        if alone.status == "ok":
            estimates = model.slope + model.sigma * b / c, model.sigma / c
            assert estimates == pytest.approx((alone.slope, alone.sigma), rel=2e-3, abs=1e-3)


def test_repeats_keep_the_stops_and_the_inspections():
    fit, samples = repeats_of(INSPECTED, 2000)
    cool = fit.levels.temperature_c[samples.level] == 125
    lower_h, upper_h = samples.lower_h[:, cool].round(6), samples.upper_h[:, cool].round(6)
    seen = set(zip(lower_h.flat, upper_h.flat, strict=True))
    assert seen == {(0, 100), (100, 200), (200, 400), (400, np.inf)}
    for age_h in (100, 200, 400):
        expected = fit.model.fraction_failed(age_h, 125)
        assert (upper_h <= age_h).mean() == pytest.approx(expected, abs=0.015)


def test_thousands_of_survivors_share_a_column():
    _, samples = repeats_of(lives({150: "0.2, 1, 6, 1000+ x2000", 125: "3, 90, 1000+ x2000"}), 200)
    assert len(samples.units) < 40
    assert samples.units.sum() == 4005


def test_the_seed_decides_the_result_and_other_quantities_stay_plain():
    plain = fit_life_data(SIX)
    first, again, other = (calibrate(SIX, plain, *USE, seed, 199) for seed in (1, 1, 2))
    assert first.slope_interval() == again.slope_interval() != other.slope_interval()
    assert first.quantile_interval_h(0.5, 80) == plain.quantile_interval_h(0.5, 80)


def test_the_last_bit_of_a_rows_location_changes_no_repeat(monkeypatch):
    fit, samples = repeats_of(SIX, 20)
    locations = fit.model.location_of(SIX)
    locations[0] = np.nextafter(locations[0], np.inf)
    monkeypatch.setattr(type(fit.model), "location_of", lambda *_: locations)
    again = repeat_test(SIX, fit.levels, fit.model, 20, 0, 1000)
    assert again.lower_h == pytest.approx(samples.lower_h)


def test_limits_keep_widening_beyond_the_outermost_repeat():
    fit = calibrate(SIX, fit_life_data(SIX), *USE, repeats=199)
    assert fit.slope_lower(0.9999) < fit.slope_lower(0.999) < fit.slope_lower(0.9)


@pytest.mark.parametrize(
    "levels",
    [
        {164: "18, 24, 31", 126: "800+ x3"},
        {164: "18 x200, 24 x200", 126: "800, 1100"},
        {150: "0-100 x2, 100+ x8, 0-200 x7, 200+ x3", 125: "0-200 x2, 200+ x8"},
    ],
    ids=["no estimate", "many failures", "inspected once"],
)
def test_what_cannot_be_calibrated(levels):
    data = lives(levels)
    assert calibrate(data, fit_life_data(data), *USE) is None


def test_coarse_inspections_give_no_higher_bound_than_the_plain_one():
    """With these lives known closely, the corrected bound is a quarter of the plain one."""
    data = lives({80: "3-4, 5-7, 6-9"})
    plain = fit_life_data(data, relationship=None)
    fit = calibrate(data, plain, *USE, repeats=199)
    assert 0 < fit.quantile_lower_h(0.05, 80) <= plain.quantile_lower_h(0.05, 80)
