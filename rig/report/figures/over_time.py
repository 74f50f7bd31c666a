"""What the figures against time share: an axis of dates or of age, and lines that show gaps."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from rig.plan.values import format_duration
from rig.report.figures.style import MUTED_COLOUR, new_figure, shade
from rig.results.history.lines import Line

STRESS = "Hours under stress"


def new_time_figure(by_date: bool, y_title: str) -> go.Figure:
    figure = new_figure("Time, UTC" if by_date else STRESS, y_title)
    return figure.update_xaxes(type="date") if by_date else figure


def along(figure: go.Figure, hours: ArrayLike) -> list[Any]:
    """Values for its x axis. Dates are given in hours since 1970."""
    values = np.asarray(hours, np.float64)
    if figure.layout.xaxis.type == "date":
        return list((3.6e6 * values).round().astype("datetime64[ms]").astype(str).tolist())
    return list(values.tolist())


def places_of(figure: go.Figure, taken: Iterable[tuple[str, float]]) -> list[Any]:
    """Values for its x axis, from the stamp and the age of each measurement."""
    if figure.layout.xaxis.type == "date":
        return along(figure, [datetime.fromisoformat(at).timestamp() / 3600 for at, _ in taken])
    return [age_h for _, age_h in taken]


def add_readings(figure: go.Figure, readings: Line, line: dict[str, Any], **trace: Any) -> None:
    known = np.isfinite(readings.y)
    y = np.where(known, readings.y.astype(object), np.array(None)).tolist()  # JSON has no NaN
    figure.add_scatter(x=along(figure, readings.x), y=y, mode="lines", line=line, **trace)
    # A line does not show a reading that has a gap on both sides.
    beside = np.pad(known, 1)
    if (alone := known & ~beside[:-2] & ~beside[2:]).any():
        figure.add_scatter(
            x=along(figure, readings.x[alone]),
            y=readings.y[alone].tolist(),
            mode="markers",
            marker={"color": line["color"], "size": 4},
            **trace | {"showlegend": False},
        )


def add_unread(figure: go.Figure, readings: Line) -> None:
    """A band over each gap. Its outline shows one that is too short to have a width."""
    if not len(gaps := readings.unread):
        return
    figure.add_scatter(
        x=along(figure, gaps[:, [0, 0, 1, 1, 1]].ravel()),
        y=[0, 1, 1, 0, None] * len(gaps),
        yaxis="y2",
        mode="lines",
        fill="toself",
        fillcolor=shade(MUTED_COLOUR, 0.18),
        line={"color": shade(MUTED_COLOUR, 0.5), "width": 1},
        name="Not read",
        text=[f"Not read for {format_duration(s)}" for s in gaps[:, 2].repeat(5)],
        hoveron="points",
        hoverinfo="text",
    )
    whole_height = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    figure.update_layout(yaxis2=whole_height, showlegend=True)
