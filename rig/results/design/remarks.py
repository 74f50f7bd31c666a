"""What a design must be read with, and where its limits came from."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from analysis.planning.information import chance_of_seeing
from analysis.planning.law import Law
from analysis.planning.layout import Layout
from analysis.planning.search import best_in
from analysis.planning.simulation import simulate
from analysis.planning.space import MIDDLE_SHARE, Role
from rig.errors import setting
from rig.plan.values import format_duration
from rig.results.design.bench import PACKAGE_MARGIN_K
from rig.results.design.choice import FEW_REPEATS, USEFUL_SE, Choice
from rig.results.design.question import Question
from rig.results.fitting.doubts import FAR_FACTOR, FAR_SPANS
from rig.results.fitting.options import AT_USE_K
from rig.results.wording import figure, series

# A chamber takes about this long to heat and settle, and that time is not counted as age.
_SHORT_LIFE_H = 1.0
_FEW_FAILURES = 4
# A smaller share of the error than this is not worth rewiring a bench for.
_WORTH_SAYING = 0.03


def doubts(question: Question, choice: Choice) -> Iterator[str]:
    law, (space, layout, *_) = question.law, choice.best
    levels = question.levels
    if chance_of_seeing(law, layout, 1.0) is None:
        advice = f"{setting('levels')} {levels + 1}"
        if question.chambers == levels:
            advice = "One more chamber"
        yield (
            f"With {levels} levels the model cannot be checked: a second mechanism would go unseen,"
            f" and the life in use would be wrong. {advice} adds a middle level."
        )
    elif layout.cells @ space.having(Role.MIDDLE) < MIDDLE_SHARE * layout.cells.sum() - 1e-9:
        yield "The middle level's chamber takes under a fifth of the cells, so the check is weak."
    if law.term is None and layout.temperature_c.min() <= law.use_c + AT_USE_K:
        yield (
            f"The coolest level is at the {law.use_c:g} °C of use, as cells fail there within the"
            f" test, and the others add little. Give fewer {setting('hours')}, or check the guess."
        )
    if (life_h := law.age_h(0.5, space.top_c, space.max_stress)) < _SHORT_LIFE_H:
        yield (
            f"At {space.top_c:g} °C half the cells fail in {format_duration(3600 * life_h)}, which"
            f" is too soon for most chambers to be steady: lower {setting('max_c')}."
        )
    yield from _far_extrapolation(law, layout)
    if (fewest := layout.expected_failures(law).min()) < _FEW_FAILURES:
        yield (
            f"One level expects only {fewest:.1f} failures, so the checks of the model are weak."
            f" More {setting('cells')} would mend that."
        )
    if choice.se > USEFUL_SE and question.flags.hours:
        yield (
            f"With so large an error the test says little of life in use. Give more"
            f" {setting('hours')} or {setting('cells')}, or ask for {setting('precision')} 0.3."
        )
    if choice.se != (formula := choice.outcomes.large_sample_se):
        yield (
            f"With so few failures the large-sample formula's error of {figure(formula)} does not"
            " hold, and the simulated one is given."
        )
    if question.template and question.template.plan.has_person:
        yield (
            f"As in {question.template.file.name}, each inspection waits for a person, and a"
            " designed test has ten or more in each level's median life. The hours leave out those"
            ' waits. For sweeps alone, take by = "person" out of its [measurement].'
        )
    years = law.quantile_h / question.use.hours_per_year
    if question.target_years and question.target_years >= years:
        yield (
            f"The guess puts life at {figure(years)} years, so no test is likely to show"
            f" {question.target_years:g}. Lower {setting('target_years')}, or check the guess."
        )


def _far_extrapolation(law: Law, layout: Layout) -> Iterator[str]:
    """The fit will say so too, but only once the chambers' months are spent."""
    x = layout.x(law)
    log_factor = -float((x @ law.coefficients).max())
    is_far = (abs(x).min(axis=0) > FAR_SPANS * np.ptp(x, axis=0)).any()
    if is_far or log_factor > math.log(FAR_FACTOR):
        yield (
            f"Far extrapolation: life in use is {figure(math.exp(log_factor), 2)} times that at the"
            " mildest level, and the result will warn that another mechanism may lead there. More"
            f" {setting('hours')} would let that level be milder."
        )


def notes(question: Question, choice: Choice) -> Iterator[str]:
    capacity, template, (space, layout, hours, _) = (
        question.capacity,
        question.template,
        choice.best,
    )
    if capacity is None or template is None:
        return
    yield (
        f"From {template.file.name} come the current of {template.top_current_a:g} A, the forward"
        f" voltages, the sweep, the failure rule, the package's limit of {template.package_c:g} °C,"
        f" and what no flag gives. From {capacity.file.name} come the slots and the chambers'"
        " ranges."
    )
    if space.top_c < question.max_c - 0.1:
        is_package = space.top_c > template.package_c - PACKAGE_MARGIN_K - 0.1
        cause = f"to keep every junction {PACKAGE_MARGIN_K:g} K under the package's limit"
        cause += "" if is_package else ", and its chamber within max_chamber_c"
        yield f"The hottest level is {space.top_c:g} °C and not {question.max_c:g}, {cause}."
    elif question.flags.max_c is None and space.top_c < template.package_c - 2 * PACKAGE_MARGIN_K:
        yield (
            f"The hottest level is that of your plan. A higher {setting('max_c')} shortens the"
            " test, if the cells fail there as they do in use."
        )
    if (used := int(layout.cells.sum())) < question.cells:
        yield f"It uses {used} of the {question.cells} cells, as cells in series go together."
    free = best_in(question.free_spaces(space.top_c, used)[0], hours)
    se = free and simulate(question.law, free.layout, FEW_REPEATS).se
    if free and se and se < choice.se * (1 - _WORTH_SAYING):
        yield (
            f"The bench holds the test back. Chambers that took {listed(free.layout.cells)} cells"
            f" at {listed(free.layout.temperature_c)} °C would give an error of {figure(se)}."
        )
    yield from (f"Left out: {cause}." for cause in capacity.left_out)


def listed(values: Iterable[float]) -> str:
    return series([f"{value:g}" for value in values])
