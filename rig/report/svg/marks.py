"""Each kind of trace as SVG paths."""

import html
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from plotly.colors import sample_colorscale

from analysis.life.data import Floats
from rig.report.svg.axes import Axis

Trace = Mapping[str, Any]

_DASHES = {"solid": "none", "dash": "8 5", "dot": "2 3", "dashdot": "8 3 2 3"}
# Each begins at its centre, and is drawn for a radius of 1.
_SYMBOLS = {
    "circle": ("m{} {}a{} {} 0 1 0 {} {}a{} {} 0 1 0 {} {}z", (-1, 0, 1, 1, 2, 0, 1, 1, -2, 0)),
    "square": ("m{} {}h{}v{}h{}z", (-1, -1, 2, 2, -2)),
    "diamond": ("m{} {}l{} {} {} {} {} {}z", (0, -1.3, 1.3, 1.3, -1.3, 1.3, -1.3, -1.3)),
    "triangle-up": ("m{} {}l{} {}h{}z", (0, -1, 1.15, 1.5, -2.3)),
    "triangle-down": ("m{} {}l{} {}h{}z", (0, 1, 1.15, -1.5, -2.3)),
    "hourglass": ("m{} {}h{}l{} {}h{}z", (-1, -1, 2, -2, 2, 2)),
}
_SHADES = 25
_KEY_BOX, _KEY_LINE, _KEY_CENTRE = "M2 1h22v10h-22z", "M0 6h26", "M13 6"


class Mark(NamedTuple):
    path: str
    key_path: str
    """The same in small, for the legend."""
    fill: str = "none"
    stroke: str = "none"
    width: float = 1
    dashes: str = "none"
    opacity: float = 1


class Label(NamedTuple):
    x_px: float
    y_px: float
    text: str


class Drawn(NamedTuple):
    marks: list[Mark]
    keys: list[tuple[str, list[Mark]]]
    labels: Sequence[Label] = ()


def draw(traces: Sequence[Trace], number: int, x: Axis, y: Axis) -> Drawn:
    """One trace, which may be filled up to the one before it, or stand beside the others."""
    kind = {"scatter": _scatter, "bar": _bars, "heatmap": _heatmap}[traces[number]["type"]]
    return kind(traces, number, x, y)


def _scatter(traces: Sequence[Trace], number: int, x: Axis, y: Axis) -> Drawn:
    trace, marks = traces[number], []
    points, line = _points(trace, x, y), trace.get("line", {})
    if trace.get("fill"):
        back = _points(traces[number - 1], x, y)[::-1] if trace["fill"] == "tonexty" else points[:0]
        marks.append(Mark(_line(np.vstack([points, back])), _KEY_BOX, trace["fillcolor"]))
    if "lines" in trace["mode"]:
        # A step must not reach into a break.
        steps = np.repeat(np.where(np.isnan(points[:, 1:]), np.nan, points), 2, axis=0)
        steps = np.column_stack([steps[1:, 0], steps[:-1, 1]])
        path, dashes = _line(steps if line.get("shape") == "hv" else points), line.get("dash")
        look = line["color"], line["width"], _DASHES[dashes or "solid"]
        marks.append(Mark(path, _KEY_LINE, "none", *look))
    if "markers" in trace["mode"]:
        marks.append(_markers(points, {"color": line.get("color")} | trace.get("marker", {})))
    return Drawn(marks, _key(trace, marks))


def _points(trace: Trace, x: Axis, y: Axis) -> Floats:
    return np.column_stack([x.px(trace["x"]), y.px(trace["y"])])


def _line(points: Floats) -> str:
    """It breaks where a value is missing."""
    known = np.isfinite(points).all(axis=1)
    joined = np.concatenate([[False], known])[:-1]
    return "".join(
        f"{'L' if joins else 'M'}{x:.1f} {y:.1f}"
        for (x, y), joins in zip(points[known].tolist(), joined[known], strict=True)
    )


def _markers(points: Floats, marker: Trace) -> Mark:
    symbol, colour = marker.get("symbol", "circle"), marker["color"]
    outline, lengths = _SYMBOLS[symbol.removesuffix("-open")]
    shape = outline.format(*(f"{length * marker.get('size', 6) / 2:g}" for length in lengths))
    apart = np.unique(points[np.isfinite(points).all(axis=1)].round(), axis=0)
    path = "".join(f"M{x:g} {y:g}{shape}" for x, y in apart.tolist())
    fill, stroke = ("none", colour) if symbol.endswith("-open") else (colour, "none")
    return Mark(path, _KEY_CENTRE + shape, fill, stroke, 1.3, opacity=marker.get("opacity", 1))


def _bars(traces: Sequence[Trace], number: int, x: Axis, y: Axis) -> Drawn:
    """Bars of categories lie side by side, and those of a histogram over each other."""
    trace, labels = traces[number], []
    if trace.get("orientation") == "h":
        width = 0.8 / len(traces)
        start = y.scaled(trace["y"]) - 0.4 + number * width
        top, bottom = y.px_of_scaled(start), y.px_of_scaled(start + width)
        left, right = x.px([0] * len(start)), x.px(trace["x"])
        ends = zip(right.tolist(), ((top + bottom) / 2).tolist(), trace["text"], strict=True)
        labels = [Label(round(x_px, 1), round(y_px, 1), text) for x_px, y_px, text in ends]
    else:
        left, right = (x.px(np.add(trace["x"], side * trace["width"] / 2)) for side in (-1, 1))
        top, bottom = y.px(trace["y"]), y.px([0] * len(left))
    path = "".join(_boxes(left, right, top, bottom))
    marks = [Mark(path, _KEY_BOX, trace["marker"]["color"], opacity=trace.get("opacity", 1))]
    return Drawn(marks, _key(trace, marks), labels)


def _heatmap(traces: Sequence[Trace], number: int, x: Axis, y: Axis) -> Drawn:
    """Its x and y are the edges of its boxes. A few shades stand for its colour bar."""
    trace = traces[number]
    values = np.linspace(trace["zmin"], trace["zmax"], _SHADES)
    shade = np.interp(trace["z"], values, range(_SHADES)).round().ravel()
    x_px, y_px = np.meshgrid(x.px(trace["x"]), y.px(trace["y"]))
    edges = x_px[1:, :-1], x_px[1:, 1:], y_px[:-1, 1:], y_px[1:, 1:]
    boxes = np.array(list(_boxes(*(edge.ravel() for edge in edges))))
    colours = sample_colorscale([list(stop) for stop in trace["colorscale"]], _SHADES)
    marks = [
        Mark("".join(boxes[shade == each]), _KEY_BOX, colour, colour, 0.5)
        for each, colour in enumerate(colours)
    ]
    unit = trace["colorbar"]["title"]["text"]
    return Drawn(marks, [(f"{values[at]:.3g} {unit}", [marks[at]]) for at in range(0, _SHADES, 6)])


def _boxes(left: Floats, right: Floats, top: Floats, bottom: Floats) -> Iterator[str]:
    for x0, x1, y0, y1 in np.column_stack([left, right, top, bottom]).tolist():
        yield f"M{x0:.1f} {y0:.1f}H{x1:.1f}V{y1:.1f}H{x0:.1f}z"


def _key(trace: Trace, marks: list[Mark]) -> list[tuple[str, list[Mark]]]:
    is_listed = trace.get("name") and trace.get("showlegend", True)
    return [(html.unescape(trace["name"]), marks)] if is_listed else []
