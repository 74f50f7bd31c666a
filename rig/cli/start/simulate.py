"""altrig simulate."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import Seed, argument, option
from rig.errors import Refused

_STATE_PERIOD_S = 0.2


def simulate(
    bench: Annotated[Path, argument("BENCH", "A bench file, or a folder with a bench.toml.")],
    state: Annotated[
        Path | None, option("FILE.json", "Keep the simulated cells' true state in this file.")
    ] = None,
    seed: Seed = 1,
) -> None:
    """Stand in for a bench's instruments, in real time.

    It answers at the bench file's addresses, which must be on this computer, as those of the smoke
    preset are. Leave it running in one terminal, and check or run the plan in another. Ctrl-C ends
    it.
    """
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
