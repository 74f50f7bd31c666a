"""A fit as its figures need it, and the marks that they share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import plotly.graph_objects as go

from analysis.life.data import Floats, LifeData, Mask
from analysis.life.model import LifeModel
from rig.report.figures.style import USE_COLOUR, add_points, as_text, level_colour, level_symbol
from rig.results.fitting.bound import BoundedFit, find_bound
from rig.results.fitting.conditions import Conditions, conditions_of
from rig.results.fitting.fit import Fit, LifeInUse, summarise_fit
from rig.results.fitting.fit_wording import in_life_unit, is_too_early, life_unit
from rig.results.fitting.options import FitOptions, Lives
from rig.results.result import CYCLES
from rig.results.wording import conditions, percent


class Level(NamedTuple):
    label: str
    colour: str
    symbol: str
    data: LifeData


@dataclass(frozen=True)
class Fitted(BoundedFit):
    summary: Fit
    """What is printed. A figure marks its bound, in its unit, and works out no other."""

    @classmethod
    def of(cls, lives: Lives, options: FitOptions) -> Self:
        return cls(**vars(find_bound(lives, options)), summary=summarise_fit(lives, options))

    @cached_property
    def model(self) -> LifeModel | None:
        """The leading mode's, if it may be drawn."""
        return self.fit.model if self._can_draw(self.fit.model) else None

    @cached_property
    def laws(self) -> dict[str, LifeModel]:
        """Of each mode that has one, by its name."""
        models = {mode.name or "": mode.fit.model for mode in self.modes}
        return {name: model for name, model in models.items() if model and self._can_draw(model)}

    def _can_draw(self, model: LifeModel | None) -> bool:
        """Not while it is too early, nor if it predicts lives that no axis can hold."""
        if model is None or is_too_early(self.summary):
            return False
        location = np.append(model.location(self.options.use_c), model.location_of(self.fit.levels))
        return bool(abs(location).max() + 15 * model.sigma < 300)

    @cached_property
    def levels(self) -> list[Level]:
        parts = self.fit.levels.split(self.data.informative())
        return [
            Level(
                _label(part, conditions_of(self.fit.levels, at)),
                level_colour(at, len(parts)),
                level_symbol(at),
                part,
            )
            for at, part in enumerate(parts)
        ]

    @property
    def use(self) -> LifeInUse:
        return self.summary.use

    @property
    def has_stress(self) -> bool:
        """Without any, life in use is life in the test."""
        return self.fit.is_thermal or bool(self.fit.design.terms)

    @property
    def age_name(self) -> str:
        return "Cycles" if self.options.age_unit == CYCLES else "Hours"

    @property
    def life_unit(self) -> tuple[float, str]:
        return life_unit(self.summary)

    @property
    def band_key(self) -> dict[str, Any]:
        return {"name": f"{percent(self.options.confidence)} one-sided bounds", "legendrank": 1001}

    @property
    def bound_name(self) -> str:
        bound = in_life_unit(self.summary, self.bound.lower_h, is_bound=True)
        return f"{percent(self.options.fraction)} life: at least {bound}"

    def add_bound(self, figure: go.Figure, x: float, y: float) -> None:
        name, hover = self.bound_name, f"{self.bound_name}<extra></extra>"
        add_points(
            figure, x, y, USE_COLOUR, "diamond", legendrank=1002, name=name, hovertemplate=hover
        )


def extrapolated_at(data: LifeData, age_h: Floats) -> Mask:
    """Which plotting positions are those of extrapolated failures, whose ages are exact."""
    extrapolated_h = np.empty(0) if data.extrapolated is None else data.upper_h[data.extrapolated]
    return np.isin(age_h, extrapolated_h)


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
    """Filled where they were seen, and open where they were only extrapolated from a path."""
    x, y = points
    for rows, shape, label in (
        (~extrapolated, symbol, name),
        (extrapolated, f"{symbol}-open", f"{name}, extrapolated"),
    ):
        if rows.any():
            own = {} if customdata is None else {"customdata": customdata[rows].tolist()}
            add_points(figure, x[rows], y[rows], colour, shape, name=label, **own, **trace)


def _label(level: LifeData, at: Conditions) -> str:
    label = conditions(at.temperature_c, at.stresses, at.lot, 0) or "Failures"
    if level.group_name is not None:
        names = ", ".join(sorted(set(level.group_name.tolist())))
        label = f"{names if len(names) <= 30 else names[:29] + '…'}: {label}"
    return as_text(label)
