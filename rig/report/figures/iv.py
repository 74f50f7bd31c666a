"""Figures of one dark I-V curve, and of how a cell's curves change through a run."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from analysis.iv.dark_iv import DarkCurve
from analysis.life.data import Floats
from rig.report.figures.over_time import new_time_figure, places_of
from rig.report.figures.style import (
    COOL,
    HOT,
    MUTED_COLOUR,
    add_line,
    add_points,
    empty_figure,
    log_axis,
    log_axis_over,
    new_figure,
)
from rig.report.page import Plot
from rig.results.iv.curve import ROOM_C, CurveSummary
from rig.results.iv.trends import cell_trend
from rig.results.run import Run

MOST_FITTED = 25
_MOST_DRAWN = 2000
_MARKS = ((COOL, "circle"), (HOT, "diamond-open"), (MUTED_COLOUR, "triangle-up-open"))


class Trend(NamedTuple):
    axis: str
    logarithmic: bool
    series: Mapping[str, Callable[[CurveSummary], float | None]]


TRENDS = {
    "shunt": Trend(
        "Shunt, Ω",
        True,
        {
            "Slope at 0 V": lambda curve: curve.shunt_at_zero_ohm,
            "Fit": lambda curve: curve.rsh_ohm,
            "At least": lambda curve: curve.shunt_at_least_ohm,
        },
    ),
    "series": Trend("Ω, less what self-heating hides", False, {"Fit": lambda curve: curve.rs_ohm}),
    "ideality": Trend(
        "Ideality of all junctions",
        False,
        {
            "Diode 1": lambda curve: curve.n1,
            "Diode 2": lambda curve: curve.n2,
            "Least local": lambda curve: curve.least_ideality,
        },
    ),
    "saturation": Trend(
        "Saturation current, A",
        True,
        {"Diode 1": lambda curve: curve.i01_a, "Diode 2": lambda curve: curve.i02_a},
    ),
    "power": Trend("Power by superposition, W", False, {"Power": lambda curve: curve.pmax_w}),
}


def trend_figure(run: Run, cell: str, trend: str, by_date: bool = False) -> go.Figure:
    title, logarithmic, series = TRENDS[trend]
    sweeps = cell_trend(run, cell, MOST_FITTED)
    points = {
        name: [(sweep, value) for sweep in sweeps if (value := read(sweep)) is not None]
        for name, read in series.items()
    }
    values = [value for known in points.values() for _, value in known]
    if not values:
        needs = "Needs a photocurrent in the plan, and a sweep that reaches it."
        return empty_figure(needs if trend == "power" else "No sweep determines this yet.")
    figure = new_time_figure(by_date, title)
    for (name, known), (colour, symbol) in zip(points.items(), _MARKS, strict=False):
        if known:
            x = places_of(figure, [(sweep.taken_at, sweep.stress_h) for sweep, _ in known])
            y = [value for _, value in known]
            add_points(figure, x, y, colour, symbol, name=name, yhoverformat=".4g")
    # An axis that hugged the values would make a trend of their noise.
    linear = {"range": [0, 1.1 * max(values)]}
    yaxis = log_axis(min(values) / 2, max(values) * 2) if logarithmic else linear
    return figure.update_layout(height=300, showlegend=len(series) > 1, yaxis=yaxis)


def _curve_figure(curve: DarkCurve, unit: str) -> go.Figure:
    """A curve that has no fit is drawn on plain axes, where its fault shows best."""
    if not curve.fit:
        figure = new_figure("Voltage, V", f"Current, {unit}")
        add_points(figure, *_few(curve.volts, curve.amps), COOL)
        return figure
    figure = new_figure("Voltage, V", f"Size of the current, {unit}")
    for name, shown, colour, symbol in (
        ("Left out", ~curve.window, MUTED_COLOUR, "circle-open"),
        ("In the window", curve.window, COOL, "circle"),
    ):
        points = _few(curve.volts[shown], abs(curve.amps[shown]))
        add_points(figure, *points, colour, symbol, name=name)
    volts = np.linspace(curve.volts[curve.window][0], curve.volts[curve.window][-1], 300)
    add_line(figure, volts, curve.fit.current_a(volts), HOT, name="Fit")
    return figure.update_layout(yaxis=log_axis_over(abs(curve.amps)))


def curve_plots(curve: DarkCurve, unit: str, temperature_c: float | None) -> list[Plot]:
    temperature_c = ROOM_C if temperature_c is None else temperature_c
    whole = Plot(
        "The curve", _curve_figure(curve, unit), "Forward voltage and current are positive."
    )
    if not curve.fit:
        return [whole]
    volts, amps = _few(curve.volts[curve.window], curve.amps[curve.window])
    misfit = new_figure("Voltage, V", "Fit less measured, decades")
    add_points(misfit, volts, np.log10(curve.fit.current_a(volts) / amps), COOL)
    ideality = new_figure("Voltage, V", f"Local ideality at {temperature_c:g} °C")
    add_points(ideality, *_few(*curve.local_ideality(temperature_c)), COOL)
    wave = "Scatter is noise. A wave is something that the model lacks."
    hump = "The shunt makes a hump at low voltage, and series resistance a rise at the top."
    return [
        whole,
        Plot("What the fit misses", misfit, wave),
        Plot("Local ideality", ideality, hump),
    ]


def _few(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    stride = 1 + len(x) // _MOST_DRAWN
    return x[::stride], y[::stride]
