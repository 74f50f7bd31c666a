"""The design matrix: the columns x of ln t = intercept + Σ coefficient·x + σ·W.

Temperature, every other stress and every lot but the first is a column. One whose coefficient is
known is an offset.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from analysis.life.data import Floats, Names
from analysis.life.relationships import Relationship

TEMPERATURE = "temperature"
LOT = "lot"
# A bias may be negative, and its size is what counts.
SCALES: dict[str, Callable[[Floats], Floats]] = {
    "power": lambda values: np.log(np.abs(values)),
    "linear": lambda values: values,
    "reciprocal": lambda values: 1 / values,
}


class Conditions(Protocol):
    """Of rows, or of levels."""

    @property
    def temperature_c(self) -> Floats: ...

    @property
    def stresses(self) -> Mapping[str, Floats]: ...

    @property
    def lot(self) -> Names | None: ...


@dataclass(frozen=True)
class Term:
    """A stress other than temperature or, with the scale `LOT`, 1 for the lot of this name."""

    name: str
    use: float
    """The value at which life is stated."""
    scale: str = "power"
    coefficient: float | None = None
    """None if it is to be estimated."""

    @property
    def label(self) -> str:
        return f"{LOT} {self.name}" if self.scale == LOT else self.name

    @property
    def x_in_use(self) -> float:
        return self.use if self.scale == LOT else float(SCALES[self.scale](np.array(self.use)))

    def x(self, conditions: Conditions) -> Floats:
        if self.scale == LOT:
            return np.asarray(conditions.lot == self.name, np.float64)
        return SCALES[self.scale](conditions.stresses[self.name])


class Columns(NamedTuple):
    free: Floats
    """Its last axis has the columns whose coefficients are estimated."""
    offset: Floats
    """What the others add to ln t."""


@dataclass(frozen=True)
class Design:
    relationship: Relationship
    slope: float | None = None
    """Of temperature, or None if it is to be estimated."""
    terms: tuple[Term, ...] = ()

    @cached_property
    def coefficients(self) -> list[float | None]:
        """Temperature's is the first."""
        return [self.slope, *(term.coefficient for term in self.terms)]

    @cached_property
    def free(self) -> list[int]:
        """The places of the coefficients that are estimated."""
        return [at for at, known in enumerate(self.coefficients) if known is None]

    @property
    def free_labels(self) -> list[str]:
        return [self.terms[at - 1].label if at else TEMPERATURE for at in self.free]

    def columns(self, conditions: Conditions) -> Columns:
        terms = (term.x(conditions) for term in self.terms)
        return self._split(np.array([self.relationship(conditions.temperature_c), *terms]))

    def in_use(self, temperature_c: float) -> Columns:
        terms = (term.x_in_use for term in self.terms)
        return self._split(np.array([self.relationship(temperature_c), *terms]))

    def holding(self, estimates: Floats) -> "Design":
        """With these as the coefficients of its free columns."""
        found = iter(estimates.tolist())
        slope, *rest = (next(found) if known is None else known for known in self.coefficients)
        terms = zip(self.terms, rest, strict=True)
        return Design(self.relationship, slope, tuple(replace(t, coefficient=b) for t, b in terms))

    def _split(self, x: Floats) -> Columns:
        known = np.array([known or 0.0 for known in self.coefficients])
        return Columns(x[self.free].T, known @ x)
