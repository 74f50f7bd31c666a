"""What is done for a run that no controller has: orders, and making safe after a refused start.

The bench comes first, then the alert, then the record, as the record may be what is broken.
"""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from drivers.errors import InstrumentError
from rig.control.alarms import Alarms, announce_rest
from rig.control.bench.connections import Opener
from rig.control.bench.instruments import Instruments
from rig.control.bench.safety import Outcome, make_safe, open_relays, stations_of
from rig.control.clock import Clock
from rig.control.controller import Controller
from rig.control.group.state import GroupState
from rig.control.journal import Alert, Tell, logging_to
from rig.control.orders.amendments.review import setup_of
from rig.control.orders.handler import OrderHandler
from rig.control.sharing.claims import Claims, not_forecast
from rig.control.sharing.clashes import DescribeEnd
from rig.control.sharing.handover import ended_and_handed_over, note_away, without
from rig.control.units.gaps import record_start
from rig.errors import Halted, Refused
from rig.plan.places import places_of
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.store.alarms import CONDITIONS, DANGERS, NOT_MADE_SAFE, OpenAlarms
from rig.store.files.inbox import Answer
from rig.store.files.known_bench import KnownBench, forget, recall, users_copy
from rig.store.folder import FolderBusy, RunFolder
from rig.store.groups import groups_maybe_live, have_ended, read_hold
from rig.store.kinds import Kind
from rig.store.orders import Amend, Order, Pause, Resume, Stop
from rig.store.reader import check_whole, snapshot
from rig.store.runs import read_run, read_serials
from rig.store.setups import read_programme, read_setup
from rig.store.states import Phase
from rig.store.writer import Store
from rig.system import is_locked

# For the guardian of a dead controller to finish one attempt, with instruments that are silent.
_GUARDIAN_WAIT_S = 60.0


class Access(NamedTuple):
    """How a command reaches the bench."""

    clock: Clock
    opener: Opener
    describe_end: DescribeEnd = not_forecast


class _LastKnown(NamedTuple):
    bench: KnownBench
    may_be_live: bool
    """Nothing says that the last controller left it safe."""
    is_settled: bool = False
    """The test is over, with no alarm open: the bench may be in other use by now."""
    ended: Collection[str] = ()
    handed_over: Collection[str] = ()


class _Cut(NamedTuple):
    instruments: Instruments
    outcome: Outcome
    relay_errors: dict[str, list[InstrumentError]]
    claims: Claims
    obstacles: dict[str, str]
    """Why a group that has not ended was left as it is."""

    def __str__(self) -> str:
        left = (
            f"group {name} could not be made safe: {why}" for name, why in self.obstacles.items()
        )
        return (
            "; ".join([*left, f"in the others {self.outcome}"])
            if self.obstacles
            else str(self.outcome)
        )


def carry_out(folder: RunFolder, order: Order, access: Access) -> Answer:
    """Raises FolderBusy if a controller, or another command, has the run."""
    known = _last_known(folder, None) if isinstance(order, Pause | Stop) else None
    with ExitStack() as held:
        cut, obstacles = None, {}
        if known and not known.is_settled:
            try:
                cut = held.enter_context(_cutting(folder, known, access, lambda _: None))
            except Refused as refusal:
                groups = known.bench.programme.groups if known.may_be_live else ()
                obstacles = {group.name: str(refusal) for group in groups}
        try:
            store = held.enter_context(_writing(folder, access.clock))
        except FolderBusy:
            raise
        except (Refused, Halted) as error:
            done = f"\nThe order is not on the record, but {cut}." if cut else ""
            raise type(error)(f"{error}{done}") from None
        setup = store.once(read_setup)
        had_ended = store.once(have_ended, *(group.name for group in setup.programme.groups))
        handler = OrderHandler(setup, store, live=False)
        if isinstance(order, Amend) and not store.once(read_run).simulated:
            answer = _amend(folder, handler, order, store, access)
        else:
            answer = handler.carry_out(order)
        if cut:
            _record(folder, setup, store, cut, access.clock)
        elif known and not known.is_settled:
            with closing(Claims(folder.path.resolve(), access.clock)) as claims:
                _note_lost(setup.programme, store, claims)
            _raise_unsafe(store, obstacles)
        if isinstance(order, Pause | Resume | Stop):
            _follow_holds(setup.programme, store, may_end=isinstance(order, Stop))
    return Answer(True, "the bench was read again") if cut and had_ended else answer


def _amend(
    folder: RunFolder, handler: OrderHandler, order: Amend, store: Store, access: Access
) -> Answer:
    """It claims the new chambers and sources first. A group can never be taken out again, and one
    that could not have its chamber would keep the whole test from starting."""
    old, new = handler.setup.programme, setup_of(order).programme
    with closing(Claims(folder.path.resolve(), access.clock, access.describe_end)) as claims:
        away = _note_lost(old, store, claims)
        # One that has ended, and that the plan changes, may be set going again.
        kept = [g for g in old.groups if g in new.groups or not store.once(have_ended, g.name)]
        before = {group.name: places_of(old, group) for group in kept}
        same = [g.name for g in new.groups if before.get(g.name) == places_of(new, g)]
        changed = without(new, [*same, *away])
        claims.take(changed)
        answer = handler.carry_out(order)
        if answer.done:
            claims.sign(changed)
    return answer


def _note_lost(programme: Programme, store: Store, claims: Claims) -> set[str]:
    """Returns the groups that have ended, and whose places another run has claimed."""
    ended, handed_over = store.once(ended_and_handed_over, programme)
    away = claims.lost(programme, ended, handed_over)
    store.once(note_away, programme, away)
    return away


def _raise_unsafe(store: Store, obstacles: dict[str, str]) -> None:
    for name in store.once(groups_maybe_live) & obstacles.keys():
        what = "the stress may still be on: "
        Alarms(store, name).raise_("error", Kind.UNSAFE, what, obstacles[name])


def cut_unrecorded(folder: RunFolder, access: Access) -> None:
    """While another command has the run, perhaps to upgrade it. The order follows when it can.

    Raises Refused if a controller has the bench, which then takes the order itself.
    """
    known = _last_known(folder, None)
    if known and not known.is_settled:
        with _cutting(folder, known, access, lambda _: None, wait_s=0.0):
            pass


@contextmanager
def safe_if_refused(
    folder: RunFolder, given: Programme | None, access: Access, tell: Tell
) -> Iterator[None]:
    """Around the start of a real run. A power cut may have left its bench under stress."""
    try:
        yield
    except FolderBusy:
        raise
    except (Refused, Halted) as refusal:
        if done := secure_after(refusal, folder, given, access, tell):
            raise type(refusal)(f"{refusal}\nThe test was interrupted, and {done}.") from None
        raise


def secure_after(
    refusal: Exception, folder: RunFolder, given: Programme | None, access: Access, tell: Tell
) -> str | None:
    """What became of the bench. None if there was no need to touch it."""
    known = None if folder.is_live() else _last_known(folder, given)
    if known is None or not known.may_be_live:
        return None

    def tell_of(result: Outcome | str) -> None:
        tell(refused_start_alert(folder, known.bench, refusal, result))

    with ExitStack() as held:
        try:
            cut = held.enter_context(_cutting(folder, known, access, tell_of))
        except Refused as busy:
            tell_of(result := f"the bench could not be made safe: {busy}")
            return result
        if not (cut.outcome.errors or cut.obstacles):
            forget(users_copy(folder))
        try:
            store = held.enter_context(_writing(folder, access.clock))
            setup = store.once(read_setup)
            _record(folder, setup, store, cut, access.clock)
            Alarms(store, None).say("info", Kind.REFUSED, f"a start was refused: {refusal}")
            _follow_holds(setup.programme, store, may_end=False)
        except (Refused, Halted):
            return f"{cut}; the record is left as it is"
    return str(cut)


def refused_start_alert(
    folder: RunFolder, known: KnownBench, refusal: Exception, result: Outcome | str
) -> Alert:
    """A result in words says why the bench could not be reached at all."""
    is_danger = isinstance(result, str) or bool(result.errors)
    incident = f"{users_copy(folder).stem} {known.life}"
    body = f"The test cannot carry on, and {result}.\n{refusal}"
    return Alert("cannot restart", known.programme.name, body, is_danger, incident)


def _last_known(folder: RunFolder, given: Programme | None) -> _LastKnown | None:
    """From the record, else the last controller's own copy, else the plan file that was given."""
    left = recall(folder)
    try:
        with snapshot(folder.database) as record:
            if read_run(record).simulated:
                return None
            programme, alarms = read_programme(record), list(OpenAlarms(record))
            live = groups_maybe_live(record) or any(a.kind in DANGERS for a in alarms)
            ended, handed_over = ended_and_handed_over(record, programme)
            stored = KnownBench(programme, read_serials(record), left.life if left else "")
    except Refused:
        if left is None and given and os.access(folder.database, os.F_OK):
            is_real = not any(entry.is_placeholder for entry in given.instruments.values())
            left = KnownBench(given, {}, "") if is_real else None
        return _LastKnown(left, may_be_live=True) if left else None
    is_open = any(alarm.kind in CONDITIONS or alarm.group_name is None for alarm in alarms)
    is_settled = len(ended) == len(programme.groups) and not live and not is_open
    may_be_live = bool(live or left) and not is_settled
    return _LastKnown(stored, may_be_live, is_settled, ended, handed_over)


@contextmanager
def _cutting(
    folder: RunFolder,
    known: _LastKnown,
    access: Access,
    tell: Callable[[Outcome | str], None],
    wait_s: float = _GUARDIAN_WAIT_S,
) -> Iterator[_Cut]:
    """It writes nothing to the run's disk. Raises Refused if others have all of the bench."""
    programme, clock = known.bench.programme, access.clock
    until_s = clock.now_s() + wait_s

    def is_patient(_: object) -> bool:
        return clock.now_s() < until_s and is_locked(folder.guardian_lock)

    with closing(Claims(folder.path.resolve(), clock)) as claims:
        lost = claims.lost(programme, known.ended, known.handed_over)
        own = claims.take_own(programme, lost, is_patient)
        if not own.programme.groups:
            raise Refused(next(iter(own.busy.values()), "other tests have its chambers"))
        instruments = Instruments(own.programme, access.opener, clock, claims.locks, True)
        with closing(instruments):
            instruments.insist_on(known.bench.serials)
            stations = stations_of(own.programme, instruments, clock)
            obstacles = {name: why for name, why in own.busy.items() if name not in known.ended}
            cut = _Cut(instruments, make_safe(stations), {}, claims, obstacles)
            tell(str(cut) if obstacles else cut.outcome)
            yield cut._replace(relay_errors=open_relays(stations))


@contextmanager
def _writing(folder: RunFolder, clock: Clock) -> Iterator[Store]:
    check_whole(folder.database)
    with folder.claim(), Store(folder.database, clock.utc_s) as store, logging_to(folder.log):
        yield store


def _record(folder: RunFolder, setup: Setup, store: Store, cut: _Cut, clock: Clock) -> None:
    store.once(record_start, folder, clock, "makes the bench safe")
    controller = Controller(setup, cut.instruments, store, clock, claims=cut.claims)
    controller.account_for(cut.outcome)
    controller.account_for_relays(cut.relay_errors)
    for worker in controller.workers:
        worker.watch.close_switched_on(cut.outcome)
    _raise_unsafe(store, cut.obstacles)
    if not (cut.obstacles or any(worker.watch.danger for worker in controller.workers)):
        Alarms(store, None).clear_all("the bench is safe, and no controller runs")
        forget(folder.known_bench, users_copy(folder))


def _follow_holds(programme: Programme, store: Store, may_end: bool) -> None:
    """Bring each group's phase into line with its hold, as its thread would. One that may be on
    keeps its phase until it is made safe, or is stopped for good."""
    maybe_live = store.once(groups_maybe_live)
    for name in (group.name for group in programme.groups):
        alarms, state = Alarms(store, name), GroupState(store, name)
        before = state.phase
        phase, reason = store.once(read_hold, name) or (Phase.INTERRUPTED, None)
        would_end = phase is Phase.STOPPED and before is not Phase.STOPPED
        if before is Phase.FINISHED or (would_end and not may_end):
            continue
        if any(map(alarms.is_open, NOT_MADE_SAFE)):
            phase = phase if phase is Phase.STOPPED else Phase.INTERRUPTED
            reason = "; ".join(filter(None, (reason, "the bench could not be made safe")))
        elif name in maybe_live and phase is not Phase.STOPPED:
            continue
        if (phase, reason) != (before, state.reason):
            state.enter(phase, reason)
        if phase is not before and reason:
            announce_rest(alarms, phase, reason, programme.is_measured(programme.group(name)))
