"""Before a test: altrig init and simulate."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import Seed
from rig.errors import Refused

_STATE_PERIOD_S = 0.2


def init(
    preset: Annotated[
        str,
        typer.Argument(
            help="starter, cpv-life, qualification, thermal-cycling, damp-heat, current-soak, pid,"
            " space or smoke."
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the two files go.")],
) -> None:
    """Write a bench.toml and a plan.toml to start from."""
    from rig.plan.presets import write_preset

    write_preset(preset, folder)
    typer.echo(f"Wrote {folder / 'bench.toml'} and {folder / 'plan.toml'}.")
    typer.echo(f"Next: altrig check {folder / 'plan.toml'} --offline")


def simulate(
    bench: Annotated[Path, typer.Argument(metavar="BENCH", help="A bench.toml, or its folder.")],
    state: Annotated[
        Path | None, typer.Option(help="Keep the simulated cells' true state in this JSON file.")
    ] = None,
    seed: Seed = 1,
) -> None:
    """Serve a bench's instruments in real time, at its loopback addresses, until Ctrl-C."""
    import time

    from rig.cli.shared.signals import caught_signals
    from rig.plan.document import Document
    from rig.simulation.serving import serve_bench

    bench_file = Document.find(bench, "bench.toml")
    if state and state.suffix in (".toml", ".sqlite"):
        raise Refused(f"{state}: --state overwrites its file: name one such as state.json")
    with caught_signals() as signals, serve_bench(bench_file, seed, typer.echo) as simulated:
        while not signals:
            try:
                if state:
                    simulated.write_truth(state)
            except OSError as error:
                raise Refused(f"{state}: cannot be written: {error.strerror}") from None
            time.sleep(_STATE_PERIOD_S)
