"""Simulated tests of degradation: how often the bound from all paths at once is given, and holds.

Each test is written as a table, and read and fitted as `altrig degradation` does it.
"""

import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import NormalDist, median
from typing import NamedTuple

import numpy as np

from analysis.degradation.crossings import Rule
from benchmarks.timing import against
from rig.files.tables.hints import PathHints
from rig.results.sources.source import paths_of_table

GOAL_PCT, FIRST, FEWEST_OF_FIRST = 12, 80, 75
EA_EV, SIGMA, USE_C, THRESHOLD, FRACTION = 0.8, 0.3, 50.0, 0.8, 0.05
LEVELS_C, AGES_H = (85.0, 100.0, 115.0), np.linspace(0, 1000, 11)


class Case(NamedTuple):
    median_h: float = 2500
    """At the hottest level."""
    form: Callable = lambda share: share
    """The share of the way to the threshold, by the share of a unit's life."""
    path: str = "t"
    units: int = 10
    """At each level."""
    noise: float = 0.01
    as_losses: bool = False

    def life_h(self, temperature_c):
        cooler = 1 / (temperature_c + 273.15) - 1 / (LEVELS_C[-1] + 273.15)
        return self.median_h * math.exp(EA_EV / 8.617333262e-5 * cooler)

    @property
    def true_h(self):
        return self.life_h(USE_C) * math.exp(SIGMA * NormalDist().inv_cdf(FRACTION))

    def table(self, seed):
        rng = np.random.default_rng([4, seed])
        lines = [f"unit,temperature_c,time_h,{'loss_pct' if self.as_losses else 'value'}"]
        for unit, level_c in enumerate(np.repeat(LEVELS_C, self.units)):
            life_h = self.life_h(level_c) * rng.lognormal(0, SIGMA)
            values = 1 - (1 - THRESHOLD) * np.minimum(self.form(AGES_H / life_h), 4)
            values += self.noise * rng.standard_normal(len(AGES_H))
            values = 100 * (1 - values / values[0]) if self.as_losses else values
            rows = zip(AGES_H, values, strict=True)
            lines += [f"U{unit},{level_c},{age_h},{value:.6f}" for age_h, value in rows]
        return "\n".join(lines)


def levelling(share):
    return np.expm1(-2 * share) / math.expm1(-2)


def speeding(share):
    return np.expm1(2 * share) / math.expm1(2)


SHORT = "The short test"
RIGHT = {
    SHORT: Case(),
    "A median of 700 h": Case(700),
    "Four units at a level": Case(1500, units=4),
    "Losses from a noisy first reading": Case(as_losses=True),
    "A path in t², 1,500 h": Case(1500, np.square, "t2"),
    "A path in √t": Case(form=np.sqrt, path="sqrt-t"),
    "A fitted power, truly 0.7": Case(form=lambda share: share**0.7, path="power"),
}
WRONG = {
    "t², 1,500 h": Case(1500, np.square),
    "t to the power 1.5": Case(form=lambda share: share**1.5),
    "t to the power 1.2": Case(form=lambda share: share**1.2),
    "t to the power 1.1": Case(form=lambda share: share**1.1),
    "√t": Case(form=np.sqrt),
    "Levelling off": Case(form=levelling),
    "Levelling off, with a fitted power": Case(form=levelling, path="power"),
    "Speeding up": Case(form=speeding),
    "Speeding up, 1,000 h": Case(1000, speeding),
    "A first drop of 3 %": Case(form=lambda share: 0.15 * (share > 0) + 0.85 * share),
}


class Outcome(NamedTuple):
    has_bound: bool
    of_all_paths: bool
    is_doubted: bool
    ratio: float
    """The bound over the truth, or 0."""
    fit_s: float


def trial(case: Case, seed: int, folder: Path) -> Outcome:
    (table := folder / "paths.csv").write_text(case.table(seed), encoding="utf-8")
    source = paths_of_table(table, PathHints(), Rule(THRESHOLD, case.path))
    began_s = time.process_time()
    fit = source.with_options(use_c=USE_C, fraction=FRACTION).study().summary
    return Outcome(
        fit.bound.lower_h is not None,
        fit.population is not None,
        any(doubt.startswith("All paths at once") for doubt in fit.bound.doubts),
        (fit.bound.lower_h or 0) / case.true_h,
        time.process_time() - began_s,
    )


def report(name: str, found: list[Outcome]) -> None:
    joint = [each for each in found if each.of_all_paths]
    counts = (
        len(joint),
        sum(each.is_doubted for each in found),
        sum(each.ratio > 1 for each in found),
        sum(each.ratio > 1 for each in joint),
    )
    cells = [f"{100 * count / len(found):.1f} % |" for count in counts]
    ratio = f"{median(each.ratio for each in joint):.2f}" if joint else ""
    print(f"| {name} | {len(found):,} |", *cells, f"{ratio} |", flush=True)


def main(cases: str, runs: int) -> None:
    print("| Test | Tests | From all paths | A check fails | Bound above the truth |", end="")
    print(" Those from all paths | Their median over the truth |")
    chosen = {"short": {SHORT: RIGHT[SHORT]}, "right": RIGHT, "wrong": WRONG}[cases]
    with tempfile.TemporaryDirectory() as scratch:
        for name, case in chosen.items():
            if cases == "short" or name != SHORT:
                report(name, found := [trial(case, seed, Path(scratch)) for seed in range(runs)])
    if cases == "short":
        given = sum(each.has_bound for each in found[:FIRST])
        is_met = runs < FIRST or given >= FEWEST_OF_FIRST
        goal = f"goal at least {FEWEST_OF_FIRST} of {FIRST}: {'met' if is_met else 'MISSED'}"
        print(f"{given} of the first {min(runs, FIRST)} give a bound; {goal}")
        above_pct = 100 * sum(each.ratio > 1 for each in found) / runs
        print(f"{above_pct:.1f} % are above the truth; {against(above_pct, GOAL_PCT, ' %')}")
        print(f"A fit with its checks takes {median(each.fit_s for each in found):.2f} s")
