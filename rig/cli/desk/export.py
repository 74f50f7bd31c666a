"""altrig export."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import RunArgument


def export(
    run: RunArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")],
) -> None:
    """Write a run, live or finished, as CSV and xlsx, with its lives for Minitab, JMP and R."""
    from rig.results.export import SHEET_ROWS, export_run, too_long
    from rig.results.programme_wording import unmeasured_warnings
    from rig.results.run import open_run
    from rig.results.wording import SIMULATED

    record = open_run(run)
    counts = export_run(record, out)
    if record.simulated:
        typer.echo(SIMULATED)
    for warning in unmeasured_warnings(record.programme()):
        typer.echo(f"Warning: {warning}")
    typer.echo(f"Exported {counts['cells']:,} cells and {counts['sweeps']:,} sweeps to {out}.")
    for view, count in counts.items():
        if count > SHEET_ROWS:
            typer.echo(too_long(view, count))
