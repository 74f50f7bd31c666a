"""Life against one stress at a time, on the scale that makes its law a straight line."""

from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from analysis.life.data import Floats, LifeData
from analysis.life.design import SCALES, TEMPERATURE, Conditions
from analysis.life.relationships import RELATIONSHIPS
from rig.report.figures.life.fitted import Fitted, Level, add_failures
from rig.report.figures.style import (
    MUTED_COLOUR,
    add_line,
    add_points,
    as_text,
    empty_figure,
    log_axis,
    new_figure,
    with_legend,
)
from rig.results.fitting.fit import Fit
from rig.results.wording import conditions, heated_part, percent

# Of the axis's length: the room at each end, and the least between two labels.
_MARGIN_SHARE, _LABEL_SHARE = 0.06, 0.07
_SURVIVOR, _SURVIVOR_SIZE = "triangle-up-open", 15


def stresses_of(fit: Fit) -> list[str]:
    """Those that have a figure: all but any that was tested only at its value in use."""
    varied = [
        name
        for name, term in fit.terms.items()
        if any(level.stresses[name] != term.use for level in fit.levels)
    ]
    return [TEMPERATURE] * (fit.relationship is not None) + varied


def life_stress_figure(fitted: Fitted, stress: str = TEMPERATURE) -> go.Figure:
    """The fit carries each life to the other stresses' values in use, and to the stated lot."""
    options, model = fitted.options, fitted.model
    if not fitted.levels:
        return empty_figure(f"No {options.unit_name} has been under stress.")
    if stress not in stresses_of(fitted.summary):
        return empty_figure(f"The fit has no law of {as_text(stress)}.")
    if stress == TEMPERATURE:
        title = f"{heated_part(options.unit_name).capitalize()} temperature, °C"
        use = options.use_c
    else:
        (term,) = (term for term in options.terms if term.name == stress)
        title, use = as_text(stress), term.use
    x_of = RELATIONSHIPS[options.relationship] if stress == TEMPERATURE else SCALES[term.scale]
    figure = new_figure(title, fitted.age_name + (_held_at(fitted, stress) if model else ""))
    for level in fitted.levels:
        own, factor = _values(level.data, stress), np.ones(len(level.data.count))
        if model:
            there = _in_use_but(fitted, stress, own)
            factor = np.exp(model.location_of(there) - model.location_of(level.data))
        _add_lives(figure, level, x_of(own), factor, options.age_unit)
    # Survivors go on top, as many of them share one mark that a single failure would hide.
    figure.data = sorted(figure.data, key=lambda trace: trace.marker.symbol == _SURVIVOR)
    values = np.append(use, _values(fitted.fit.levels, stress))
    ends = values[[x_of(values).argmin(), x_of(values).argmax()]]
    if model:
        location = model.location_of(_in_use_but(fitted, stress, ends))
        for fraction, dash in {0.5: "dot", options.fraction: "solid"}.items():
            life_h = np.exp(location + model.sigma * model.distribution.quantile(fraction))
            name = f"{percent(fraction)} life"
            add_line(figure, x_of(ends), life_h, MUTED_COLOUR, dash, name=name, hoverinfo="name")
    if fitted.bound.lower_h:
        fitted.add_bound(figure, float(x_of(values)[0]), fitted.bound.lower_h)
    if stress == TEMPERATURE:
        ticks = _temperature_ticks_c(values.min(), values.max())
        x_range = x_of(np.array([values.min() - 5, values.max() + 5])).tolist()
        x_axis = {"range": x_range, **_ticks(ticks, x_of(ticks))}
    else:
        x_axis = _axis_of_levels(values, x_of(values))
    ages_h = np.concatenate([trace.y for trace in figure.data])
    return with_legend(figure).update_layout(
        xaxis=x_axis, yaxis=log_axis(ages_h.min(), ages_h.max())
    )


def _held_at(fitted: Fitted, stress: str) -> str:
    """The other conditions, to which every life is converted."""
    others = set(stresses_of(fitted.summary)) - {stress}
    held = conditions(
        fitted.options.use_c if TEMPERATURE in others else None,
        {term.name: term.use for term in fitted.options.terms if term.name in others},
        fitted.options.lot,
    )
    if len(held) > 30:  # as the axis is short
        held = "the other conditions of use"
    return f", as if at {as_text(held)}" if held else ""


def _values(data: Conditions, stress: str) -> Floats:
    return data.temperature_c if stress == TEMPERATURE else data.stresses[stress]


def _in_use_but(fitted: Fitted, stress: str, values: Floats) -> LifeData:
    options, ones = fitted.options, np.ones(len(values))
    stresses = {term.name: term.use * ones for term in options.terms}
    lot = np.full(len(values), options.lot or "")
    in_use = LifeData(ones, ones, options.use_c * ones, ones, lot=lot, stresses=stresses)
    if stress == TEMPERATURE:
        return replace(in_use, temperature_c=values)
    return replace(in_use, stresses=stresses | {stress: values})


def _add_lives(figure: go.Figure, level: Level, x: Floats, factor: Floats, unit: str) -> None:
    """Failures at the middle of their intervals, and survivors at the age that they reached."""
    data, failed = level.data, level.data.failed
    extrapolated = np.zeros_like(failed) if data.extrapolated is None else data.extrapolated
    age_h = factor * np.where(failed, (data.lower_h + data.upper_h) / 2, data.lower_h)
    add_failures(
        figure,
        (x[failed], age_h[failed]),
        extrapolated[failed],
        *(level.colour, level.symbol, level.label, data.count[failed]),
        legendgroup=level.label,
        hovertemplate=f"%{{customdata}} near %{{y:,.4r}} {unit}",
    )
    add_points(
        figure,
        *(x[~failed], age_h[~failed], level.colour, _SURVIVOR, _SURVIVOR_SIZE),
        name=level.label,
        legendgroup=level.label,
        showlegend=not failed.any(),
        customdata=data.count[~failed].tolist(),
        hovertemplate=f"%{{customdata}} surviving at %{{y:,.4r}} {unit}",
    )


def _temperature_ticks_c(low_c: float, high_c: float) -> Floats:
    step_c = 10 * np.ceil((high_c - low_c + 1) / 100)
    return np.arange(np.ceil(low_c / step_c) * step_c, high_c + 5, step_c, dtype=np.float64)


def _axis_of_levels(values: Floats, x: Floats) -> dict[str, Any]:
    """The value in use is labelled, and then each level that has room."""
    span, kept = float(np.ptp(x)) or 1.0, [0]
    for at in range(1, len(x)):
        if abs(x[kept] - x[at]).min() > _LABEL_SHARE * span:
            kept.append(at)
    ends = [x.min() - _MARGIN_SHARE * span, x.max() + _MARGIN_SHARE * span]
    is_falling = x[values.argmin()] > x[values.argmax()]
    return {"range": ends[::-1] if is_falling else ends, **_ticks(values[kept], x[kept])}


def _ticks(values: Floats, x: Floats) -> dict[str, Any]:
    return {"tickvals": x.tolist(), "ticktext": [f"{float(f'{v:.4g}'):g}" for v in values]}
