"""The command line. Commands import what they need when called, so that --help is instant."""

import gc
import io
import os
import sys

import typer

from rig.cli.bench.calibrate import calibrate
from rig.cli.bench.cells import add, label, move
from rig.cli.bench.importing import import_
from rig.cli.bench.operating import acknowledge, amend, note, pause, resume, rule, stop, unlock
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
from rig.cli.lab.backup import backup
from rig.cli.lab.conform import conform
from rig.cli.lab.find import find
from rig.cli.lab.models import models
from rig.cli.lab.serve import serve
from rig.cli.lab.service import service
from rig.cli.lab.sync import sync
from rig.cli.shared.options import flag
from rig.cli.start.check import check
from rig.cli.start.init import init, simulate
from rig.cli.start.reading import report, status
from rig.cli.start.running import demo, run
from rig.errors import Halted, Refused, settings_spelt
from rig.files.text import printable_lines

app = typer.Typer(
    help="Accelerated life tests of solar cells.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    demo,
    init,
    design,
    models,
    find,
    check,
    calibrate,
    simulate,
    run,
    status,
    serve,
    pause,
    unlock,
    resume,
    stop,
    note,
    rule,
    import_,
    add,
    move,
    label,
    amend,
    acknowledge,
    report,
    export,
    backup,
    sync,
    service,
    conform,
    fit,
    forecast,
    iv,
    degradation,
    injection,
    field,
    lcoe,
):
    app.command(command.__name__.rstrip("_"))(command)
app.add_typer(qualify, name="qualify")


@app.callback()
def _spell_settings_as_flags(context: typer.Context) -> None:
    context.with_resource(settings_spelt(flag))


def main() -> None:
    # The matrices are small, and more threads only spin, on cores that a live test needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a pipe or a file the locale's code page, which has no σ.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        app()
    except (Refused, Halted) as error:
        typer.echo(f"altrig: {printable_lines(str(error))}", err=True)
        sys.exit(2 if isinstance(error, Refused) else 1)
    finally:
        gc.freeze()  # the last collection would spend a fifth of a second on the libraries
