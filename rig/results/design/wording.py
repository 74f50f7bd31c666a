"""A design in words."""

import textwrap
from collections.abc import Iterator, Sequence

from analysis.planning.information import tells_apart
from rig.results.design.question import Question
from rig.results.design.remarks import listed
from rig.results.design.results import (
    TOO_SOON,
    WRONG_EA,
    WRONG_LIFE,
    WRONG_SCATTER,
    Design,
    Given,
    Planned,
    Target,
)
from rig.results.wording import aligned, conditions, describe_chance, figure, paragraphs, percent

_WIDTH = 100
# Below this chance, the hours that a target takes would read as a promise.
_LIKELY = 0.2
_NO_ESTIMATE = "too few fail"


def describe_design(question: Question, design: Design) -> list[str]:
    """The first line is the answer, and is never broken."""
    return paragraphs(
        [headline(question, design), *_levels(design)],
        _wrapped([describe_guess(question), _spread(question, design), *_robustness(design)]),
        _wrapped([_target(question, design.target)] if design.target else []),
        _wrong_guesses(question, design),
        _trade(design),
        _given(question, design.given, design) if design.given else [],
        _wrapped([f"Doubt: {doubt}" for doubt in design.doubts]),
        _wrapped(design.notes),
    )


def headline(question: Question, design: Design) -> str:
    law, cells = question.law, design.cells
    in_use = conditions(law.use_c, {law.term.name: law.term.use} if law.term else {})
    return (
        f"{cells} cells for {_hours(design.hours)} give the {percent(law.fraction)} life at"
        f" {in_use} with a standard error of {figure(design.se_ln_quantile)} in ln life"
    )


def describe_guess(question: Question) -> str:
    law, anchor = question.law, question.anchor
    scatter = f"lognormal σ {law.sigma:.4g}"
    if question.use.distribution == "weibull":
        scatter = f"Weibull shape {1 / law.sigma:.4g}"
    term = f", a coefficient of {law.term.coefficient:g} for {law.term.name}" if law.term else ""
    at = conditions(anchor.temperature_c, {law.term.name: anchor.stress} if law.term else {})
    return (
        f"The guess is {law.ea_ev:g} eV{term}, {scatter}, and {100 * anchor.failed:.3g} % failed by"
        f" {anchor.age_h:,.5g} h at {at}."
    )


def _spread(question: Question, design: Design) -> str:
    use, (low, high) = question.use, design.estimate_interval_years
    return (
        f"Life in use is then {figure(design.quantile_years)} years at {use.hours_per_day:g} h a"
        f" day, and {percent(use.confidence)} of such tests put it between {figure(low, 2)} and"
        f" {figure(high, 2)}."
    )


def _robustness(plan: Planned) -> Iterator[str]:
    if (chance := plan.chance_of_seeing_second_mechanism) is not None:
        yield (
            f"A second mechanism that makes the hottest level fail {TOO_SOON} times too soon is"
            f" seen in up to {min(100 * chance, 99):.0f} % of tests."
        )
    if plan.se_with_1k_error:
        error = figure(plan.se_with_1k_error, 2)
        yield f"If each chamber is out by about 1 K on its own, the error is {error}."


def _target(question: Question, target: Target) -> str:
    years = f"{target.years:g} year{'s' * (target.years != 1)}"
    if target.chance_shown is None:
        return f"This test can have no early stop, so {years} is judged at its end."
    when = ""
    if target.median_hours and target.chance_shown >= _LIKELY:
        when = f", at a median of {_hours(target.median_hours, 2)}"
    return (
        f"The rig's early stop shows {years}, at {percent(question.use.confidence)},"
        f" in {describe_chance(target.chance_shown)} of tests{when}."
    )


def _levels(plan: Planned) -> list[str]:
    rows = [
        [
            conditions(level.temperature_c, level.stresses, decimals=1),
            str(level.cells),
            f"{level.expected_failures:.1f}",
            _hours(level.median_life_h),
            level.chamber or "",
        ]
        for level in plan.levels
    ]
    chamber = "chamber" if plan.levels[0].chamber else ""
    return aligned([["junction", "cells", "expected failures", "median life", chamber], *rows])


def _wrong_guesses(question: Question, design: Design) -> list[str]:
    ea_ev = question.law.ea_ev
    names = {
        "right": "the guess",
        "longer": f"lives × {WRONG_LIFE:g}",
        "shorter": f"lives ÷ {WRONG_LIFE:g}",
        "higher-ea": f"{ea_ev * (1 + WRONG_EA):.3g} eV",
        "lower-ea": f"{ea_ev * (1 - WRONG_EA):.3g} eV",
        "wider": f"scatter × {WRONG_SCATTER:g}",
    }
    head = [
        "if the truth is",
        f"ending at {_hours(design.hours)}",
        f"ending at {listed(design.end_after_failures)} failures",
        "which takes",
    ]
    rows = [
        [names[w.guess], _error(w.se_fixed_hours), _error(w.se_on_count), _hours(w.hours_on_count)]
        for w in design.wrong_guesses
    ]
    return ["The simulated error, if the guess is wrong:", *aligned([head, *rows])]


def _trade(design: Design) -> list[str]:
    rows = [
        ["hours", *(f"{each.hours:,g}" for each in design.trade)],
        ["error", *(figure(each.se_ln_quantile) for each in design.trade)],
    ]
    return ["The design for each length:", *aligned(rows)]


def _given(question: Question, given: Given, design: Design) -> list[str]:
    name = "Your plan" if given.name == "your plan" else given.name
    if given.se_ln_quantile is None:
        said = f"{name} would often give no estimate, as too few of its levels would see failures:"
        if question.given and not tells_apart(question.given.x(question.law)):
            said = f"{name} gives no estimate, as its levels do not vary each stress on its own:"
        return [said, *_levels(given)]
    said = f"{name} takes {_hours(given.hours)}, for an error of {figure(given.se_ln_quantile)}:"
    more = list(_robustness(given))
    if given.chance_of_seeing_second_mechanism is None:
        more.insert(0, "It has too few levels for the model to be checked.")
    if given.hours > design.hours:
        cut = given.se_in_the_designs_hours
        more.append(
            f"Cut short at {_hours(design.hours)}, it "
            + (f"has an error of {figure(cut)}." if cut else "would often give no estimate.")
        )
    if given.best_hours:
        error, cells = figure(given.se_ln_quantile), design.cells
        more.append(f"A design of {cells} cells reaches {error} in {_hours(given.best_hours)}.")
        if given.best_hours > given.hours:
            more.append(_why_quicker(given, design))
    return [said, *_levels(given), *_wrapped(more)]


def _why_quicker(given: Given, design: Design) -> str:
    if given.cells > design.cells:
        return f"So yours is the quicker, with its {given.cells} cells."
    top_c, designed_c = (max(each.temperature_c for each in p.levels) for p in (given, design))
    if top_c > designed_c:
        return f"So yours is the quicker, with a level at {top_c:g} °C, over the design's limit."
    own, designed = (plan.chance_of_seeing_second_mechanism for plan in (given, design))
    if (own or 0) < (designed or 0):
        return (
            "So yours is the quicker, as it spends less on checking the model. Keep it if you know"
            " that the cells fail in one way up to the hottest level."
        )
    return "So yours is the quicker."


def _wrapped(sentences: Sequence[str]) -> list[str]:
    """A flag or a file's name is never broken."""
    wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
    return [line for sentence in sentences for line in wrapper.wrap(sentence)]


def _hours(hours: float, digits: int = 3) -> str:
    return (
        f"{hours:,g} h"
        if hours == round(hours) < 1e5 and digits == 3
        else f"{figure(hours, digits)} h"
    )


def _error(se: float | None) -> str:
    return _NO_ESTIMATE if se is None else figure(se, 2)
