"""altrig qualify plan and verdict."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.shared.options import Ea, Json, Plot, Shape, check_ranges, given_flags, number
from rig.errors import Refused

if TYPE_CHECKING:
    from rig.results.outcomes.qualification import Qualification, Terms

qualify = typer.Typer(
    help="Plan a qualification test at one temperature, or judge its result.",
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


def _span(meaning: str, ends: tuple[float, float]) -> Any:
    return typer.Option(help=f"{meaning} ({ends[0]:g} {ends[1]:g}).", metavar="LOW HIGH")


DeltaC = Annotated[float, number("Of the junctions in the test, over their temperature in use.")]
Cells = Annotated[int, typer.Option(metavar="N", help="Cells in the test.")]
UseC = Annotated[float, number("Junction temperature in use, °C.")]
HoursPerDay = Annotated[float, number("Hours of use a day.")]
Years = Annotated[float, number("The target's age.")]
Fraction = Annotated[float, number("The most that may have failed by then.")]
BadFraction = Annotated[float, number("What a bad lot has lost by then, for the buyer's risk.")]
EaRange = Annotated[tuple[float, float] | None, _span("Where an unknown one lies", _ENERGIES_EV)]
ShapeRange = Annotated[tuple[float, float] | None, _span("Where an unknown one lies", _SHAPES)]
_CONFIDENCE = 0.9


@qualify.command()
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
    """Say how long the test must last, what it shows, and what a hotter one would."""
    from rig.results.outcomes.qualification import summarise_plan
    from rig.results.outcomes.qualification_wording import describe_plan, describe_trade

    summary = summarise_plan(_terms(given_flags(context)), use_c + delta_c, cells)
    _answer(summary, describe_plan(summary), describe_trade(summary), plot, as_json)


@qualify.command()
def verdict(
    context: typer.Context,
    hours: Annotated[float, number("Under stress.")],
    failures: Annotated[int, typer.Option(metavar="N", help="Cells that failed.")],
    delta_c: DeltaC = 25.0,
    cells: Cells = 100,
    use_c: UseC = 80.0,
    hours_per_day: HoursPerDay = 5.0,
    warranty_years: Years = 25.0,
    fraction: Fraction = 0.1,
    bad_fraction: BadFraction = 0.5,
    confidence: Annotated[float, number("Of the bound on the fraction failed.")] = _CONFIDENCE,
    ea: Ea = None,
    ea_range: EaRange = None,
    shape: Shape = None,
    shape_range: ShapeRange = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Give pass, fail or uncertain, with what the sample supports and the risks."""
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
        typer.echo(json.dumps(summary.as_json(), allow_nan=False))
    typer.echo("\n".join(lines + table), err=as_json)
    if plot:
        typer.echo(f"Plot: {plot}", err=as_json)
