"""A target in years: the shortest test that is likely to show it, and the chance that one does."""

import math
from pathlib import Path
from statistics import NormalDist

from analysis.planning import stopping
from rig.errors import Refused, setting
from rig.plan.fitting.stopping import trial_of, watch_margin
from rig.results.design.choice import Choice, for_precision
from rig.results.design.question import Question
from rig.results.design.results import Design, Target
from rig.results.design.writing import designed_setup
from rig.results.wording import figure

AIMED_CHANCE, _FAIR_CHANCE = 0.9, 0.8
# A watched bound has about so many independent chances to clear its target. This only sets the
# length: the chance that is stated comes from the rule as the rig calibrates it.
_TRIES = 5
# With no bench, failures are taken to be timed this finely, as a share of the test.
_POLL_SHARE = 1e-4
# A target this many errors from the guess is as good as any farther one, whose fits take long.
_FAR_ERRORS = 12


def shortest_to_show(question: Question, years: float) -> Choice:
    guessed = question.law.quantile_h / question.use.hours_per_year
    if years >= guessed:
        raise Refused(
            f"the guess puts life in use at {figure(guessed)} years, so no test is likely to show"
            f" {years:g}. Give a lower {setting('target_years')}, such as {figure(guessed / 2, 2)},"
            " or check the guess"
        )
    normal = NormalDist()
    root = normal.inv_cdf(1 - (1 - question.use.confidence) / _TRIES)
    se = math.log(guessed / years) / (root + normal.inv_cdf(AIMED_CHANCE))
    purpose = f"to show {years:g} years, where the guess is {figure(guessed)},"
    return for_precision(question, se, purpose, f"a lower {setting('target_years')}")


def prospects_of(question: Question, design: Design) -> Target | None:
    """Of the test that ends on its counts, under the rule that the rig would store for it."""
    law, years = question.law, question.target_years
    if years is None:
        return None
    if design.cells > stopping.MOST_UNITS:
        return Target(years=years, chance_shown=None, median_hours=None)
    if question.template and question.capacity:
        files = question.template, question.capacity, Path("the designed plan")
        programme = designed_setup(question, design, *files).programme
        trial, margin = trial_of(programme), watch_margin(programme)
        truth = _truth(question, trial)
    else:
        trial = _trial(question, design)
        truth = _truth(question, trial)
        margin = stopping.watch_margin(trial, truth, question.use.confidence)
    if margin is None:
        return Target(years=years, chance_shown=None, median_hours=None)
    root = stopping.critical_root(question.use.confidence, margin)
    log_ratio = math.log(law.quantile_h / (years * question.use.hours_per_year))
    reach = _FAR_ERRORS * design.se_ln_quantile
    times_target = math.exp(max(-reach, min(log_ratio, reach)))
    chance, median_h = stopping.prospects(trial, truth, times_target, root)
    return Target(years=years, chance_shown=chance, median_hours=median_h)


def missed_aim(question: Question, target: Target | None) -> list[str]:
    """The length goes by a large-sample formula, which few failures can let down."""
    flags = question.flags
    if not flags.target_years or flags.hours or flags.precision or target is None:
        return []
    if target.chance_shown is None or target.chance_shown >= _FAIR_CHANCE:
        return []
    return [
        "This test was meant to show the target nine times in ten, and falls well short of that."
        f" Give more {setting('cells')}, or a lower {setting('target_years')}."
    ]


def _trial(question: Question, design: Design) -> stopping.Trial:
    law = question.law
    groups = tuple(
        stopping.Group(
            level.cells,
            level.temperature_c,
            _POLL_SHARE * min(level.median_life_h, design.hours),
            end_failures=count,
            stresses=tuple(law.x(level.temperature_c, level.stress)[1:].tolist()),
        )
        for level, count in zip(design.levels, design.end_after_failures, strict=True)
    )
    return stopping.Trial(groups, law.use_c, law.fraction, question.use.distribution)


def _truth(question: Question, trial: stopping.Trial) -> stopping.Law:
    law = question.law
    location = law.location_in_use + trial.x @ law.coefficients
    return stopping.Law(tuple(location.tolist()), law.sigma)
