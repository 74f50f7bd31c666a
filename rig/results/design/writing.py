"""A design as a plan that runs."""

import os
from pathlib import Path
from typing import Any

from rig.errors import Refused, setting
from rig.plan.design.plan_text import Designed, DesignedGroup, plan_text
from rig.plan.design.template import Template
from rig.plan.document import Document
from rig.plan.load import parse_setup
from rig.plan.setup import Setup
from rig.results.design.bench import Capacity
from rig.results.design.guess import plan_guess
from rig.results.design.question import Question
from rig.results.design.results import Design
from rig.results.design.wording import headline
from rig.results.wording import figure

# Of a group's median life or of the test, whichever is shorter.
_CYCLE_SHARE = 0.1
# Where only sweeps time the failures, a coarser cycle would hide their scatter.
_CYCLE_PER_SIGMA = 0.3
_LATEST_TIMES_HOURS = 3


def refuse_unwritable(question: Question, path: Path) -> tuple[Template, Capacity]:
    if question.template is None or question.capacity is None:
        raise Refused(f"{setting('out')} needs {setting('bench')} or a plan, for the slots to fill")
    if path.suffix.lower() != ".toml":
        raise Refused(f"{path}: the name must end in .toml")
    if os.path.lexists(path):
        raise Refused(f"{path} exists already, and is left as it is: choose another name")
    return question.template, question.capacity


def write_plan(question: Question, design: Design, path: Path) -> None:
    text = designed_setup(question, design, *refuse_unwritable(question, path), path).plan_file.text
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise Refused(f"{path}: cannot be written: {error.strerror}") from None


def designed_setup(
    question: Question, design: Design, template: Template, capacity: Capacity, path: Path
) -> Setup:
    """It has passed the rules of any plan."""
    law, target_years = question.law, question.target_years
    use: dict[str, Any] = {
        "distribution": question.use.distribution,
        "temperature_c": law.use_c,
        "hours_per_day": question.use.hours_per_day,
        "fraction": law.fraction,
        "confidence": question.use.confidence,
    }
    guess_remark = "what the test was designed for; it never enters a fit"
    if question.use.distribution != "weibull":
        guess_remark = f"the Weibull law with the scatter of the design's σ of {law.sigma:.3g}"
    voltages = "on the line through its groups'"
    if not template.has_voltage_line:
        voltages = "that of its one temperature: correct them, as they set the chambers"
    designed = Designed(
        remarks=[
            f"Made by altrig design: {headline(question, design)}, if the guess holds. Each group"
            " ends on a count of failures, so a wrong guess of life moves the length, and not the"
            " error.",
            f"The current, the sweep, the failure rule and the package's limit are those of"
            f" {Path(template.file.name).name}, and the forward voltages are {voltages}."
            + " At a lower current they are too high: correct them."
            * bool(law.term),
        ],
        bench=_seen_from(path.parent, Path(capacity.file.name)),
        current_a=law.term.use if law.term else template.top_current_a,
        use=use | ({"target_years": target_years} if target_years else {}),
        guess=plan_guess(
            law, use["distribution"], question.anchor, design.levels[-1].temperature_c
        ),
        guess_remark=guess_remark,
        groups=_groups(question, capacity, design),
        latest_h=_LATEST_TIMES_HOURS * design.hours,
    )
    try:
        return parse_setup(Document(str(path), plan_text(template, designed)), capacity.file)
    except Refused as refusal:
        raise Refused(f"the designed plan would not run, and is not written:\n{refusal}") from None


def _groups(question: Question, capacity: Capacity, design: Design) -> list[DesignedGroup]:
    """In the bench's order."""
    share = min(_CYCLE_SHARE, _CYCLE_PER_SIGMA * question.law.sigma)
    groups = {
        level.chamber: DesignedGroup(
            slots=[slot.name for slot in capacity.slots[level.chamber or ""][: level.cells]],
            junction_c=level.temperature_c,
            current_a=level.stress if level.stresses else None,
            longest_cycle_h=share * min(level.median_life_h, design.hours),
            end_after_failures=count,
            remark=f"{level.cells} cells in {level.chamber}; by the guess, half fail in"
            f" {figure(level.median_life_h)} h",
        )
        for level, count in zip(design.levels, design.end_after_failures, strict=True)
    }
    return [groups[name] for name in capacity.slots if name in groups]


def _seen_from(folder: Path, file: Path) -> str:
    file = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
