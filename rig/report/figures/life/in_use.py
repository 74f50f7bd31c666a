"""What a fit foresees in use, of all failure modes: the fraction working, and the failure rate."""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from analysis.life.data import Floats
from analysis.life.model import LifeModel
from analysis.life.modes import Risk, series_life_h
from analysis.life.plotting_positions import plotting_positions
from rig.report.figures.life.fitted import Fitted, add_failures, extrapolated_at
from rig.report.figures.style import (
    COOL,
    HOT,
    MODE_COLOURS,
    MUTED_COLOUR,
    USE_COLOUR,
    add_band,
    add_line,
    as_text,
    empty_figure,
    log_axis,
    new_figure,
)
from rig.results.fitting.bands import band_in_use
from rig.results.fitting.fit_wording import stated_life
from rig.results.wording import percent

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
    """R(t). A band and the units' own lives belong to one law, so several modes have neither."""
    options, model, (per_h, unit) = fitted.options, fitted.model, fitted.life_unit
    if model is None:
        return empty_figure(_NO_ESTIMATE)
    figure = _new_figure(fitted, "Fraction working")
    hover = f"%{{x:,.3r}} {unit}, %{{y:.1%}}<extra></extra>"
    last_failure_h = 0.0 if len(fitted.modes) > 1 else _add_evidence(figure, fitted, model, hover)
    age_h, axis = _ages(fitted, last_failure_h)
    working = [1 - law.fraction_failed(age_h, options.use_c) for law in fitted.laws.values()]
    _add_curves(figure, fitted, age_h, working, np.prod, hover)
    _add_warranty(figure, fitted, [0, 1.03])
    if bound_h := fitted.bound.lower_h:
        fitted.add_bound(figure, bound_h / per_h, 1 - options.fraction)
    return figure.update_layout(xaxis=axis, yaxis={"range": [0, 1.03], "tickformat": ".0%"})


def hazard_figure(fitted: Fitted) -> go.Figure:
    """h(t), until nearly all have failed."""
    options, (per_h, unit) = fitted.options, fitted.life_unit
    if fitted.model is None:
        return empty_figure(_NO_ESTIMATE)
    period_h, period = (per_h, "a year") if per_h > 1 else (1000, f"in 1,000 {options.age_unit}")
    figure = _new_figure(fitted, f"Failure rate, % {period}")
    age_h, axis = _ages(fitted)
    age_h = age_h[age_h <= _life_h(fitted, max(_LAST, options.fraction))]
    rates = [
        100 * period_h * law.hazard_per_h(age_h, options.use_c) for law in fitted.laws.values()
    ]
    hover = f"%{{x:,.3r}} {unit}, %{{y:.3r}} % {period}<extra></extra>"
    rate = _add_curves(figure, fitted, age_h, rates, np.sum, hover)
    ends = [0, 1.05 * rate.max()]
    y_axis: dict[str, Any] = {"range": ends}
    if axis["type"] == "log":
        y_axis = log_axis(max(np.min(rates), rate.max() / 10**_MOST_DECADES_OF_RATE), rate.max())
        ends = [10**end for end in y_axis["range"]]
    _add_warranty(figure, fitted, ends)
    if bound_h := fitted.bound.lower_h:
        x = [bound_h / per_h] * 2
        add_line(figure, x, ends, MUTED_COLOUR, "dash", name=fitted.bound_name, hoverinfo="name")
    return figure.update_layout(xaxis=axis, yaxis=y_axis)


def _new_figure(fitted: Fitted, y_title: str) -> go.Figure:
    time = {"h of use": "Hours of use"}.get(unit := fitted.life_unit[1], unit.capitalize())
    under = stated_life(fitted.summary).removeprefix(f"{percent(fitted.options.fraction)} life")
    return new_figure(time + as_text(under), y_title)


def _add_evidence(figure: go.Figure, fitted: Fitted, model: LifeModel, hover: str) -> float:
    """The band, and every life carried to use by its own factor. Gives the last failure's age."""
    options, (per_h, _), law = fitted.options, fitted.life_unit, model.distribution
    z = np.linspace(law.quantile(1e-4), law.quantile(0.9995), 13)
    if fitted.bound.lower_h and (band := band_in_use(fitted.fit, options, z, smooth=True)):
        edges, left = (band.lower_h / per_h, band.upper_h / per_h), np.exp(law.log_survival(band.z))
        add_band(figure, *edges, left, USE_COLOUR, **fitted.band_key)
    data = fitted.data.informative()
    factor = model.acceleration_factor(data, options.use_c)
    carried = replace(data, lower_h=data.lower_h * factor, upper_h=data.upper_h * factor)
    failed_h, fraction = plotting_positions(carried)
    points, extrapolated = (failed_h / per_h, 1 - fraction), extrapolated_at(carried, failed_h)
    where = "this swing" if fitted.use.as_tested else "use"
    name = f"Failures, carried to {where}" if fitted.has_stress else "Failures"
    add_failures(figure, points, extrapolated, COOL, "circle", name, hovertemplate=hover)
    return float(failed_h.max(initial=0))


def _add_curves(
    figure: go.Figure,
    fitted: Fitted,
    age_h: Floats,
    curves: list[Floats],
    combine: Callable[..., Any],
    hover: str,
) -> Floats:
    """One for each law, and that of all together, which it gives."""
    x, together = age_h / fitted.life_unit[0], np.asarray(combine(curves, axis=0), np.float64)
    name = "All modes" if len(curves) > 1 else "Fit"
    add_line(figure, x, together, USE_COLOUR, name=name, hovertemplate=hover, legendrank=999)
    if len(curves) > 1:
        for mode, curve, colour in zip(fitted.laws, curves, cycle(MODE_COLOURS)):
            add_line(
                figure,
                x,
                curve,
                colour,
                name=f"{as_text(mode)} alone",
                hovertemplate=hover,
                width=1,
            )
    return together


def _life_h(fitted: Fitted, fraction: float) -> float:
    laws, use_c = list(fitted.laws.values()), fitted.options.use_c
    risks = [Risk(float(law.quantile_h(fraction, use_c)), law.sigma) for law in laws]
    return series_life_h(risks, laws[0].distribution, fraction)


def _ages(fitted: Fitted, last_failure_h: float = 0) -> _Ages:
    """They take in the bound and the warranty, on a log axis if those lie far from the fall."""
    options, (per_h, _) = fitted.options, fitted.life_unit
    marked_h = [_life_h(fitted, fraction) for fraction in (options.fraction, _LAST)]
    marked_h += filter(None, (fitted.bound.lower_h, fitted.use.has_warranty and options.warranty_h))
    first_h, last_h = min(marked_h), max(*marked_h, last_failure_h)
    if first_h >= _LEAST_SHARE * last_h:
        axis = {"type": "linear", "range": [0, 1.05 * last_h / per_h]}
        return _Ages(np.linspace(last_h / 400, last_h, 400), axis)
    first_h = min(first_h, _life_h(fitted, 0.01)) / 2
    return _Ages(np.geomspace(first_h, last_h, 400), log_axis(first_h / per_h, last_h / per_h))


def _add_warranty(figure: go.Figure, fitted: Fitted, ends: list[float]) -> None:
    options, (per_h, _) = fitted.options, fitted.life_unit
    if fitted.use.has_warranty:
        x, name = [options.warranty_h / per_h] * 2, f"The {options.warranty_years:g}-year warranty"
        add_line(figure, x, ends, HOT, "dot", name=name, hoverinfo="name")
