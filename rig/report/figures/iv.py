"""The figures of one dark I-V curve and its fit."""

import numpy as np
import plotly.graph_objects as go

from analysis.iv.dark_iv import DarkCurve
from analysis.life.data import Floats
from rig.report.figures.style import (
    COOL,
    HOT,
    MUTED_COLOUR,
    add_line,
    add_points,
    log_axis_over,
    new_figure,
)
from rig.report.page import Plot
from rig.results.iv.curve import ROOM_C

_MOST_DRAWN = 2000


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


def _few(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    stride = 1 + len(x) // _MOST_DRAWN
    return x[::stride], y[::stride]
