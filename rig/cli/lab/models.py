"""altrig models: list the instruments that a bench may name."""

import math
from itertools import groupby
from typing import TYPE_CHECKING

import typer

from rig.cli.shared.output import columns

if TYPE_CHECKING:
    from collections.abc import Collection

    from drivers.model import Model

# A plan may ask these for less than their makers rate them for.
_REMARKS = dict.fromkeys(
    ("keithley-2410", "keithley-2470"), "rated 1100 V, but its protection ends at 500 V"
)


def models() -> None:
    """List the supported instruments, with their roles and ratings."""
    from drivers.registry import MODELS, ROLES

    rows = [("model", "roles", "ratings")]
    for name, model in sorted(MODELS.items()):
        rows.append((name, ", ".join(role for role in ROLES if role in model.roles), _rated(model)))
    typer.echo("\n".join(columns(rows)))
    for problem in MODELS.broken.values():
        typer.echo(f"Warning: {problem}.", err=True)
    typer.echo(
        "\nAnother supply, temperature controller or relay board needs only a short file:"
        " see docs/how-to/descriptions.md."
    )


def _rated(model: "Model") -> str:
    parts = []
    for envelope, alike in groupby(model.channels, lambda n: model.on_channel(n).envelope):
        corners = " or ".join(f"{amperes:g} A at {volts:g} V" for amperes, volts in envelope)
        if any(math.isinf(amperes) for amperes, _ in envelope):
            corners = "as the unit's name says"
        is_only = len(model.channels) == 1 and corners
        parts.append(corners if is_only else f"{_channels(list(alike))}: {corners}".rstrip(": "))
    if model.min_current_a >= 0.01:
        parts.append(f"from {model.min_current_a:g} A")
    if model.name in _REMARKS:
        parts.append(_REMARKS[model.name])
    return "; ".join(parts + ["watchdog"] * model.has_watchdog)


def _channels(numbers: "Collection[int]") -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    spans = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
    return f"channel{'s' * (len(numbers) > 1)} {spans}"
