import math

import numpy as np
import pytest

from rig.results.fitting.fit import summarise_fit
from rig.results.fitting.options import FitOptions
from rig.results.fitting.sensitivity import compare_models
from tests.analysis.lives import lives, paper_test, stress
from tests.rig.lab import Lab

TWO_LEVELS = lives({164: "18, 24, 31", 126: "800, 1100, 1500"})


def test_with_two_levels_a_temperature_error_only_moves_the_line_through_them():
    summary = summarise_fit(TWO_LEVELS, FitOptions())
    rise = summary.slope * (stress(126) - stress(164))
    cool_h = summary.use.quantile_h * math.exp(summary.slope * (stress(126) - stress(80)))
    for error, pairs_c in (
        (summary.temperature_error.common, [(124, 162), (128, 166)]),
        (summary.temperature_error.per_group, [(125, 165), (127, 163)]),
    ):
        slopes = [rise / (stress(cool) - stress(hot)) for cool, hot in pairs_c]
        lives_h = [
            cool_h * math.exp(slope * (stress(80) - stress(cool)))
            for slope, (cool, _) in zip(slopes, pairs_c, strict=True)
        ]
        assert error.slope_range == pytest.approx(slopes)
        assert error.quantile_range_h == pytest.approx(lives_h)


def test_a_known_energy_leaves_only_the_distributions_to_compare():
    models = compare_models(paper_test(), FitOptions(ea=1.5)).models
    assert [(m.distribution, m.relationship) for m in models] == [
        ("weibull", "arrhenius"),
        ("lognormal", "arrhenius"),
    ]


def test_only_far_extrapolation_is_warned_of():
    assert summarise_fit(paper_test(), FitOptions()).warnings == []
    (warning,) = summarise_fit(paper_test(), FitOptions(use_c=40)).warnings
    assert warning.startswith("Far extrapolation: the nearest failures are at 119 °C")


def test_a_runs_history_adds_up_to_its_ledger(tmp_path):
    lab = Lab(tmp_path)
    lab.run()
    life, cells = lab.record.lives().lives, lab.record.cells()
    stressed, hot = lab.record.exposure(), lab.record.exposure(hot_idle=True)
    plain = stressed.carried(0.0, stress)
    assert plain.lower_h == pytest.approx(life.lower_h)
    assert plain.upper_h == pytest.approx(life.upper_h)
    assert stressed.carried(1.58, stress).lower_h == pytest.approx(life.lower_h, rel=0.05)
    idle_h = (hot.carried(0.0, stress).lower_h - life.lower_h)[~life.failed]
    assert idle_h == pytest.approx(np.array([cell["hot_idle_h"] for cell in cells])[~life.failed])
    assert hot.temperature_c.min() < 135  # the chambers' air, not the heated junctions
