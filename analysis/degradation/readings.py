"""All units' readings in one array, and the slope that each unit's path has in a power of age."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from analysis.degradation.crossings import PATHS, Rule, are_past, share_used
from analysis.life.data import Floats, Mask
from analysis.life.levels import Ints

# Of the way to the threshold. What a unit does long after its life says nothing of the way there.
_FURTHEST_USED = 1.25
# Made-up readings have no noise at all. The first is of the way to the threshold, the second of
# a slope, and both are far below any scatter of lives.
_LEAST_NOISE, _LEAST_ERROR_SHARE = 1e-7, 1e-3
# A level needs so many degrees of freedom to have a noise of its own.
_FEWEST_FOR_NOISE = 5
# Of a slope. With all of them known this well, it hardly matters whether the start is free.
_PRECISE_SHARE = 0.05
# Of the way to the threshold. A first reading that is off by less hardly moves a life by itself.
_UNSETTLED_SHARE = 0.02


class Path(NamedTuple):
    """One unit's measurements, as fractions of the first, and the rule that they are judged by."""

    name: str
    age_h: Floats
    fraction: Floats
    rule: Rule
    starts_at_one: bool = False
    """Its values were given as changes from the start, so the one at 0 h was not measured."""
    failed_otherwise: bool = False
    """Its life ended suddenly or by a ruling, and not at the threshold."""

    def used(self) -> tuple[Floats, Floats]:
        """The ages that count, and the share of the way to the threshold at each."""
        age_h, used = self.age_h, share_used(self.fraction, self.rule.threshold)
        if not (past := are_past(age_h, used)).any():
            return age_h, used
        # Earlier readings alone decide whether one counts, or its own noise would bias the slope.
        first = past.argmax()
        further = max(_FURTHEST_USED / used[first], 1) ** (1 / PATHS[self.rule.path].max())
        kept = age_h <= further * age_h[first]
        return age_h[kept], used[kept]


def as_column(paths: Sequence[Path]) -> NDArray[np.object_]:
    """For `LifeData`, which then keeps each path with its row."""
    return np.fromiter(paths, np.object_, len(paths))


class Slopes(NamedTuple):
    """Of each unit, the share of the way that it has gone by its last reading, by least squares."""

    gone: Floats
    error: Floats
    power: Floats
    last_h: Floats


class Noise(NamedTuple):
    sd: Floats
    """Of one reading, for each unit."""
    pool: Ints
    """Units with one number share an estimate."""
    freedom: Floats
    """Of each of those estimates."""


@dataclass(frozen=True, eq=False)
class Readings:
    unit: Ints
    time: Floats
    """As a share of the unit's last age."""
    used: Floats
    last_h: Floats
    level: Ints
    """Of each unit."""
    is_start_known: bool = False

    @classmethod
    def of(cls, paths: Sequence[Path], level: Ints) -> Self:
        """Each path needs a reading after 0 h."""
        ages_h, used = zip(*(path.used() for path in paths), strict=True)
        unit = np.repeat(np.arange(len(paths)), [len(each) for each in ages_h])
        last_h = np.array([each.max() for each in ages_h])
        return cls(unit, np.concatenate(ages_h) / last_h[unit], np.concatenate(used), last_h, level)

    def with_known_start(self, power: float) -> Self:
        """Unless the readings deny it, as where each change is from one noisy first measurement."""
        known = replace(self._select(self.time > 0), is_start_known=True)
        slopes = self.slopes(power, self.noise(power))
        if (slopes.error < _PRECISE_SHARE * slopes.gone).all():
            return known
        free = replace(known, is_start_known=False)
        return known if free.freedom.any() and known._p_against(free, power) > 0.1 else self

    def settled(self, power: float) -> Self:
        """Without the readings at 0 h, if they lie slightly but clearly off the later ones' lines.

        A chamber is still some tenths of a kelvin short at the first sweep, and that step would
        pass for much of a slow unit's drift.
        """
        later = self._select(self.time > 0)
        if self.freedom.sum() == later.freedom.sum() or not later.freedom.all():
            return self
        slope = later.line(later.used, power)[0][later.unit]
        start = later.by_unit(later.used - slope * later.shape(power)) / np.bincount(later.unit)
        is_off = self._p_against(later, power) < 0.01
        return later if is_off and abs(start).max() < _UNSETTLED_SHARE else self

    def _p_against(self, looser: Self, power: float) -> float:
        """Of the F test that these lines fit as well as those which have less to fit."""
        from scipy.special import fdtrc

        freedom, left = looser.freedom.sum(), looser.squares(power).sum()
        more, more_left = self.freedom.sum() - freedom, self.squares(power).sum() - left
        ratio = more_left / more / max(left / freedom, _LEAST_NOISE**2)
        return float(fdtrc(more, freedom, max(ratio, 0)))

    def _select(self, rows: Mask) -> Self:
        return replace(self, unit=self.unit[rows], time=self.time[rows], used=self.used[rows])

    def by_unit(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.unit, values, len(self.last_h)), np.float64)

    @property
    def freedom(self) -> Floats:
        """What each unit's line leaves."""
        return np.maximum(self.by_unit(np.ones(len(self.unit))) - 2 + self.is_start_known, 0)

    def shape(self, power: Floats | float) -> Floats:
        """The path at each reading, as a share of its unit's last value."""
        return np.asarray(self.time ** np.broadcast_to(power, self.last_h.shape)[self.unit])

    def line(self, values: Floats, power: Floats | float) -> tuple[Floats, Floats, Floats]:
        """Each unit's slope and sum of squares along its path, and what is left of each value."""
        shape, values = self._centred(self.shape(power)), self._centred(values)
        spread = np.maximum(self.by_unit(shape**2), 1e-300)
        slope = self.by_unit(shape * values) / spread
        return slope, spread, values - slope[self.unit] * shape

    def _centred(self, values: Floats) -> Floats:
        if self.is_start_known:
            return values
        return values - (self.by_unit(values) / np.bincount(self.unit))[self.unit]

    def squares(self, power: float) -> Floats:
        return self.by_unit(self.line(self.used, power)[2] ** 2)

    def best_power(self, units: Mask | bool = True) -> float:
        """The one that these units share, by least squares."""
        from scipy.optimize import minimize_scalar

        found = minimize_scalar(
            lambda log_power: self.squares(math.exp(log_power)).sum(where=units),
            bounds=np.log(PATHS["power"][[0, -1]]),
            options={"xatol": 1e-6},
        )
        return math.exp(found.x)

    def noise(self, power: float) -> Noise:
        """One for all, unless Bartlett's test shows at 99 % that the levels differ."""
        from scipy.special import chdtrc

        squares = np.bincount(self.level, self.squares(power))
        freedom = np.asarray(np.bincount(self.level, self.freedom), np.float64)
        pooled = max(squares.sum() / max(freedom.sum(), 1), _LEAST_NOISE**2)
        own = (freedom >= _FEWEST_FOR_NOISE) & (squares > freedom * _LEAST_NOISE**2)
        variance = np.where(own, squares / np.maximum(freedom, 1), pooled)
        if own.sum() > 1:
            mean = np.average(variance[own], weights=freedom[own])
            if chdtrc(own.sum() - 1, abs(freedom[own] @ np.log(mean / variance[own]))) < 0.01:
                freedom = np.where(own, freedom, freedom.sum())
                return Noise(np.sqrt(variance)[self.level], self.level, freedom)
        sd = np.full(len(self.level), math.sqrt(pooled))
        return Noise(sd, 0 * self.level, freedom.sum(keepdims=True))

    def slopes(self, power: Floats | float, noise: Noise) -> Slopes:
        gone, spread, _ = self.line(self.used, power)
        error = np.maximum(noise.sd / np.sqrt(spread), _LEAST_ERROR_SHARE * abs(gone))
        # Rounded readings that never change may hide a whole step, however quiet they look.
        steps = abs(np.diff(self.used, prepend=0)) * (np.diff(self.unit, prepend=-1) == 0)
        if steps.any():
            is_flat = (self.by_unit(steps) == 0) & (self.freedom > 0)
            error = np.maximum(error, is_flat * steps[steps > 0].min())
        return Slopes(gone, error, np.broadcast_to(power, gone.shape), self.last_h)
