"""altrig injection."""

import json
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import Json, Plot, check_ranges, given_flags, number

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
    size_mm: Annotated[float, number("The side of the square lit area.")],
    suns: Annotated[float, number("The concentration to stand for.")],
    temperature_c: Annotated[
        float, number("Of the cell; the test's coolest is the safest.")
    ] = 80.0,
    cell_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="Your cell and its grid (the example)."),
    ] = None,
    _example: Annotated[
        bool,
        typer.Option(
            "--example", is_eager=True, callback=_print_example, help="Print a cell file to edit."
        ),
    ] = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find the dark current that stands for a concentration."""
    from rig.results.injection import describe_injection, solve_cell

    check_ranges(given_flags(context), _RANGES)
    solved = solve_cell(cell_file, size_mm, suns, temperature_c)
    lines = describe_injection(solved.summary) + [_FOR_YOUR_CELL] * solved.summary.illustration
    typer.echo("\n".join(lines), err=as_json)
    if plot:
        from rig.report.figures.injection import injection_plots
        from rig.report.page import write_plot_page

        plots = injection_plots(solved)
        title = cell_file.name if cell_file else "The example cell"
        write_plot_page(plot, "Injection current", title, lines, plots)
        typer.echo(f"Plot: {plot}", err=as_json)
    if as_json:
        typer.echo(json.dumps(solved.summary.as_json(), allow_nan=False))
