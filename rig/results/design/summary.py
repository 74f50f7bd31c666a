"""The best test for a question, with what is simulated of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.planning.information import chance_of_seeing, temperature_sd
from analysis.planning.law import Law
from analysis.planning.layout import Layout
from analysis.planning.search import LONGEST_H, best_in
from analysis.planning.simulation import lengths_h, simulate
from rig.errors import Refused, setting
from rig.results.design import remarks, target
from rig.results.design.choice import (
    FEW_REPEATS,
    REPEATS,
    Choice,
    for_hours,
    for_precision,
    shortest_for,
)
from rig.results.design.question import Question
from rig.results.design.results import (
    TOO_SOON,
    WRONG_EA,
    WRONG_LIFE,
    WRONG_SCATTER,
    Design,
    Given,
    Level,
    Trade,
    Truth,
    WrongGuess,
)

_TRADE = (0.25, 0.5, 0.7, 1.0, 1.4, 2.0, 4.0)


def summarise_design(question: Question) -> Design:
    law, use, given = question.law, question.use, question.given
    given_se = simulate(law, given, REPEATS).se if given else None
    choice = _choose(question, given_se)
    layout, outcomes = choice.best.layout, choice.outcomes
    counted = layout.ending_on_counts(law)
    years = law.quantile_h / use.hours_per_year
    ends = np.quantile(outcomes.errors, [(1 - use.confidence) / 2, (1 + use.confidence) / 2])
    chambers = [chamber.name for _, chamber in choice.best.space.groups]
    design = Design(
        **_planned(law, layout, choice.best.hours, choice.se, chambers),
        large_sample_se=choice.outcomes.large_sample_se,
        simulated_sd=outcomes.sd,
        quantile_h=law.quantile_h,
        quantile_years=years,
        estimate_interval_years=tuple(years * np.exp(np.minimum(ends, 600))),
        end_after_failures=counted.end_failures.tolist(),
        wrong_guesses=list(_wrong_guesses(question, choice, counted)),
        trade=list(_trade(choice)),
        given=_given(question, given, given_se, choice) if given else None,
        target=None,
        doubts=list(remarks.doubts(question, choice)),
        notes=list(remarks.notes(question, choice)),
    )
    prospects = target.prospects_of(question, design)
    doubts = target.missed_aim(question, prospects) + design.doubts
    return design.model_copy(update={"target": prospects, "doubts": doubts})


def _choose(question: Question, given_se: float | None) -> Choice:
    flags = question.flags
    if flags.hours:
        return for_hours(question, flags.hours)
    if flags.precision:
        return for_precision(
            question, flags.precision, "that precision", f"a larger {setting('precision')}"
        )
    if flags.target_years:
        return target.shortest_to_show(question, flags.target_years)
    if given_se:
        return for_precision(
            question, given_se, f"to match {question.given_name}", setting("hours")
        )
    raise Refused(
        f"give {setting('hours')} for the least error in that time, or {setting('precision')} or"
        f" {setting('target_years')} for the shortest test"
    )


def _planned(
    law: Law, layout: Layout, hours: float, se: float | None, chambers: Sequence[str]
) -> dict[str, Any]:
    expected = layout.expected_failures(law)
    levels = [
        Level(
            temperature_c=temperature_c,
            stresses={law.term.name: stress} if law.term else {},
            cells=layout.cells[at],
            expected_failures=round(expected[at], 2),
            median_life_h=law.age_h(0.5, temperature_c, stress),
            chamber=chambers[at] or None,
        )
        for at, (temperature_c, stress) in enumerate(
            zip(layout.temperature_c, layout.stress, strict=True)
        )
    ]
    return {
        "hours": hours,
        "se_ln_quantile": se,
        "se_with_1k_error": se and math.hypot(se, temperature_sd(law, layout, 1.0)),
        "chance_of_seeing_second_mechanism": se and chance_of_seeing(law, layout, TOO_SOON),
        "levels": levels,
    }


def _given(question: Question, layout: Layout, se: float | None, choice: Choice) -> Given:
    law, hours = question.law, _median_h(question.law, layout)
    is_longer = se is not None and hours > choice.best.hours
    cut = simulate(law, layout.cut_at(choice.best.hours), FEW_REPEATS).se if is_longer else None
    flags = question.flags
    is_matched = not (flags.hours or flags.precision or flags.target_years)
    matched = choice if is_matched else se and shortest_for([choice.best.space], se)
    return Given(
        **_planned(law, layout, hours, se, [""] * len(layout.cells)),
        name=question.given_name,
        se_in_the_designs_hours=cut,
        best_hours=matched.best.hours if matched else None,
    )


def _wrong_guesses(question: Question, choice: Choice, counted: Layout) -> Iterator[WrongGuess]:
    """A count of failures comes at the same standard score whatever the law, so its error is the
    same but for σ."""
    law, anchor = question.law, question.anchor
    on_count = simulate(law, counted, REPEATS).sd
    laws: dict[Truth, Law] = {
        "right": law,
        "longer": law.through(anchor.age_h * WRONG_LIFE, *anchor[1:]),
        "shorter": law.through(anchor.age_h / WRONG_LIFE, *anchor[1:]),
        "higher-ea": replace(law, ea_ev=law.ea_ev * (1 + WRONG_EA)).through(*anchor),
        "lower-ea": replace(law, ea_ev=law.ea_ev * (1 - WRONG_EA)).through(*anchor),
        "wider": replace(law, sigma=law.sigma * WRONG_SCATTER),
    }
    for name, truth in laws.items():
        fixed = choice.outcomes
        if truth is not law:
            fixed = simulate(truth, choice.best.layout, FEW_REPEATS)
        yield WrongGuess(
            guess=name,
            se_fixed_hours=fixed.sd,
            se_on_count=on_count and on_count * truth.sigma / law.sigma,
            hours_on_count=_median_h(truth, counted),
        )


def _trade(choice: Choice) -> Iterator[Trade]:
    """The best test of each length. One that would give no estimate is left out."""
    space = choice.best.space
    for factor in _TRADE:
        hours = float(f"{choice.best.hours * factor:.3g}")
        if factor == 1:
            yield Trade(hours=choice.best.hours, se_ln_quantile=choice.se)
            continue
        best = best_in(space, hours) if hours <= LONGEST_H else None
        if best and (se := simulate(space.law, best.layout, FEW_REPEATS).se):
            yield Trade(hours=hours, se_ln_quantile=se)


def _median_h(law: Law, layout: Layout) -> float:
    return float(f"{np.median(lengths_h(law, layout, REPEATS)):.6g}")
