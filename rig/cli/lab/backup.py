"""altrig backup."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import RunArgument, option


def backup(
    run: RunArgument,
    out: Annotated[Path, option("DIR", "A new folder for the copy.")],
) -> None:
    """Copy a run's record and attachments, and verify the copy.

    It is safe while the test runs, which copying the folder by hand is not.
    """
    from rig.results.run import open_run
    from rig.store.files.backup import back_up

    back_up(open_run(run).folder, out)
    typer.echo(f"Copied to {out}, and verified.")
