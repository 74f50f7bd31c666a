"""What every order to a run has: who gives it and why, and the way there."""

import getpass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.shared.options import Text, option
from rig.store.folder import RunFolder

if TYPE_CHECKING:
    from rig.store.orders import Order

Reason = Annotated[Text, option("TEXT", "Why you do this, for the record.")]
By = Annotated[Text, option("NAME", "Who does this, for the record.", "your log-in name")]


def give_order(run: Path, order: "Order") -> None:
    from rig.operating.orders import give

    give(RunFolder.named_by(run), order, typer.echo, partial(typer.echo, err=True))


def author(by: str | None) -> str:
    try:
        return by or getpass.getuser()
    except (OSError, KeyError):
        return "an unknown user"
