import json
import math
from statistics import NormalDist

import numpy as np
import pytest

from analysis.life.bootstrap import watched
from analysis.life.data import LifeData
from analysis.life.fit import fit_life_data
from analysis.planning.stopping import Group, Trial, critical_root, prospects, watch_margin

Z_90 = NormalDist().inv_cdf(0.9)
TRUE_H = 186_368


def trial_of(levels_c, cells, end_h=math.inf):
    groups = tuple(Group(n, c, 0.1, end_h) for c, n in zip(levels_c, cells, strict=True))
    trial = Trial(groups, 80, 0.05)
    return trial, trial.law(1.58, 1 / 2.79, 25.12, 164)


def test_the_root_is_just_above_the_one_that_errs_in_a_tenth_of_4000_reference_tests():
    assert (
        1.74 <= critical_root(0.9, watch_margin(*trial_of((119, 126, 164), (5, 5, 5)), 0.9)) < 1.95
    )


def test_the_reference_chances_and_hours_of_the_papers_plan_are_matched():
    trial, law = trial_of((119, 126, 164), (15, 15, 15))
    assert trial.life_in_use_h(law) == pytest.approx(TRUE_H, rel=1e-4)
    chance, median_h = prospects(trial, law, TRUE_H / 87_600, 2.054)
    assert chance == pytest.approx(0.87, abs=0.04)
    assert median_h == pytest.approx(1850, rel=0.04)
    assert prospects(trial, law, 1, 2.054).chance == pytest.approx(0.054, abs=0.025)


def test_a_plan_whose_coolest_level_cannot_have_three_failures_is_looked_at_once():
    trial, law = trial_of((119, 140, 164), (2, 6, 6), end_h=900)
    assert prospects(trial, law, 1e3, 1.3).median_h == 900


def test_the_watched_bound_is_the_target_where_the_root_is_the_reference_one(reference_data):
    expected = json.loads((reference_data / "models" / "expected.json").read_text())["stopping"]
    table = np.genfromtxt(reference_data / "models" / expected["file"], delimiter=",", names=True)
    for age_h, root in zip(expected["age_h"], expected["r"], strict=True):
        failed = table["upper_h"] <= (age_h or math.inf)
        lower_h = np.minimum(table["lower_h"], age_h or math.inf)
        lives = lower_h, np.where(failed, table["upper_h"], np.inf), table["temperature_c"]
        fit = watched(fit_life_data(LifeData.from_arrays(*lives)), root - Z_90)
        assert fit.quantile_lower_h(0.05, 80) == pytest.approx(expected["target_h"], rel=1e-4)
        assert fit.fraction_failed_upper(expected["target_h"], 80) == pytest.approx(0.05, rel=1e-3)
