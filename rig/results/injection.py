"""The dark current that stands for a concentration on a cell."""

import math
from pathlib import Path
from typing import NamedTuple

from analysis.cell.injection import Cell, Injection, inject
from rig.errors import Refused
from rig.plan.cell_file import example, read_cell
from rig.plan.document import Document
from rig.results.result import Result
from rig.results.wording import figure

MOST_MESH_CHANGE = 0.02


class InjectionSummary(Result):
    current_a: float
    isc_a: float
    ratio: float
    illustration: bool
    """Whether every value of the cell is the example's."""
    example_keys: list[str]
    size_mm: float
    suns: float
    temperature_c: float
    pitch_um: float
    pitch_optimised: bool
    bus_width_um: float
    limit_a_cm2: float
    least_a_cm2: float
    mesh_change: float
    """The fraction by which halving the mesh moved the current."""


class SolvedCell(NamedTuple):
    cell: Cell
    injection: Injection
    summary: InjectionSummary


def solve_cell(
    cell_file: Path | None, size_mm: float, suns: float, temperature_c: float
) -> SolvedCell:
    """Without a file, the example cell."""
    document = Document.read(cell_file) if cell_file else example()
    cell = Cell(size_mm, **read_cell(document, size_mm).model_dump())
    injection, mesh_change = _converged(cell, suns, temperature_c)
    examples = example().values
    unchanged = [key for key, value in examples.items() if getattr(cell, key) == value]
    summary = InjectionSummary(
        current_a=injection.current_a,
        isc_a=injection.isc_a,
        ratio=injection.ratio,
        illustration=len(unchanged) == len(examples),
        example_keys=unchanged,
        size_mm=size_mm,
        suns=suns,
        temperature_c=temperature_c,
        pitch_um=injection.pitch_um,
        pitch_optimised=cell.pitch_um is None,
        bus_width_um=injection.bus_width_um,
        limit_a_cm2=injection.limit_a_cm2,
        least_a_cm2=injection.limit_a_cm2 * float(injection.share.min()),
        mesh_change=mesh_change,
    )
    return SolvedCell(cell, injection, summary)


def _converged(cell: Cell, suns: float, temperature_c: float) -> tuple[Injection, float]:
    """The answer on a halved mesh, and the fraction by which halving moved it."""
    cause = "Check the units of the cell's resistances"
    try:
        coarse, fine = (inject(cell, suns, temperature_c, fineness) for fineness in (1, 2))
    except ArithmeticError as error:
        raise Refused(f"the model has no answer, as {error}. {cause}") from None
    change = abs(fine.current_a / coarse.current_a - 1)
    if change > MOST_MESH_CHANGE:
        raise Refused(f"the current crowds into less room than the mesh resolves. {cause}")
    return fine, change


def describe_injection(summary: InjectionSummary) -> list[str]:
    # The current is a ceiling, so it is rounded down.
    current = figure(summary.current_a, rounding=math.floor)
    pitch = "the best for this light" if summary.pitch_optimised else "as given"
    lines = [
        f"{current} A in the dark stands for {summary.suns:g} suns on a"
        f" {summary.size_mm:g} mm cell at {summary.temperature_c:g} °C"
        + (": an illustration, not a set point." if summary.illustration else "."),
        f"That is {figure(summary.ratio, 2)} of Isc, which is {figure(summary.isc_a)} A.",
        f"The density reaches the photogenerated {figure(summary.limit_a_cm2)} A/cm² under the"
        f" bus bars, and falls to {figure(summary.least_a_cm2, 2)} A/cm² farthest from them.",
        f"The fingers' pitch is {figure(summary.pitch_um)} µm, {pitch}."
        f" A bus bar is {summary.bus_width_um:g} µm wide.",
        "The junctions are lumped into one diode, and the bus bars have no resistance.",
    ]
    if summary.example_keys and not summary.illustration:
        lines.append(
            f"Check what still has the example's value: {', '.join(summary.example_keys)}."
        )
    return lines
