"""Figures of what happened over time: to a chamber, to a cell, and to the estimate."""

from collections import Counter
from itertools import cycle, dropwhile
from operator import attrgetter

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from rig.report.figures.fitted import Fitted
from rig.report.figures.over_time import (
    add_readings,
    add_unread,
    along,
    new_time_figure,
    places_of,
)
from rig.report.figures.style import (
    COOL,
    HOT,
    MUTED_COLOUR,
    USE_COLOUR,
    add_line,
    add_points,
    empty_figure,
    log_axis,
    log_axis_over,
    new_figure,
)
from rig.results.fitting.modes import FEWEST_FAILURES
from rig.results.history import series as history
from rig.results.history.fits import Moment, fit_history
from rig.results.history.lines import View
from rig.results.history.series import ALWAYS, BY_AGE
from rig.results.run import Run
from rig.results.wording import figure as digits
from rig.results.wording import percent
from rig.store.history.stretches import Span
from rig.store.states import Verdict
from rig.store.units.sweeps import SweepRow

MOST_CURVES = 10

_NO_SWEEP = "There is no sweep yet."
# One for each curve that may be drawn. Bad curves often coincide, so their dashes differ too.
_BAD_COLOURS = (
    *(HOT, USE_COLOUR, "#CC79A7", "#E69F00", "#56B4E9"),
    *("#8B0000", "#999999", "#E7298A", "#8C6D31", "#0000CD"),
)
_BAD_DASHES = ("dash", "dot", "dashdot")


def chamber_figure(run: Run, group_name: str, span_h: Span = ALWAYS) -> go.Figure:
    programme = run.programme()
    if group_name in (g.name for g in programme.groups if not programme.is_measured(g)):
        return empty_figure("This oven is not measured.")
    air, set_point = history.chamber_history(run, group_name, span_h)
    if not len(set_point.x):
        return empty_figure("This chamber has no reading yet.")
    figure = new_time_figure(True, "Chamber, °C")
    for name, readings, line in (
        ("Set point", set_point, {"color": MUTED_COLOUR, "width": 1, "dash": "dot", "shape": "hv"}),
        ("Air", air, {"color": HOT, "width": 1.5}),
    ):
        add_readings(figure, readings, line, name=name, yhoverformat=".1f")
    add_unread(figure, air)
    return figure.update_layout(height=280)


def gas_figure(run: Run, group_name: str, gas: str, span_h: Span = ALWAYS) -> go.Figure:
    readings = history.gas_history(run, group_name, gas, span_h)
    if not len(readings.x) and gas not in history.gases_of(run, group_name):
        return empty_figure(f"This chamber has no reading of {gas}.")
    name = gas.capitalize()
    figure = new_time_figure(True, f"{name}, %")
    add_readings(figure, readings, {"color": COOL, "width": 1.5}, name=name, yhoverformat=".3r")
    add_unread(figure, readings)
    return figure.update_layout(height=220, yaxis={"rangemode": "tozero"})


def voltage_figure(run: Run, cell: str, view: View = BY_AGE) -> go.Figure:
    polls = history.voltage_history(run, cell, view)
    sweeps = [sweep for sweep in history.sweep_history(run, cell) if sweep.top_v is not None]
    if not len(polls.x) and not sweeps:
        return empty_figure("There is no reading yet.")
    figure = new_time_figure(view.by_date, "Voltage, V")
    is_driven = history.group_of(run, cell).output.current_a > 0
    if is_driven:
        name = "Under stress, at its source"
        add_readings(figure, polls, {"color": HOT, "width": 2}, name=name, yhoverformat=".3f")
    x = places_of(figure, [(sweep.taken_at, sweep.stress_h) for sweep in sweeps])
    for key, name, colour in (
        ("top_v", f"Swept, at the {'stress' if is_driven else 'highest'} current", COOL),
        ("probe_v", "Swept, at the probe current", MUTED_COLOUR),
    ):
        volts = [getattr(sweep, key) for sweep in sweeps]
        add_points(figure, x, volts, colour, name=name, yhoverformat=".3f")
    add_unread(figure, polls)
    return figure


def leakage_figure(run: Run, cell: str, view: View = BY_AGE) -> go.Figure:
    polls = history.current_history(run, cell, view)
    if not history.group_of(run, cell).output.max_leakage_a or not len(polls.x):
        return empty_figure("Needs a reading under bias.")
    figure = new_time_figure(view.by_date, "Leakage, µA")
    in_ua = polls._replace(y=1e6 * abs(polls.y))
    add_readings(figure, in_ua, {"color": HOT, "width": 2}, name="Leakage", yhoverformat=".3r")
    add_unread(figure, polls)
    return figure.update_layout(yaxis={"rangemode": "tozero"})


def curves_figure(run: Run, cell: str, log_voltage: bool = False) -> go.Figure:
    """With both axes logarithmic a shunt is a straight line, which moves left as it worsens."""
    sweeps = _telling(history.sweep_history(run, cell))
    if not sweeps:
        return empty_figure(_NO_SWEEP)
    figure = new_figure("Voltage, V", "Current, A")
    colours = sample_colorscale("Viridis", np.linspace(0, 0.85, max(len(sweeps), 2)).tolist())
    bad_looks = zip(cycle(_BAD_COLOURS), cycle(_BAD_DASHES))
    for sweep, colour, name in zip(sweeps, colours, _curve_names(sweeps), strict=False):
        points = [
            p for p in history.points_of(run, sweep) if min(p.voltage_v or 0, p.current_a or 0) > 0
        ]
        look = (colour, "solid") if sweep.verdict == Verdict.GOOD else next(bad_looks)
        add_line(
            figure,
            [point.voltage_v or 0.0 for point in points],
            [point.current_a or 0.0 for point in points],
            *look,
            name=name,
            hovertemplate="%{x:.3f} V, %{y:.3s}A",
        )
    volts, amps = ([value for trace in figure.data for value in trace[key]] for key in "xy")
    return figure.update_layout(
        showlegend=True,
        xaxis=log_axis_over(volts) if log_voltage else {},
        yaxis=log_axis_over(amps),
    )


def narrowing_figure(run: Run, fitted: Fitted) -> go.Figure:
    options, (per_h, unit) = fitted.options, fitted.life_unit
    moments = fit_history(run, options) if fitted.bound.lower_h else []
    moments = _in_reach([m for m in moments if m.low_years and m.failures >= FEWEST_FAILURES])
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


def _in_reach(moments: list[Moment]) -> list[Moment]:
    """The first bounds can be decades from all that matters, and would flatten the rest."""
    if not moments:
        return []
    latest = moments[-1].low_years or 0.0
    return list(dropwhile(lambda moment: (moment.low_years or 0.0) < latest / 100, moments))


def _curve_names(sweeps: list[SweepRow]) -> list[str]:
    """A bad sweep is repeated at once, so those of one age are told apart by their numbers."""
    names = [
        f"{digits(sweep.stress_h)} h"
        + ("" if sweep.verdict == Verdict.GOOD else f": {sweep.verdict}")
        for sweep in sweeps
    ]
    counts = Counter(names)
    return [
        f"{name}, sweep {sweep.id}" if counts[name] > 1 else name
        for name, sweep in zip(names, sweeps, strict=True)
    ]


def _telling(sweeps: list[SweepRow]) -> list[SweepRow]:
    """A few, evenly spread, with those on either side of the latest changes of verdict."""
    if len(sweeps) <= MOST_CURVES:
        return sweeps
    changes = [at for at in range(1, len(sweeps)) if sweeps[at].verdict != sweeps[at - 1].verdict]
    chosen = {at - step for at in changes[-2:] for step in (0, 1)}
    chosen |= set(np.linspace(0, len(sweeps) - 1, MOST_CURVES - len(chosen)).astype(int).tolist())
    return [sweeps[at] for at in sorted(chosen)]
