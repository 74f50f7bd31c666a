import numpy as np
import pytest
from scipy import optimize, stats

from analysis.field.calendar import Calendar
from analysis.field.lcoe import SCENARIOS, Scenario, lcoe_per_kwh
from analysis.field.wear import FieldLimits, Histogram, Module
from analysis.life.fit import Known, fit_life_data
from analysis.life.relationships import RELATIONSHIPS, arrhenius
from tests.analysis.lives import lives, log_likelihood, stress

# Two far-apart temperatures, so that the one that does the wear changes with Ea.
YEAR = Histogram(np.array([60.0, 105.0]), np.array([4000.0, 30.0]))
FEW = lives({164: "14, 20-24, 31", 150: "60, 95, 130, 150+"})


def test_the_cell_temperature_is_the_papers_and_a_gale_cools_no_more_than_10_m_s():
    heat_w = 0.85 * 820 * 900 * 49e-6 * 0.65
    found = Module().cell_c(np.full(2, 900.0), np.full(2, 30.0), np.array([2.0, 25.0]))
    assert found == pytest.approx(30 + heat_w * (3.259 - 0.102 * np.array([2, 10])))


def test_madrids_hours_at_80_c_are_the_papers_at_90_c():
    madrid = Histogram(np.array([80.0]), np.array([5884.0]))
    assert madrid.equivalent_h(1.59, 90).sum() == pytest.approx(1395, rel=2e-3)


def test_binning_leaves_the_sum_as_it_is():
    cell_c = np.random.default_rng(1).uniform(-20, 105, 10_000)
    exact = np.exp(1.59 * (stress(80) - stress(cell_c))).sum()
    binned = Histogram.of(cell_c, np.ones(len(cell_c))).equivalent_h(1.59, 80).sum()
    assert binned == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("relationship", RELATIONSHIPS)
def test_limits_lie_where_a_brute_force_likelihood_has_fallen_by_the_right_depth(relationship):
    stress_at = RELATIONSHIPS[relationship]
    fit = fit_life_data(FEW, relationship=relationship)
    limits = FieldLimits(fit, stress_at, 0.05, 0.9)

    def deviance(guess, years):
        slope, sigma = guess[0] * fit.slope, np.exp(guess[1])
        wear = YEAR.hours @ np.exp(-slope * stress_at(YEAR.temperature_c))
        intercept = np.log(years * wear) - sigma * stats.gumbel_l.ppf(0.05)
        location = intercept + slope * stress_at(FEW.temperature_c)
        return 2 * (fit.log_likelihood - log_likelihood(FEW, location, sigma))

    found = (*limits.interval_years(YEAR), limits.lower_years(YEAR))
    for years, tail, start in zip(found, (0.05, 0.05, 0.1), (0.8, 1.2, 0.8), strict=True):
        options = {"xatol": 1e-3, "fatol": 1e-4}
        best = optimize.minimize(deviance, [start, 0], (years,), "Nelder-Mead", options=options)
        assert best.fun == pytest.approx(stats.norm.ppf(tail) ** 2, abs=2e-3)


def test_with_a_known_ea_the_bound_is_that_of_life_over_the_equivalent_hours():
    fit = fit_life_data(FEW, known=Known(slope=1.2))
    worn_h = YEAR.hours @ np.exp(1.2 * (stress(80) - stress(YEAR.temperature_c)))
    lower = FieldLimits(fit, arrhenius, 0.05, 0.9).lower_years(YEAR)
    assert lower == pytest.approx(fit.quantile_lower_h(0.05, 80) / worn_h)


def calendar(first, days, hours=24.0, without=()):
    dates = np.delete(np.datetime64(first) + np.arange(days).astype("m8[D]"), list(without))
    years = dates.astype("M8[Y]")
    day = (dates - years).astype(int) + 1
    return Calendar.of(years.astype(int) + 1970, day, np.full(len(dates), hours))[0]


@pytest.mark.parametrize(
    "record",
    [
        calendar("2020-01-01", 366),
        calendar("2021-07-15", 365),
        calendar("2021-01-01", 365 + 200),
        calendar("2021-01-01", 365, without=range(190, 200)),
    ],
)
def test_a_mean_year_has_each_season_once(record):
    counted = record.weights() * record.day_h
    july = slice(182, 213) if record.years == [2020] else slice(181, 212)
    assert (counted.sum(), counted[:, july].sum()) == pytest.approx((8760, 31 * 24))


@pytest.mark.parametrize(
    "record",
    [
        calendar("2021-06-01", 1),
        calendar("2021-01-01", 365, without=range(185, 205)),
        calendar("2021-01-01", 365, without=range(0, 365, 5)),
        calendar("2021-01-01", 730, hours=12.0),
    ],
)
def test_a_part_of_a_year_stands_for_no_year(record):
    assert record.weights() is None


@pytest.mark.parametrize(
    ("years", "fall", "cost", "share", "cents"),
    [
        (15, 0.00583, 2.05, 1, 10.97),
        (26, 0.00336, 2.05 * 1.05, 1, 9.43),
        (15, 0.00583, 2.05, 0.85 / 0.9, 11.61),
        (26, 0.00336, 2.05 * 1.05, 0.85 / 0.9, 9.98),
    ],
)
def test_tucsons_cost_today(years, fall, cost, share, cents):
    today = SCENARIOS["today"]._replace(cost_per_wp=cost)
    assert 100 * lcoe_per_kwh(years, fall, 2642 * share, today) == pytest.approx(cents, abs=0.005)


def test_with_no_discount_the_cost_is_what_is_spent_over_what_is_made():
    assert lcoe_per_kwh(20, 0, 2000, Scenario(1, 0.01, 0)) == pytest.approx(1200 / 40_000)
