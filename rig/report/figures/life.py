"""The lives of a test beside their fit: on probability paper, and against the stress."""

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from analysis.life.data import Floats
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.model import LifeModel
from analysis.life.plotting_positions import plotting_positions
from analysis.life.relationships import RELATIONSHIPS
from rig.report.figures.fitted import Fitted, Level, add_failures, extrapolated_at
from rig.report.figures.style import (
    MUTED_COLOUR,
    USE_COLOUR,
    add_band,
    add_line,
    add_points,
    empty_figure,
    log_axis,
    new_figure,
)
from rig.results.bands import life_band
from rig.results.unit_wording import heated_part
from rig.results.wording import percent

_PAPER_FRACTIONS = (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999)
# Lines run between these fractions failed.
_FIRST, _LAST = 0.005, 0.995
# Each point of a band is a search over all rows, so large data get the band in use alone.
_MOST_BANDED_LEVELS, _MOST_BANDED_ROWS = 6, 2000


def probability_figure(fitted: Fitted) -> go.Figure:
    """F(t) on the distribution's own paper, where each level's fit is a straight line."""
    options, model = fitted.options, fitted.model
    if not fitted.data.failures:
        return empty_figure(f"No {options.unit_name} has failed.")
    paper = np.vectorize(DISTRIBUTIONS[options.distribution].quantile, otypes=[float])
    figure = new_figure("Hours under stress", "Fraction failed")
    positions = [plotting_positions(level.data) for level in fitted.levels]
    seen = np.concatenate([[_FIRST, _LAST, options.fraction], *(p[1] for p in positions)])
    span = paper([seen.min(), seen.max()])
    if model and fitted.bound_h:
        _add_paper_bands(figure, fitted, np.linspace(span[0], span[1], 7))
    for level, (age_h, fraction) in zip(fitted.levels, positions, strict=True):
        add_failures(
            figure,
            (age_h, paper(fraction)),
            extrapolated_at(level.data, age_h),
            *(level.colour, level.symbol, level.label, fraction),
            legendgroup=level.label,
            hovertemplate="%{x:,.4r} h, %{customdata:.1%}",
        )
        if model:
            line_h = _age_at_h(model, span, level.temperature_c)
            series = {"name": level.label, "legendgroup": level.label, "hoverinfo": "name"}
            add_line(figure, line_h, span, level.colour, showlegend=not len(age_h), **series)
    if model:
        use_h, name = _age_at_h(model, span, options.use_c), f"In use: {options.use_c:g} °C"
        add_line(figure, use_h, span, USE_COLOUR, "dash", name=name, hoverinfo="name")
        if fitted.bound_h:
            fitted.add_bound(figure, fitted.bound_h, float(paper(options.fraction)))
    ages_h = np.concatenate([trace.x for trace in figure.data if not trace.fill])
    return figure.update_layout(
        showlegend=True,
        xaxis=log_axis(ages_h.min(), ages_h.max() * (1.5 if model else 1)),
        yaxis={
            "range": [span[0] - 0.1, span[1] + 0.1],
            "tickvals": paper(_PAPER_FRACTIONS).tolist(),
            "ticktext": [percent(fraction) for fraction in _PAPER_FRACTIONS],
        },
    )


def _add_paper_bands(figure: go.Figure, fitted: Fitted, z: Floats) -> None:
    fit, options, levels = fitted.fit, fitted.options, fitted.levels
    if len(levels) <= _MOST_BANDED_LEVELS and len(fit.levels.of_row) <= _MOST_BANDED_ROWS:
        for level in levels:
            if band := life_band(fit, options, level.temperature_c, z):
                series = {"legendgroup": level.label, "showlegend": False}
                add_band(figure, band.lower_h, band.upper_h, band.z, level.colour, **series)
    if band := life_band(fit, options, options.use_c, z):
        add_band(figure, band.lower_h, band.upper_h, band.z, USE_COLOUR, **fitted.band_key)


def life_stress_figure(fitted: Fitted) -> go.Figure:
    """Life against temperature, on the scale that makes the relationship a straight line."""
    options = fitted.options
    if not fitted.levels:
        return empty_figure(f"No {options.unit_name} has been under stress.")
    figure = new_figure(f"{heated_part(options.unit_name).capitalize()} temperature, °C", "Hours")
    stress_at = RELATIONSHIPS[options.relationship]
    for level in fitted.levels:
        _add_lives(figure, level, stress_at(level.data.temperature_c))
    ends_c = [options.use_c, *fitted.fit.levels.temperature_c]
    if model := fitted.model:
        line_c = np.array([min(ends_c), max(ends_c)])
        for fraction, dash in {0.5: "dot", options.fraction: "solid"}.items():
            x, life_h = model.relationship(line_c), model.quantile_h(fraction, line_c)
            name = f"{percent(fraction)} life"
            add_line(figure, x, life_h, MUTED_COLOUR, dash, name=name, hoverinfo="name")
    if fitted.bound_h:
        fitted.add_bound(figure, float(stress_at(options.use_c)), fitted.bound_h)
    ages_h = np.concatenate([trace.y for trace in figure.data])
    ticks_c = _temperature_ticks_c(min(ends_c), max(ends_c))
    return figure.update_layout(
        showlegend=True,
        xaxis={
            "range": stress_at([min(ends_c) - 5, max(ends_c) + 5]).tolist(),
            "tickvals": stress_at(ticks_c).tolist(),
            "ticktext": [f"{tick_c:g}" for tick_c in ticks_c],
        },
        yaxis=log_axis(ages_h.min(), ages_h.max()),
    )


def _add_lives(figure: go.Figure, level: Level, x: Floats) -> None:
    """Failures at the middle of their intervals, and survivors at the age that they reached."""
    data, failed = level.data, level.data.failed
    foreseen = np.zeros_like(failed) if data.extrapolated is None else data.extrapolated
    add_failures(
        figure,
        (x[failed], (data.lower_h + data.upper_h)[failed] / 2),
        foreseen[failed],
        *(level.colour, level.symbol, level.label, data.count[failed]),
        legendgroup=level.label,
        hovertemplate="%{customdata} near %{y:,.4r} h",
    )
    add_points(
        figure,
        *(x[~failed], data.lower_h[~failed], level.colour, "triangle-up-open"),
        name=level.label,
        legendgroup=level.label,
        showlegend=not failed.any(),
        customdata=data.count[~failed].tolist(),
        hovertemplate="%{customdata} working at %{y:,.4r} h",
    )


def _age_at_h(model: LifeModel, z: ArrayLike, temperature_c: float) -> Floats:
    return np.exp(model.location(temperature_c) + model.sigma * np.asarray(z, np.float64))


def _temperature_ticks_c(low_c: float, high_c: float) -> Floats:
    step_c = 10 * np.ceil((high_c - low_c + 1) / 100)
    return np.arange(np.ceil(low_c / step_c) * step_c, high_c + 5, step_c, dtype=np.float64)
