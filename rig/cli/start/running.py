"""altrig run and demo."""

import itertools
import os
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.shared.options import DEFAULT_PORT, Json, Port, Seed, argument, option, switch
from rig.cli.shared.output import print_json
from rig.cli.start.dashboard import dashboard_beside
from rig.system import quoted

if TYPE_CHECKING:
    from rich.console import Console

    from rig.plan.setup import Setup
    from rig.store.folder import RunFolder

_Interrupted = Callable[[], bool]
_Serve = Annotated[bool, switch("--serve", "Serve the dashboard while the test runs.")]


def run(
    out: Annotated[
        Path,
        option("RUN", "The run's folder: a new one, or that of a run to carry on.", readable=False),
    ],
    plan: Annotated[
        Path | None,
        argument(
            "PLAN",
            "A plan file, or a folder with a plan.toml. A run that has begun needs none.",
            readable=False,
        ),
    ] = None,
    simulate: Annotated[
        bool,
        switch(
            "--simulate", "Rehearse the test on simulated cells in virtual time, with no bench."
        ),
    ] = False,
    seed: Seed = 1,
    serve: _Serve = False,
    port: Port = DEFAULT_PORT,
    as_json: Json = False,
) -> None:
    """Run a test, or carry on with one that was interrupted.

    It checks the bench, runs the plan to its end and writes the report. Ctrl-C switches the stress
    off, and the same command then carries on.
    """
    from rig.cli.start.terminal import open_console
    from rig.operating.bench_run import run_on_bench, starting
    from rig.plan.load import load_setup
    from rig.store.folder import RunFolder
    from rig.store.reader import stored_setup

    folder, console = RunFolder(out), open_console(stderr=as_json)
    with nullcontext() if simulate else starting(folder, _warn):
        setup = load_setup(plan) if plan else stored_setup(folder.database)

    def notice(text: str) -> None:
        with suppress(OSError):  # the terminal may be gone
            console.print(text, style="yellow", markup=False, soft_wrap=True)

    def real(interrupted: _Interrupted) -> bool:
        if not os.access(folder.database, os.F_OK):
            console.print("Preflight: trying the instruments, and each slot at a small current.")
        return run_on_bench(setup, folder, interrupted, notice, _warn)

    def rehearsed(interrupted: _Interrupted) -> bool:
        from rig.simulation.rehearsal import rehearse

        return rehearse(setup, folder, seed, interrupted)

    test = rehearsed if simulate else real
    _attend(test, setup, folder, console, as_json, port if serve else None)


def demo(
    out: Annotated[Path | None, option("RUN", "The run's folder.", "altrig-demo")] = None,
    seed: Seed = 1,
    serve: _Serve = False,
    port: Port = DEFAULT_PORT,
    as_json: Json = False,
) -> None:
    """Run a whole life test on simulated instruments.

    Six months of 45 cells at three temperatures pass in under a minute. It ends with a report, and
    sets what the test found beside what the simulated cells were given.
    """
    from rig.cli.start.terminal import open_console
    from rig.simulation.rehearsal import demo_setup, rehearse
    from rig.store.folder import RunFolder

    setup, folder = demo_setup(), RunFolder(out or _unused_folder())
    _attend(
        lambda interrupted: rehearse(setup, folder, seed, interrupted, over_sockets=True),
        setup,
        folder,
        open_console(stderr=as_json),
        as_json,
        port if serve else None,
    )


def _warn(problem: str) -> None:
    with suppress(OSError):  # the terminal may be gone, and its caller is making safe
        typer.echo(f"Warning: {problem}.", err=True)


def _unused_folder() -> Path:
    names = itertools.chain(["altrig-demo"], (f"altrig-demo-{n}" for n in itertools.count(2)))
    return next(path for path in map(Path, names) if not path.exists())


def _attend(
    test: Callable[[_Interrupted], bool],
    setup: "Setup",
    folder: "RunFolder",
    console: "Console",
    as_json: bool,
    port: int | None,
) -> None:
    """Show the test while it runs, and its result afterwards."""
    from rig.cli.shared.signals import caught_signals
    from rig.cli.start.live import watching
    from rig.cli.start.terminal import status_view, truth_view
    from rig.control.trip import Abandoned
    from rig.report.run_report import write_run_report
    from rig.results.run import Run

    dashboard = nullcontext() if port is None else dashboard_beside(folder.path, port, console)
    with dashboard, caught_signals() as signals, watching(folder, console):
        try:
            ran = test(lambda: bool(signals))
        except Abandoned:
            typer.echo("Interrupted in preflight. All is off, and nothing was recorded.", err=True)
            raise typer.Exit(128 + signals[0]) from None
    result = Run(folder)
    status = result.read_status()
    ended = status.state != "interrupted"
    if not ran:
        console.print(f"{folder.path} has ended already, so nothing was switched on.")
    console.print(status_view(status))
    if result.simulated and ran and ended:
        console.print(truth_view(setup, status.fit))
    if ended:
        if ran or not folder.report.exists():
            write_run_report(result, folder.report)
        console.print(f"Report: {folder.report}", soft_wrap=True)
    else:
        again = "starts the rehearsal anew" if result.simulated else "carries on"
        console.print(f"The stress is off. The same command {again}.")
    if port is not None:
        again = f"altrig serve {quoted(str(folder.path))}"
        console.print(f"To see the dashboard again: {again}", soft_wrap=True)
    if as_json:
        print_json(status.as_json())
    if not ended:
        raise typer.Exit(128 + signals[0] if signals else 1)
