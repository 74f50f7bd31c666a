"""All units' readings on one path, which shows whether its form holds and how much was seen."""

import numpy as np
import plotly.graph_objects as go

from analysis.degradation.fit import PathFit
from rig.report.figures.style import (
    MUTED_COLOUR,
    USE_COLOUR,
    add_line,
    add_points,
    as_text,
    empty_figure,
    level_colour,
    level_symbol,
    new_figure,
    with_legend,
)
from rig.results.fitting.conditions import conditions_of
from rig.results.fitting.population_wording import path_name

_MOST_POINTS = 1500


def population_figure(fit: PathFit | None) -> go.Figure:
    if fit is None:
        return empty_figure("Needs a fit of all paths at once.")
    readings, threshold = fit.readings, fit.paths[0].rule.threshold
    share = readings.time * (readings.last_h / fit.lives_h)[readings.unit]
    fraction = 1 + (threshold - 1) * readings.used
    figure = new_figure("Age, as a share of the unit's fitted life", "Fraction of the first value")
    # At random, as every nth reading might be each unit's first.
    shown = np.random.default_rng(0).permutation(len(share))[:_MOST_POINTS]
    levels = readings.level[readings.unit[shown]]
    for level in np.unique(levels)[::-1].tolist():  # the slow ones lie on top
        own, name = shown[levels == level], conditions_of(fit.levels, level).in_words(0)
        look = level_colour(level, len(fit.levels.units)), level_symbol(level)
        hover = "%{y:.4f} at %{x:.3r} of its life"
        key = {"name": as_text(name or "Readings"), "legendrank": level, "hovertemplate": hover}
        add_points(figure, share[own], fraction[own], *look, size=5, **key)
    seen, end = float(share.max()), 1.05 * max(float(share.max()), 1)
    parts = [(0.0, seen, "solid", f"The path in {path_name(fit.power)}")]
    for first, last, dash, name in parts + [(seen, 1.0, "dot", "Not measured")] * (seen < 1):
        x = np.linspace(first, last, 80)
        y = 1 + (threshold - 1) * x**fit.power
        add_line(figure, x, y, USE_COLOUR, dash, name=name, hoverinfo="name")
    add_line(
        figure, [0, end], [threshold] * 2, MUTED_COLOUR, name="Threshold", hoverinfo="name", width=1
    )
    return with_legend(figure).update_layout(xaxis={"range": [-0.02 * end, end]})
