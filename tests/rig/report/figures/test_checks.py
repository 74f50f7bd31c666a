import numpy as np
import pytest

from rig.report.figures.life.checks import residual_figure
from rig.report.figures.life.fitted import Fitted
from rig.results.fitting.options import FitOptions
from tests.analysis.lives import lives

OPTIONS = FitOptions(distribution="lognormal")


def test_residuals_stand_against_the_normal_scores_of_their_ranks():
    # Each level is its median times 1/e and e, so σ is 1 and the residuals are ±1.
    data = lives({150: f"{10 / np.e}, {10 * np.e}", 120: f"{500 / np.e}, {500 * np.e}"})
    *levels, diagonal = residual_figure(Fitted.of(data, OPTIONS)).data
    assert [level.name for level in levels] == ["120 °C", "150 °C"]
    for level in levels:
        assert level.x == pytest.approx((-0.67449, 0.67449), rel=1e-4)
        assert level.y == pytest.approx((-1, 1), rel=1e-4)
    assert diagonal.x == diagonal.y


def test_there_are_no_residuals_without_an_estimate():
    data = lives({150: "100+ x3"})
    assert not residual_figure(Fitted.of(data, OPTIONS)).data
