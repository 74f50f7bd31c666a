"""Orders for a test: altrig pause, unlock, resume, stop, acknowledge, note and amend."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.bench.orders import By, Reason, author, give_order
from rig.cli.shared.options import PlanArgument, RunArgument, argument, option, switch
from rig.cli.shared.output import print_refusal
from rig.errors import Halted, Refused
from rig.files.text import printable
from rig.store.folder import RunFolder
from rig.system import quoted

if TYPE_CHECKING:
    from rig.store.orders import Pause

_ANSWER_WITHIN_S = 10.0

_Group = Annotated[str | None, option("NAME", "Act on this group alone.", "every group")]


def pause(
    run: RunArgument,
    group: _Group = None,
    reason: Reason = None,
    by: By = None,
    lock_out: Annotated[
        bool,
        switch("--lock-out", "Refuse every resume until altrig unlock, for work inside a chamber."),
    ] = False,
) -> None:
    """Switch the stress off and cool the chambers, until resumed.

    If no controller is running, the command makes the bench safe itself.
    """
    from rig.store.orders import Pause

    give_order(run, Pause(author=author(by), group=group, reason=reason, lock_out=lock_out))


def unlock(run: RunArgument, group: _Group = None, reason: Reason = None, by: By = None) -> None:
    """Lift a lock-out, once nobody is working in the chamber.

    The group stays paused until it is resumed.
    """
    from rig.store.orders import Unlock

    give_order(run, Unlock(author=author(by), group=group, reason=reason))


def resume(run: RunArgument, group: _Group = None, reason: Reason = None, by: By = None) -> None:
    """Go on after a pause or a trip.

    Where the plan has sweeps, every cell is swept first, which checks its contacts. A test whose
    controller has ended also needs altrig run.
    """
    from rig.store.orders import Resume

    give_order(run, Resume(author=author(by), group=group, reason=reason))
    if not RunFolder.named_by(run).is_live():
        typer.echo(f"No controller is running. Start one with: altrig run --out {quoted(str(run))}")


def stop(
    run: RunArgument,
    group: _Group = None,
    reason: Reason = None,
    by: By = None,
    yes: Annotated[bool, switch("--yes", "Stop without asking first.")] = False,
) -> None:
    """End the test for good, before the plan's end.

    Cells that have not failed count as survivors. On a terminal it pauses and then asks, and with
    no answer in 10 s it stops.
    """
    from rig.cli.bench.asking import is_attended
    from rig.store.orders import Pause, Stop

    pause = Pause(author=author(by), group=group, reason=reason)
    if yes or not is_attended() or _is_meant(run, pause):
        give_order(run, Stop(author=author(by), group=group, reason=reason))
    else:
        alone = f" --group {printable(group)}" if group else ""
        typer.echo(f"It stays paused. To go on: altrig resume {quoted(str(run))}{alone}")


def acknowledge(
    run: RunArgument,
    alarm_id: Annotated[int, argument("ID", "The alarm's number, as altrig status shows it.")],
    by: By = None,
) -> None:
    """Record that you have seen an alarm.

    The alarm stays until its cause has gone.
    """
    from rig.operating.orders import acknowledgement

    give_order(run, acknowledgement(RunFolder.named_by(run), alarm_id, author(by)))


def note(
    run: RunArgument,
    text: Annotated[str, argument("TEXT", "The note, in quotes.")],
    cell: Annotated[str | None, option("CELL", "The cell that the note is about.")] = None,
    attach: Annotated[
        list[Path] | None,
        option(
            "FILE", "A file to copy into the run's folder, such as an image. Repeat it for more."
        ),
    ] = None,
    by: By = None,
) -> None:
    """Put a note on a run's record, with any files."""
    from rig.operating.notes import give_note
    from rig.store.orders import Note

    order = Note(author=author(by), text=text, cell=cell)
    give_note(RunFolder.named_by(run), order, attach or [], typer.echo)


def amend(
    run: RunArgument,
    plan: PlanArgument,
    reason: Reason = None,
    by: By = None,
    dry_run: Annotated[
        bool, switch("--dry-run", "Say what the change would do, and change nothing.")
    ] = False,
) -> None:
    """Change the plan of a test that has begun.

    Edit the plan first: add a group, or change an end, a level, a limit or the sweep. The command
    says what that does to the analysis, and refuses a change that could not be analysed.
    """
    from rig.operating.amending import amend_plan
    from rig.plan.load import load_setup

    folder, setup = RunFolder.named_by(run), load_setup(plan)
    amend_plan(folder, setup, author(by), reason, dry_run, typer.echo)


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
        print_refusal(error)
    what = f"group {printable(pause.group)}" if pause.group else "the test"
    question = f"End {what} for good? It cannot be resumed. [y/n; yes in {_ANSWER_WITHIN_S:g} s] "
    answer = ask(question, _ANSWER_WITHIN_S)
    return answer is None or answer.lower() in ("y", "yes")
