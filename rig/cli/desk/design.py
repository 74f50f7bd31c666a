"""altrig design."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.desk.options import Confidence, Fraction, HoursPerDay, Plot, UseC
from rig.cli.shared.options import (
    Json,
    Number,
    Text,
    Texts,
    argument,
    check_ranges,
    flags_for,
    given_flags,
    number,
    option,
)
from rig.cli.shared.output import print_json, write_plots
from rig.system import quoted

_Whole = int | None
_GOAL, _LIMITS, _GUESS = "What to aim for", "What the test may use", "Your guess of the cells"
_SECOND = "A second stress"


def design(
    context: typer.Context,
    plan: Annotated[
        Path | None, argument("PLAN", "Your plan, to start from and to compare with.")
    ] = None,
    hours: Annotated[
        Number, number("Find the most precise test with so many hours of stress.", about=_GOAL)
    ] = None,
    precision: Annotated[
        Number, number("Find the shortest test with this standard error of ln life.", about=_GOAL)
    ] = None,
    target_years: Annotated[
        Number,
        number(
            "Find the shortest test that is likely to show this life. Beside --hours or"
            " --precision, it only adds the chance of showing it.",
            about=_GOAL,
        ),
    ] = None,
    compare: Annotated[
        Text,
        option(
            "C=N,...",
            "Your own temperatures and numbers of cells to compare with, such as"
            " 119=15,126=15,164=15. With a second stress, write each as 150/350=16.",
            about=_GOAL,
        ),
    ] = None,
    cells: Annotated[_Whole, option("N", "The number of cells in all.", about=_LIMITS)] = None,
    chambers: Annotated[
        _Whole, option("N", "The most chambers to use.", "3, or 4 with a second stress", _LIMITS)
    ] = None,
    levels: Annotated[
        _Whole,
        option(
            "N",
            "The number of levels. Two are quicker, but the model cannot then be checked.",
            "3, or 4 with a second stress",
            _LIMITS,
        ),
    ] = None,
    max_c: Annotated[
        Number,
        number("The hottest junction, in °C, at which cells still fail as in use.", about=_LIMITS),
    ] = None,
    bench: Annotated[
        Path | None, option("FILE", "Keep to this bench file's slots and limits.", about=_LIMITS)
    ] = None,
    ea: Annotated[Number, number("The guessed activation energy, in eV.", about=_GUESS)] = None,
    distribution: Annotated[
        Text, option("NAME", "The distribution of lives: weibull or lognormal.", "weibull", _GUESS)
    ] = None,
    shape: Annotated[Number, number("The guessed Weibull shape.", about=_GUESS)] = None,
    sigma: Annotated[
        Number, number("The guessed scatter σ of ln life, in place of a shape.", about=_GUESS)
    ] = None,
    life: Annotated[
        Text, option("DURATION", 'A guessed life, such as "25 h".', about=_GUESS)
    ] = None,
    life_fraction: Annotated[
        Number,
        number("The fraction that has failed by that life.", "0.632, or 0.5 if lognormal", _GUESS),
    ] = None,
    reference_c: Annotated[
        Number, number("The junction temperature, in °C, at which --life holds.", about=_GUESS)
    ] = None,
    use_c: UseC = None,
    fraction: Fraction = None,
    hours_per_day: HoursPerDay = None,
    confidence: Confidence = None,
    stress: Annotated[
        Texts,
        option(
            "NAME=USE",
            "One further stress and its level in use. Life goes as a power of it, unless :linear"
            " or :reciprocal follows.",
            about=_SECOND,
        ),
    ] = None,
    coefficient: Annotated[
        Number, number("That stress's guessed coefficient in ln life, such as -2.", about=_SECOND)
    ] = None,
    max_stress: Annotated[
        Number, number("That stress's harshest level, at which --life holds.", about=_SECOND)
    ] = None,
    out: Annotated[
        Path | None, option("PLAN", "Write the design as a plan that runs, in this new file.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Choose a life test's temperatures, cells and length.

    It needs a guess of how the cells age, from the flags or from a plan. A plan also gives the
    bench, the current, the sweep, the failure rule and whatever else the flags leave out. With
    --bench alone, the plan is the plan.toml beside that file.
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

        write_plots(
            plot,
            "Test design",
            "A designed life test",
            lines,
            design_plots(question, summary),
            as_json,
        )
    if out:
        write_plan(question, summary, out)
        typer.echo(f"\nWrote {out}. Next: altrig check {quoted(str(out))} --offline", err=as_json)
    if as_json:
        print_json(summary.as_json())
