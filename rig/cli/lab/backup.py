"""altrig backup."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import RunArgument


def backup(
    run: RunArgument,
    out: Annotated[Path, typer.Option(metavar="RUN2", help="A new folder for the copy.")],
) -> None:
    """Copy a run's record and attachments, live or finished, and verify the copy."""
    from rig.results.run import open_run
    from rig.store.files.backup import back_up

    back_up(open_run(run).folder, out)
    typer.echo(f"Copied to {out}, and verified.")
