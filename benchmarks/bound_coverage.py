"""Simulated tests of 45 units: how often the 90 % bound on the 5 % life is above the truth."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from analysis.life.data import LifeData
from analysis.life.design import Term
from benchmarks.interval_coverage import (
    EA_EV,
    FRACTION,
    LEVELS_C,
    LIFE_H,
    MIDWAY_H,
    SHAPE,
    USE_C,
    Run,
    scale_h,
)
from benchmarks.timing import against
from rig.results.fitting.bound import find_bound
from rig.results.fitting.options import FitOptions

GOAL_PCT = 12
USE_A, EXPONENT = 3.2, -2.0


class Mode(NamedTuple):
    ea_ev: float
    shape: float
    life_h: float
    """By which 5 % fail in use, of this mode alone."""

    def scale_h(self, temperature_c):
        cooler = 1 / (temperature_c + 273.15) - 1 / (USE_C + 273.15)
        in_use_h = self.life_h / (-math.log1p(-FRACTION)) ** (1 / self.shape)
        return in_use_h * np.exp(self.ea_ev / 8.617333262e-5 * cooler)


class Case(NamedTuple):
    lives: Callable[[int], LifeData]
    """Of a seed."""
    life_h: float
    options: FitOptions = FitOptions()


def two_stresses(seed: int) -> LifeData:
    """Black's law at three conditions, stopped at 1,000 h."""
    temperature_c, current_a = np.repeat([[150.0, 126.0, 126.0], [3.2, 3.2, 6.4]], 15, axis=1)
    life_h = scale_h(temperature_c) * (current_a / USE_A) ** EXPONENT
    life_h *= np.random.default_rng([2, seed]).weibull(SHAPE, 45)
    ages_h = np.minimum(life_h, 1000), np.where(life_h < 1000, life_h, np.inf)
    return LifeData(*ages_h, temperature_c, np.ones(45), stresses={"current_a": current_a})


def competing(*modes: Mode) -> Case:
    """The paper's test, until every unit has failed of one mode or another."""

    def lives(seed: int) -> LifeData:
        rng = np.random.default_rng([3, seed])
        each_h = np.array([mode.scale_h(LEVELS_C) * rng.weibull(mode.shape, 45) for mode in modes])
        life_h, names = each_h.min(axis=0), np.array(["short", "open"])[each_h.argmin(axis=0)]
        return LifeData(life_h, life_h, LEVELS_C, np.ones(45), mode=names)

    return Case(lives, joint_life_h(modes))


def joint_life_h(modes: Sequence[Mode]) -> float:
    return brentq(lambda h: sum((h / mode.life_h) ** mode.shape for mode in modes) - 1, 1, 1e7)


SHORT = Mode(EA_EV, SHAPE, LIFE_H)
CASES = {
    "The paper's test": Case(lambda seed: Run(seed).at(1e6), LIFE_H),
    f"The same at {MIDWAY_H:,.0f} h": Case(lambda seed: Run(seed).at(MIDWAY_H), LIFE_H),
    "Two stresses": Case(two_stresses, LIFE_H, FitOptions(terms=(Term("current_a", USE_A),))),
    "Two modes, of which the rarer leads in use": competing(SHORT, Mode(0.7, SHAPE, 10_500)),
    "Two modes that matter equally in use": competing(SHORT, Mode(1.55, SHAPE, LIFE_H)),
}


def trial(case: Case, seed: int) -> list[float]:
    data = case.lives(seed)
    found = find_bound(data, case.options)
    bound, plain_h = found.bound, case.options.lower_h(case.options.fit(data))
    return [
        data.failures,
        (bound.lower_h or 0) > case.life_h,
        (plain_h or 0) > case.life_h,
        bound.lower_h is None,
        bound.method == "profile",
        any(mode.floor for mode in found.modes),
    ]


def main(runs: int) -> None:
    print(f"{runs:,} tests each. The plain limit is that of one law for all failures.")
    print("| Test | Failures | Bound above | Plain above | No bound | Uncorrected | Lawless mode |")
    for name, case in CASES.items():
        failures, *shares = np.mean([trial(case, seed) for seed in range(runs)], axis=0)
        cells = [f"{100 * share:.1f} % |" for share in shares]
        print(f"| {name} | {failures:.0f} |", *cells, against(100 * shares[0], GOAL_PCT, " %"))
