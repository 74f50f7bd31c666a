"""One life of the controller, on an open record: make safe, run the groups, and leave all safe."""

import shutil
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from drivers.errors import WrongInstrument
from rig.control.alarms import Alarms
from rig.control.bench.connections import Opener
from rig.control.bench.instruments import Instruments
from rig.control.bench.safety import rescue
from rig.control.bench_use import Announce
from rig.control.clock import Clock
from rig.control.controller import Controller
from rig.control.guardian import Guardian
from rig.control.housekeeping import Housekeeping, Problems
from rig.control.journal import Alert, Tell
from rig.control.offline import refused_start_alert
from rig.control.orders.dials import wait_for_dials
from rig.control.sharing.claims import Claims, not_forecast
from rig.control.sharing.clashes import DescribeEnd
from rig.control.stalls import watching_for_stalls
from rig.control.units.gaps import record_start
from rig.errors import Halted, Refused
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.store.files.known_bench import KnownBench, forget, recall, users_copy
from rig.store.files.record_watch import RecordWatch
from rig.store.folder import RunFolder
from rig.store.history.outages import RUNS_THE_TEST
from rig.store.kinds import Kind, Severity
from rig.store.runs import add_identities, read_serials
from rig.store.states import run_state
from rig.store.writer import Store


@dataclass(frozen=True)
class Host:
    """What a test runs on, which a rehearsal replaces: the clock, the instruments and the disk."""

    clock: Clock
    opener: Opener
    simulated: bool = False
    tick_s: float = 0.1
    should_leave: Callable[[Controller], bool] = lambda _: False
    interrupted: Callable[[], bool] = lambda: False
    """A person wants to leave, which ends preflight too."""
    background: Callable[[Programme], AbstractContextManager[object]] = nullcontext
    """What goes on beside the test while it has the run, such as alerts."""
    disk_usage: Callable[[Path], tuple[int, int, int]] = shutil.disk_usage
    tell: Tell = lambda _: None
    problems: Problems = field(default_factory=dict)
    """What is wrong with the background work. Each becomes an alarm."""
    cool_poll_s: float = 0.0
    """A rehearsal reads a group that is safe to open no more often, or it would do little else."""
    describe_end: DescribeEnd = not_forecast
    """Forecasts the end of another test's group that holds a chamber or a source."""


def control(
    setup: Setup,
    folder: RunFolder,
    instruments: Instruments,
    store: Store,
    host: Host,
    guardian: Guardian | None = None,
    claims: Claims | None = None,
) -> None:
    """Run the groups that `instruments` has, until they end or the host says to leave."""
    life = uuid.uuid4().hex

    def announce(programme: Programme) -> None:
        known = KnownBench(programme, instruments.serials, life)
        if guardian:
            guardian.brief(known, start_id)
        _save_known_bench(known, folder, alarms)

    controller, alarms, start_id = _begin(
        setup, folder, instruments, store, host, announce if guardian else None, claims
    )
    known = KnownBench(controller.bench_use.in_use, instruments.serials, life)
    copies = folder.known_bench, users_copy(folder)
    if guardian:
        guardian.arm(known, start_id, controller.signs_of_life, lambda: instruments.is_waiting)
    controller.make_safe()
    refusal = _identify(setup, instruments, store)
    if refusal:
        if guardian:
            guardian.release()  # it could make nothing safe that this process could not
        raise _refuse(controller, alarms, refusal)
    alarms.clear_all("the controller has started again")
    if guardian:
        _save_known_bench(known, folder, alarms)
    record = RecordWatch(folder, store, host.clock.utc_s())
    housekeeping = Housekeeping(controller, folder, store, alarms, host.disk_usage)
    stalls = watching_for_stalls(controller, store, host.tell, host.tick_s)
    with folder.watching(), nullcontext() if host.simulated else stalls, closing(housekeeping):
        try:
            loss = _supervise(controller, store, record, housekeeping, host, guardian)
        finally:
            controller.close()
    danger = _record_the_end(controller, alarms)
    # With the record lost, no alarm has told of a danger: the guardian acts as after a death.
    if guardian and danger and not loss:
        guardian.hand_over()
    elif guardian and not danger:
        forget(*copies)
        guardian.release()
    if loss:
        raise Halted(
            f"{loss}, so the test cannot go on; {danger or 'the stress is off'}. {record.salvage()}"
        )
    if danger:
        raise Halted(danger)


def _save_known_bench(known: KnownBench, folder: RunFolder, alarms: Alarms) -> None:
    for problem in known.remember(folder):
        alarms.say("info", Kind.KNOWN_BENCH, f"{problem}; a restart needs the record to make safe")


def _begin(
    setup: Setup,
    folder: RunFolder,
    instruments: Instruments,
    store: Store,
    host: Host,
    announce: Announce | None,
    claims: Claims | None,
) -> tuple[Controller, Alarms, int]:
    in_use = instruments.programme
    try:
        instruments.insist_on(store.once(read_serials))
        start_id = store.once(record_start, folder, host.clock, RUNS_THE_TEST)
        if not host.simulated:  # nobody attends a rehearsal
            store.once(wait_for_dials, setup.programme, setup.programme.groups)
        controller = Controller(
            setup, instruments, store, host.clock, host.cool_poll_s, announce, claims
        )
        return controller, Alarms(store, None), start_id
    except Halted as error:
        instruments.close()
        # The record cannot be written, and making safe needs none.
        locks = claims.locks if claims else None
        outcome = rescue(in_use, host.opener, host.clock, instruments.serials, locks=locks)
        known = recall(folder) or KnownBench(setup.programme, {}, "")
        host.tell(refused_start_alert(folder, known, error, outcome))
        raise


def _supervise(
    controller: Controller,
    store: Store,
    record: RecordWatch,
    housekeeping: Housekeeping,
    host: Host,
    guardian: Guardian | None,
) -> str | None:
    """Returns early, with the cause, if the record is lost."""
    started = False
    while controller.active and not (host.interrupted() or host.should_leave(controller)):
        with store.using_disk():
            loss = record.loss()
            if loss is None:
                housekeeping.look(guardian, host.problems)
        if loss:
            controller.ask_all_to_leave()
            outcome, name = controller.cut(), controller.programme.name
            body = f"{loss}, so the test cannot go on; {outcome}."
            host.tell(Alert("record lost", name, body, bool(outcome.errors)))
            return loss
        if not started:  # only now, so that a pause that waits in the inbox comes first
            controller.start()
            started = True
        controller.wait(host.tick_s)
    return None


def _identify(setup: Setup, instruments: Instruments, store: Store) -> Refused | None:
    """A resumed run goes on without an instrument that is silent, as the others' groups can."""
    failures = instruments.connect()
    wrong = any(isinstance(error, WrongInstrument) for error in failures.values())
    if wrong or len(failures) == len(instruments.links):
        return setup.refusal_of(failures)
    store.once(add_identities, instruments.identities())
    return None


def _refuse(controller: Controller, alarms: Alarms, refusal: Refused) -> Refused:
    if live := [worker.name for worker in controller.workers if worker.ledger.may_be_on]:
        advice = f"The stress may still be on in group {', '.join(live)}: look at the bench."
        refusal = Refused(f"{refusal}\n{advice}")
    alarms.raise_("error", Kind.INSTRUMENT, "the test cannot go on: ", refusal)
    return refusal


def _record_the_end(controller: Controller, alarms: Alarms) -> str | None:
    """Returns what could not be made safe. Each group has raised its own alarm."""
    dangers = [
        f"group {worker.name} could not be made safe: {worker.watch.danger}"
        for worker in controller.workers
        if worker.watch.danger
    ]
    if dangers:
        return "\n".join(dangers)
    phases = [worker.state.phase for worker in controller.workers]
    state = run_state([*phases, *controller.bench_use.away.values()], live=False)
    level: Severity = "warning" if state == "interrupted" else "info"
    alarms.say(
        level, Kind.END, f"the test is {state}; the stress is off, and the chambers may be hot"
    )
    return None
