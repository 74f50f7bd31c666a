"""altrig injection."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.desk.options import Plot
from rig.cli.shared.options import Json, check_ranges, given_flags, number, option, switch
from rig.cli.shared.output import print_json, write_plots

_RANGES = {"size_mm": (0.3, 100), "suns": (0.1, 10_000), "temperature_c": (-100, 400)}
_FOR_YOUR_CELL = (
    "This is the example cell. For yours, edit what `altrig injection --example` prints,"
    " and give it as --cell-file FILE."
)


def _print_example(wanted: bool) -> None:
    if wanted:
        from rig.plan.cell_file import example

        typer.echo(example().text, nl=False)
        raise typer.Exit


def injection(
    context: typer.Context,
    size_mm: Annotated[float, number("The side of the cell's square lit area, in mm.")],
    suns: Annotated[float, number("The concentration that the current is to stand for.")],
    temperature_c: Annotated[
        float,
        number(
            "The cell's temperature, in °C. Give the test's coolest, as a hotter cell spreads the"
            " current better."
        ),
    ] = 80.0,
    cell_file: Annotated[
        Path | None,
        option("FILE.toml", "A file that describes your cell and its grid.", "an example"),
    ] = None,
    _example: Annotated[
        bool,
        switch(
            "--example",
            "Print the example cell's file, for you to edit. It needs no other flag.",
            is_eager=True,
            callback=_print_example,
        ),
    ] = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find the dark current that stands for concentrated sunlight."""
    from rig.results.injection import describe_injection, solve_cell

    check_ranges(given_flags(context), _RANGES)
    solved = solve_cell(cell_file, size_mm, suns, temperature_c)
    lines = describe_injection(solved.summary) + [_FOR_YOUR_CELL] * solved.summary.illustration
    typer.echo("\n".join(lines), err=as_json)
    if plot:
        from rig.report.figures.injection import injection_plots

        plots = injection_plots(solved)
        title = cell_file.name if cell_file else "The example cell"
        write_plots(plot, "Injection current", title, lines, plots, as_json)
    if as_json:
        print_json(solved.summary.as_json())
