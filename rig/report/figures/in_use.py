"""What a fit foresees in use: the fraction working, and the failure rate."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from analysis.life.data import Floats
from analysis.life.model import LifeModel
from analysis.life.plotting_positions import plotting_positions
from rig.report.figures.fitted import Fitted, add_failures, extrapolated_at
from rig.report.figures.style import (
    COOL,
    HOT,
    MUTED_COLOUR,
    USE_COLOUR,
    add_band,
    add_line,
    empty_figure,
    log_axis,
    new_figure,
)
from rig.results.bands import life_band

_LAST = 0.995
# On a linear axis, an age under this share of the longest could not be told from zero.
_LEAST_SHARE = 0.04
_MOST_DECADES_OF_RATE = 8
_NO_ESTIMATE = "Needs an estimate of life in use."


class _Ages(NamedTuple):
    """Those at which a curve is drawn, and their axis in the page's unit of time."""

    age_h: Floats
    axis: dict[str, Any]


def reliability_figure(fitted: Fitted) -> go.Figure:
    """R(t), with every unit carried to use by the factor for its own temperature."""
    options, model, (per_h, unit) = fitted.options, fitted.model, fitted.life_unit
    if model is None:
        return empty_figure(_NO_ESTIMATE)
    figure, law = _new_figure(fitted, "Fraction working"), model.distribution
    z = np.linspace(law.quantile(1e-4), law.quantile(0.9995), 13)
    if fitted.bound_h and (band := life_band(fitted.fit, options, options.use_c, z, smooth=True)):
        edges, left = (band.lower_h / per_h, band.upper_h / per_h), np.exp(law.log_survival(band.z))
        add_band(figure, *edges, left, USE_COLOUR, **fitted.band_key)
    data = fitted.data.informative()
    factor = model.acceleration_factor(data.temperature_c, options.use_c)
    carried = replace(data, lower_h=data.lower_h * factor, upper_h=data.upper_h * factor)
    failed_h, fraction = plotting_positions(carried)
    age_h, axis = _ages(fitted, model, failed_h.max(initial=0))
    working = 1 - model.fraction_failed(age_h, options.use_c)
    hover = f"%{{x:,.3r}} {unit}, %{{y:.1%}}<extra></extra>"
    add_line(figure, age_h / per_h, working, USE_COLOUR, name="Fit", hovertemplate=hover)
    points, foreseen = (failed_h / per_h, 1 - fraction), extrapolated_at(carried, failed_h)
    name = "Failures, carried to use"
    add_failures(figure, points, foreseen, COOL, "circle", name, hovertemplate=hover)
    _add_warranty(figure, fitted, [0, 1.03])
    if fitted.bound_h:
        fitted.add_bound(figure, fitted.bound_h / per_h, 1 - options.fraction)
    return figure.update_layout(xaxis=axis, yaxis={"range": [0, 1.03], "tickformat": ".0%"})


def hazard_figure(fitted: Fitted) -> go.Figure:
    """h(t), until nearly all have failed."""
    options, model, (per_h, unit) = fitted.options, fitted.model, fitted.life_unit
    if model is None:
        return empty_figure(_NO_ESTIMATE)
    period_h, period = (per_h, "a year") if unit == "years" else (1000, "in 1,000 h")
    figure = _new_figure(fitted, f"Failure rate, % {period}")
    age_h, axis = _ages(fitted, model)
    age_h = age_h[age_h <= model.quantile_h(max(_LAST, options.fraction), options.use_c)]
    rate = 100 * period_h * model.hazard_per_h(age_h, options.use_c)
    hover = f"%{{x:,.3r}} {unit}, %{{y:.3r}} % {period}<extra></extra>"
    add_line(figure, age_h / per_h, rate, USE_COLOUR, name="Fit", hovertemplate=hover)
    ends = [0, 1.05 * rate.max()]
    y_axis: dict[str, Any] = {"range": ends}
    if axis["type"] == "log":
        y_axis = log_axis(max(rate.min(), rate.max() / 10**_MOST_DECADES_OF_RATE), rate.max())
        ends = [10**end for end in y_axis["range"]]
    _add_warranty(figure, fitted, ends)
    if fitted.bound_h:
        x = [fitted.bound_h / per_h] * 2
        add_line(figure, x, ends, MUTED_COLOUR, "dash", name=fitted.bound_name, hoverinfo="name")
    return figure.update_layout(xaxis=axis, yaxis=y_axis)


def _new_figure(fitted: Fitted, y_title: str) -> go.Figure:
    options, (_, unit) = fitted.options, fitted.life_unit
    time = "Years" if unit == "years" else "Hours of use"
    return new_figure(
        f"{time} at {options.use_c:g} °C and {options.hours_per_day:g} h a day", y_title
    )


def _ages(fitted: Fitted, model: LifeModel, last_failure_h: float = 0) -> _Ages:
    """They take in the bound and the warranty, on a log axis if those lie far from the fall."""
    options, (per_h, _) = fitted.options, fitted.life_unit
    marked_h = [float(model.quantile_h(each, options.use_c)) for each in (options.fraction, _LAST)]
    marked_h += filter(None, (fitted.bound_h, options.has_warranty and options.warranty_h))
    first_h, last_h = min(marked_h), max(*marked_h, last_failure_h)
    if first_h >= _LEAST_SHARE * last_h:
        axis = {"type": "linear", "range": [0, 1.05 * last_h / per_h]}
        return _Ages(np.linspace(last_h / 400, last_h, 400), axis)
    first_h = min(first_h, float(model.quantile_h(0.01, options.use_c))) / 2
    return _Ages(np.geomspace(first_h, last_h, 400), log_axis(first_h / per_h, last_h / per_h))


def _add_warranty(figure: go.Figure, fitted: Fitted, ends: list[float]) -> None:
    options, (per_h, _) = fitted.options, fitted.life_unit
    if options.has_warranty:
        x, name = [options.warranty_h / per_h] * 2, f"The {options.warranty_years:g}-year warranty"
        add_line(figure, x, ends, HOT, "dot", name=name, hoverinfo="name")
