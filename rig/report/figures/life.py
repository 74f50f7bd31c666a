"""The figures of a life test. Each takes the data, their fit and the use conditions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from analysis.life.data import Floats, LifeData
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.fit import LifeFit
from analysis.life.model import LifeModel
from analysis.life.plotting_positions import plotting_positions
from analysis.life.relationships import RELATIONSHIPS
from rig.report.figures.style import (
    MUTED_COLOUR,
    USE_COLOUR,
    add_band,
    add_line,
    add_points,
    as_text,
    empty_figure,
    level_colour,
    log_axis,
    new_figure,
)
from rig.results.bands import life_band
from rig.results.options import FitOptions
from rig.results.wording import lower_bound, percent

_PAPER_FRACTIONS = (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999)
# Lines run between these fractions failed.
_FIRST, _LAST = 0.005, 0.995
# Each point of a band is a search over all rows, so large data get the band in use alone.
_MOST_BANDED_LEVELS, _MOST_BANDED_ROWS = 6, 2000
_NO_ESTIMATE = "Needs an estimate of life in use."


class _Level(NamedTuple):
    label: str
    colour: str
    temperature_c: float
    data: LifeData


def probability_figure(data: LifeData, fit: LifeFit, options: FitOptions) -> go.Figure:
    """F(t) on the distribution's own paper, where each level's fit is a straight line."""
    if not data.failures:
        return empty_figure("No unit has failed.")
    paper = np.vectorize(DISTRIBUTIONS[options.distribution].quantile, otypes=[float])
    figure = new_figure("Hours under stress", "Fraction failed")
    levels = drawn_levels(data, fit)
    positions = [plotting_positions(level.data) for level in levels]
    seen = np.concatenate([[_FIRST, _LAST, options.fraction], *(p[1] for p in positions)])
    span = paper([seen.min(), seen.max()])
    model = _drawable(fit, options)
    if model:
        _add_paper_bands(figure, levels, fit, options, np.linspace(span[0], span[1], 7))
    for level, (age_h, fraction) in zip(levels, positions, strict=True):
        series = {"name": level.label, "legendgroup": level.label}
        hover = {"customdata": fraction.tolist(), "hovertemplate": "%{x:,.4r} h, %{customdata:.1%}"}
        add_points(figure, age_h, paper(fraction), level.colour, **series, **hover)
        if model:
            line_h = _age_at_h(model, span, level.temperature_c)
            series |= {"hoverinfo": "name"}
            add_line(figure, line_h, span, level.colour, showlegend=not len(age_h), **series)
    if model:
        use_h = _age_at_h(model, span, options.use_c)
        add_line(figure, use_h, span, USE_COLOUR, "dash", name=_in_use(options), hoverinfo="name")
        if lower_h := options.lower_h(fit):
            _add_bound(figure, lower_h, float(paper(options.fraction)), "h", options)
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


def _add_paper_bands(
    figure: go.Figure, levels: list[_Level], fit: LifeFit, options: FitOptions, z: Floats
) -> None:
    if len(levels) <= _MOST_BANDED_LEVELS and len(fit.levels.of_row) <= _MOST_BANDED_ROWS:
        for level in levels:
            if band := life_band(fit, options, level.temperature_c, z):
                series = {"legendgroup": level.label, "showlegend": False}
                add_band(figure, band.lower_h, band.upper_h, band.z, level.colour, **series)
    if band := life_band(fit, options, options.use_c, z):
        add_band(figure, band.lower_h, band.upper_h, band.z, USE_COLOUR, **_band_key(options))


def _band_key(options: FitOptions) -> dict[str, object]:
    return {"name": f"{percent(options.confidence)} one-sided bounds", "legendrank": 1001}


def _add_bound(figure: go.Figure, age: float, y: float, unit: str, options: FitOptions) -> None:
    name = f"{percent(options.fraction)} life: at least {lower_bound(age, 2)} {unit}"
    hover = {"hovertemplate": f"{name}<extra></extra>"}
    add_points(figure, age, y, USE_COLOUR, "diamond", name=name, legendrank=1002, **hover)


def reliability_figure(data: LifeData, fit: LifeFit, options: FitOptions) -> go.Figure:
    """R(t) in use, with every unit carried there by the factor for its own temperature."""
    model = _drawable(fit, options)
    if model is None:
        return empty_figure(_NO_ESTIMATE)
    figure = new_figure(_years_of_use(options), "Fraction working")
    z = np.linspace(model.distribution.quantile(1e-4), model.distribution.quantile(0.9995), 13)
    if band := life_band(fit, options, options.use_c, z, smooth=True):
        low, high = (edge_h / options.hours_per_year for edge_h in (band.lower_h, band.upper_h))
        left = np.exp(model.distribution.log_survival(band.z))
        add_band(figure, low, high, left, USE_COLOUR, **_band_key(options))
    age_h = _ages_in_use_h(model, options)
    working = 1 - model.fraction_failed(age_h, options.use_c)
    hover = {"hovertemplate": "%{x:,.3r} years, %{y:.1%}<extra></extra>"}
    add_line(figure, age_h / options.hours_per_year, working, USE_COLOUR, name="Fit", **hover)
    data = data.informative()
    factor = model.acceleration_factor(data, options.use_c)
    carried = replace(data, lower_h=data.lower_h * factor, upper_h=data.upper_h * factor)
    failed_h, fraction = plotting_positions(carried)
    years, name = failed_h / options.hours_per_year, "Failures, carried to use"
    add_points(figure, years, 1 - fraction, level_colour(0, 1), name=name, **hover)
    if lower_years := options.years(options.lower_h(fit)):
        _add_bound(figure, lower_years, 1 - options.fraction, "years", options)
    last_years = max([age_h[-1] / options.hours_per_year, *years])
    return figure.update_layout(
        xaxis={"range": [0, 1.05 * last_years]}, yaxis={"range": [0, 1.03], "tickformat": ".0%"}
    )


def hazard_figure(data: LifeData, fit: LifeFit, options: FitOptions) -> go.Figure:
    """h(t) in use."""
    model = _drawable(fit, options)
    if model is None:
        return empty_figure(_NO_ESTIMATE)
    figure = new_figure(_years_of_use(options), "Failure rate, % a year")
    age_h = _ages_in_use_h(model, options)
    rate = 100 * options.hours_per_year * model.hazard_per_h(age_h, options.use_c)
    hover = "%{x:,.3r} years, %{y:.3r} % a year<extra></extra>"
    add_line(figure, age_h / options.hours_per_year, rate, USE_COLOUR, hovertemplate=hover)
    return figure.update_layout(xaxis={"rangemode": "tozero"}, yaxis={"rangemode": "tozero"})


def life_stress_figure(data: LifeData, fit: LifeFit, options: FitOptions) -> go.Figure:
    """Life against temperature, on the scale that makes the relationship a straight line."""
    levels = drawn_levels(data, fit)
    if not levels:
        return empty_figure("No unit has been under stress.")
    figure = new_figure("Junction temperature, °C", "Hours")
    for level in levels:
        _add_lives(figure, level, options)
    ends_c = [options.use_c, *fit.levels.temperature_c]
    if model := _drawable(fit, options):
        line_c = np.array([min(ends_c), max(ends_c)])
        for fraction, dash in {0.5: "dot", options.fraction: "solid"}.items():
            x, life_h = model.relationship(line_c), model.quantile_h(fraction, line_c)
            name = f"{percent(fraction)} life"
            add_line(figure, x, life_h, MUTED_COLOUR, dash, name=name, hoverinfo="name")
    stress_at = RELATIONSHIPS[options.relationship]
    if lower_h := fit.quantile_lower_h(options.fraction, options.use_c, options.confidence):
        name, hover = "Lower bound in use", "at least %{y:,.3r} h"
        x = stress_at(options.use_c)
        add_points(figure, x, lower_h, USE_COLOUR, "diamond", name=name, hovertemplate=hover)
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


def _add_lives(figure: go.Figure, level: _Level, options: FitOptions) -> None:
    """Failures at the middle of their intervals, and survivors at the age that they reached."""
    failed, living = level.data.select(level.data.failed), level.data.select(~level.data.failed)
    for rows, age_h, symbol, verb in (
        (failed, (failed.lower_h + failed.upper_h) / 2, "circle", "failed near"),
        (living, living.lower_h, "triangle-up-open", "working at"),
    ):
        add_points(
            figure,
            RELATIONSHIPS[options.relationship](rows.temperature_c),
            age_h,
            level.colour,
            symbol,
            name=level.label,
            legendgroup=level.label,
            showlegend=rows is failed or not failed.units,
            customdata=rows.count.tolist(),
            hovertemplate=f"%{{customdata}} {verb} %{{y:,.4r}} h",
        )


def drawn_levels(data: LifeData, fit: LifeFit) -> list[_Level]:
    parts = fit.levels.split(data.informative())
    return [
        _Level(_label(part, level_c), level_colour(index, len(parts)), level_c, part)
        for index, (part, level_c) in enumerate(zip(parts, fit.levels.temperature_c, strict=True))
    ]


def _label(level: LifeData, temperature_c: float) -> str:
    if level.group_name is None:
        return f"{temperature_c:.0f} °C"
    names = ", ".join(sorted(set(level.group_name.tolist())))
    return f"{as_text(names if len(names) <= 30 else names[:29] + '…')}: {temperature_c:.0f} °C"


def _drawable(fit: LifeFit, options: FitOptions) -> LifeModel | None:
    """The model, unless it predicts lives that no axis can hold."""
    if fit.model is None:
        return None
    location = fit.model.location([options.use_c, *fit.levels.temperature_c])
    return fit.model if abs(location).max() + 15 * fit.model.sigma < 300 else None


def _age_at_h(model: LifeModel, z: ArrayLike, temperature_c: float) -> Floats:
    return np.exp(model.location(temperature_c) + model.sigma * np.asarray(z, np.float64))


def _ages_in_use_h(model: LifeModel, options: FitOptions) -> Floats:
    last_h = float(model.quantile_h(_LAST, options.use_c))
    return np.linspace(last_h / 400, last_h, 400)


def _temperature_ticks_c(low_c: float, high_c: float) -> Floats:
    step_c = 10 * np.ceil((high_c - low_c + 1) / 100)
    return np.arange(np.ceil(low_c / step_c) * step_c, high_c + 5, step_c, dtype=np.float64)


def _in_use(options: FitOptions) -> str:
    return f"In use: {options.use_c:g} °C"


def _years_of_use(options: FitOptions) -> str:
    return f"Years at {options.use_c:g} °C and {options.hours_per_day:g} h a day"
