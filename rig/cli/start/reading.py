"""altrig status and report."""

import json
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import Json, RunArgument, html_file
from rig.cli.start.imports import defer_f2py


def status(run: RunArgument, as_json: Json = False) -> None:
    """Show a run's state, its groups and the current fit."""
    from rig.results.run import open_run

    defer_f2py()
    current = open_run(run).read_status()
    if as_json:
        typer.echo(json.dumps(current.as_json(), allow_nan=False))
        return

    from rig.cli.start.terminal import open_console, status_view

    open_console().print(status_view(current))


def report(
    run: RunArgument,
    out: Annotated[Path, html_file("Where the report goes.")],
) -> None:
    """Write a run's report, as one HTML file that needs no network."""
    from rig.report.run_report import write_run_report
    from rig.results.run import open_run

    write_run_report(open_run(run), out)
    typer.echo(f"Report: {out}")
