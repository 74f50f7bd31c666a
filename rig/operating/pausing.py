"""A pause or a stop. It returns only when the stress has been measured off since it was given, as
the next thing may be a hand on the door."""

import time

from rig.errors import Halted, Refused
from rig.files.text import printable, printable_lines
from rig.operating.delivery import PATIENCE_S, Say, carry_out_here, cut_beside_an_upgrade, deliver
from rig.results.bench.groups import BenchState, GroupReport, reading_the_bench
from rig.results.bench.health import read_health
from rig.results.bench.status import Alarm, Health
from rig.store.alarms import NOT_MADE_SAFE, OpenAlarms
from rig.store.folder import RunFolder
from rig.store.groups import PhaseEntry, groups_maybe_live, read_phase_entry
from rig.store.holdings import handed_over_groups
from rig.store.lock_outs import read_lock_outs
from rig.store.orders import Pause, Stop
from rig.store.reader import snapshot
from rig.store.setups import read_programme
from rig.store.states import AT_REST, ENDED

# For a glitch to pass, once an attempt to make safe has failed.
_DANGER_PATIENCE_S = 10.0


def pause_or_stop(folder: RunFolder, order: Pause | Stop, say: Say, warn: Say) -> None:
    _make_safe(folder, order, say, warn)
    if isinstance(order, Pause) and order.lock_out:
        _confirm_lock_out(folder, order)


def has_ended(folder: RunFolder, order: Pause | Stop) -> bool:
    """Every group that the order is for."""
    return all(entry.phase in ENDED for n, entry in _entries(folder).items() if order.concerns(n))


def _make_safe(folder: RunFolder, order: Pause | Stop, say: Say, warn: Say) -> None:
    given_s = time.time()
    try:
        before = _entries(folder) if folder.is_live() else {}
        was_left_safe = not before and read_health(folder).level != "danger"
        cut_beside_an_upgrade(folder)
    finally:  # a record that cannot be read must not keep the order from the controller
        say(printable_lines(deliver(folder, order)))
    reads_the_ended = folder.is_watched() is not None  # the first release's controller does not
    awaited = {
        name: entry.id
        for name, entry in before.items()
        if order.concerns(name) and (reads_the_ended or entry.phase not in ENDED)
    }
    busy = _await_safety(folder, order, awaited)
    health = read_health(folder)
    dangers = [alarm for alarm in health.alarms if alarm.level == "danger"]
    lines = [printable(text) for a in dangers for text in (f"DANGER: {a.message}", a.action)]
    # A script may end a test that was left safe, and whose bench has been switched off since.
    is_excused = isinstance(order, Stop) and was_left_safe
    if busy or (_not_made_safe(health, order) and not is_excused):
        why = lines or [printable(f"group {', '.join(busy)} has not yet said that it is off")]
        raise Halted("\n".join(["it is on the record, but the bench could not be made safe", *why]))
    for line in lines:
        warn(line)
    if not dangers:
        say(_describe_chambers(folder, order, None if before else given_s))


def _confirm_lock_out(folder: RunFolder, order: Pause) -> None:
    """A controller of the first release takes the pause, and passes over the rest."""
    with snapshot(folder.database) as record:
        if any(map(order.concerns, read_lock_outs(record))):
            return
    if has_ended(folder, order):
        raise Refused(f"{folder.path}: nothing is locked out, as it has ended")
    raise Halted(
        f"{folder.path}: it is paused, but NOT locked out: its controller is of a release that "
        "cannot do that. End the controller with Ctrl-C, and give the order again."
    )


def _await_safety(folder: RunFolder, order: Pause | Stop, awaited: dict[str, int]) -> list[str]:
    """Returns the groups that a live controller has not made safe in time."""
    deadline_s = time.monotonic() + PATIENCE_S
    while busy := _not_yet_safe(folder, awaited):
        # The controller may die between taking the order and switching off.
        if carry_out_here(folder, order):
            break
        if _not_made_safe(read_health(folder), order):
            deadline_s = min(deadline_s, time.monotonic() + _DANGER_PATIENCE_S)
        if time.monotonic() > deadline_s:
            break
        time.sleep(0.1)
    return busy if folder.is_live() else []


def _describe_chambers(folder: RunFolder, order: Pause | Stop, since_s: float | None) -> str:
    """With no controller, only a reading `since_s` counts: another test may have begun since."""
    with reading_the_bench(folder) as (record, bench):
        gone = sorted(filter(order.concerns, handed_over_groups(record)))
    groups = [g for g in bench.groups if order.concerns(g.name) and g.name not in gone]
    lines = [_describe_own(bench, groups, since_s)] if groups else []
    if gone:
        lines.append(
            f"Another test has the chamber of group {', '.join(gone)}, and may be heating it: "
            "nothing there was touched."
        )
    return "\n".join(map(printable, lines))


def _describe_own(bench: BenchState, groups: list[GroupReport], since_s: float | None) -> str:
    if bench.is_watched and not bench.has_ended:
        return "The stress is off. A chamber is hot until altrig status says safe to open."
    is_unread = since_s and bench.now_s and any((g.read_at_s or 0) < since_s for g in groups)
    if is_unread or any(bench.is_stale(group, group.read_at_s) for group in groups):
        return "The bench was not read: the test is over, or another altrig has its instruments."
    airs = ", ".join(f"{g.name} at {g.air_c:.0f} °C" for g in groups if g.air_c is not None)
    return f"The stress is off, and nothing reads the chambers from now on: {airs}."


def _not_made_safe(health: Health, order: Pause | Stop) -> list[Alarm]:
    return [a for a in health.alarms if a.kind in NOT_MADE_SAFE and order.concerns(a.group)]


def _entries(folder: RunFolder) -> dict[str, PhaseEntry]:
    with snapshot(folder.database) as record:
        return {g.name: read_phase_entry(record, g.name) for g in read_programme(record).groups}


def _not_yet_safe(folder: RunFolder, awaited: dict[str, int]) -> list[str]:
    """A group enters its phase anew each time that it has made safe."""
    if not awaited:
        return []
    entries = _entries(folder)
    with snapshot(folder.database) as record:
        unsafe = groups_maybe_live(record)
        unsafe |= {str(a.group_name) for a in OpenAlarms(record) if a.kind in NOT_MADE_SAFE}
        gone = handed_over_groups(record)  # which this run reads no more
    return [
        name
        for name, last_id in awaited.items()
        if name not in gone
        if entries[name].id == last_id or entries[name].phase not in AT_REST or name in unsafe
    ]
