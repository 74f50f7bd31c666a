"""The figures of a qualification test."""

import math

import numpy as np
import plotly.graph_objects as go

from rig.report.figures.style import (
    COOL,
    HOT,
    USE_COLOUR,
    add_line,
    add_points,
    log_axis,
    new_figure,
    shade,
)
from rig.results.outcomes.qualification import JudgedTest, NoVerdict, PlannedTest, Qualification
from rig.results.wording import percent

_PASS, _FAIL = "#009E73", HOT
_FLOOR_PCT = 1e-3


def qualification_figures(test: Qualification | NoVerdict | None) -> dict[str, go.Figure]:
    """None for a run that has no verdict."""
    if not isinstance(test, Qualification):
        return {}
    trade = _trade_figures(test) if isinstance(test, PlannedTest) else {}
    return {"regions": _regions_figure(test), **trade}


def _regions_figure(test: Qualification) -> go.Figure:
    terms, at_h = test.terms, test.test_hours
    trial = terms.trial(test.junction_c)
    hours = np.geomspace(at_h / 20, at_h * 20, 241)
    low_pct, high_pct = 100 * np.transpose([trial.lines(each) for each in hours])
    floor_pct = min(_FLOOR_PCT, max(10 * trial.lines(at_h)[0], 1e-9), 10 / test.cells)
    figure = new_figure(f"Hours at {test.junction_c:.4g} °C", "Failed, %")
    for name, line_pct, edge_pct, colour in (
        ("Pass", low_pct, floor_pct / 10, _PASS),
        ("Fail", high_pct, 1000, _FAIL),
    ):
        add_line(figure, hours[[0, -1]], [edge_pct] * 2, colour, showlegend=False, hoverinfo="skip")
        shown_pct = np.maximum(line_pct, floor_pct / 10)
        fill = shade(colour, 0.2)
        add_line(figure, hours, shown_pct, colour, name=name, fill="tonexty", fillcolor=fill)
    add_line(figure, [at_h] * 2, [floor_pct / 10, 1000], USE_COLOUR, "dot", name="End of the test")
    if isinstance(test, JudgedTest):
        seen_pct = max(100 * test.fraction_failed, floor_pct)
        name = f"{test.failures:,} of {test.cells:,} failed"
        symbol = "circle" if test.failures else "triangle-down"
        add_points(figure, at_h, seen_pct, USE_COLOUR, symbol, name=name)
        bound = f"{percent(terms.confidence)} upper bound"
        add_points(figure, at_h, 100 * test.fraction_failed_upper, COOL, "diamond", name=bound)
    whole = {"range": [math.log10(hours[0]), math.log10(hours[-1])]}
    return figure.update_layout(
        xaxis=log_axis(hours[0], hours[-1]) | whole,
        yaxis=log_axis(floor_pct, 100),
        legend_traceorder="normal",
    )


def _trade_figures(plan: PlannedTest) -> dict[str, go.Figure]:
    terms, rows = plan.terms, plan.trade
    deltas_c = np.linspace(min(5, rows[0].delta_c), rows[-1].delta_c, 60)
    hours = [terms.trial(terms.use_c + delta_c).length_h for delta_c in deltas_c]
    years = [terms.years(terms.use_c + d, h)[0] for d, h in zip(deltas_c, hours, strict=True)]
    figures = {}
    for name, title, values, chosen in (
        ("length", "Length of the test, h", hours, plan.test_hours),
        ("years", f"Years shown at {terms.lowest_ev:g} eV", years, plan.equivalent_years[0]),
    ):
        figure = figures[name] = new_figure(f"°C over {terms.use_c:g} °C", title)
        add_line(figure, deltas_c, values, COOL, showlegend=False, name="")
        add_points(figure, plan.junction_c - terms.use_c, chosen, USE_COLOUR, name="This plan")
    figures["length"].update_layout(yaxis=log_axis(min(hours), max(hours)))
    figures["years"].update_layout(yaxis_range=[0, 1.05 * terms.warranty_years])
    return figures
