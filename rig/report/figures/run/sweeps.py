"""A unit's dark I-V curves through a run, and the trends of their fitted parameters."""

from collections import Counter
from collections.abc import Callable, Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from rig.report.figures.over_time import (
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
from rig.results.history import series as history
from rig.results.iv.curve import CurveSummary
from rig.results.iv.trends import cell_trend
from rig.results.run import Run
from rig.results.wording import figure as digits
from rig.store.states import Verdict
from rig.store.units.sweeps import SweepRow

MOST_CURVES = 10
# One for each curve that may be drawn. Bad curves often coincide, so their dashes differ too.
_BAD_COLOURS = (
    *(HOT, USE_COLOUR, "#CC79A7", "#E69F00", "#56B4E9"),
    *("#8B0000", "#999999", "#E7298A", "#8C6D31", "#0000CD"),
)
_BAD_DASHES = ("dash", "dot", "dashdot")


MOST_FITTED = 25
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


def curves_figure(run: Run, cell: str, log_voltage: bool = False) -> go.Figure:
    """With both axes logarithmic a shunt is a straight line, which moves left as it worsens."""
    sweeps = _representative(history.sweep_history(run, cell))
    if not sweeps:
        return empty_figure("There is no sweep yet.")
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


def _representative(sweeps: list[SweepRow]) -> list[SweepRow]:
    """A few, evenly spread, with those on either side of the latest changes of verdict."""
    if len(sweeps) <= MOST_CURVES:
        return sweeps
    changes = [at for at in range(1, len(sweeps)) if sweeps[at].verdict != sweeps[at - 1].verdict]
    chosen = {at - step for at in changes[-2:] for step in (0, 1)}
    chosen |= set(np.linspace(0, len(sweeps) - 1, MOST_CURVES - len(chosen)).astype(int).tolist())
    return [sweeps[at] for at in sorted(chosen)]
