"""A whole figure, laid out for the template `svg.html`."""

import html
from collections.abc import Mapping
from typing import Any, NamedTuple

from rig.report.svg.axes import Tick, axis_of, ticks_of
from rig.report.svg.marks import Drawn, draw

_WIDTH_PX, _CHARACTER_PX = 760, 8
_TOP_PX, _RIGHT_PX, _BOTTOM_PX, _TITLE_PX = 10, 40, 48, 34
_LONGEST_LABEL = 40
_LEGEND_RANK = 1000  # plotly's default


class Drawing(NamedTuple):
    width: int
    height: int
    left: int
    right: int
    top: int
    bottom: int
    x_title: str
    y_title: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    traces: list[Drawn]
    legend: list[Drawn]


def drawing_of(figure: Mapping[str, Any]) -> Drawing:
    """`figure` is plotly's dict, and has something to draw."""
    traces, layout = figure["data"], figure["layout"]
    x_layout, y_layout, height = layout["xaxis"], layout["yaxis"], round(0.85 * layout["height"])
    xs = [value for trace in traces for value in trace["x"]]
    ys = [value for trace in traces if "yaxis" not in trace for value in trace["y"]]
    bottom, right = height - _BOTTOM_PX, _WIDTH_PX - _RIGHT_PX
    y = axis_of(y_layout, ys, (bottom, _TOP_PX))
    y_ticks = ticks_of(y, y_layout)
    longest = max((len(tick.label) for tick in y_ticks), default=0)
    left = _TITLE_PX + _CHARACTER_PX * min(longest, _LONGEST_LABEL)
    x = axis_of(x_layout, xs, (left, right))
    # A trace on a second axis marks spans of x, over the whole height.
    y_of = [axis_of(layout["yaxis2"], [], y.ends_px) if "yaxis" in each else y for each in traces]
    drawn = [draw(traces, number, x, own_y) for number, own_y in enumerate(y_of)]
    ranked = sorted(range(len(traces)), key=lambda at: traces[at].get("legendrank", _LEGEND_RANK))
    return Drawing(
        *(_WIDTH_PX, height, left, right, _TOP_PX, bottom),
        x_title=html.unescape(x_layout["title"]["text"]),
        y_title=html.unescape(y_layout["title"]["text"]),
        x_ticks=ticks_of(x, x_layout),
        y_ticks=y_ticks,
        traces=drawn,
        legend=[drawn[at] for at in ranked],
    )
