"""altrig export."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import RunArgument, option
from rig.cli.shared.output import mark_simulated


def export(
    run: RunArgument,
    out: Annotated[Path, option("DIR", "The folder for the files.")],
) -> None:
    """Write a run's data as CSV files and an Excel workbook.

    The run may be live or finished. Its lives are also laid out for Minitab, JMP and R.
    """
    from rig.results.export import SHEET_ROWS, export_run, too_long
    from rig.results.programme_wording import unmeasured_warnings
    from rig.results.run import open_run

    record = open_run(run)
    counts = export_run(record, out)
    mark_simulated(record.simulated)
    for warning in unmeasured_warnings(record.programme()):
        typer.echo(f"Warning: {warning}")
    typer.echo(f"Exported {counts['cells']:,} cells and {counts['sweeps']:,} sweeps to {out}.")
    for view, count in counts.items():
        if count > SHEET_ROWS:
            typer.echo(too_long(view, count))
