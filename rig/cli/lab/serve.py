"""altrig serve, and the dashboard beside a test."""

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.errors import Refused
from rig.system import DETACHED

if TYPE_CHECKING:
    from rich.console import Console

DEFAULT_PORT = 8750

Port = Annotated[int, typer.Option(min=0, max=65535, help="The dashboard's port; 0 for any.")]
Serve = Annotated[bool, typer.Option("--serve", help="Serve the dashboard while the test runs.")]


def serve(
    runs: Annotated[
        list[Path],
        typer.Argument(
            metavar="RUN...", help="The runs' folders, or one folder of plans and runs."
        ),
    ],
    port: Port = DEFAULT_PORT,
    host: Annotated[
        str, typer.Option(help="The address to listen on. Beyond loopback, set ALTRIG_TOKEN.")
    ] = "127.0.0.1",
    operate: Annotated[
        bool, typer.Option("--operate", help="Take orders too. Set ALTRIG_OPERATOR_TOKEN.")
    ] = False,
) -> None:
    """Serve a dashboard and JSON API of runs, live or finished. Read-only, unless --operate."""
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


@contextmanager
def dashboard_beside(path: Path, port: int, console: "Console") -> Iterator[None]:
    """In a process of its own, which the test never waits for and which dies with it."""
    try:
        # -P: a file in the user's folder must not stand in for one of ours.
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "rig.cli.start.dashboard_process", path, str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            **DETACHED,
        )
    except OSError as error:
        console.print(f"No dashboard: {error.strerror}")
        yield
        return

    def announce() -> None:
        with suppress(OSError, ValueError):
            if child.stdout and (line := child.stdout.readline()):
                console.print(line.decode(errors="replace").strip(), soft_wrap=True)

    with child:
        threading.Thread(target=announce, daemon=True).start()
        try:
            yield
        finally:
            child.kill()
