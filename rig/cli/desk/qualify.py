"""altrig qualify plan and verdict."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.desk.options import Plot
from rig.cli.help import Command, Commands
from rig.cli.shared.options import Json, Number, check_ranges, given_flags, number, option
from rig.cli.shared.output import print_json
from rig.errors import Refused

if TYPE_CHECKING:
    from rig.results.outcomes.qualification import Qualification, Terms

qualify = typer.Typer(
    cls=Commands,
    help="Plan a qualification test, or judge its result.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_ENERGIES_EV, _SHAPES = (0.9, 1.6), (1.0, 5.0)
_RANGES = {
    "delta_c": (0, 300),
    "hours": (0.001, 1e7),
    "cells": (1, 1e7),
    "use_c": (-50, 300),
    "hours_per_day": (0.01, 24),
    "warranty_years": (0.01, 1000),
    "fraction": (1e-6, 0.999),
    "bad_fraction": (1e-6, 0.9999),
    "confidence": (0.5, 0.9999),
    "ea": (0.01, 5),
    "shape": (0.1, 20),
}


def _span(of: str, ends: tuple[float, float]) -> Any:
    return option("LOW HIGH", f"The range of an unknown {of}.", f"{ends[0]:g} {ends[1]:g}")


DeltaC = Annotated[
    float,
    number("How many °C hotter the junctions are than in use, self-heating included."),
]
Cells = Annotated[int, option("N", "The number of cells in the test.")]
UseC = Annotated[float, number("The junction temperature in use, in °C.")]
HoursPerDay = Annotated[float, number("The hours of use a day.")]
Years = Annotated[float, number("The age, in years, that the target is for.")]
Fraction = Annotated[float, number("The target: the most that may have failed by that age.")]
BadFraction = Annotated[
    float, number("The fraction of a bad lot that has failed by then, for the buyer's risk.")
]
Ea = Annotated[Number, number("A known activation energy, in eV, in place of a range.")]
EaRange = Annotated[tuple[float, float] | None, _span("activation energy, in eV", _ENERGIES_EV)]
Shape = Annotated[Number, number("A known Weibull shape, in place of a range.")]
ShapeRange = Annotated[tuple[float, float] | None, _span("Weibull shape", _SHAPES)]
_CONFIDENCE = 0.9


@qualify.command(cls=Command)
def plan(
    context: typer.Context,
    delta_c: DeltaC = 25.0,
    cells: Cells = 100,
    use_c: UseC = 80.0,
    hours_per_day: HoursPerDay = 5.0,
    warranty_years: Years = 25.0,
    fraction: Fraction = 0.1,
    bad_fraction: BadFraction = 0.5,
    ea: Ea = None,
    ea_range: EaRange = None,
    shape: Shape = None,
    shape_range: ShapeRange = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Say how long a test at one temperature must last.

    It also says what such a test shows, and what a hotter one would.
    """
    from rig.results.outcomes.qualification import summarise_plan
    from rig.results.outcomes.qualification_wording import describe_plan, describe_trade

    summary = summarise_plan(_terms(given_flags(context)), use_c + delta_c, cells)
    _answer(summary, describe_plan(summary), describe_trade(summary), plot, as_json)


@qualify.command(cls=Command)
def verdict(
    context: typer.Context,
    hours: Annotated[float, number("The hours that the cells spent under stress.")],
    failures: Annotated[int, option("N", "The number of cells that failed.")],
    delta_c: DeltaC = 25.0,
    cells: Cells = 100,
    use_c: UseC = 80.0,
    hours_per_day: HoursPerDay = 5.0,
    warranty_years: Years = 25.0,
    fraction: Fraction = 0.1,
    bad_fraction: BadFraction = 0.5,
    confidence: Annotated[
        float, number("The confidence of the bound on the fraction failed.")
    ] = _CONFIDENCE,
    ea: Ea = None,
    ea_range: EaRange = None,
    shape: Shape = None,
    shape_range: ShapeRange = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Judge a test at one temperature: pass, fail or uncertain.

    It also says what the sample supports, and the risks of a wrong verdict.
    """
    from rig.results.outcomes.qualification import summarise_verdict
    from rig.results.outcomes.qualification_wording import describe_verdict

    terms = _terms(given_flags(context))
    if not 0 <= failures <= cells:
        raise Refused(f"--failures must be from 0 to the {cells:,} of --cells, not {failures}")
    summary = summarise_verdict(terms, use_c + delta_c, hours, cells, failures)
    _answer(summary, describe_verdict(summary), [], plot, as_json)


def _terms(flags: Mapping[str, Any]) -> "Terms":
    from rig.results.outcomes.qualification import Terms

    check_ranges(flags, _RANGES)
    if flags["bad_fraction"] <= flags["fraction"]:
        raise Refused(f"--bad-fraction must be above the {flags['fraction']:g} of --fraction")
    lowest_ev, highest_ev = _ends(flags, "ea", _ENERGIES_EV)
    lowest_shape, highest_shape = _ends(flags, "shape", _SHAPES)
    names = "use_c", "hours_per_day", "warranty_years", "fraction", "bad_fraction"
    return Terms(
        **{name: flags[name] for name in names},
        confidence=flags.get("confidence", _CONFIDENCE),
        lowest_ev=lowest_ev,
        highest_ev=highest_ev,
        lowest_shape=lowest_shape,
        highest_shape=highest_shape,
    )


def _ends(flags: Mapping[str, Any], name: str, usual: tuple[float, float]) -> tuple[float, float]:
    known, span, (least, most) = flags.get(name), flags.get(f"{name}_range"), _RANGES[name]
    if known is not None and span:
        raise Refused(f"give --{name} or --{name}-range, and not both")
    low, high = span or (usual if known is None else (known, known))
    if not least <= low <= high <= most:
        raise Refused(f"--{name}-range takes a low end and a high one, from {least:g} to {most:g}")
    return low, high


def _answer(
    summary: "Qualification", lines: list[str], table: list[str], plot: Path | None, as_json: bool
) -> None:
    if plot:
        from rig.report.document import write_document
        from rig.report.figures.qualification import qualification_figures

        title = f"{summary.cells:,} cells at {summary.junction_c:g} °C"
        figures = qualification_figures(summary)
        write_document(plot, title, ["qualification"], figures, {"qualification": lines})
    if as_json:
        print_json(summary.as_json())
    typer.echo("\n".join(lines + table), err=as_json)
    if plot:
        typer.echo(f"Plot: {plot}", err=as_json)
