"""How the estimate of life and its interval have narrowed as failures came in."""

from itertools import dropwhile
from operator import attrgetter

import plotly.graph_objects as go

from rig.report.figures.life.fitted import Fitted
from rig.report.figures.over_time import (
    along,
    new_time_figure,
)
from rig.report.figures.style import (
    COOL,
    USE_COLOUR,
    empty_figure,
    log_axis,
)
from rig.results.fitting.modes import FEWEST_FAILURES
from rig.results.history.fits import Moment, fit_history
from rig.results.run import Run
from rig.results.wording import percent


def narrowing_figure(run: Run, fitted: Fitted) -> go.Figure:
    options, (per_h, unit) = fitted.options, fitted.life_unit
    moments = fit_history(run, options) if fitted.bound.lower_h else []
    moments = _without_far_lower(
        [m for m in moments if m.low_years and m.failures >= FEWEST_FAILURES]
    )
    if not moments:
        return empty_figure("Needs a bound on life from sudden failures at steady stress.")
    figure = new_time_figure(True, f"{percent(options.fraction)} life, {unit}")
    x = along(figure, [moment.utc_s / 3600 for moment in moments])
    name = f"Plain {percent(options.confidence)} interval"
    per_year = options.hours_per_year / per_h
    for key, label, colour, dash in (
        ("years", "Estimate", USE_COLOUR, "solid"),
        ("high_years", name, COOL, "dot"),
        ("low_years", name, COOL, "dot"),
    ):
        figure.add_scatter(
            x=x,
            y=[years and years * per_year for years in map(attrgetter(key), moments)],
            mode="lines+markers",
            line={"color": colour, "dash": dash, "width": 2, "shape": "hv"},
            marker={"size": 4},
            name=label,
            legendgroup=label,
            showlegend=key != "high_years",
            customdata=[moment.failures for moment in moments],
            hovertemplate=f"%{{y:,.3r}} {unit}, from %{{customdata}} failures<extra></extra>",
        )
    years = [
        getattr(m, key)
        for m in moments
        for key in ("low_years", "years", "high_years")
        if getattr(m, key)
    ]
    latest = moments[-1].years or moments[-1].low_years or 0.0
    yaxis = log_axis(per_year * min(years), per_year * min(max(years), 1000 * latest))
    return figure.update_layout(yaxis=yaxis)


def _without_far_lower(moments: list[Moment]) -> list[Moment]:
    """The first bounds can be decades below the latest, and would flatten the rest."""
    if not moments:
        return []
    latest = moments[-1].low_years or 0.0
    return list(dropwhile(lambda moment: (moment.low_years or 0.0) < latest / 100, moments))
