"""What commands print alike. With --json, all but the one object goes to standard error."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

from rig.errors import Halted, Refused
from rig.files.text import printable_lines


def print_json(answer: Any) -> None:
    typer.echo(json.dumps(answer, allow_nan=False))


def print_refusal(error: Refused | Halted) -> None:
    said = "\n".join([str(error), *getattr(error, "__notes__", [])])
    typer.echo(f"altrig: {printable_lines(said)}", err=True)


def mark_simulated(is_simulated: bool, as_json: bool = False) -> None:
    from rig.results.wording import SIMULATED

    if is_simulated:
        typer.echo(SIMULATED, err=as_json)


def write_plots(
    path: Path,
    kind: str,
    title: str,
    lines: list[str],
    plots: Any,
    as_json: bool,
    is_simulated: bool = False,
) -> None:
    from rig.report.page import write_plot_page

    write_plot_page(path, kind, title, lines, plots, is_simulated)
    typer.echo(f"Plot: {path}", err=as_json)


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """A table of words, each to the left. For figures there is `rig.results.wording.aligned`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
