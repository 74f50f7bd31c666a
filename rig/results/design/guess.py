"""The guessed law of life, from the flags and from a plan's guess, and back into such a guess."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from analysis.life.design import Term
from analysis.life.distributions import DISTRIBUTIONS
from analysis.planning.law import Law
from rig.errors import Refused, setting
from rig.plan.design.template import Template
from rig.plan.fitting.stopping import SCALE_FRACTION, sigma_times_shape
from rig.plan.values import MAX_DURATION_S, parse_duration_s
from rig.results.design.flags import DesignFlags
from rig.results.fitting.options import FitOptions
from rig.results.sources.model_flags import ModelFlags

CURRENT = "current_a"
_LIVES_H = (1e-6, 1e15)


class Anchor(NamedTuple):
    """The life that was guessed, which stays fixed when the energy or the scatter is varied."""

    age_h: float
    failed: float
    temperature_c: float
    stress: float


def read_term(flags: DesignFlags, template: Template | None) -> tuple[Term | None, float]:
    """The second stress, and its harshest level."""
    if not flags.stress:
        return None, 0.0
    model = ModelFlags(flags.stress)
    (name,) = model.columns().stresses
    limit = flags.max_stress
    if template and name != CURRENT:
        raise Refused(
            f"{setting('stress')}: the groups of a designed plan can differ only in {CURRENT}."
            f" Design for {name} with no plan and no {setting('bench')}"
        )
    if template:
        limit = template.top_current_a if limit is None else limit
        if not 0 < limit <= template.top_current_a:
            raise Refused(
                f"{setting('max_stress')} must be above 0, and at most the"
                f" {template.top_current_a:g} A of {template.file.name}, which gives the"
                " self-heating only up to there. For more, raise its current and forward_voltage_v"
            )
    if limit is None or flags.coefficient is None:
        raise Refused(
            f"{setting('stress')} needs {setting('coefficient')}, the guess of its effect on ln"
            f" life (-2 for an inverse square), and {setting('max_stress')}, its harshest level"
        )
    (term,) = model.terms([], {name: np.array([limit])})
    term = replace(term, coefficient=flags.coefficient)
    if template and (term.use < 0 or term.scale != ("power" if term.use else "linear")):
        raise Refused(
            f"{setting('stress')}: a run takes life to go as a power of its forward current, or to"
            f" be linear where that is 0 in use. Give {CURRENT}=USE alone, with USE not below 0"
        )
    unit_law = Law(DISTRIBUTIONS["weibull"], 1.0, 1.0, 0.0, 0.5, term)
    if not -50 < unit_law.location(0.0, limit) < -1e-3:
        raise Refused(
            f"{setting('coefficient')} {flags.coefficient:g} must make life shorter at {name}"
            f" {limit:g} than at {term.use:g}, by a factor from 1.001 to e^50. Check its sign, and"
            f" {setting('max_stress')}"
        )
    return term, limit


def read_law(
    flags: DesignFlags, template: Template | None, use: FitOptions, term: Term | None, limit: float
) -> tuple[Law, Anchor]:
    guess, is_weibull = template and template.guess, use.distribution == "weibull"
    ea, sigma = use.known
    age_h, failed, reference_c = _life_h(flags), flags.life_fraction, flags.reference_c
    if template and guess:
        ea = ea or guess.activation_energy_ev
        sigma = sigma or sigma_times_shape(use.distribution) / guess.shape
        reference_c = guess.temperature_c if reference_c is None else reference_c
        if age_h is None:
            age_h, failed, limit = guess.life_s / 3600, SCALE_FRACTION, template.guessed_current_a
    if ea is None or sigma is None or age_h is None or reference_c is None:
        scatter = setting("shape") if is_weibull else setting("sigma")
        names = setting("ea"), scatter, setting("life"), setting("reference_c")
        given = zip(names, (ea, sigma, age_h, reference_c), strict=True)
        missing = ", ".join(name for name, value in given if value is None)
        where = f"{template.file.name} has no [guess]" if template else "no plan gives one"
        raise Refused(
            f"a design rests on a guess of the life, and {where}: give {missing}"
        ).advising(
            "To start from a preset's guess: altrig init cpv-life mytest, and altrig design mytest"
        )
    anchor = Anchor(age_h, failed or (SCALE_FRACTION if is_weibull else 0.5), reference_c, limit)
    law = Law(DISTRIBUTIONS[use.distribution], ea, sigma, use.use_c, use.fraction, term)
    law = law.through(*anchor)
    if not _LIVES_H[0] < law.quantile_h < _LIVES_H[1]:
        raise Refused(
            f"the guess puts life in use at {law.quantile_h:.2g} h, which no test can plan for:"
            f" check {setting('ea')}, {setting('life')} and {setting('reference_c')}"
        )
    return law, anchor


def plan_guess(law: Law, distribution: str, anchor: Anchor, hottest_c: float) -> dict[str, Any]:
    """A plan's guess is Weibull, in use's stress. A lognormal one keeps its deviation of ln t."""
    stress = law.term.use if law.term else 0.0
    at_c = anchor.temperature_c
    if law.age_h(SCALE_FRACTION, at_c, stress) * 3600 > MAX_DURATION_S / 2:
        at_c = hottest_c
    return {
        "activation_energy_ev": law.ea_ev,
        "shape": float(f"{sigma_times_shape(distribution) / law.sigma:.4g}"),
        "life": f"{float(f'{law.age_h(SCALE_FRACTION, at_c, stress):.4g}'):g} h",
        "temperature_c": at_c,
    }


def _life_h(flags: DesignFlags) -> float | None:
    if flags.life is None:
        return None
    try:
        seconds = parse_duration_s(flags.life[:100])
    except ValueError as error:
        raise Refused(f"{setting('life')}: {error}") from None
    if not seconds:
        raise Refused(f"{setting('life')}: must be longer than zero")
    return seconds / 3600
