"""altrig design."""

import json
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import (
    Confidence,
    Distribution,
    Fraction,
    HoursPerDay,
    Json,
    Number,
    Plot,
    UseC,
    check_ranges,
    flags_for,
    given_flags,
    number,
)
from rig.system import quoted

_Whole = int | None
_Text = str | None


def design(
    context: typer.Context,
    plan: Annotated[
        Path | None,
        typer.Argument(metavar="[PLAN]", help="Your plan, to start from and to compare with."),
    ] = None,
    cells: Annotated[_Whole, typer.Option(metavar="N", help="In all.")] = None,
    chambers: Annotated[_Whole, typer.Option(metavar="N", help="To use at most (3).")] = None,
    levels: Annotated[
        _Whole, typer.Option(metavar="N", help="3 let the model be checked, and 2 are quicker (3).")
    ] = None,
    max_c: Annotated[Number, number("Hottest junction to test at, °C.")] = None,
    hours: Annotated[Number, number("Find the least error in so many hours of stress.")] = None,
    precision: Annotated[
        Number, number("Find the shortest test with this standard error of ln life.")
    ] = None,
    target_years: Annotated[
        Number, number("Life to show. Alone, it finds the shortest test that is likely to.")
    ] = None,
    ea: Annotated[Number, number("Guessed activation energy, eV.")] = None,
    shape: Annotated[Number, number("Guessed Weibull shape.")] = None,
    sigma: Annotated[Number, number("Guessed σ of ln t.")] = None,
    distribution: Distribution = None,
    life: Annotated[_Text, typer.Option(help='Guessed life, as "25 h".')] = None,
    life_fraction: Annotated[
        Number, number("Fraction failed by that life (0.632; lognormal 0.5).")
    ] = None,
    reference_c: Annotated[Number, number("Junction temperature of that life, °C.")] = None,
    use_c: UseC = None,
    fraction: Fraction = None,
    hours_per_day: HoursPerDay = None,
    confidence: Confidence = None,
    stress: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=USE",
            help="A second stress, and its level in use. Life goes as its power, unless :linear or"
            " :reciprocal follows.",
        ),
    ] = None,
    coefficient: Annotated[Number, number("Its guessed coefficient in ln life, as -2.")] = None,
    max_stress: Annotated[Number, number("Its harshest level, at which --life holds.")] = None,
    compare: Annotated[
        _Text, typer.Option(metavar="C=N,...", help="Levels to judge, as 119=15,126=15,164=15.")
    ] = None,
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep to this bench's slots and limits.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Write the plan to this new file.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Choose a life test's temperatures, cells and length, and write its plan.

    A plan gives the current, the sweep, the failure rule and the package's limit, its bench, and
    whatever the flags leave out. With --bench alone, it is the plan.toml beside the bench.
    """
    from rig.files.text import printable
    from rig.results.design.flags import RANGES, DesignFlags
    from rig.results.design.question import read_question
    from rig.results.design.summary import summarise_design
    from rig.results.design.wording import describe_design
    from rig.results.design.writing import refuse_unwritable, write_plan

    # Typer makes paths of these two only on their way to this function.
    flags = {**given_flags(context), "plan": plan, "bench": bench}
    check_ranges(flags, RANGES)
    question = read_question(DesignFlags(**flags_for(DesignFlags, flags)))
    if out:
        refuse_unwritable(question, out)
    summary = summarise_design(question)
    lines = list(map(printable, describe_design(question, summary)))
    typer.echo("\n".join(lines), err=as_json)
    if plot:
        from rig.report.figures.design import design_plots
        from rig.report.page import write_plot_page

        write_plot_page(
            plot, "Test design", "A designed life test", lines, design_plots(question, summary)
        )
        typer.echo(f"Plot: {plot}", err=as_json)
    if out:
        write_plan(question, summary, out)
        typer.echo(f"\nWrote {out}. Next: altrig check {quoted(str(out))} --offline", err=as_json)
    if as_json:
        typer.echo(json.dumps(summary.as_json(), allow_nan=False))
