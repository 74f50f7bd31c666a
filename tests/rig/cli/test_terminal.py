import io

from rich.console import Console

from rig.cli.start.terminal import status_view
from rig.results.run import open_run
from rig.results.status import Status


def test_the_table_fits_80_columns_and_shows_no_stale_temperature(smoke):
    smoke.shorten("2 s")
    smoke.here().json("run plan.toml --out run --simulate")
    status = open_run(smoke.folder / "run").status()
    status["groups"][0] |= {"phase": "stress", "stress_h": 4688.0, "chamber_c": 134.2, "cycle": 55}
    console = Console(file=io.StringIO(), width=80)
    console.print(status_view(Status(**status)))
    running, finished = (line.split() for line in console.file.getvalue().splitlines()[5:7])
    assert running[:7] == ["A", "stress", "55", "160", "134.2", "4,688", "h"]
    assert finished[:2] + finished[3:6] == ["B", "finished", "154", "2.0", "s"]
