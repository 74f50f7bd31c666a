"""Getting an order to a run's controller, or carrying it out where there is none."""

import time

import typer

from rig.errors import Halted, Refused
from rig.files.text import printable, printable_lines
from rig.results.bench_status import Alarm, Health
from rig.results.groups import reading_the_bench
from rig.results.health import read_health
from rig.store.alarms import OpenAlarms
from rig.store.folder import FolderBusy, RunFolder
from rig.store.holds import PhaseEntry, groups_maybe_live, read_phase_entry
from rig.store.inbox import Answer, Inbox, Order
from rig.store.reader import snapshot
from rig.store.states import AT_REST, ENDED
from rig.system import give_to_owner

_PATIENCE_S = 60.0
# For a glitch to pass, once an attempt to make safe has failed.
_DANGER_PATIENCE_S = 10.0
_NOT_SAFE = ("unsafe", "chamber-lost")


def give(folder: RunFolder, order: Order) -> None:
    answer = _stand_in(folder, order) or _post(folder, order)
    if not answer.done:
        raise Refused(f"{folder.path}: {answer.message}")
    typer.echo(printable_lines(answer.message))


def make_safe(folder: RunFolder, order: Order) -> None:
    """A pause or a stop. It returns only when the stress has been measured off since it was
    given, as the next thing may be a hand on the door."""
    asked = order.details["group"]
    try:
        before = _entries(folder) if folder.is_live() else {}
        was_left_safe = not before and read_health(folder).level != "danger"
    finally:  # a record that cannot be read must not keep the order from the controller
        give(folder, order)
    reads_the_ended = folder.is_watched() is not None  # the first release's controller does not
    awaited = {
        name: entry.id
        for name, entry in before.items()
        if asked in (None, name) and (reads_the_ended or entry.phase not in ENDED)
    }
    deadline_s = time.monotonic() + _PATIENCE_S
    while busy := _not_yet_safe(folder, awaited):
        # The controller may die between taking the order and switching off.
        if _stand_in(folder, order):
            break
        if _alarms(read_health(folder), asked, _NOT_SAFE):
            deadline_s = min(deadline_s, time.monotonic() + _DANGER_PATIENCE_S)
        if time.monotonic() > deadline_s:
            break
        time.sleep(0.1)
    # A script may end a test that was left safe, and whose bench has been switched off since.
    is_excused = order.kind == "stop" and was_left_safe
    _report(folder, asked, busy if folder.is_live() else [], is_excused)


def has_ended(folder: RunFolder, asked: str | None) -> bool:
    entries = _entries(folder)
    return all(entry.phase in ENDED for name, entry in entries.items() if asked in (None, name))


def _report(folder: RunFolder, asked: str | None, busy: list[str], is_excused: bool) -> None:
    health = read_health(folder)
    dangers = [alarm for alarm in health.alarms if alarm.level == "danger"]
    lines = [printable(text) for a in dangers for text in (f"DANGER: {a.message}", a.action)]
    if busy or (_alarms(health, asked, _NOT_SAFE) and not is_excused):
        why = lines or [printable(f"group {', '.join(busy)} has not yet said that it is off")]
        raise Halted("\n".join(["it is on the record, but the bench could not be made safe", *why]))
    for line in lines:
        typer.echo(line, err=True)
    if not dangers:
        typer.echo(_describe_chambers(folder, asked))


def _describe_chambers(folder: RunFolder, asked: str | None) -> str:
    with reading_the_bench(folder) as (_, bench):
        groups = [group for group in bench.groups if asked in (None, group.name)]
    if bench.is_watched and not bench.has_ended:
        return "The stress is off. A chamber is hot until altrig status says safe to open."
    if any(bench.is_stale(group, group.read_at_s) for group in groups):
        return "The bench was not read: the test is over, or another altrig has its instruments."
    airs = ", ".join(f"{g.name} at {g.air_c:.0f} °C" for g in groups if g.air_c is not None)
    return printable(f"The stress is off, and nothing reads the chambers from now on: {airs}.")


def _alarms(health: Health, asked: str | None, kinds: tuple[str, ...]) -> list[Alarm]:
    return [a for a in health.alarms if a.kind in kinds and asked in (None, a.group)]


def _entries(folder: RunFolder) -> dict[str, PhaseEntry]:
    with snapshot(folder.database) as record:
        names = [group["name"] for group in record.outline()["groups"]]
        return {name: read_phase_entry(record.query, name) for name in names}


def _not_yet_safe(folder: RunFolder, awaited: dict[str, int]) -> list[str]:
    """A group enters its phase anew each time that it has made safe."""
    if not awaited:
        return []
    entries = _entries(folder)
    with snapshot(folder.database) as record:
        unsafe = groups_maybe_live(record.query)
        unsafe |= {str(a.group_name) for a in OpenAlarms(record.query) if a.kind in _NOT_SAFE}
    return [
        name
        for name, last_id in awaited.items()
        if entries[name].id == last_id or entries[name].phase not in AT_REST or name in unsafe
    ]


def _post(folder: RunFolder, order: Order) -> Answer:
    """An order never outlasts its command, or it would take effect when nobody expects it."""
    inbox, deadline_s = Inbox(folder), time.monotonic() + _PATIENCE_S
    advice = "to make the bench safe without the disk, end the controller with Ctrl-C"
    try:
        try:
            inbox.post(order)
            while not (answer := inbox.take_answer(order) or _stand_in(folder, order)):
                if time.monotonic() > deadline_s:
                    cause = "the controller gives no answer, and the order is withdrawn"
                    raise Halted(f"{folder.path}: {cause}; {advice}")
                time.sleep(0.05)
        finally:
            inbox.withdraw(order)
    except OSError as error:
        raise Halted(f"{folder.path}: cannot be written: {error.strerror}; {advice}") from None
    return answer


def _stand_in(folder: RunFolder, order: Order) -> Answer | None:
    """Do the controller's part. None if there is one to do it."""
    if folder.is_live():
        return None

    from rig.control.clock import RealClock
    from rig.control.instruments import open_visa
    from rig.control.offline import Bench, carry_out
    from rig.control.trace import FILE_NAME, Trace

    clock = RealClock()
    trace = Trace(open_visa, clock)
    try:
        with trace.writing_to(folder.path / FILE_NAME):
            return carry_out(folder, order, Bench(clock, trace.open))
    except FolderBusy:
        return None
    finally:
        give_to_owner(folder.path)
