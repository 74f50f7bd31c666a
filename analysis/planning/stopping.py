"""The stopping rule: when a test that is watched as it runs has shown its target.

r is the signed root of the likelihood ratio at the target, so the plain lower limit at r standard
deviations is the target itself. A watched test gives r many tries. The rule therefore asks for a
critical root that the largest r of a whole test seldom reaches when the truth is at the target.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from analysis.life.batch_fits import Batch
from analysis.life.data import Floats, Mask
from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.levels import SAME_LEVEL_K, Ints
from analysis.life.limits import LARGEST_LOG
from analysis.life.profile import score_gradient
from analysis.life.relationships import arrhenius

COOL_FAILURES = 3
"""Before the planned end, the coolest level must have had so many. A second mechanism shows
there, and with fewer r is far from normal."""
MOST_UNITS = 500
"""A larger test takes too long to simulate."""
# Tests for each law: as many as some seconds allow.
_MOST_TESTS, _FEWEST_TESTS, _UNITS_IN_ALL = 1200, 200, 60_000
_TESTS_AT_ONCE = 100
# So few tests do not show a rarer root. The margin found here serves for a higher confidence.
_HIGHEST_CONFIDENCE = 0.95
# Where a test has more failures, r hardly moves from one to the next.
_MOST_LOOKS = 48
# The factors on life and on σ of the laws that are tried: the guess, a lot that fails early and
# widely scattered, and one that the planned end cuts short.
_WRONG_BY = ((1.0, 1.0), (0.25, 2.0), (3.0, 1.0))
_TYPICAL_EV, _TYPICAL_SIGMA, _TYPICAL_INSPECTIONS = 1.0, 0.5, 100


class Group(NamedTuple):
    units: int
    temperature_c: float
    inspection_h: float
    """Between two polls or sweeps that would show a failure."""
    end_h: float = math.inf
    end_failures: int | None = None
    stresses: tuple[float, ...] = ()
    """The x of each other stress that is fitted, less its x in use."""


class Law(NamedTuple):
    location: tuple[float, ...]
    """That of ln t, in each group."""
    sigma: float


class Prospects(NamedTuple):
    chance: float
    median_h: float | None
    """The stress until the target is shown, in the tests that show it."""


@dataclass(frozen=True)
class Trial:
    """A planned test, whose groups age side by side."""

    groups: tuple[Group, ...]
    use_c: float
    fraction: float
    distribution: str = "weibull"

    @cached_property
    def x(self) -> Floats:
        """A row to each group, measured from use."""
        use_x = arrhenius(self.use_c)
        return np.array([[arrhenius(g.temperature_c) - use_x, *g.stresses] for g in self.groups])

    @property
    def is_coolest(self) -> Mask:
        return are_coolest([group.temperature_c for group in self.groups])

    @property
    def tests(self) -> int:
        units = sum(group.units for group in self.groups)
        return min(max(_UNITS_IN_ALL // units, _FEWEST_TESTS), _MOST_TESTS)

    def can_estimate(self, has_failed: Mask) -> bool:
        """Whether failures in these groups tell every coefficient apart."""
        rows = np.column_stack([np.ones(len(self.x)), self.x])[has_failed]
        return bool(len(rows) and np.linalg.matrix_rank(rows) == rows.shape[1])

    def law(self, ev: float, sigma: float, scale_h: float, at_c: float) -> Law:
        """By temperature alone."""
        x = arrhenius([group.temperature_c for group in self.groups]) - arrhenius(at_c)
        return Law(tuple((math.log(scale_h) + ev * x).tolist()), sigma)

    def life_in_use_h(self, law: Law) -> float:
        """Under a law by temperature alone."""
        location = np.polyfit(self.x[:, 0], law.location, 1)[-1]
        z = DISTRIBUTIONS[self.distribution].quantile(self.fraction)
        return math.exp(min(location + law.sigma * z, LARGEST_LOG))

    def typical_law(self) -> Law:
        """For want of a guess: one under which the coolest group's end comes about in time."""
        cool = self.groups[int(self.is_coolest.argmax())]
        scale_h = cool.end_h if cool.end_h < math.inf else _TYPICAL_INSPECTIONS * cool.inspection_h
        return self.law(_TYPICAL_EV, _TYPICAL_SIGMA, scale_h, cool.temperature_c)


def are_coolest(temperatures_c: Sequence[float]) -> Mask:
    return np.asarray(np.less_equal(temperatures_c, min(temperatures_c) + SAME_LEVEL_K))


@lru_cache(maxsize=16)
def watch_margin(trial: Trial, guess: Law, confidence: float) -> float:
    """By how much the critical root exceeds the normal's, also if the guess is some way out.

    r is taken at the truth, whatever that is. So the same root serves for any target, and the plain
    limit at it is a bound that holds at every look at once.
    """
    confidence, random = min(confidence, _HIGHEST_CONFIDENCE), np.random.default_rng(0)
    # One standard error higher, so that the simulation's own luck errs on the safe side.
    share = confidence + math.sqrt(confidence * (1 - confidence) / trial.tests)
    margin = 0.0
    for life, scatter in _WRONG_BY:
        law = Law(tuple(at + math.log(life) for at in guess.location), guess.sigma * scatter)
        largest = [r.max(axis=1) for _, r in _watch(trial, law, law, trial.tests, random)]
        root = np.quantile(np.concatenate(largest), share, method="higher")
        margin = max(margin, float(root) - NormalDist().inv_cdf(confidence))
    return margin


def critical_root(confidence: float, margin: float) -> float:
    return NormalDist().inv_cdf(confidence) + margin


def prospects(trial: Trial, truth: Law, times_target: float, root: float) -> Prospects:
    """Of showing the target, where the true life in use is so many times that."""
    x = trial.x[:, 0]
    # Amid the test the law at the target agrees with the truth, which keeps the searches short.
    of_use = 1 - x / x.mean() if abs(x.mean()) > np.ptp(x) / 2 else np.ones(len(x))
    shifted = np.array(truth.location) - math.log(times_target) * of_use
    at_target, tests = Law(tuple(shifted.tolist()), truth.sigma), trial.tests // 2
    watched = _watch(trial, truth, at_target, tests, np.random.default_rng(0))
    shown_h = np.concatenate([np.where(r >= root, at_h, np.inf).min(axis=1) for at_h, r in watched])
    shown_h = shown_h[shown_h < np.inf]
    return Prospects(len(shown_h) / tests, float(np.median(shown_h)) if len(shown_h) else None)


def _watch(
    trial: Trial, truth: Law, at_target: Law, tests: int, random: Generator
) -> Iterator[tuple[Floats, Floats]]:
    for done in range(0, tests, _TESTS_AT_ONCE):
        yield _watch_some(trial, truth, at_target, min(tests - done, _TESTS_AT_ONCE), random)


@np.errstate(all="ignore")
def _watch_some(
    trial: Trial, truth: Law, at_target: Law, tests: int, random: Generator
) -> tuple[Floats, Floats]:
    """The age at each look of each test, and its r. That is -inf where the rule says nothing."""
    law, groups = DISTRIBUTIONS[trial.distribution], trial.groups
    of_unit = np.repeat(np.arange(len(groups)), [group.units for group in groups])
    w = law.quantiles(np.maximum(random.random((tests, len(of_unit))), 1e-300))
    life_h = np.exp(np.minimum(np.array(truth.location)[of_unit] + truth.sigma * w, 30.0))
    step_h = np.array([group.inspection_h for group in groups])[of_unit]
    good_h = life_h // step_h * step_h
    end_h = _ends_h(groups, of_unit, good_h + step_h)
    found_h = np.where(life_h <= end_h, np.minimum(good_h + step_h, end_h), np.inf)

    age_h = _looks_h(found_h, trial.is_coolest[of_unit], end_h.max(axis=1))
    test, look = np.nonzero(age_h < np.inf)
    now_h = age_h[test, look][:, None]
    failed = found_h[test] <= now_h
    seen_h = np.where(now_h >= end_h[test], end_h[test], now_h // step_h * step_h)
    bounds_h = np.where(failed, good_h[test], seen_h), np.where(failed, found_h[test], np.inf)
    lower, upper = (np.log(bounds_h) - np.array(at_target.location)[of_unit]) / at_target.sigma

    centre, scale = trial.x.mean(axis=0), np.ptp(trial.x, axis=0)
    batch = Batch.between(
        law, lower, upper, ((trial.x - centre) / scale)[of_unit], np.ones(len(of_unit))
    )
    normal = score_gradient(-centre / scale, law.quantile(trial.fraction))
    free = batch.maxima([])
    drop = np.maximum(free.value - batch.maxima([normal]).value, 0)
    roots = np.copysign(np.sqrt(2 * drop), (batch.truth - free.theta) @ normal)

    by_group = failed @ (of_unit[:, None] == np.arange(len(groups)))
    kinds, kind = np.unique(by_group, axis=0, return_inverse=True)
    has_estimate = np.array([trial.can_estimate(each) for each in kinds])[kind.ravel()]
    # At the planned end the survivors of the other levels may bound life by themselves.
    is_by_survivors = (look == age_h.shape[1] - 1) & by_group.any(axis=1) & (len(centre) == 1)
    by_survivors = np.where(is_by_survivors, _levelling_off(roots), -np.inf)
    r = np.full(age_h.shape, -np.inf)
    r[test, look] = np.where(free.found, np.where(has_estimate, roots, by_survivors), -np.inf)
    return age_h, np.where(np.isnan(r), -np.inf, r)


def _levelling_off(roots: Floats) -> Floats:
    """The normal deviates of roots where the likelihood levels off, as in `ProfileLimits`."""
    from scipy.special import ndtri

    return np.asarray(-ndtri(np.exp(-(np.maximum(roots, 0) ** 2) / 2)))


def _ends_h(groups: tuple[Group, ...], of_unit: Ints, found_h: Floats) -> Floats:
    """Of each unit's group, in each test."""
    ends_h = []
    for at, group in enumerate(groups):
        last = min(group.end_failures or group.units, group.units) - 1
        ends_h.append(np.minimum(np.sort(found_h[:, of_unit == at])[:, last], group.end_h))
    return np.transpose(ends_h)[:, of_unit]


def _looks_h(found_h: Floats, is_cool: Mask, end_h: Floats) -> Floats:
    """r climbs as survivors age, so it peaks just before a failure is found, or at the end. It is
    looked at just after the failure from which the rule applies, too. inf is no look."""
    cool_h = np.pad(
        np.sort(found_h[:, is_cool]), ((0, 0), (0, COOL_FAILURES)), constant_values=np.inf
    )
    first_h = cool_h[:, COOL_FAILURES - 1 : COOL_FAILURES]
    later_h = np.sort(np.where(found_h > first_h, found_h * (1 - 1e-9), np.inf))
    later_h = later_h[:, : np.isfinite(later_h).sum(axis=1).max()]
    if (count := later_h.shape[1]) > _MOST_LOOKS:  # the early ones move r most
        later_h = later_h[:, np.unique(np.geomspace(1, count, _MOST_LOOKS).astype(np.intp)) - 1]
    return np.column_stack([first_h, later_h, end_h])
