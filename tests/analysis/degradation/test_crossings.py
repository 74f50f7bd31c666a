"""Crossings against closed forms, and the figures of Hacke et al."""

import math

import numpy as np
import pytest

from analysis import fit_life
from analysis.degradation.crossings import Rule, at_one_temperature, find_crossing, outdoor_factor
from analysis.life.data import LifeData
from analysis.life.exposure import Exposure, History, fit_exposure
from tests.analysis.lives import lives

K = 8.617333262e-5
AGES_H = np.arange(0.0, 101, 10)
SCATTER = np.exp([-0.3, -0.1, 0, 0.1, 0.3])


def factor(hot_c, cool_c, ev=0.726):
    return math.exp(ev / K * (1 / (cool_c + 273.15) - 1 / (hot_c + 273.15)))


def fading(life_h, power=2, age_h=AGES_H):
    return 1 - 0.2 * (age_h / life_h) ** power


@pytest.mark.parametrize(("path", "power"), [("t", 1), ("t2", 2), ("sqrt-t", 0.5), ("power", 1.4)])
@pytest.mark.parametrize(("life_h", "kind"), [(64, "seen"), (250, "extrapolated")])
def test_each_path_gives_the_life_that_made_it(path, power, life_h, kind):
    crossing = find_crossing(AGES_H, fading(life_h, power), Rule(0.8, path))
    assert crossing.kind == kind
    assert crossing.lower_h == crossing.upper_h == pytest.approx(life_h, rel=0.005)


def test_on_a_line_in_t2_a_loss_of_5_percent_takes_half_as_long_as_20():
    assert find_crossing(AGES_H, fading(90), Rule(0.95, "t2")).upper_h == pytest.approx(45)


def test_a_rise_is_a_threshold_above_one():
    assert find_crossing(AGES_H, 1 + AGES_H / 550, Rule(1.1)).upper_h == pytest.approx(55)


def test_a_crossing_too_far_ahead_is_censored_at_the_limit():
    assert find_crossing(AGES_H, fading(900), Rule(0.8, "t2", 3))[:3] == ("censored", 300, None)


def test_noise_is_no_trend_and_one_stray_reading_no_crossing():
    noisy = 1 + np.array([0, 3, -2, 1, -4, 2, -1, -3, 2, -2, -1]) * 1e-2
    crossing = find_crossing(AGES_H, noisy, Rule(0.8, "t", 1000))
    assert (crossing.kind, crossing.upper_h) == ("censored", None)
    assert 100 < crossing.lower_h < 1000
    noisy[4] = 0.7
    assert find_crossing(AGES_H, noisy, Rule(0.8)).kind == "censored"


def test_the_measurements_overrule_a_path_that_misses_them():
    cliff = np.where(AGES_H > 65, 0.79, 1.0)
    assert find_crossing(AGES_H, cliff, Rule(0.8))[:3] == ("seen", 60, 70)
    two = np.array([0.0, 10])
    assert find_crossing(two, np.array([1, 0.5]), Rule(0.8))[:3] == ("seen", 0, 10)
    assert find_crossing(two, np.array([1, 0.81]), Rule(0.8))[:3] == ("censored", 10, None)


def test_a_wrong_path_is_noticed():
    assert find_crossing(AGES_H, fading(150), Rule(0.8)).better_power == pytest.approx(2)
    assert find_crossing(AGES_H, fading(150), Rule(0.8, "t2")).better_power is None


def test_a_voltage_is_freed_of_its_temperature():
    warmer_k, true_v = np.sin(AGES_H), 2.1 - 1e-5 * AGES_H
    corrected_v = at_one_temperature(AGES_H, true_v - 0.006 * warmer_k, 180 + warmer_k)
    assert corrected_v == pytest.approx(true_v - 0.006 * warmer_k.mean(), abs=1e-9)


def test_paths_made_with_the_papers_energy_give_its_factors():
    lives_h, levels_c = [], np.repeat([85, 60, 50], 5)
    for level_c, scatter in zip(levels_c, np.tile(SCATTER, 3), strict=True):
        age_h = AGES_H * 85 / level_c * factor(85, level_c) / 2
        path = fading(60 * scatter * factor(85, level_c), age_h=age_h)
        lives_h.append(find_crossing(age_h, path, Rule(0.8, "t2")).upper_h)
    model = fit_life(lives_h, lives_h, levels_c, distribution="lognormal").model
    assert model.slope == pytest.approx(0.726, abs=1e-4)
    assert model.acceleration_factor(lives({85: "1"}), 60) == pytest.approx(5.84, abs=0.005)
    assert model.acceleration_factor(lives({60: "1"}), 50) == pytest.approx(2.19, abs=0.005)


def test_the_factor_against_the_field_is_the_ratio_of_the_lives():
    chamber, outdoors = (
        LifeData.from_arrays(h, h, [85] * 5) for h in (60 * SCATTER, 9e3 * SCATTER)
    )
    ratio, (low, high) = outdoor_factor(chamber, outdoors, "lognormal", 0.9)
    # The likelihood ratio of two normal samples: n ln(1 + d²/4σ²) = 1.645².
    half = 2 * 0.2 * math.sqrt(math.exp(1.64485**2 / 10) - 1)
    assert [ratio, low, high] == pytest.approx(150 * np.exp([0, -half, half]), rel=1e-3)


def test_an_hour_on_a_ramp_counts_by_its_temperature():
    history = History(np.array([1.0, 3]), np.array([60.0, 85]), 85)
    equivalent_h = history.equivalent_h(np.array([1.0, 5]), 0.726)
    assert equivalent_h == pytest.approx([1 / 5.84, 4 + 1 / 5.84], rel=1e-3)
    assert history.plain_h(equivalent_h, 0.726) == pytest.approx([1, 5])


def test_exact_lives_under_steps_give_their_energy():
    from scipy.stats import norm

    at_60_h = 150 * np.exp(0.8 * norm.ppf((np.arange(200) + 0.5) / 200))
    age_h = np.where(at_60_h < 120, at_60_h, 120 + (at_60_h - 120) / factor(85, 60))
    ends = LifeData.from_arrays(age_h, age_h, np.where(age_h < 120, 60, 85))
    histories = [History(np.array([120.0]), np.array([60.0]), 85)] * 200
    fit = fit_exposure(Exposure.of_histories(ends, histories), "lognormal")
    assert (fit.slope, fit.sigma) == pytest.approx((0.726, 0.8), abs=0.02)
