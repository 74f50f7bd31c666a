"""How often the stopping rule errs, and how soon it shows a target that is true.

Lives are drawn here, and looked at just before and after each failure. The likelihood ratio that
picks the looks worth a fit is worked out here too, by other means than the rule's calibration.
"""

import math
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from analysis.life.bootstrap import watched
from analysis.life.data import LifeData
from analysis.planning.stopping import Group, Trial, critical_root, watch_margin
from benchmarks import forecast
from rig.results.fitting.bound import find_bound
from rig.results.fitting.options import FitOptions
from rig.results.outcomes.target import TargetProgress, judge_target
from rig.results.units.lives import RunLives
from rig.results.units.stopping_rule import CoolLevel
from rig.store.states import Phase

HOURS_PER_YEAR = 8 * 365
Z_5 = math.log(-math.log(0.95))
POLL_H = 1 / 60


class Design(NamedTuple):
    """Coolest first. The rule is calibrated on the paper's guess, whatever the truth is."""

    levels_c: tuple = (119, 126, 164)
    cells: tuple = (15, 15, 15)
    hours: float = math.inf
    cool_failures: int | None = None
    ev: float = 1.58
    shape: float = 2.79
    has_guess: bool = True
    confidence: float = 0.9

    def scale_h(self, junction_c):
        return 25.12 * np.exp(self.ev * (_x(junction_c) - _x(164)))

    @property
    def true_h(self):
        return float(self.scale_h(80)) * math.exp(Z_5 / self.shape)

    def options(self):
        ends = [self.cool_failures, *[None] * len(self.cells)]
        levels = zip(self.cells, self.levels_c, ends, strict=False)
        trial = Trial(tuple(Group(n, c, POLL_H, self.hours, end) for n, c, end in levels), 80, 0.05)
        law = trial.law(1.58, 1 / 2.79, 25.12, 164) if self.has_guess else trial.typical_law()
        margin = watch_margin(trial, law, self.confidence)
        return FitOptions(confidence=self.confidence, watch_margin=margin)


_MIDDLE = Design((120, 144, 170), (25, 9, 11), 2700)
DESIGNS = {
    "paper": Design(),
    "20 % middle": _MIDDLE,
    "two levels": Design((124, 170), (31, 14), 1700),
    "5 cells a level": Design(cells=(5, 5, 5)),
    "40 cells a level": Design(cells=(40, 40, 40)),
    "paper, shape 1": Design(shape=1.0),
    "paper, 1.0 eV": Design(ev=1.0),
    "20 % middle, to the 16th cool failure": _MIDDLE._replace(hours=math.inf, cool_failures=16),
    "20 % middle, no guess": _MIDDLE._replace(has_guess=False),
    "20 % middle, at 99 %": _MIDDLE._replace(confidence=0.99),
}


def _x(junction_c):
    return 1 / (8.617333262e-5 * (np.asarray(junction_c) + 273.15))


class Watched:
    """One test, at each of its looks."""

    def __init__(self, design, run):
        self.junction_c = np.repeat(np.array(design.levels_c, float), design.cells)
        draws = np.random.default_rng([19, run]).weibull(design.shape, len(self.junction_c))
        lives_h, cool = design.scale_h(self.junction_c) * draws, design.cells[0]
        cool_h, ends_h = np.sort(lives_h[:cool]), np.full(len(lives_h), design.hours)
        if design.cool_failures:
            ends_h[:cool] = cool_h[design.cool_failures - 1]
        seen_h = lives_h[lives_h <= ends_h]
        looks_h = np.sort(np.outer(seen_h, [1 - 1e-9, 1 + 1e-9]), axis=None)
        self.looks_h = np.append(looks_h, np.minimum(lives_h, ends_h).max() * (1 + 1e-9))
        now_h = np.minimum(self.looks_h[:, None], ends_h)
        self.failed, self.age_h = lives_h <= now_h, np.minimum(lives_h, now_h)
        self.may_speak = self.failed[:, :cool].sum(axis=1) >= 3
        self.may_speak[-1] = True

    def lives(self, look):
        upper_h = np.where(self.failed[look], self.age_h[look], np.inf)
        return LifeData.from_arrays(self.age_h[look], upper_h, self.junction_c)

    def near(self, target_h, root):
        """The looks at which the rule may speak, and the signed root is nearly high enough."""
        looks = np.flatnonzero(self.may_speak)
        x, y = _x(self.junction_c) - _x(80), np.log(self.age_h[looks] / target_h)
        # z = Z_5 + a + b·x + c·y, so life in use is the target where a = 0.
        columns = np.stack(np.broadcast_arrays(1.0, x, y), axis=-1)
        held, _ = _maximum(columns[..., 1:], self.failed[looks])
        free, theta = _maximum(columns, self.failed[looks])
        r = -np.sign(theta[:, 0]) * np.sqrt(2 * np.maximum(free - held, 0))
        return looks[~(r < root - 0.05)]


@np.errstate(all="ignore")
def _maximum(columns, failed):
    """Of the Weibull log-likelihood at each look. NaN where Newton's method does not settle."""
    count = failed.sum(axis=1)
    x, y = columns[..., -2], columns[..., -1]
    theta = np.zeros((len(columns), columns.shape[-1]))
    theta[:, -2], theta[:, -1] = -(y / x).min(axis=1), 1.0
    for _ in range(200):
        z = Z_5 + (columns @ theta[..., None])[..., 0]
        gradient = ((failed - np.exp(z))[..., None] * columns).sum(axis=1)
        information = (columns * np.exp(z)[..., None]).transpose(0, 2, 1) @ columns
        gradient[:, -1] += count / theta[:, -1]
        information[:, -1, -1] += count / theta[:, -1] ** 2
        step = np.linalg.solve(information + 1e-9 * np.eye(len(theta[0])), gradient[..., None])[
            ..., 0
        ]
        decrement = (step * gradient).sum(axis=1)
        if (decrement < 1e-8).all():
            break
        theta += step / (1 + np.sqrt(decrement))[:, None]
    value = (failed * z - np.exp(z)).sum(axis=1) + count * np.log(theta[:, -1])
    return np.where(decrement < 1e-8, value, np.nan), theta


def first_shown_h(test, options, target_h, by_the_whole_bound=False):
    """The whole bound is never above the watched limit, so to leave it out overstates errors."""
    for look in test.near(target_h, critical_root(options.confidence, options.watch_margin)):
        lives, is_last = test.lives(look), look == len(test.looks_h) - 1
        fit = watched(options.fit(lives), options.watch_margin)
        if not (fit.model or is_last) or (options.lower_h(fit) or 0) < target_h:
            continue
        if not by_the_whole_bound or (find_bound(lives, options).bound.lower_h or 0) >= target_h:
            return test.looks_h[look]
    return None


def errors(runs):
    print("With the truth at the target: the critical root, and the tests that show the target")
    for name, design in DESIGNS.items():
        options = design.options()
        tests = (Watched(design, run) for run in range(runs))
        wrong = sum(first_shown_h(test, options, design.true_h) is not None for test in tests)
        root, allowed = (
            critical_root(design.confidence, options.watch_margin),
            1 - design.confidence,
        )
        error = NormalDist().inv_cdf(0.975) * math.sqrt(allowed * (1 - allowed) / runs)
        missed = ", MISSED" * (wrong / runs > allowed + error)
        print(f"{name:<40}{root:.2f}  {wrong} of {runs}, {100 * wrong / runs:.1f} %{missed}")


def savings(runs):
    print("With the paper's cells: the tests that show 30 years, and their median hours")
    for name in ("paper", "20 % middle, to the 16th cool failure"):
        options, hours, planned = DESIGNS[name].options(), [], []
        for test in (Watched(DESIGNS[name], run) for run in range(runs)):
            hours += filter(None, [first_shown_h(test, options, 30 * HOURS_PER_YEAR, True)])
            planned.append(test.looks_h[-1])
        print(
            f"{name:<40}{100 * len(hours) / runs:.1f} % of {runs}, at {np.median(hours):.0f} h,"
            f" of a planned {np.median(planned):.0f} h"
        )


def futility(runs):
    """On the paper's plan, looked at just after the coolest level's 3rd, 6th and 9th failure."""
    options = DESIGNS["paper"].options()
    print("Target over truth: tests called unlikely, their median hours, and those that show it")
    for ratio in (30 / forecast.TRUE_YEARS, 1.0, 2.0):
        years, hours, regrets = ratio * forecast.TRUE_YEARS, [], 0
        for lives_h in map(forecast.draw_lives_h, range(runs)):
            cool_h = np.sort(lives_h[-15:] / forecast.SHARE[-15:]) * (1 + 1e-9)
            looks = ((cool_h[n - 1], n) for n in (3, 6, 9))
            said_h = (h for h, n in looks if _judge(lives_h, h, n, years, options).unlikely)
            if first_h := next(said_h, None):
                hours.append(first_h)
                regrets += _judge(lives_h, 1e9, 15, years, options).shown
        median = f"{np.median(hours):.0f} h" if hours else "-"
        print(f"{ratio:.2f}  {len(hours)} of {runs}  {median}  {regrets}")


def _judge(lives_h, now_h, cool_failures, years, options):
    progress = forecast.progress_at(lives_h, now_h)
    progress = replace(progress, target_years=years, stored_margin=options.watch_margin)
    use = progress.use.model_copy(update={"target_years": years})
    read = RunLives([], [], progress.life, options, None)
    cool = CoolLevel(119, cool_failures)
    return judge_target(TargetProgress(use, read, [Phase.STRESS], cool, None, False, progress))
