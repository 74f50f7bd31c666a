"""F(t) on the distribution's own paper, where each level's fit is a straight line."""

import numpy as np
import plotly.graph_objects as go

from analysis.life.data import Floats
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.plotting_positions import plotting_positions
from rig.report.figures.life.fitted import Fitted, add_failures, extrapolated_at
from rig.report.figures.style import (
    USE_COLOUR,
    add_band,
    add_line,
    as_text,
    empty_figure,
    log_axis,
    new_figure,
    with_legend,
)
from rig.results.fitting.bands import band_in_use, band_of_level
from rig.results.wording import conditions, percent

_PAPER_FRACTIONS = (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999)
# Lines run between these fractions failed.
_FIRST, _LAST = 0.005, 0.995
# Each point of a band is a search over all rows, so large data get the band in use alone.
_MOST_BANDED_LEVELS, _MOST_BANDED_ROWS = 6, 2000


def probability_figure(fitted: Fitted) -> go.Figure:
    options, model, bound_h = fitted.options, fitted.model, fitted.bound.lower_h
    if not (fitted.data.failures or (fitted.population and model)):
        return empty_figure(f"No {options.unit_name} has failed.")
    paper = DISTRIBUTIONS[options.distribution].quantiles
    figure = new_figure(f"{fitted.age_name} under stress", "Fraction failed")
    positions = [plotting_positions(level.data) for level in fitted.levels]
    seen = np.concatenate([[_FIRST, _LAST, options.fraction], *(p[1] for p in positions)])
    span = paper(np.array([seen.min(), seen.max()]))
    if model and bound_h:
        _add_bands(figure, fitted, np.linspace(span[0], span[1], 7))
    for at, (level, (age_h, fraction)) in enumerate(zip(fitted.levels, positions, strict=True)):
        add_failures(
            figure,
            (age_h, paper(fraction)),
            extrapolated_at(level.data, age_h),
            *(level.colour, level.symbol, level.label, fraction),
            legendgroup=level.label,
            hovertemplate=f"%{{x:,.4r}} {options.age_unit}, %{{customdata:.1%}}",
        )
        if model and fitted.has_stress:
            line_h = np.exp(model.location_of(fitted.fit.levels)[at] + model.sigma * span)
            add_line(
                figure,
                line_h,
                span,
                level.colour,
                showlegend=not len(age_h),
                name=level.label,
                legendgroup=level.label,
                hoverinfo="name",
            )
    if model:
        use = conditions(fitted.use.temperature_c, fitted.use.stresses, fitted.bound.lot)
        use_h = np.exp(model.location(options.use_c) + model.sigma * span)
        where = "As tested" if fitted.use.as_tested else "In use"
        name = f"{where}: {as_text(use)}" if fitted.has_stress else "Fit"
        add_line(figure, use_h, span, USE_COLOUR, "dash", name=name, hoverinfo="name")
        if bound_h:
            fitted.add_bound(figure, bound_h, float(paper(np.array(options.fraction))))
    ages_h = np.concatenate([trace.x for trace in figure.data if not trace.fill])
    return with_legend(figure).update_layout(
        xaxis=log_axis(ages_h.min(), ages_h.max() * (1.5 if model else 1)),
        yaxis={
            "range": [span[0] - 0.1, span[1] + 0.1],
            "tickvals": paper(np.array(_PAPER_FRACTIONS)).tolist(),
            "ticktext": [percent(fraction) for fraction in _PAPER_FRACTIONS],
        },
    )


def _add_bands(figure: go.Figure, fitted: Fitted, z: Floats) -> None:
    fit, options, levels = fitted.fit, fitted.options, fitted.levels
    is_small = len(levels) <= _MOST_BANDED_LEVELS and len(fit.levels.of_row) <= _MOST_BANDED_ROWS
    for at, level in enumerate(levels if is_small and fitted.has_stress else ()):
        if band := band_of_level(fit, options, at, z):
            series = {"legendgroup": level.label, "showlegend": False}
            add_band(figure, band.lower_h, band.upper_h, band.z, level.colour, **series)
    if band := band_in_use(fit, options, z):
        add_band(figure, band.lower_h, band.upper_h, band.z, USE_COLOUR, **fitted.band_key)
