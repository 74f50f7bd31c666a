"""How soon the Lab page, a run's pages and their figures answer, with many long runs served."""

import html
import re
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import httpx
import psutil

from benchmarks import lab_records
from benchmarks.timing import ALTRIG, against
from rig import open_run
from rig.store.folder import RunFolder
from rig.store.writer import Store

GOAL_S = 1.0
_FIGURE = re.compile(r'data-source="([^"]+/figures/([^"?]+)[^"]*)"')
_RESULT = re.compile(r'data-result="([^"]+)"')


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    """The server's."""


class Visitor:
    """Loads pages and the parts that they name, one request after another."""

    def __init__(self, web: httpx.Client, server: psutil.Process, stores: list[Store]) -> None:
        self._web, self._server, self._stores = web, server, stores

    def visit(self, name: str, url: str) -> dict[str, Cost]:
        """Every run has grown since the last visit, so that nothing kept from it is up to date."""
        for store in self._stores:
            store.once(lab_records.add_poll)
        page, cost = self._get(url)
        costs = {name: cost}
        for source, figure in _FIGURE.findall(page):
            group = re.search(r"group=([^&]+)", source)
            label = f"  {figure} {group[1]}" if group else f"  {figure}"
            costs[label] = self._get(html.unescape(source))[1]
        if results := [self._get(source)[1] for source in _RESULT.findall(page)]:
            costs["  all its runs' results"] = _total(results)
        if len(costs) > 1:
            costs[f"{name}, with all it fetches"] = _total(costs.values())
        return costs

    def _get(self, url: str) -> tuple[str, Cost]:
        began_s, used_s = time.perf_counter(), sum(self._server.cpu_times()[:2])
        text = self._web.get(url).raise_for_status().text
        return text, Cost(time.perf_counter() - began_s, sum(self._server.cpu_times()[:2]) - used_s)


@contextmanager
def serving(folders: list[RunFolder]) -> Iterator[Visitor]:
    with ExitStack() as held:
        stores = [held.enter_context(lab_records.looking_live(folder)) for folder in folders]
        command = [ALTRIG, "serve", *(folder.path for folder in folders), "--port", "0"]
        server = held.enter_context(psutil.Popen(command, stdout=subprocess.PIPE))
        held.callback(server.kill)
        address = re.search(r"http://\S+", server.stdout.readline().decode())[0]
        web = held.enter_context(httpx.Client(base_url=address, timeout=60, trust_env=False))
        web.get("/static/icon.svg").raise_for_status()  # it has started
        yield Visitor(web, server, stores)


def pages_of(folder: RunFolder) -> dict[str, str]:
    home = f"/runs/{folder.path.name}"
    oldest = max(open_run(folder.path).cells(), key=lambda cell: cell["stress_h"])["cell"]
    return {
        "Overview": home,
        "A cell": f"{home}/cell?name={oldest}",
        **{tab.capitalize(): f"{home}/{tab}" for tab in ("reliability", "chambers", "events")},
    }


def time_pages(folders: list[RunFolder], rounds: int) -> bool:
    """False if the runs did not look live and well, as the pages would have had less to do."""
    first: dict[tuple[str, str], list[Cost]] = defaultdict(list)
    later: dict[tuple[str, str], list[Cost]] = defaultdict(list)
    visits = [("Lab", "/")] * (len(folders) > 1)
    visits += [page for folder in folders for page in pages_of(folder).items()]
    with serving(folders) as visitor:
        for name, url in visits:
            for times in (first, *[later] * (rounds if name == "Lab" else 1)):
                for label, cost in visitor.visit(name, url).items():
                    times[name, label].append(cost)
        statuses = [open_run(folder.path).read_status() for folder in folders]
    print(
        f"{'Wall time (and CPU time) in s':33}{'first':>13}{'of the other runs':>20}{'later':>14}"
    )
    for (name, label), (fresh, *others) in first.items():
        columns = [fresh, _median(others), _median(later[name, label])]
        line = "".join(
            f"{f'{cost.wall_s:.2f} ({cost.cpu_s:.2f})' if cost else '':>{width}}"
            for cost, width in zip(columns, (13, 20, 14), strict=True)
        )
        slowest_s = max(cost.wall_s for cost in (*first[name, label], *later[name, label]))
        print(f"{label:33}{line}  slowest {slowest_s:.2f}; {against(slowest_s, GOAL_S, ' s')}")
    return all((status.state, status.health.level) == ("running", "ok") for status in statuses)


def _total(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(sum, zip(*costs, strict=True)))


def _median(costs: list[Cost]) -> Cost | None:
    return Cost(*map(statistics.median, zip(*costs, strict=True))) if costs else None


def main(runs: int, days: float, rounds: int) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        record = lab_records.papers_test(Path(scratch), days)
        folders = [
            lab_records.unlike_copy(record, Path(scratch, "lab", f"run-{number}"), number)
            for number in range(runs)
        ]
        status = open_run(folders[0].path).read_status()
        size_mb = folders[0].database.stat().st_size / 1e6
        print(
            f"A record has {days:g} days, {status.sweeps:,} sweeps and {status.fit.failures} "
            f"failures of {status.fit.units} cells, in {size_mb:.0f} MB."
        )
        are_live = []
        for served in (folders[:1], folders):
            print(f"Runs served: {len(served)}")
            are_live.append(time_pages(served, rounds))
    return all(are_live)
