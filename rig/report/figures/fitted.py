"""A fit as its figures need it, and the marks that they share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from analysis.life.data import Floats, LifeData, Mask
from analysis.life.fit import LifeFit
from analysis.life.model import LifeModel
from rig.report.figures.style import USE_COLOUR, add_points, as_text, level_colour, level_symbol
from rig.results.fit import Fit
from rig.results.fit_wording import life_unit
from rig.results.options import FitOptions
from rig.results.wording import lower_bound, percent


class Level(NamedTuple):
    label: str
    colour: str
    symbol: str
    temperature_c: float
    data: LifeData


@dataclass(frozen=True)
class Fitted:
    data: LifeData
    fit: LifeFit
    options: FitOptions
    summary: Fit
    """What is printed. A figure marks its bound, in its unit, and works out no other."""

    @cached_property
    def model(self) -> LifeModel | None:
        """None also if it predicts lives that no axis can hold."""
        model = self.fit.model
        if model is None:
            return None
        location = model.location([self.options.use_c, *self.fit.levels.temperature_c])
        return model if abs(location).max() + 15 * model.sigma < 300 else None

    @cached_property
    def levels(self) -> list[Level]:
        parts = self.fit.levels.split(self.data.informative())
        return [
            Level(
                _label(part, level_c),
                level_colour(index, len(parts)),
                level_symbol(index),
                level_c,
                part,
            )
            for index, (part, level_c) in enumerate(
                zip(parts, self.fit.levels.temperature_c, strict=True)
            )
        ]

    @property
    def bound_h(self) -> float | None:
        return self.summary.use.quantile_lower_h

    @property
    def life_unit(self) -> tuple[float, str]:
        return life_unit(self.summary.use)

    @property
    def band_key(self) -> dict[str, Any]:
        return {"name": f"{percent(self.options.confidence)} one-sided bounds", "legendrank": 1001}

    @property
    def bound_name(self) -> str:
        per_h, unit = self.life_unit
        bound = lower_bound(self.bound_h and self.bound_h / per_h, 2)
        return f"{percent(self.options.fraction)} life: at least {bound} {unit}"

    def add_bound(self, figure: go.Figure, x: float, y: float) -> None:
        key = {"name": self.bound_name, "hovertemplate": f"{self.bound_name}<extra></extra>"}
        add_points(figure, x, y, USE_COLOUR, "diamond", legendrank=1002, **key)


def extrapolated_at(data: LifeData, age_h: Floats) -> Mask:
    """Which plotting positions are those of foreseen failures, each of which has an exact age."""
    foreseen_h = np.empty(0) if data.extrapolated is None else data.upper_h[data.extrapolated]
    return np.isin(age_h, foreseen_h)


def add_failures(
    figure: go.Figure,
    points: tuple[Floats, Floats],
    extrapolated: Mask,
    colour: str,
    symbol: str,
    name: str,
    customdata: Floats | None = None,
    **trace: Any,
) -> None:
    """Filled where they were seen, and open where they were only foreseen from a path."""
    x, y = points
    for rows, shape, label in (
        (~extrapolated, symbol, name),
        (extrapolated, f"{symbol}-open", f"{name}, extrapolated"),
    ):
        if rows.any():
            own = {} if customdata is None else {"customdata": customdata[rows].tolist()}
            add_points(figure, x[rows], y[rows], colour, shape, name=label, **own, **trace)


def _label(level: LifeData, temperature_c: float) -> str:
    if level.group_name is None:
        return f"{temperature_c:.0f} °C"
    names = ", ".join(sorted(set(level.group_name.tolist())))
    return f"{as_text(names if len(names) <= 30 else names[:29] + '…')}: {temperature_c:.0f} °C"
