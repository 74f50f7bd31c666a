import math

import numpy as np
import pytest
from scipy import stats

from analysis.life.data import LifeData
from analysis.life.fit import fit_life_data
from analysis.planning.forecast import Survivors, draw_futures, overall, spread
from analysis.planning.forecast_laws import Guess, laws_from_fit, laws_from_guess

GUESS = Guess(activation_energy_ev=1.0, shape=2.0, life_h=100.0, temperature_c=150.0)


def futures(cells=5, age_h=0.0, share=1.0, seed=1, **ends):
    ages_h = np.full(cells, age_h)
    survivors = Survivors("A", np.full(cells, 150.0), ages_h, ages_h, share, 2.0, **ends)
    return draw_futures(GUESS.laws(), survivors, np.random.default_rng(seed))


@pytest.mark.parametrize("age_h", [0.0, 150.0])
def test_first_and_last_failures_follow_the_order_statistics_of_survivors(age_h):
    def calendar_h(surviving):
        return (np.sqrt(age_h**2 - 100**2 * np.log(surviving)) - age_h) / 0.8

    first, last, end = futures(age_h=age_h, share=0.8).milestones()
    levels = np.array([0.05, 0.5, 0.95])
    assert spread(first, 0.9) == pytest.approx(calendar_h((1 - levels) ** 0.2), rel=0.06, abs=0.3)
    assert spread(last, 0.9) == pytest.approx(calendar_h(1 - levels**0.2), rel=0.06)
    assert (end == last).all()


def test_a_group_ends_at_its_time_or_its_count_of_failures():
    first, _, end = futures(stress_left_h=40, failures_left=2).milestones()
    failing = 1 - math.exp(-(0.4**2))
    assert np.isnan(first).mean() == pytest.approx((1 - failing) ** 5, abs=0.03)
    assert (end < 40).mean() == pytest.approx(stats.binom.sf(1, 5, failing), abs=0.03)
    assert end.max() == 40


def test_the_whole_test_sees_a_failure_if_any_group_does():
    groups = [futures(stress_left_h=hours, seed=hours).milestones() for hours in (20, 30)]
    first, last, end = overall(groups)
    assert np.isnan(first).mean() == pytest.approx(math.exp(-5 * (0.04 + 0.09)), abs=0.03)
    assert np.nanmax(last) <= 30 == np.median(end)


def test_a_future_record_holds_each_life_between_two_looks():
    drawn = futures(cells=50, age_h=10.0, share=0.5)
    life, true_h = drawn.lives(0, calendar_h=160), 10 + drawn.left_h[0]
    assert (life.failed == (true_h <= 90)).all()
    assert ((life.lower_h <= true_h) & (true_h <= life.upper_h)).all()
    assert (life.upper_h - life.lower_h)[life.failed] == pytest.approx(2)
    assert life.lower_h[~life.failed] == pytest.approx(90)


def test_with_many_failures_the_laws_agree_with_the_profile_likelihood():
    random = np.random.default_rng(3)
    lives_h = np.repeat([100, 1000], 40) * random.weibull(2, 80)
    data = LifeData.from_arrays(lives_h, lives_h, np.repeat([150, 120], 40))
    fit = fit_life_data(data)
    low, _, high = spread(laws_from_fit(fit.model, data, random).rows[:, 1], 0.9)
    assert (low, high) == pytest.approx(fit.slope_interval(), abs=0.012)


@pytest.mark.parametrize("true_h", [0.1, 1e5])
def test_the_data_overrule_a_guess_that_is_far_out(true_h):
    random = np.random.default_rng(4)
    lives_h = true_h * random.weibull(2, 30)
    data = LifeData.from_arrays(lives_h, lives_h, np.full(30, 150))
    laws = laws_from_guess(GUESS, data, random)
    assert np.median(np.exp(laws.rows[:, 0])) == pytest.approx(true_h, rel=0.25)
    # One temperature says nothing of Ea, which stays as vague as the guess.
    assert spread(laws.rows[:, 1], 0.9) == pytest.approx([0.6, 1.0, 1.4], abs=0.1)
