"""A run's status, drawn for a terminal."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from rig.files.text import printable
from rig.results.bench.status import GroupStatus
from rig.results.fitting.fit import Fit
from rig.results.status import Status
from rig.results.status_wording import (
    describe_groups,
    describe_last_read,
    describe_result,
    describe_simulated,
    describe_state,
    describe_temperature,
)
from rig.results.units.degradation_wording import describe_counts
from rig.results.wording import figure, percent

if TYPE_CHECKING:
    from rig.plan.setup import Setup

_STYLES = {
    "running": "green",
    "finished": "green",
    "paused": "yellow",
    "recovering": "yellow",
    "tripped": "bold red",
    "interrupted": "bold red",
}
_LEVEL_STYLES = {"ok": "bold green", "attention": "bold yellow", "danger": "bold white on red"}


def open_console(stderr: bool = False) -> Console:
    """Names and notes are users' text, so nothing in them is read as markup."""
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200  # a log is searched line by line
    return console


def status_view(status: Status) -> RenderableType:
    heading = Text.assemble(
        (printable(status.name), "bold"),
        ": ",
        _styled(describe_state(status)),
        f", {status.sweeps:,} sweeps" if status.sweeps else "",
        f", last reading {stamp(status.last_reading_at)}" if status.last_reading_at else "",
    )
    table = _group_table(status.groups)
    reasons = [printable(line) for line in describe_groups(status)]
    marks = [Text(printable(line), "yellow") for line in describe_simulated(status)]
    headline, *details = map(printable, describe_result(status))
    fitted = status.degradation if status.states_life else None
    crossings = [describe_counts(fitted)] if fitted else []
    result: tuple[RenderableType, ...] = ("", Text(headline, "bold"), *details)
    return Group(*_health(status), "", heading, *marks, table, *reasons, *crossings, *result)


def _group_table(groups: list[GroupStatus]) -> Table:
    columns: dict[str, Callable[[GroupStatus], str]] = {}
    # Beside a count of thermal cycles, the number of the spell would be taken for one.
    if all(group.cycles is None for group in groups):
        columns["cycle"] = lambda group: str(group.cycle)
    else:
        columns["cycles"] = lambda group: "" if group.cycles is None else str(group.cycles)
    columns["planned °C"] = describe_temperature
    if len({group.current_a for group in groups}) > 1:
        columns["current A"] = lambda group: f"{group.current_a:g}"
    columns |= {
        "chamber °C": _chamber,
        "stress": lambda group: _stress(group.stress_h),
        "failed": lambda group: f"{group.failed} of {group.cells}",
        "suspect": lambda group: str(group.suspect or ""),
    }
    table = Table("group", "phase", box=None, pad_edge=False)
    for title in columns:
        table.add_column(title, justify="right")
    for group in groups:
        cells = (say(group) for say in columns.values())
        table.add_row(printable(group.name), _styled(group.phase), *cells)
    return table


def _health(status: Status) -> Iterator[RenderableType]:
    health = status.health
    yield Text(printable(health.headline) + describe_last_read(status), _LEVEL_STYLES[health.level])
    for alarm in health.alarms:
        seen = f" (acknowledged by {alarm.acknowledged_by})" if alarm.acknowledged_by else ""
        style = "bold red" if alarm.level == "danger" else "yellow"
        yield Text(printable(f"Alarm {alarm.id}, {alarm.level}: {alarm.message}{seen}"), style)
        yield Padding(Text(printable(alarm.action)), (0, 0, 0, 2), expand=False)


def truth_view(setup: "Setup", fit: Fit) -> RenderableType:
    """The estimates beside what the bench file gave the simulated cells."""
    from rig.results.fitting.truth import compare_with_truth

    if not (rows := compare_with_truth(setup.programme, fit)):
        return Group()
    table = Table("", box=None, pad_edge=False)
    for title in ("given", "estimate", f"{percent(fit.confidence)} interval"):
        table.add_column(title, justify="right")
    for label, truth, estimate, interval in rows:
        shown = interval if interval and estimate is not None else ()
        ends = zip(shown, (math.floor, math.ceil), strict=False)
        span = " to ".join(figure(end, 3, rounding) for end, rounding in ends)
        table.add_row(label, figure(truth), figure(estimate), span)
    return Group("", "The simulated cells, and what the test found:", table)


def stamp(iso_time: str) -> str:
    return f"{iso_time[:10]} {iso_time[11:19]} UTC"


def _chamber(group: GroupStatus) -> str:
    if not group.temperature_measured:
        return "not measured"
    return "" if group.chamber_c is None else f"{group.chamber_c:.1f}"


def _stress(hours: float) -> str:
    if hours >= 1:
        return f"{figure(hours, 4)} h"
    return f"{hours * 60:.1f} min" if hours * 3600 >= 120 else f"{hours * 3600:.1f} s"


def _styled(state: str) -> Text:
    return Text(state, _STYLES.get(state, ""))
