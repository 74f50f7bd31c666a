"""An operator's commands: altrig pause, resume, stop, note, rule, amend and acknowledge."""

import getpass
import shutil
import uuid
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.options import PlanArgument, RunArgument
from rig.errors import Halted, Refused
from rig.files.text import printable, printable_lines
from rig.system import give_to_owner

if TYPE_CHECKING:
    from rig.results.run import Run
    from rig.store.folder import RunFolder
    from rig.store.inbox import OrderKind

MAX_TEXT = 10_000
MAX_ATTACHMENT_MB = 200
_ANSWER_WITHIN_S = 10.0

_Group = Annotated[str | None, typer.Option(help="This group alone.")]
_Reason = Annotated[str | None, typer.Option(help="Why, for the record.")]
_By = Annotated[str | None, typer.Option(help="Who, for the record (your log-in name).")]


class Ruling(StrEnum):
    FAILED = "failed"
    SOUND = "sound"
    REMOVED = "removed"
    EXCLUDED = "excluded"


def pause(run: RunArgument, group: _Group = None, reason: _Reason = None, by: _By = None) -> None:
    """Switch the stress off and cool the chambers, until resumed."""
    _give(run, "pause", by, group=group, reason=reason)


def resume(run: RunArgument, group: _Group = None, reason: _Reason = None, by: _By = None) -> None:
    """Go on after a pause or a trip. Every cell is swept first, which checks its contacts."""
    if not _give(run, "resume", by, group=group, reason=reason).is_live():
        typer.echo(f"No controller is running. Start one with: altrig run --out {run}")


def stop(
    run: RunArgument,
    group: _Group = None,
    reason: _Reason = None,
    by: _By = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """End the test for good, before the plan's end. Living cells count as survivors.

    On a terminal it pauses, and then asks. With no answer in 10 s it stops.
    """
    from rig.cli.asking import is_attended

    if yes or not is_attended() or _is_meant(run, group, reason, by):
        _give(run, "stop", by, group=group, reason=reason)
    else:
        alone = f" --group {printable(group)}" if group else ""
        typer.echo(f"It stays paused. To go on: altrig resume {run}{alone}")


def acknowledge(
    run: RunArgument,
    alarm_id: Annotated[int, typer.Argument(metavar="ID", help="As altrig status shows it.")],
    by: _By = None,
) -> None:
    """Record that you have seen an alarm. It stays until its cause has gone."""
    from rig.results.health import read_health

    alarms = {alarm.id: alarm for alarm in read_health(_open(run).folder).alarms}
    if alarm_id not in alarms:
        others = f"the open ones are {', '.join(map(str, alarms))}" if alarms else "none is open"
        raise Refused(f"{run}: has no open alarm {alarm_id}; {others}")
    _give(run, "acknowledge", by, alarm=alarms[alarm_id].as_json())


def note(
    run: RunArgument,
    text: Annotated[str, typer.Argument(metavar="TEXT")],
    cell: Annotated[str | None, typer.Option(help="The cell that it is about.")] = None,
    attach: Annotated[Path | None, typer.Option(help="A file to keep with the run.")] = None,
    by: _By = None,
) -> None:
    """Put a note on the record."""
    _open(run)
    kept = _keep(attach, run) if attach else None
    try:
        _give(run, "note", by, text=text, cell=cell, attachment=kept)
    except Refused:
        if kept:
            (run / kept).unlink()
        raise


def rule(
    run: RunArgument,
    cells: Annotated[str, typer.Argument(metavar="CELLS", help="A01, or A01-A04.")],
    ruling: Annotated[Ruling, typer.Argument()],
    reason: Annotated[str, typer.Option(help="Why, for the record.")],
    by: _By = None,
) -> None:
    """Rule on a suspect or a verdict, or take a cell out.

    failed: it counts as a failure. sound: the fixture was at fault, and the cell goes back into
    the test. removed: taken out, and a survivor up to here. excluded: left out of the fit.
    """
    from rig.plan.values import expand_names

    try:
        names = list(dict.fromkeys(expand_names(cells)))
    except ValueError as error:
        raise Refused(f"CELLS: {error}") from None
    _give(run, "rule", by, cells=names, ruling=ruling.value, reason=reason)


def amend(run: RunArgument, plan: PlanArgument, reason: _Reason = None, by: _By = None) -> None:
    """Change a running test's end, cycle or use conditions."""
    from rig.plan.load import load_setup

    setup = load_setup(plan)
    plan_file, bench_file = ([file.name, file.text] for file in (setup.plan_file, setup.bench_file))
    _give(run, "amend", by, plan=plan_file, bench=bench_file, reason=reason)


def _open(path: Path) -> "Run":
    from rig.results.run import open_run

    return open_run(path)


def _give(path: Path, kind: "OrderKind", by: str | None, **details: Any) -> "RunFolder":
    from rig.cli.giving import give, make_safe
    from rig.store.folder import RunFolder
    from rig.store.inbox import Order

    texts = {key: _checked(key, value) for key, value in details.items() if isinstance(value, str)}
    order = Order(kind, _checked("by", by or _log_in_name()), details | texts)
    folder = RunFolder.named_by(path)
    (make_safe if kind in ("pause", "stop") else give)(folder, order)
    return folder


def _is_meant(run: Path, group: str | None, reason: str | None, by: str | None) -> bool:
    """It pauses first, so that the question never keeps a stress on."""
    from rig.cli.asking import ask
    from rig.cli.giving import has_ended
    from rig.store.folder import RunFolder

    try:
        if has_ended(RunFolder.named_by(run), group):
            return True
        _give(run, "pause", by, group=group, reason=reason)
    except Refused:  # the stop meets it too, and makes safe if it can
        return True
    except Halted as error:
        typer.echo(f"altrig: {printable_lines(str(error))}", err=True)
    what = f"group {printable(group)}" if group else "the test"
    question = f"End {what} for good? It cannot be resumed. [y/n; yes in {_ANSWER_WITHIN_S:g} s] "
    answer = ask(question, _ANSWER_WITHIN_S)
    return answer is None or answer.lower() in ("y", "yes")


def _checked(what: str, text: str) -> str:
    if not 0 < len(text.strip()) <= MAX_TEXT:
        raise Refused(f"{what}: must have from 1 to {MAX_TEXT:,} characters")
    return text.encode(errors="replace").decode()  # bytes that the terminal could not decode


def _log_in_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "an unknown user"


def _keep(file: Path, run: Path) -> str:
    """Copy it into the run, and return its path there."""
    kept = Path("attachments", f"{uuid.uuid4().hex[:8]}-{file.name[-100:]}")
    try:
        if not file.is_file() or file.stat().st_size > MAX_ATTACHMENT_MB * 1e6:
            raise Refused(f"{file}: is not a file of at most {MAX_ATTACHMENT_MB} MB")
        (run / kept).parent.mkdir(exist_ok=True)
        shutil.copyfile(file, run / kept)
        give_to_owner(run)
    except OSError as error:
        (run / kept).unlink(missing_ok=True)
        raise Refused(f"{file}: cannot be copied into {run}: {error.strerror}") from None
    return kept.as_posix()
