"""The figure for the checks of a model."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from analysis.checks.goodness_of_fit import residuals
from analysis.life.data import Floats, LifeData, Mask
from analysis.life.model import LifeModel
from analysis.life.plotting_positions import plotting_positions
from rig.report.figures.life.fitted import Fitted, add_failures, extrapolated_at
from rig.report.figures.style import MUTED_COLOUR, add_line, empty_figure, new_figure, with_legend

_MOST_POINTS = 300


def residual_figure(fitted: Fitted) -> go.Figure:
    """Residuals against those that their ranks predict, by level. A true model is the diagonal."""
    model, options = fitted.model, fitted.options
    if model is None:
        return empty_figure("Needs an estimate.")
    figure = new_figure("Residual expected from its rank", "Residual, (ln t − fitted) / σ")
    hover = "expected %{x:.2f}, seen %{y:.2f}"
    reach = [-1.0, 1.0]
    for level in fitted.levels:
        expected, seen, extrapolated = _quantiles(level.data, model)
        if len(seen):
            look = level.colour, level.symbol, level.label
            add_failures(figure, (expected, seen), extrapolated, *look, hovertemplate=hover)
            reach += [expected.min(), expected.max()]
    ends = [min(reach) - 0.2, max(reach) + 0.2]
    name = f"{options.distribution.capitalize()} model"
    add_line(figure, ends, ends, MUTED_COLOUR, "dash", name=name, hoverinfo="name")
    return with_legend(figure)


@np.errstate(all="ignore")
def _quantiles(level: LifeData, model: LifeModel) -> tuple[Floats, Floats, Mask]:
    """Ranks are Turnbull's, of lives as multiples of the one fitted for each unit's stresses."""
    log_ratio = model.sigma * residuals(level, model)
    lower, upper = np.exp(np.where(np.isinf(log_ratio), log_ratio, log_ratio.clip(-700, 700)))
    ratios = replace(level, lower_h=lower, upper_h=upper)
    ratio, fraction = plotting_positions(ratios)
    shown = np.flatnonzero((fraction > 0) & (fraction < 1))
    if len(shown) > _MOST_POINTS:
        shown = shown[np.linspace(0, len(shown) - 1, _MOST_POINTS).round().astype(np.intp)]
    expected = np.array([model.distribution.quantile(value) for value in fraction[shown]])
    return expected, np.log(ratio[shown]) / model.sigma, extrapolated_at(ratios, ratio[shown])
