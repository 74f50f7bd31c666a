"""The command line. Commands import what they need when called, so that --help is instant."""

import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from rig.cli.bench.calibrate import calibrate
from rig.cli.bench.cells import add, label, move, rule
from rig.cli.bench.importing import import_
from rig.cli.bench.operating import acknowledge, amend, note, pause, resume, stop, unlock
from rig.cli.desk.degradation import degradation
from rig.cli.desk.design import design
from rig.cli.desk.export import export
from rig.cli.desk.field import field
from rig.cli.desk.fit import fit
from rig.cli.desk.forecast import forecast
from rig.cli.desk.injection import injection
from rig.cli.desk.iv import iv
from rig.cli.desk.lcoe import lcoe
from rig.cli.desk.qualify import qualify
from rig.cli.help import Command, Commands
from rig.cli.lab.backup import backup
from rig.cli.lab.conform import conform
from rig.cli.lab.find import find
from rig.cli.lab.models import models
from rig.cli.lab.serve import serve
from rig.cli.lab.service import service
from rig.cli.lab.sync import sync
from rig.cli.shared.options import flag, switch
from rig.cli.shared.output import print_refusal
from rig.cli.start.check import check
from rig.cli.start.init import PRESET_LIST, init
from rig.cli.start.reading import report, status
from rig.cli.start.running import demo, run
from rig.cli.start.simulate import simulate
from rig.cli.streams import prepare_streams
from rig.errors import Halted, Refused, settings_spelt

app = typer.Typer(
    cls=Commands,
    help="Accelerated life tests of solar cells.\n\nTo see a whole test, type: altrig demo",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _offer(audience: str, *commands: Callable[..., None]) -> None:
    for command in commands:
        name, epilog = command.__name__.rstrip("_"), PRESET_LIST if command is init else None
        app.command(name, cls=Command, rich_help_panel=audience, epilog=epilog)(command)


_BENCH, _DESK = "For the technician at the bench", "For the engineer at the desk"
_offer("Getting started", demo, init, check, simulate, run, status, report)
_offer(_BENCH, calibrate, pause, resume, unlock, stop, acknowledge, note)
_offer(_BENCH, rule, add, move, label, import_, amend)
_offer(_DESK, design, injection, forecast, fit, degradation, iv, field, lcoe, export)
app.add_typer(qualify, name="qualify", rich_help_panel=_DESK)
_offer(
    "For whoever looks after the lab's computers and instruments",
    *(models, find, conform, serve, service, backup, sync),
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"altrig {version('altrig')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    context: typer.Context,
    _version: Annotated[
        bool, switch("--version", "Print altrig's version.", is_eager=True, callback=_print_version)
    ] = False,
) -> None:
    context.with_resource(settings_spelt(flag))


def main() -> None:
    # The matrices are small, and more threads only spin, on cores that a live test needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_streams()
    try:
        app(prog_name="altrig")
    except (Refused, Halted) as error:
        print_refusal(error)
        sys.exit(2 if isinstance(error, Refused) else 1)
    finally:
        gc.freeze()  # the last collection would spend a fifth of a second on the libraries
