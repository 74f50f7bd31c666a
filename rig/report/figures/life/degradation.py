"""Each unit's path towards the threshold."""

from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from analysis.degradation.crossings import EXTRAPOLATED, SEEN
from analysis.life.data import LifeData
from analysis.life.levels import find_levels
from rig.report.figures.style import (
    MUTED_COLOUR,
    add_line,
    add_points,
    as_text,
    empty_figure,
    level_colour,
    level_symbol,
    log_axis,
    new_figure,
)
from rig.results.fitting.conditions import conditions_of
from rig.results.history.lines import thin
from rig.results.result import CYCLES
from rig.results.units.degradation import Degradation, UnitPath

_MOST_UNITS = 100


def paths_figure(
    degradation: Degradation | None, fitted_rows: LifeData, only: str | None = None
) -> go.Figure:
    """Time is logarithmic, as lives at different levels lie decades apart."""
    paths = degradation.units if degradation else []
    rows = [at for at, unit in enumerate(paths) if unit.last_h and only in (None, unit.name)]
    if not degradation or not rows:
        return empty_figure("There is no path to draw.")
    rows = rows[:: 1 + (len(rows) - 1) // _MOST_UNITS]
    units = [paths[at] for at in rows]
    hours = (
        "Hours under stress"
        if degradation.weighting_ev is None
        else "Equivalent hours at the level"
    )
    age = "Cycles" if degradation.age_unit == CYCLES else hours
    measure = (
        degradation.measure if "_" in degradation.measure else degradation.measure.capitalize()
    )
    figure = new_figure(age, f"{measure}, as a fraction of the first")
    ones = np.ones(len(units))
    own = LifeData(ones, ones, np.array([unit.temperature_c for unit in units]), ones)
    if len(fitted_rows.count) == len(paths):  # a lot with no failure has no rows there
        own = replace(own, stresses=fitted_rows.select(np.array(rows)).stresses)
    levels, named = find_levels(own), set()
    for level, unit in sorted(zip(levels.of_row.tolist(), units, strict=True), key=lambda p: p[0]):
        name = as_text(conditions_of(levels, level).in_words(0))
        look = level_colour(level, len(levels.units)), level_symbol(level)
        _draw(figure, unit, degradation, *look, name, name not in named)
        named.add(name)
    first_h = min(unit.age_h[unit.age_h > 0].min() for unit in units)
    last_h = max(max(unit.last_h, unit.crossing.upper_h or 0) for unit in units)
    across_h, threshold = [first_h / 2, last_h * 2], [degradation.rule.threshold] * 2
    add_line(figure, across_h, threshold, MUTED_COLOUR, name="Threshold", hoverinfo="name", width=1)
    return figure.update_layout(xaxis=log_axis(first_h, last_h))


def _draw(
    figure: go.Figure,
    unit: UnitPath,
    degradation: Degradation,
    colour: str,
    symbol: str,
    level: str,
    listed: bool,
) -> None:
    crossing, aged, threshold = unit.crossing, unit.age_h > 0, degradation.rule.threshold
    hover = f"{as_text(unit.name)}: %{{y:.4f}} at %{{x:,.3r}} {degradation.age_unit}<extra></extra>"
    trace: dict[str, Any] = {
        "legendgroup": level,
        "name": level,
        "hovertemplate": hover,
        "showlegend": False,
    }
    points = thin(unit.age_h[aged], unit.fraction[aged])
    add_points(figure, *points, colour, symbol, size=5, **trace | {"showlegend": listed})
    if curve := crossing.curve:
        end_h = min(crossing.upper_h or unit.last_h, unit.last_h)
        age_h = np.geomspace(min(points.x[0], end_h), end_h, 30)
        add_line(figure, age_h, curve.at(age_h), colour, width=1, **trace)
        if crossing.kind == EXTRAPOLATED:
            age_h = np.geomspace(end_h, crossing.lower_h, 30)
            add_line(figure, age_h, curve.at(age_h), colour, "dot", **trace)
    # A crossing at a known hour lies within one cycle.
    step = int(degradation.age_unit == CYCLES)
    is_exact = crossing.upper_h and crossing.upper_h - crossing.lower_h <= step
    if crossing.kind in (SEEN, EXTRAPOLATED) and is_exact:
        symbol = "diamond" if crossing.kind == SEEN else "diamond-open"
        add_points(figure, crossing.upper_h or 0, threshold, colour, symbol, **trace)
