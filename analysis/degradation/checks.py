"""Whether the paths have the form that the fit gives them, and their rates the law.

Each test of the form regresses the residuals on a departure from the fitted path, as Tukey's test
for non-additivity does. Precise readings show the slightest departure, so one is a fault only if
it is clear and would also move the life in use.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.degradation.likelihood import SlopeLikelihood
from analysis.degradation.readings import Noise, Readings, Slopes
from analysis.life.data import Floats
from analysis.life.levels import Ints

POWER, LEVELS, UNITS, BEND, JUMP = "power", "levels", "units", "bend", "jump"
LINE, AWAY, EARLY = "line", "away", "early"
# The chance that each test doubts a true model. A path that is steeper than it is taken to be
# flatters life, so that side gets the most.
_STEEPER, _FLATTER = 0.01, 0.002
# A path that is somewhat steeper often passes that test, and seldom this one.
_LEANS = 0.2
_FALSE_ALARMS = {LEVELS: 0.003, UNITS: 0.001, BEND: 0.002, JUMP: 0.001, LINE: 0.004, AWAY: 0.001}
# Levels whose powers have this relative sd age in different ways, whatever the life comes to.
_UNLIKE_LEVELS = 0.05
# In ln t. Every real path wanders, and that alone gives each unit a power of its own.
_WANDER = math.log(1.25)
# Of a unit's fitted life, and of the noise.
_EARLY_SHARE, _EARLY_DEVIATIONS = 0.8, 4.0
_MOST_LEVELS, _MOST_LISTED = 20, 8


class Fault(NamedTuple):
    kind: str
    values: tuple[float, ...] = ()
    """The powers that fit better or, of `AWAY` and `EARLY`, the place of the unit."""


@dataclass(frozen=True, eq=False)
class Residuals:
    readings: Readings
    noise: Noise
    power: float
    gone: Floats
    """Each unit's likeliest share of the way to the threshold. It is independent of these."""

    @cached_property
    def _share(self) -> Floats:
        return self.gone[self.readings.unit] * self.readings.shape(self.power)

    def _weighed(self, values: Floats) -> Floats:
        return self.readings.line(values, self.power)[2] / self.noise.sd[self.readings.unit]

    @cached_property
    def _left(self) -> Floats:
        return self._weighed(self.readings.used)

    @cached_property
    def _steeper(self) -> Floats:
        """What a relative rise of the power adds."""
        return self._weighed(self._share * np.log(np.maximum(self._share, 1e-300)))

    @cached_property
    def power_error(self) -> float:
        """The standard error of the power, as a share of it."""
        return 1 / math.sqrt(max(float(self._steeper @ self._steeper), 1e-300))

    @cached_property
    def power_excess(self) -> float:
        """By what share the readings would raise the power."""
        return float(self._steeper @ self._left) * self.power_error**2

    @cached_property
    def _power_gain(self) -> float:
        return (self.power_excess / self.power_error) ** 2

    def denies_power(self) -> bool:
        one_sided = self._p_value(self._power_gain, 1, others=0) / 2
        return one_sided < (_STEEPER if self.power_excess > 0 else _FLATTER)

    def leans_steeper(self) -> bool:
        return self.power_excess > 0 and self._p_value(self._power_gain, 1, others=0) / 2 < _LEANS

    def crossing_early(self) -> Fault | None:
        """A unit that was seen past the threshold, clearly and well before its fitted path is."""
        readings = self.readings
        is_early = (readings.used >= 1) & (self._share < _EARLY_SHARE**self.power)
        is_early &= (readings.time == 1) & (self._left > _EARLY_DEVIATIONS)
        return Fault(EARLY, (int(readings.unit[is_early][0]),)) if is_early.any() else None

    def unlike(self, kind: str, group: Ints) -> tuple[float, Slopes] | None:
        """If the groups' powers clearly differ, their relative sd and the slopes that they give.

        The sd is DerSimonian and Laird's, and draws each group's power towards the common one.
        """
        along = np.bincount(group, self.readings.by_unit(self._steeper * self._left))
        weight = np.bincount(group, self.readings.by_unit(self._steeper**2))
        seen = weight > 1e-9 * weight.max()
        gain, freedom = np.sum(along[seen] ** 2 / weight[seen]) - self._power_gain, seen.sum() - 1
        if self._p_value(gain, freedom) >= _FALSE_ALARMS[kind]:
            return None
        variance = max(gain - freedom, 0) / (weight.sum() - weight @ weight / weight.sum())
        excess = (self.power_excess + variance * along) / (1 + variance * weight)
        return math.sqrt(variance), self._slopes(self.readings, excess[group])

    def departing(self, kind: str) -> Slopes | None:
        """If the paths clearly bend as no power does, or jump at first, the slopes without that."""
        share = self._share
        # Each is 0 at the threshold, so the slope that is left still gives the life.
        departure = (1 - share) * (share if kind == BEND else self.readings.time > 0)
        columns = np.column_stack([self._steeper, self._weighed(departure)])
        found = np.linalg.lstsq(columns, self._left, rcond=1e-9)[0]
        gain = float(self._left @ columns @ found) - self._power_gain
        if self._p_value(gain, 1) >= _FALSE_ALARMS[kind]:
            return None
        without = replace(self.readings, used=self.readings.used - found[1] * departure)
        return self._slopes(without, found[0])

    def _slopes(self, readings: Readings, excess: Floats) -> Slopes:
        return readings.slopes(self.power * np.exp(np.clip(excess, -1, 1)), self.noise)

    def _p_value(self, gain: float, freedom: int, others: int = 1) -> float:
        """Of the F test. `others` is 1 if the common power has been fitted first."""
        from scipy.special import fdtrc

        rest = self.readings.freedom.sum() - freedom - others
        if freedom < 1 or rest < 1:
            return 1.0
        left = self._left @ self._left - gain - others * self._power_gain
        # Made-up readings leave only rounding, which shows nothing.
        return float(fdtrc(freedom, rest, max(gain, 0) / freedom / max(left / rest, 1e-6)))


def fault_of_form(
    given: Residuals, best: Residuals, moves: Callable[[Slopes], float], matters: float
) -> Fault | None:
    """`best` has the power that fits, or is `given` where the readings do not deny that one.

    `moves` gives how far other slopes move ln life in use, and `matters` how far is too far.
    """
    readings = best.readings
    found = best.unlike(LEVELS, readings.level)
    if found and (found[0] > _UNLIKE_LEVELS or moves(found[1]) > matters):
        clear = np.unique(readings.level[best.gone > 3 * found[1].error])
        listed = clear if len(clear) <= _MOST_LISTED else ()
        return Fault(LEVELS, tuple(readings.best_power(readings.level == at) for at in listed))
    if best is not given and moves(readings.slopes(best.power, best.noise)) > matters:
        return Fault(POWER, (best.power,))
    if fault := best.crossing_early():
        return fault
    for kind in BEND, JUMP:
        if (slopes := best.departing(kind)) and moves(slopes) > matters:
            return Fault(kind)
    found = best.unlike(UNITS, np.arange(len(best.gone)))
    return Fault(UNITS) if found and moves(found[1]) > max(matters, _WANDER) else None


def moving_away(slopes: Slopes, noise: Noise) -> Fault | None:
    """The law has no unit that improves, so only noise may give a slope the wrong sign."""
    from scipy.special import stdtr

    chance = stdtr(noise.freedom[noise.pool], slopes.gone / slopes.error)
    is_clear = chance.min() * len(chance) < _FALSE_ALARMS[AWAY]
    return Fault(AWAY, (int(chance.argmin()),)) if is_clear else None


def off_the_line(
    likelihood: SlopeLikelihood, theta: Floats, value: float, level: Ints
) -> Fault | None:
    """The likelihood ratio against a life for each level, as the F that it is with exact slopes."""
    from scipy.special import fdtrc

    own = (level[:, None] == np.unique(level)).astype(np.float64)
    (units, levels), freedom = own.shape, own.shape[1] - likelihood.x.shape[1]
    if freedom < 1 or units <= levels or levels > _MOST_LEVELS:
        return None
    location = likelihood.x @ theta[:-1]
    means = location @ own / own.sum(axis=0)
    apart = replace(likelihood, x=own, offset=likelihood.offset + location - own @ means)
    gain = 2 * (apart.maximise(np.append(means, theta[-1])[None], None, 1e-3).value[0] - value)
    ratio = np.expm1(np.clip(gain / units, 0, 50)) * (units - levels) / freedom
    return Fault(LINE) if fdtrc(freedom, units - levels, ratio) < _FALSE_ALARMS[LINE] else None
