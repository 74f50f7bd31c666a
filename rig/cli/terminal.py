"""A run's status, drawn for a terminal."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from rig.files.text import printable
from rig.results.alarm_wording import describe_groups, describe_last_read
from rig.results.degradation import describe_counts
from rig.results.qualification_wording import describe_status
from rig.results.wording import SIMULATED, figure, percent
from rig.store.states import ENDED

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


def status_view(status: Mapping[str, Any]) -> RenderableType:
    phases = {group["phase"] for group in status["groups"]} - set(ENDED)
    heading = Text.assemble(
        (printable(status["name"]), "bold"),
        ": ",
        _styled(
            "tripped" if status["state"] == "paused" and phases == {"tripped"} else status["state"]
        ),
        f", {status['sweeps']:,} sweeps",
        f", last reading {stamp(status['last_reading_at'])}" if status["last_reading_at"] else "",
    )
    table = Table("group", "phase", box=None, pad_edge=False)
    for title in ("cycle", "junction °C", "chamber °C", "stress", "failed", "suspect"):
        table.add_column(title, justify="right")
    for group in status["groups"]:
        table.add_row(
            printable(group["name"]),
            _styled(group["phase"]),
            str(group["cycle"]),
            f"{group['junction_c']:g}",
            "" if group["chamber_c"] is None else f"{group['chamber_c']:.1f}",
            _stress(group["stress_h"]),
            f"{group['failed']} of {group['cells']}",
            str(group["suspect"] or ""),
        )
    reasons = [printable(line) for line in describe_groups(status)]
    marks = [Text(SIMULATED, "yellow")] if status["simulated"] else []
    headline, *details = describe_status(status)
    fading = [describe_counts(status["degradation"])] if status.get("degradation") else []
    result: tuple[RenderableType, ...] = ("", Text(headline, "bold"), *details)
    return Group(*_health(status), "", heading, *marks, table, *reasons, *fading, *result)


def _health(status: Mapping[str, Any]) -> Iterator[RenderableType]:
    health = status["health"]
    yield Text(
        printable(health["headline"]) + describe_last_read(status), _LEVEL_STYLES[health["level"]]
    )
    for alarm in health["alarms"]:
        seen = f" (acknowledged by {alarm['acknowledged_by']})" if alarm["acknowledged_by"] else ""
        style = "bold red" if alarm["level"] == "danger" else "yellow"
        yield Text(
            printable(f"Alarm {alarm['id']}, {alarm['level']}: {alarm['message']}{seen}"), style
        )
        yield Padding(Text(printable(alarm["action"])), (0, 0, 0, 2), expand=False)


def truth_view(setup: "Setup", fit: Mapping[str, Any]) -> RenderableType:
    """The estimates beside what the bench file gave the simulated cells."""
    if setup.plan.qualification:  # it estimates nothing
        return Group()
    given, use = setup.bench.simulation, fit["use"]
    rows = [
        ("activation energy, eV", given.activation_energy_ev, fit["slope"], fit["slope_interval"])
    ]
    if given.device == "cell" and fit["distribution"] == "weibull":
        rows.append(("Weibull shape", given.shape, fit["shape"], None))
    elif given.device != "cell" and fit["distribution"] == "lognormal":
        rows.append(("σ of ln t", given.sigma, fit["sigma"], None))
    if life_h := _true_life_h(setup, use["fraction"], use["temperature_c"]):
        label = f"{percent(use['fraction'])} life at {use['temperature_c']:g} °C, h"
        rows.append((label, life_h, use["quantile_h"], use["quantile_interval_h"]))
    table = Table("", box=None, pad_edge=False)
    for title in ("given", "estimate", f"{percent(fit['confidence'])} interval"):
        table.add_column(title, justify="right")
    for label, truth, estimate, interval in rows:
        ends = zip(interval or (), (math.floor, math.ceil), strict=False)
        span = " to ".join(figure(end, 3, rounding) for end, rounding in ends)
        table.add_row(label, figure(truth), figure(estimate), span)
    return Group("", "The simulated cells, and what the test found:", table)


def _true_life_h(setup: "Setup", fraction: float, use_c: float) -> float | None:
    """None where the plan asks for another life than the one that the bench file gives."""
    from statistics import NormalDist

    from analysis.life.relationships import arrhenius

    given, stress, rule = setup.bench.simulation, setup.plan.stress, setup.plan.degradation
    cooler = float(arrhenius(use_c) - arrhenius(given.reference_c))
    scale_h = given.scale_s / 3600 * math.exp(given.activation_energy_ev * cooler)
    if given.device == "cell" and stress.current_a and rule is None:
        scale_h *= given.reference_current_a / stress.current_a
        return scale_h * math.pow(-math.log1p(-fraction), 1 / given.shape)
    asked = rule and (rule.threshold, stress.current_a, stress.voltage_v, stress.humidity_pct)
    stated = {
        "module": (0.8, 0, -600, 85),
        "space-cell": (0.95, given.reference_current_a, None, None),
    }
    if not asked or asked != stated.get(given.device):
        return None
    return scale_h * math.exp(given.sigma * NormalDist().inv_cdf(fraction))


def stamp(iso_time: str) -> str:
    return f"{iso_time[:10]} {iso_time[11:19]} UTC"


def _stress(hours: float) -> str:
    if hours >= 1:
        return f"{figure(hours, 4)} h"
    return f"{hours * 60:.1f} min" if hours * 3600 >= 120 else f"{hours * 3600:.1f} s"


def _styled(state: str) -> Text:
    return Text(state, _STYLES.get(state, ""))
