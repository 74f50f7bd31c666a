"""Which test answers the question, or why none does and what to ask in its place."""

import math
from collections.abc import Iterable
from typing import NamedTuple, NoReturn

from analysis.planning.search import LONGEST_H, Best, best_in, shortest
from analysis.planning.simulation import Outcomes, simulate
from analysis.planning.space import Space
from rig.errors import Refused, setting
from rig.results.design.flags import MOST_CELLS
from rig.results.design.question import Question
from rig.results.wording import figure

REPEATS, FEW_REPEATS = 4000, 1500
"""For the error that is claimed, and for those beside it."""
USEFUL_SE = 0.5
"""With a larger error, one estimate in ten is out by more than a factor of 2.3."""
_ROUNDS = 6


class Choice(NamedTuple):
    best: Best
    se: float
    outcomes: Outcomes


def for_hours(question: Question, hours: float) -> Choice:
    spaces = question.spaces()
    found = filter(None, (best_in(space, hours) for space in spaces))
    if choice := _checked(min(found, key=lambda best: best.se, default=None)):
        return choice
    enough = shortest_for(spaces, USEFUL_SE) or shortest_for(spaces, math.inf)
    if enough is None or enough.best.hours <= hours:
        _refuse_any_length(question)
    raise Refused(
        f"in {hours:,g} h too few cells would fail for an estimate, which needs failures at each"
        f" level. Give {setting('hours')} {enough.best.hours:g} for an error of"
        f" {enough.se:.2f}, or a higher {setting('max_c')} if the cells can take it"
    )


def for_precision(question: Question, se: float, purpose: str, or_else: str) -> Choice:
    spaces = question.spaces()
    if choice := shortest_for(spaces, se):
        return choice
    found = filter(None, (best_in(space, LONGEST_H) for space in spaces))
    longest = _checked(min(found, key=lambda best: best.se, default=None))
    if longest is None:
        _refuse_any_length(question)
    cells = math.ceil(1.1 * question.cells * max(longest.se / se, 1) ** 2)
    more = f"{setting('cells')} {cells} or more, or " * (cells <= MOST_CELLS)
    raise Refused(
        f"{purpose} needs an error of {figure(se)} in ln life, and even in ten years"
        f" {question.cells} cells give {figure(longest.se)}. Give {more}{or_else}"
    )


def shortest_for(spaces: Iterable[Space], se: float) -> Choice | None:
    """The search goes by the formula, so it aims lower where simulation finds a larger error."""
    found = filter(None, (shortest(space, se) for space in spaces))
    best = min(found, key=lambda each: each.hours, default=None)
    for _ in range(_ROUNDS):
        if best is None:
            break
        choice = _checked(best)
        if choice and choice.se <= se:
            return choice
        best = shortest(best.space, best.se * (min(se / choice.se, 0.995) if choice else 0.85))
    return None


def _checked(best: Best | None) -> Choice | None:
    if best is None:
        return None
    found = simulate(best.space.law, best.layout, REPEATS)
    return None if found.se is None else Choice(best, found.se, found)


def _refuse_any_length(question: Question) -> NoReturn:
    law = question.law
    top_c = max(space.top_c for space in question.spaces())
    median_h = law.age_h(0.5, top_c, question.max_stress)
    bench = (
        f", and the chambers' ranges in {question.capacity.file.name}" if question.capacity else ""
    )
    raise Refused(
        f"no test of up to ten years has enough failures at levels that are far enough apart. By"
        f" the guess, half fail in {figure(median_h)} h at {top_c:g} °C. Give more"
        f" {setting('cells')} or a higher {setting('max_c')}, or check the guess{bench}"
    )
