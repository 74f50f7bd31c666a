"""altrig serve."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import DEFAULT_PORT, Port, argument, option, switch
from rig.errors import Refused


def serve(
    runs: Annotated[
        list[Path], argument("RUN...", "The runs' folders, or one folder of plans and runs.")
    ],
    port: Port = DEFAULT_PORT,
    host: Annotated[
        str,
        option("ADDRESS", "The address to listen on. Any beyond this computer needs ALTRIG_TOKEN."),
    ] = "127.0.0.1",
    operate: Annotated[
        bool,
        switch("--operate", "Take orders from the browser too. It needs ALTRIG_OPERATOR_TOKEN."),
    ] = False,
) -> None:
    """Serve a dashboard and a JSON API of runs, live or finished.

    It only reads, unless --operate is given. Ctrl-C ends it, and no test is affected.
    """
    from rig.web.lab import Lab
    from rig.web.server import address, given_operator_token, given_token, listen, serve_runs

    lab, token = Lab(runs), given_token()
    operator_token = given_operator_token() if operate else None
    problems = lab.problems()
    if lab.folder is None and len(problems) == len(lab.paths):
        raise Refused("\n".join(problems))
    with listen(host, port, token) as listener, suppress(KeyboardInterrupt):
        for problem in problems:
            typer.echo(f"Warning: {problem}", err=True)
        if lab.folder and not (lab.paths or lab.plans):
            typer.echo(f"Warning: {runs[0]}: has no run or plan yet", err=True)
        typer.echo(f"Dashboard: {address(listener)} (Ctrl-C ends it)")
        serve_runs(runs, listener, token, operator_token)
