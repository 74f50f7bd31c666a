"""The flags, a plan and a bench, put together as one question."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.life.design import Term
from analysis.planning.law import Law
from analysis.planning.layout import Layout
from analysis.planning.search import LEAST_GAP_K
from analysis.planning.space import FEWEST_CELLS, Space, spaces, unlimited_chamber
from rig.errors import Refused, setting
from rig.plan.design.template import Template
from rig.plan.document import Document
from rig.plan.fitting.terms import term_for
from rig.results.design.bench import PACKAGE_MARGIN_K, Capacity, read_capacity
from rig.results.design.flags import HIGHEST_C, LOWEST_C, MOST_CELLS, MOST_CHAMBERS, DesignFlags
from rig.results.design.guess import CURRENT, Anchor, read_law, read_term
from rig.results.fitting.options import FitOptions

_MOST_GROUPS = 20


@dataclass(frozen=True)
class Question:
    flags: DesignFlags
    use: FitOptions
    law: Law
    anchor: Anchor
    target_years: float | None
    cells: int
    chambers: int
    levels: int
    max_c: float
    max_stress: float
    template: Template | None
    capacity: Capacity | None
    given: Layout | None
    """The user's own plan."""
    given_name: str

    def spaces(self) -> list[Space]:
        if self.capacity is None:
            return self.free_spaces(self.max_c, self.cells)
        limits = self.max_c, self.max_stress
        return spaces(
            self.law, self.cells, *limits, self.capacity.chambers, self.levels, self.chambers
        )

    def free_spaces(self, max_c: float, cells: int) -> list[Space]:
        """With no bench to keep to."""
        chambers = [unlimited_chamber(cells) for _ in range(self.levels)]
        return spaces(self.law, cells, max_c, self.max_stress, chambers, self.levels, self.levels)


def read_question(flags: DesignFlags) -> Question:
    template, bench_file = _files(flags)
    use = _use(flags, template)
    term, max_stress = read_term(flags, template)
    law, anchor = read_law(flags, template, use, term, max_stress)
    if template and not term and len({group.current_a for group in template.groups}) > 1:
        raise Refused(
            f"{template.file.name}: its groups differ in current. Give {setting('stress')}"
            f" {CURRENT}=USE and {setting('coefficient')}, or one current to all"
        )
    capacity = read_capacity(bench_file, template, bool(term)) if template and bench_file else None
    given, name = None, "your plan"
    if flags.compare is not None:
        given = _typed_levels(flags.compare, term, flags.hours or math.inf)
    elif template:
        given, name = _planned_levels(template), Path(template.file.name).name
    cells = flags.cells or (int(given.cells.sum()) if given else None)
    max_c = float(given.temperature_c.max()) if given and flags.max_c is None else flags.max_c
    if cells is None or max_c is None:
        raise Refused(
            f"give {setting('cells')}, and {setting('max_c')}: the hottest junction at which you"
            " expect the cells to fail as they do in use"
        )
    target_years = flags.target_years or (template.use.target_years if template else None)
    chambers, levels = _chambers_and_levels(
        flags, bool(term), capacity, len(given.cells) if given else 0
    )
    question = Question(
        *(flags, use, law, anchor, target_years, cells, chambers, levels, max_c, max_stress),
        *(template, capacity, given, name),
    )
    _refuse_impossible(question)
    return question


def _files(flags: DesignFlags) -> tuple[Template | None, Document | None]:
    """A plan brings its bench, and a bench the plan beside it."""
    bench_file = Document.find(flags.bench, "bench.toml") if flags.bench else None
    if flags.plan:
        template = Template.of(Document.find(flags.plan, "plan.toml"))
        return template, bench_file or Document.read(template.bench_path)
    if bench_file is None:
        return None, None
    beside = Path(bench_file.name).with_name("plan.toml")
    if not os.access(beside, os.F_OK):
        raise Refused(
            f"{bench_file.name}: has no plan.toml beside it, and only a plan gives the current, the"
            " sweep, the failure rule and the package's limit. Name one as the first argument;"
            " `altrig init cpv-life DIR` writes one to edit"
        )
    return Template.of(Document.read(beside)), bench_file


def _use(flags: DesignFlags, template: Template | None) -> FitOptions:
    alike = ("distribution", "fraction", "hours_per_day", "confidence")
    values = {}
    if template:
        values = {name: getattr(template.use, name) for name in alike}
        values["use_c"] = template.use.temperature_c
    for name in (*alike, "use_c", "ea", "shape", "sigma"):
        if (value := getattr(flags, name)) is not None:
            values[name] = value
    return FitOptions(**values)


def _chambers_and_levels(
    flags: DesignFlags, has_stress: bool, capacity: Capacity | None, own: int
) -> tuple[int, int]:
    """One level more than the fewest lets the model be checked."""
    fewest = 2 + has_stress
    stresses = f"with {'a' if has_stress else 'no'} second stress"
    if flags.levels not in (None, fewest, fewest + 1):
        raise Refused(f"{setting('levels')} must be {fewest} or {fewest + 1}, {stresses}")
    needed = flags.levels or fewest
    if flags.chambers and flags.chambers < needed:
        raise Refused(f"{needed} levels, {stresses}, need {setting('chambers')} {needed} or more")
    chambers = flags.chambers or min(max(fewest + 1, own), MOST_CHAMBERS)
    if capacity and (usable := len(capacity.chambers)) < (asked := flags.chambers or needed):
        advice = f"Give {setting('chambers')} {usable}"
        if usable < needed:
            advice = f"Design with no plan and no {setting('bench')}, and run the levels in turn"
        said = f"{capacity.file.name}: {usable} of its chambers can take this test, not {asked}"
        raise Refused("\n".join([f"{said}. {advice}", *capacity.left_out]))
    chambers = min(chambers, len(capacity.chambers)) if capacity else chambers
    return chambers, flags.levels or min(chambers, fewest + 1)


def _refuse_impossible(question: Question) -> None:
    law, capacity, template, cells = (
        question.law,
        question.capacity,
        question.template,
        question.cells,
    )
    levels = question.levels
    if cells < FEWEST_CELLS * levels:
        raise Refused(
            f"{levels} levels need {setting('cells')} {FEWEST_CELLS * levels} or more, not {cells}"
        )
    least_c = law.use_c + LEAST_GAP_K * (levels - 1)
    too_cool = f"{levels} levels from {law.use_c:g} °C in use need {least_c:g} °C or more"
    if question.max_c < least_c:
        raise Refused(
            f"the hottest level is {question.max_c:g} °C, and {too_cool}: raise {setting('max_c')},"
            f" or check {setting('use_c')}"
        )
    if capacity is None or template is None:
        return
    limit = np.array(question.max_stress)
    reach_c = max(float(chamber.range_c(limit)[1]) for chamber in capacity.chambers)
    if reach_c < least_c:
        raise Refused(
            f"{capacity.file.name}: its max_chamber_c, and {PACKAGE_MARGIN_K:g} K under the"
            f" package's {template.package_c:g} °C, allow {reach_c:.1f} °C, and {too_cool}"
        )
    slots = sum(
        sorted(int(chamber.sizes[-1]) for chamber in capacity.chambers)[-question.chambers :]
    )
    if slots < cells:
        more = f", or more {setting('chambers')}" * (len(capacity.chambers) > question.chambers)
        said = (
            f"{capacity.file.name}: {question.chambers} of its chambers take {slots} cells, not"
            f" {cells}: give {setting('cells')} {slots}{more}"
        )
        raise Refused("\n".join([said, *capacity.left_out]))


def _planned_levels(template: Template) -> Layout:
    groups = template.groups
    if len(groups) > _MOST_GROUPS or sum(group.cells for group in groups) > MOST_CELLS:
        most = f"{_MOST_GROUPS} groups and {MOST_CELLS:,} cells"
        raise Refused(f"{template.file.name}: a design takes a plan of at most {most}")
    return Layout(*map(np.array, zip(*groups, strict=True)))


def _typed_levels(text: str, term: Term | None, hours: float) -> Layout:
    """As in 119=15,164=15, or with a second stress 119/3.2=15,164/1.6=15."""
    has_stress = term is not None
    form = "°C/STRESS=CELLS" if has_stress else "°C=CELLS"
    example = "120/3.2=15,164/1.6=15,164/3.2=15" if has_stress else "119=15,126=15,164=15"
    refusal = Refused(
        f"{setting('compare')} takes {form} for each of up to {_MOST_GROUPS} levels, as in"
        f" {example}, with at most {MOST_CELLS:,} cells in all, not {text[:80]!r}"
    )
    rows = []
    for part in text.split(",", _MOST_GROUPS):
        conditions, _, count = part.partition("=")
        try:
            temperature_c, *stress = map(float, conditions.split("/"))
            rows.append((temperature_c, sum(stress, 0.0), cells := int(count)))
        except ValueError:
            raise refusal from None
        is_sane = LOWEST_C <= temperature_c <= HIGHEST_C and all(abs(s) <= 1e9 for s in stress)
        if len(stress) != has_stress or cells < 1 or not is_sane:
            raise refusal
    if len(rows) > _MOST_GROUPS or sum(row[2] for row in rows) > MOST_CELLS:
        raise refusal
    temperatures_c, stresses, counts = map(np.array, zip(*sorted(rows), strict=True))
    if term:  # refuses a level that its scale cannot take
        term_for(term.name, term.use, stresses, term.scale)
    return Layout(temperatures_c, stresses, counts, np.full(len(rows), hours), counts)
