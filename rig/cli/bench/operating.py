"""An operator's commands: altrig pause, unlock, resume, stop, note, rule, amend and acknowledge."""

import getpass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.shared.options import PlanArgument, RunArgument
from rig.errors import Halted, Refused
from rig.files.text import printable, printable_lines
from rig.store.folder import RunFolder
from rig.store.states import Ruling

if TYPE_CHECKING:
    from rig.store.orders import Order, Pause

_ANSWER_WITHIN_S = 10.0

_Group = Annotated[str | None, typer.Option(help="This group alone.")]
Reason = Annotated[str | None, typer.Option(help="Why, for the record.")]
By = Annotated[str | None, typer.Option(help="Who, for the record (your log-in name).")]


def pause(
    run: RunArgument,
    group: _Group = None,
    reason: Reason = None,
    by: By = None,
    lock_out: Annotated[
        bool, typer.Option("--lock-out", help="Refuse every resume until altrig unlock.")
    ] = False,
) -> None:
    """Switch the stress off and cool the chambers, until resumed."""
    from rig.store.orders import Pause

    give_order(run, Pause(author=author(by), group=group, reason=reason, lock_out=lock_out))


def unlock(run: RunArgument, group: _Group = None, reason: Reason = None, by: By = None) -> None:
    """Lift a lock-out, once nobody is working in the chamber. It resumes nothing."""
    from rig.store.orders import Unlock

    give_order(run, Unlock(author=author(by), group=group, reason=reason))


def resume(run: RunArgument, group: _Group = None, reason: Reason = None, by: By = None) -> None:
    """Go on after a pause or a trip. Every cell is swept first, which checks its contacts."""
    from rig.store.orders import Resume

    give_order(run, Resume(author=author(by), group=group, reason=reason))
    if not RunFolder.named_by(run).is_live():
        typer.echo(f"No controller is running. Start one with: altrig run --out {run}")


def stop(
    run: RunArgument,
    group: _Group = None,
    reason: Reason = None,
    by: By = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """End the test for good, before the plan's end. Living cells count as survivors.

    On a terminal it pauses, and then asks. With no answer in 10 s it stops.
    """
    from rig.cli.bench.asking import is_attended
    from rig.store.orders import Pause, Stop

    pause = Pause(author=author(by), group=group, reason=reason)
    if yes or not is_attended() or _is_meant(run, pause):
        give_order(run, Stop(author=author(by), group=group, reason=reason))
    else:
        alone = f" --group {printable(group)}" if group else ""
        typer.echo(f"It stays paused. To go on: altrig resume {run}{alone}")


def acknowledge(
    run: RunArgument,
    alarm_id: Annotated[int, typer.Argument(metavar="ID", help="As altrig status shows it.")],
    by: By = None,
) -> None:
    """Record that you have seen an alarm. It stays until its cause has gone."""
    from rig.operating.orders import acknowledgement

    give_order(run, acknowledgement(RunFolder.named_by(run), alarm_id, author(by)))


def note(
    run: RunArgument,
    text: Annotated[str, typer.Argument(metavar="TEXT")],
    cell: Annotated[str | None, typer.Option(help="The cell that it is about.")] = None,
    attach: Annotated[
        list[Path] | None, typer.Option(help="A file to keep with the run. Repeat it for more.")
    ] = None,
    by: By = None,
) -> None:
    """Put a note on the record."""
    from rig.operating.notes import give_note
    from rig.store.orders import Note

    order = Note(author=author(by), text=text, cell=cell)
    give_note(RunFolder.named_by(run), order, attach or [], typer.echo)


def rule(
    run: RunArgument,
    cells: Annotated[str, typer.Argument(metavar="CELLS", help="A01, or A01-A04.")],
    ruling: Annotated[Ruling, typer.Argument()],
    reason: Annotated[str, typer.Option(help="Why, for the record.")],
    mode: Annotated[str | None, typer.Option(help="How it failed, such as crack.")] = None,
    by: By = None,
) -> None:
    """Rule on a suspect or a verdict, or take a cell out.

    failed: it counts as a failure, whatever the rig saw. sound: the fixture was at fault, and the
    same cell goes back into the test (for a new one, see add). removed: taken out, and a survivor
    up to here. excluded: left out of the fit.
    """
    from rig.plan.values import expand_names
    from rig.store.orders import Rule

    try:
        names = list(dict.fromkeys(expand_names(cells)))
    except ValueError as error:
        raise Refused(f"CELLS: {error}") from None
    give_order(run, Rule(author=author(by), cells=names, ruling=ruling, reason=reason, mode=mode))


def amend(
    run: RunArgument,
    plan: PlanArgument,
    reason: Reason = None,
    by: By = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what it would do, and change nothing.")
    ] = False,
) -> None:
    """Change a test that has begun: add a group, or change an end, a level, a limit or the sweep.

    It first says what that does to the analysis, and refuses what could not be analysed.
    """
    from rig.operating.amending import amend_plan
    from rig.plan.load import load_setup

    folder, setup = RunFolder.named_by(run), load_setup(plan)
    amend_plan(folder, setup, author(by), reason, dry_run, typer.echo)


def give_order(run: Path, order: "Order") -> None:
    from rig.operating.orders import give

    give(RunFolder.named_by(run), order, typer.echo, partial(typer.echo, err=True))


def _is_meant(run: Path, pause: "Pause") -> bool:
    """It pauses first, so that the question never keeps a stress on."""
    from rig.cli.bench.asking import ask
    from rig.operating.pausing import has_ended

    try:
        if has_ended(RunFolder.named_by(run), pause):
            return True
        give_order(run, pause)
    except Refused:  # the stop meets it too, and makes safe if it can
        return True
    except Halted as error:
        typer.echo(f"altrig: {printable_lines(str(error))}", err=True)
    what = f"group {printable(pause.group)}" if pause.group else "the test"
    question = f"End {what} for good? It cannot be resumed. [y/n; yes in {_ANSWER_WITHIN_S:g} s] "
    answer = ask(question, _ANSWER_WITHIN_S)
    return answer is None or answer.lower() in ("y", "yes")


def author(by: str | None) -> str:
    try:
        return by or getpass.getuser()
    except (OSError, KeyError):
        return "an unknown user"
