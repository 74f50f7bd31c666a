"""What is done for a run that no controller has: orders, and making safe after a refused start.

The bench comes first, then the alert, then the record, as the record may be what is broken.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from drivers.errors import InstrumentError
from rig.control.alarms import Alarms, announce_rest
from rig.control.clock import Clock
from rig.control.controller import Controller
from rig.control.gaps import record_start
from rig.control.instruments import Instruments, Opener, recorded_serials, reserve
from rig.control.journal import Alert, Tell, logging_to
from rig.control.orders import Desk
from rig.control.safety import Outcome, make_safe, open_relays, stations_of
from rig.errors import Halted, Refused
from rig.plan.setup import Setup
from rig.store.alarms import CONDITIONS, DANGERS, OpenAlarms
from rig.store.folder import FolderBusy, RunFolder
from rig.store.holds import groups_maybe_live, read_hold, read_phase, read_phase_entry
from rig.store.inbox import Answer, Order
from rig.store.known_bench import KnownBench, forget, recall, users_copy
from rig.store.reader import check_whole, snapshot
from rig.store.setups import stored_setups
from rig.store.states import ACTIVE, ENDED, Phase
from rig.store.writer import Store
from rig.system import is_locked

# For the guardian of a dead controller to finish one attempt, with instruments that are silent.
_GUARDIAN_WAIT_S = 60.0


class Bench(NamedTuple):
    """The time and the wires."""

    clock: Clock
    opener: Opener


class _Knowledge(NamedTuple):
    bench: KnownBench
    may_be_live: bool
    """Nothing says that the last controller left it safe."""
    is_settled: bool = False
    """The test is over, with no alarm open: the bench may be in other use by now."""


class _Cut(NamedTuple):
    instruments: Instruments
    outcome: Outcome
    relay_errors: dict[str, list[InstrumentError]]


def carry_out(folder: RunFolder, order: Order, bench: Bench) -> Answer:
    """Raises FolderBusy if a controller, or another command, has the run."""
    known = _find_out(folder, None) if order.kind in ("pause", "stop") else None
    with ExitStack() as held:
        cut, obstacle = None, None
        if known and not known.is_settled:
            try:
                cut = held.enter_context(_cutting(folder, known.bench, bench, lambda _: None))
            except Refused as refusal:
                obstacle = str(refusal) if known.may_be_live else None
        try:
            store = held.enter_context(_writing(folder, bench.clock))
        except FolderBusy:
            raise
        except (Refused, Halted) as error:
            done = f"\nThe order is not on the record, but {cut.outcome}." if cut else ""
            raise type(error)(f"{error}{done}") from None
        desk = Desk(stored_setups(folder.database)[-1], store, live=False)
        had_ended = all(read_phase(store.query, g.name) in ENDED for g in desk.setup.plan.groups)
        answer = desk.carry_out(order)
        if cut:
            _record(folder, desk.setup, store, cut, bench.clock)
        elif obstacle:
            for name in groups_maybe_live(store.query):
                Alarms(store, name).raise_(
                    "error", "unsafe", "the stress may still be on: ", obstacle
                )
        if order.kind in ("pause", "resume", "stop"):
            _follow_holds(desk.setup, store, may_end=order.kind == "stop")
    return Answer(True, "the bench was read again") if cut and had_ended else answer


@contextmanager
def safe_if_refused(
    folder: RunFolder, given: Setup | None, bench: Bench, tell: Tell
) -> Iterator[None]:
    """Around the start of a real run. A power cut may have left its bench under stress."""
    try:
        yield
    except FolderBusy:
        raise
    except (Refused, Halted) as refusal:
        if done := secure_after(refusal, folder, given, bench, tell):
            raise type(refusal)(f"{refusal}\nThe test was interrupted, and {done}.") from None
        raise


def secure_after(
    refusal: Exception, folder: RunFolder, given: Setup | None, bench: Bench, tell: Tell
) -> str | None:
    """What became of the bench. None if there was no need to touch it."""
    known = None if folder.is_live() else _find_out(folder, given)
    if known is None or not known.may_be_live:
        return None

    def tell_of(result: Outcome | str) -> None:
        tell(refused_start_alert(folder, known.bench, refusal, result))

    with ExitStack() as held:
        try:
            cut = held.enter_context(_cutting(folder, known.bench, bench, tell_of))
        except Refused as busy:
            tell_of(result := f"the bench could not be made safe: {busy}")
            return result
        if not cut.outcome.errors:
            forget(users_copy(folder))
        try:
            store = held.enter_context(_writing(folder, bench.clock))
            setup = stored_setups(folder.database)[-1]
            _record(folder, setup, store, cut, bench.clock)
            Alarms(store, None).say("info", "refused", f"a start was refused: {refusal}")
            _follow_holds(setup, store, may_end=False)
        except (Refused, Halted):
            return f"{cut.outcome}; the record is left as it is"
    return str(cut.outcome)


def refused_start_alert(
    folder: RunFolder, known: KnownBench, refusal: Exception, result: Outcome | str
) -> Alert:
    """A result in words says why the bench could not be reached at all."""
    is_danger = isinstance(result, str) or bool(result.errors)
    incident = f"{users_copy(folder).stem} {known.life}"
    body = f"The test cannot carry on, and {result}.\n{refusal}"
    return Alert("cannot restart", known.setup.plan.name, body, is_danger, incident)


def _find_out(folder: RunFolder, given: Setup | None) -> _Knowledge | None:
    """From the record, else the last controller's own copy, else the plan file that was given."""
    left = recall(folder)
    try:
        with snapshot(folder.database) as record:
            if record.value("SELECT simulated FROM run"):
                return None
            serials, alarms = recorded_serials(record.query), list(OpenAlarms(record.query))
            live = groups_maybe_live(record.query) or any(a.kind in DANGERS for a in alarms)
            names = [group["name"] for group in record.outline()["groups"]]
            has_ended = all(read_phase(record.query, name) in ENDED for name in names)
        stored = KnownBench(stored_setups(folder.database)[-1], serials, left.life if left else "")
    except Refused:
        if left is None and given and os.access(folder.database, os.F_OK):
            is_real = not any(entry.is_placeholder for entry in given.instruments.values())
            left = KnownBench(given, {}, "") if is_real else None
        return _Knowledge(left, may_be_live=True) if left else None
    is_open = any(alarm.kind in CONDITIONS or alarm.group_name is None for alarm in alarms)
    is_settled = has_ended and not live and not is_open
    return _Knowledge(stored, bool(live or left) and not is_settled, is_settled)


@contextmanager
def _cutting(
    folder: RunFolder, known: KnownBench, bench: Bench, tell: Callable[[Outcome], None]
) -> Iterator[_Cut]:
    """It writes nothing to the run's disk. Raises Refused if another altrig has the bench."""
    wait_s = _GUARDIAN_WAIT_S if is_locked(folder.guardian_lock) else 0.0
    with (
        reserve(known.setup.instruments.values(), wait_s),
        closing(Instruments(known.setup, bench.opener, bench.clock)) as instruments,
    ):
        instruments.insist_on(known.serials)
        stations = stations_of(known.setup, instruments, bench.clock)
        outcome = make_safe(stations)
        tell(outcome)
        yield _Cut(instruments, outcome, open_relays(stations))


@contextmanager
def _writing(folder: RunFolder, clock: Clock) -> Iterator[Store]:
    check_whole(folder.database)
    with folder.claim(), Store(folder.database, clock.utc_s) as store, logging_to(folder.log):
        yield store


def _record(folder: RunFolder, setup: Setup, store: Store, cut: _Cut, clock: Clock) -> None:
    record_start(store, folder, setup, clock, "makes the bench safe")
    controller = Controller(setup, cut.instruments, store, clock)
    controller.account_for(cut.outcome)
    controller.account_for_relays(cut.relay_errors)
    for worker in controller.workers:
        worker.watch.close_switched_on(cut.outcome)
        if worker.group.phase in ACTIVE and not worker.watch.danger:
            worker.group.enter(Phase.INTERRUPTED)
    if not any(worker.watch.danger for worker in controller.workers):
        Alarms(store, None).clear_all("the bench is safe, and no controller runs")
        forget(folder.known_bench, users_copy(folder))


def _follow_holds(setup: Setup, store: Store, may_end: bool) -> None:
    """A group that may be on goes on saying so, until it is made safe or is stopped for good."""
    maybe_live = groups_maybe_live(store.query)
    for name in (group.name for group in setup.plan.groups):
        alarms, entry = Alarms(store, name), read_phase_entry(store.query, name)
        phase, reason = read_hold(store.query, name) or (Phase.INTERRUPTED, None)
        is_unsafe = alarms.is_open("unsafe") or alarms.is_open("chamber-lost")
        would_end = phase is Phase.STOPPED and entry.phase is not Phase.STOPPED
        if entry.phase is Phase.FINISHED or (would_end and not may_end):
            continue
        if is_unsafe:
            phase = phase if phase is Phase.STOPPED else Phase.INTERRUPTED
            reason = "; ".join(filter(None, (reason, "the bench could not be made safe")))
        elif name in maybe_live and phase is not Phase.STOPPED:
            continue
        if (phase, reason) != (entry.phase, entry.reason):
            with store.transaction() as record:
                place = {"group_name": name, "phase": phase, "cycle": entry.cycle}
                record.add("phase_log", **place, reason=reason)
        if phase is not entry.phase and reason:
            announce_rest(alarms, phase, reason)
