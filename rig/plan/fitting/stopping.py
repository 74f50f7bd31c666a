"""A programme as the stopping rule simulates it."""

import math

import numpy as np

from analysis.life.design import SCALES, Term
from analysis.life.distributions import DISTRIBUTIONS
from analysis.planning import stopping
from analysis.planning.stopping import MOST_UNITS, Law, Trial
from rig.plan.fitting.stresses import applied, obstacle, plan_terms
from rig.plan.programme import Group, Programme

SCALE_FRACTION = 1 - math.exp(-1)
"""Failed at a Weibull scale."""


def why_no_early_look(programme: Programme) -> str | None:
    """Such a test cannot be simulated, so its target is judged once, at its planned end."""
    if programme.criterion.threshold:
        return "its lives come from degradation"
    if programme.stress_changes:
        return "its stress changes in steps"
    if programme.counts_cycles:
        return "its lives are in cycles"
    if why := obstacle(programme):
        return why
    if len(programme.slots) > MOST_UNITS:
        return f"it has over {MOST_UNITS} {programme.unit_name}s"
    trial = trial_of(programme)
    if not trial.can_estimate(np.ones(len(trial.groups), np.bool_)):
        return "its levels do not show how life changes with each stress"
    return None


def trial_of(programme: Programme) -> Trial:
    use, terms = programme.use, plan_terms(programme)
    groups = tuple(_group(programme, group, terms) for group in programme.groups)
    return Trial(groups, use.temperature_c, use.fraction, use.distribution)


def guessed_law(programme: Programme) -> Law:
    trial, guess = trial_of(programme), programme.guess
    if guess is None:
        return trial.typical_law()
    sigma = sigma_times_shape(trial.distribution) / guess.shape
    z = DISTRIBUTIONS[trial.distribution].quantile(SCALE_FRACTION)
    scale_h = guess.life_s / 3600 * math.exp(-sigma * z)
    return trial.law(guess.activation_energy_ev, sigma, scale_h, guess.temperature_c)


def sigma_times_shape(distribution: str) -> float:
    """A plan's guess is Weibull. As a lognormal law, it keeps its life and deviation of ln t."""
    return 1.0 if distribution == "weibull" else math.pi / math.sqrt(6)


def watch_margin(programme: Programme) -> float | None:
    """It takes some seconds the first time. None for a test that has no early looks."""
    if why_no_early_look(programme):
        return None
    trial, law = trial_of(programme), guessed_law(programme)
    return stopping.watch_margin(trial, law, programme.use.confidence)


def _group(programme: Programme, group: Group, terms: tuple[Term, ...]) -> stopping.Group:
    poll_s = group.poll_s if programme.polls_see_failures(group) else math.inf
    levels = applied(group)
    return stopping.Group(
        units=len(group.slots),
        temperature_c=group.junction_c,
        inspection_h=min(group.cycle_s, poll_s) / 3600,
        end_h=(group.last_age_s or math.inf) / 3600,
        end_failures=group.end_after_failures,
        stresses=tuple(
            float(SCALES[t.scale](np.array(levels[t.name]))) - t.x_in_use for t in terms
        ),
    )
