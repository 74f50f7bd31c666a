"""The readings of a chamber, and of a unit under stress, over time."""

import plotly.graph_objects as go

from rig.report.figures.over_time import (
    add_readings,
    add_unread,
    new_time_figure,
    places_of,
)
from rig.report.figures.style import (
    COOL,
    HOT,
    MUTED_COLOUR,
    add_points,
    empty_figure,
)
from rig.results.history import series as history
from rig.results.history.lines import View
from rig.results.history.series import ALWAYS, BY_AGE
from rig.results.run import Run
from rig.store.history.stretches import Span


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
