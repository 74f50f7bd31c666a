"""The look that all figures share, and the few marks that they are drawn with."""

import html
import math
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

# Okabe and Ito's colours, which colour-blind readers can tell apart, from cool to hot.
_LEVEL_COLOURS = ("#0072B2", "#56B4E9", "#009E73", "#E69F00", "#CC79A7", "#D55E00")
# Open triangles are survivors, and a diamond is a bound.
_LEVEL_SYMBOLS = ("circle", "square", "triangle-down", "hourglass")
# The coarsest that labels several ticks is used. The last does so within a factor of 2.
_LOG_TICKS = ((1,), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8))
_FEWEST_TICKS, _MOST_TICKS = 3, 8
_LEGEND_CHARACTERS, _MOST_LEGEND_ROWS = 100, 12
COOL, HOT = _LEVEL_COLOURS[0], _LEVEL_COLOURS[-1]
MODE_COLOURS = ("#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
USE_COLOUR = "#1f2933"
MUTED_COLOUR = "#616e7c"
_AXIS = {
    "gridcolor": "#e4e7eb",
    "linecolor": "#9aa5b1",
    "showline": True,
    "zeroline": False,
    "automargin": True,
    "exponentformat": "power",
}


def new_figure(x_title: str, y_title: str) -> go.Figure:
    return go.Figure(
        layout={
            "template": "none",
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": USE_COLOUR},
            "height": 420,
            "margin": {"l": 60, "r": 20, "t": 30, "b": 50},
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "hovermode": "closest",
            "xaxis": {**_AXIS, "title": {"text": x_title, "standoff": 10}},
            "yaxis": {**_AXIS, "title": {"text": y_title, "standoff": 10}},
        }
    )


def empty_figure(message: str) -> go.Figure:
    figure = new_figure("", "")
    figure.add_annotation(text=message, showarrow=False, font_color=MUTED_COLOUR)
    hidden = {"visible": False}
    return figure.update_layout(
        height=70, xaxis=hidden, yaxis=hidden, margin={"l": 0, "r": 0, "t": 0, "b": 0}
    )


def with_legend(figure: go.Figure) -> go.Figure:
    """Plotly takes a legend's room from the plot, so a long one needs a taller figure."""
    names = [trace.name for trace in figure.data if trace.name and trace.showlegend is not False]
    columns = max(_LEGEND_CHARACTERS // (max(map(len, names), default=0) + 6), 1)
    more_rows = min(max(math.ceil(len(names) / columns) - 3, 0), _MOST_LEGEND_ROWS)
    return figure.update_layout(showlegend=True, height=figure.layout.height + 28 * more_rows)


def level_colour(level: int, levels: int) -> str:
    if levels > len(_LEVEL_COLOURS):
        return _LEVEL_COLOURS[level % len(_LEVEL_COLOURS)]
    return _LEVEL_COLOURS[round(level * (len(_LEVEL_COLOURS) - 1) / max(levels - 1, 1))]


def level_symbol(level: int) -> str:
    """It changes each time that the colours begin again."""
    return _LEVEL_SYMBOLS[level // len(_LEVEL_COLOURS) % len(_LEVEL_SYMBOLS)]


def shade(colour: str, opacity: float) -> str:
    return f"rgba({', '.join(map(str, bytes.fromhex(colour[1:])))}, {opacity})"


def as_text(users_text: str) -> str:
    """Plotly reads tags, entities and $…$ in its labels, and %{…} in hover templates."""
    return html.escape(users_text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def add_line(
    figure: go.Figure,
    x: ArrayLike,
    y: ArrayLike,
    colour: str,
    dash: str = "solid",
    width: int = 2,
    **trace: Any,
) -> None:
    line = {"color": colour, "width": width, "dash": dash}
    figure.add_scatter(x=_listed(x), y=_listed(y), mode="lines", line=line, **trace)


def add_points(
    figure: go.Figure,
    x: ArrayLike,
    y: ArrayLike,
    colour: str,
    symbol: str = "circle",
    size: int = 8,
    **trace: Any,
) -> None:
    marker = {"color": colour, "size": size, "symbol": symbol, "opacity": 0.85}
    figure.add_scatter(x=_listed(x), y=_listed(y), mode="markers", marker=marker, **trace)


def add_band(
    figure: go.Figure, low_x: ArrayLike, high_x: ArrayLike, y: ArrayLike, colour: str, **trace: Any
) -> None:
    """Shades from `low_x` to `high_x` at each `y`."""
    figure.add_scatter(
        x=_listed(low_x) + _listed(high_x)[::-1],
        y=_listed(y) + _listed(y)[::-1],
        mode="none",
        fill="toself",
        fillcolor=shade(colour, 0.15),
        hoverinfo="skip",
        **trace,
    )


def log_axis(low: float, high: float) -> dict[str, Any]:
    """A logarithmic axis over this range, with its numbers written out in full."""
    ends = [math.log10(low) - 0.15, math.log10(high) + 0.15]
    decades = ends[1] - ends[0]
    powers = range(math.floor(ends[0]), math.ceil(ends[1]), math.ceil(decades / _MOST_TICKS))
    for multiples in _LOG_TICKS:
        ticks = [multiple * 10.0**power for power in powers for multiple in multiples]
        if sum(ends[0] <= math.log10(tick) <= ends[1] for tick in ticks) >= _FEWEST_TICKS:
            break
    labels = [f"{tick:,.10g}" if 1 <= tick < 1e9 else f"{tick:g}" for tick in ticks]
    return {"type": "log", "range": ends, "tickvals": ticks, "ticktext": labels}


def log_axis_over(values: ArrayLike) -> dict[str, Any]:
    """Of those that a logarithmic axis can show."""
    shown = [value for value in _listed(values) if 0 < value < math.inf] or [1.0]
    return log_axis(min(shown), max(shown))


def _listed(values: ArrayLike) -> list[Any]:
    """Numbers, or dates as text."""
    given = np.atleast_1d(values)
    return list((given if given.dtype.kind == "U" else given.astype(np.float64)).tolist())
