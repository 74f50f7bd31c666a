"""Where a value lies along an axis, and the axis's ticks."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from analysis.life.data import Floats

_MOST_TICKS = 7
_TIME_STEPS_S = (1, 5, 15, 60, 300, 900, 3600, 10800, 21600, 43200, 86400)
_DAY_S = 86400


class Axis(NamedTuple):
    kind: str
    """Plotly's type: linear, log, date or category."""
    categories: list[str]
    ends: Sequence[float]
    ends_px: Sequence[float]

    def px(self, values: Sequence[Any]) -> Floats:
        """Not finite where a value has no place."""
        return self.px_of_scaled(self.scaled(values))

    def px_of_scaled(self, scaled: Floats) -> Floats:
        share = (scaled - self.ends[0]) / (self.ends[1] - self.ends[0])
        # Renderers drop a shape whose corners are too far off.
        share = np.where(np.isfinite(share), share.clip(-50, 50), np.nan)
        return self.ends_px[0] + share * (self.ends_px[1] - self.ends_px[0])

    @np.errstate(divide="ignore", invalid="ignore")
    def scaled(self, values: Sequence[Any]) -> Floats:
        """On the scale that is drawn evenly, and in which plotly takes a range."""
        if self.kind == "date":
            return np.array(values, "datetime64[ms]").astype(np.float64) / 1000
        if self.kind == "category":
            return np.array([self.categories.index(value) for value in values], np.float64)
        numbers = np.array(values, np.float64)
        return np.log10(numbers) if self.kind == "log" else numbers


class Tick(NamedTuple):
    px: float
    label: str


def axis_of(layout: Mapping[str, Any], values: Sequence[Any], ends_px: Sequence[float]) -> Axis:
    kind = layout.get("type", "linear")
    axis = Axis(kind, list(dict.fromkeys(values)) if kind == "category" else [], (0, 1), ends_px)
    if "range" in layout:
        return axis._replace(ends=layout["range"])
    from_zero = layout.get("rangemode") == "tozero"
    scaled = np.append(axis.scaled(values), [0.0] * from_zero)
    scaled = scaled[np.isfinite(scaled)]
    low, high = (scaled.min(), scaled.max()) if len(scaled) else (0, 0)
    room = 0.5 if kind == "category" else 0.04 * (high - low) or 1
    ends = [low if from_zero and not low else low - room, high + room]
    return axis._replace(ends=ends[::-1] if layout.get("autorange") == "reversed" else ends)


def ticks_of(axis: Axis, layout: Mapping[str, Any]) -> list[Tick]:
    low, high = sorted(axis.ends)
    if axis.kind == "category":
        places, labels = axis.scaled(axis.categories), axis.categories
    elif axis.kind == "log" or "tickvals" in layout:
        places, labels = axis.scaled(layout["tickvals"]), layout["ticktext"]
    elif axis.kind == "date":
        places, labels = _times(low, high)
    else:
        places = _multiples(_round_step(high - low), low, high)
        labels = [format(place, layout.get("tickformat", ",.8g")) for place in places]
    return [
        Tick(round(px, 1), html.unescape(label))
        for place, px, label in zip(places, axis.px_of_scaled(places), labels, strict=True)
        if low <= place <= high
    ]


def _times(low_s: float, high_s: float) -> tuple[Floats, list[str]]:
    span_s = high_s - low_s
    steps_s = (step_s for step_s in _TIME_STEPS_S if span_s / step_s < _MOST_TICKS - 1)
    step_s = next(steps_s, _DAY_S * max(_round_step(span_s / _DAY_S), 1))
    places = _multiples(step_s, low_s, high_s)
    shown = slice(0, 10) if step_s >= _DAY_S else slice(5, 16) if step_s >= 60 else slice(11, 19)
    return places, [str(np.datetime64(int(s), "s"))[shown].replace("T", " ") for s in places]


def _round_step(span: float) -> float:
    power = 10.0 ** math.floor(math.log10(span / _MOST_TICKS))
    return next(each * power for each in (1, 2, 5, 10, 20) if span <= _MOST_TICKS * each * power)


def _multiples(step: float, low: float, high: float) -> Floats:
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1, dtype=np.float64)
