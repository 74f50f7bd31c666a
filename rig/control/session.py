"""One life of the controller. Starting is resuming: open the run, make safe, carry on."""

import shutil
import uuid
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from drivers.errors import WrongInstrument
from rig.control.alarms import Alarms
from rig.control.bench.instruments import Instruments, Opener
from rig.control.bench.safety import make_safe, rescue, stations_of
from rig.control.bench_use import Announce
from rig.control.clock import Clock
from rig.control.controller import Controller
from rig.control.disk_space import Space
from rig.control.guardian import Guardian
from rig.control.housekeeping import Housekeeping, Problems
from rig.control.journal import Alert, Tell, logging_to
from rig.control.offline import Access, refused_start_alert, safe_if_refused
from rig.control.orders.dials import wait_for_dials
from rig.control.preflight.disk import disk_faults
from rig.control.preflight.survey import refuse_faults, survey_bench
from rig.control.sharing.claims import Claims, not_forecast
from rig.control.sharing.clashes import DescribeEnd
from rig.control.sharing.handover import standing, take_for_a_start
from rig.control.stalls import watching_for_stalls
from rig.control.units.gaps import record_start
from rig.errors import Halted, Refused
from rig.plan.amending.differences import changed_keys
from rig.plan.load import refuse_missing_drivers, refuse_placeholders
from rig.plan.problems import Problem
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.store.creation import create_run
from rig.store.files.known_bench import KnownBench, forget, recall, users_copy
from rig.store.files.record_watch import RecordWatch
from rig.store.folder import RunFolder
from rig.store.history.outages import RUNS_THE_TEST
from rig.store.kinds import Kind, Severity
from rig.store.reader import check_whole, needs_upgrade, snapshot
from rig.store.record import Record
from rig.store.runs import add_identities, read_run, read_serials
from rig.store.setups import read_setups
from rig.store.states import run_state
from rig.store.writer import Store


@dataclass(frozen=True)
class Host:
    """What a test runs on: the time, the wires and the disk."""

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
    """Those of the background work, which become alarms."""
    cool_poll_s: float = 0.0
    """A rehearsal reads a group that is safe to open no more often, or it would do little else."""
    describe_end: DescribeEnd = not_forecast
    """Of another test's group, which is in the way."""


def run_test(setup: Setup, folder: RunFolder, host: Host) -> bool:
    """Run or resume until the test ends or the host says to leave.

    False if the run had ended before, in which case no instrument was opened.
    """
    access = Access(host.clock, host.opener)
    refusals = safe_if_refused(folder, setup.programme, access, host.tell)
    with nullcontext() if host.simulated else refusals, ExitStack() as held:
        held.enter_context(folder.claim())
        resuming = folder.database.exists()
        ended: Collection[str] = ()
        handed_over: Collection[str] = ()
        if resuming:
            with snapshot(folder.database) as record:
                setup = _stored_setup(record, setup, host.simulated)
                ended, handed_over = standing(record, setup.programme)
                if len(ended) == len(setup.programme.groups):
                    return False
            resuming = not host.simulated  # the simulated cells are gone with their process
        elif folder.known_bench.exists():
            advice = "put a backup in its place, or choose another folder for a new test"
            raise Refused(f"{folder.database}: is gone, and its test had not ended: {advice}")
        if resuming:
            check_whole(folder.database)
        refuse_missing_drivers(setup)
        programme, guardian, claims = setup.programme, None, None
        if not host.simulated:
            refuse_placeholders(setup)
            guardian = held.enter_context(closing(Guardian(folder)))
            claims = held.enter_context(
                closing(Claims(folder.path.resolve(), host.clock, host.describe_end))
            )
            programme = take_for_a_start(claims, programme, ended, handed_over, host.interrupted)
        locks = claims.locks if claims else None
        instruments = Instruments(programme, host.opener, host.clock, locks)
        held.enter_context(closing(instruments))
        if not resuming:
            if failures := instruments.connect():
                raise setup.refusal_of(failures)
            _preflight(programme, folder, instruments, host)
            met = instruments.identities()
            create_run(folder.database, setup, host.simulated, host.clock.utc_s, met)
        elif needs_upgrade(folder.database):
            _cut_before_upgrading(programme, folder, instruments, host.clock)
        if claims:
            claims.sign(programme)
        held.enter_context(logging_to(folder.log))
        store = held.enter_context(Store(folder.database, host.clock.utc_s, not host.simulated))
        held.enter_context(host.background(setup.programme))
        running = held.pop_all()
    with running:
        control(setup, folder, instruments, store, host, guardian, claims)
    return True


def _cut_before_upgrading(
    programme: Programme, folder: RunFolder, instruments: Instruments, clock: Clock
) -> None:
    """An order would wait for the upgrade. The controller cuts again, and reports what fails."""
    with snapshot(folder.database) as record:
        instruments.insist_on(read_serials(record))
    make_safe(stations_of(programme, instruments, clock))


def _preflight(
    programme: Programme, folder: RunFolder, instruments: Instruments, host: Host
) -> None:
    """Before the record exists, so that a refusal leaves nothing in the way of a second try."""
    refuse_faults(disk_faults(Space(*host.disk_usage(folder.path))))
    survey = survey_bench(programme, instruments, host.clock, not host.simulated, host.interrupted)
    refuse_faults(survey.faults(programme, paused_too=False))


def control(
    setup: Setup,
    folder: RunFolder,
    instruments: Instruments,
    store: Store,
    host: Host,
    guardian: Guardian | None = None,
    claims: Claims | None = None,
) -> None:
    """It runs the groups whose `instruments` these are."""
    life = uuid.uuid4().hex

    def announce(programme: Programme) -> None:
        known = KnownBench(programme, instruments.serials, life)
        if guardian:
            guardian.brief(known, start_id)
        _remember(known, folder, alarms)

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
            guardian.release()  # it could reach no more than this has
        raise _refuse(controller, alarms, refusal)
    alarms.clear_all("the controller has started again")
    if guardian:
        _remember(known, folder, alarms)
    record = RecordWatch(folder, store, host.clock.utc_s())
    housekeeping = Housekeeping(controller, folder, store, alarms, host.disk_usage)
    stalls = watching_for_stalls(controller, store, host.tell, host.tick_s)
    with folder.watching(), nullcontext() if host.simulated else stalls, closing(housekeeping):
        try:
            loss = _supervise(controller, store, record, housekeeping, host, guardian)
        finally:
            controller.close()
    danger = _sign_off(controller, alarms)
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


def _remember(known: KnownBench, folder: RunFolder, alarms: Alarms) -> None:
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
        # This needs no disk.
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


def _sign_off(controller: Controller, alarms: Alarms) -> str | None:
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


def _stored_setup(record: Record, given: Setup, simulated: bool) -> Setup:
    """The run's own, provided that the given one is, or once was, the same.

    The given files serve where they mean the same, as a person can open those.
    """
    path = record.database.parent
    if read_run(record).simulated != simulated:
        kind = "a real" if simulated else "a simulated"
        raise Refused(f"{path}: holds {kind} run, and this is not one: choose another folder")
    setups = [stored.setup(record.database) for stored in read_setups(record)]
    changes = changed_keys(setups[-1], given)
    if changes == ([], []):
        # A rehearsal starts anew, and its simulation may have changed.
        return given if simulated else replace(given, programme=setups[-1].programme)
    if any(changed_keys(stored, given) == ([], []) for stored in setups):
        return setups[-1]
    cause = f"differs from what {path} runs: undo the change, or use altrig amend"
    descriptions = [
        document.describe(Problem(key, cause) for key in keys)
        for document, keys in zip((given.plan_file, given.bench_file), changes, strict=True)
    ]
    raise Refused("\n".join(filter(None, descriptions)))
