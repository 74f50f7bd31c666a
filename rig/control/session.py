"""One life of the controller. Starting is resuming: open the run, make safe, carry on."""

import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from drivers.errors import WrongInstrument
from rig.control.alarms import Alarms
from rig.control.clock import Clock
from rig.control.controller import Controller
from rig.control.disk_space import Space
from rig.control.gaps import record_start
from rig.control.guardian import Guardian
from rig.control.housekeeping import Housekeeping, Problems
from rig.control.instruments import Instruments, Opener, recorded_serials, reserve
from rig.control.journal import Alert, Severity, Tell, logging_to
from rig.control.offline import Bench, refused_start_alert, safe_if_refused
from rig.control.preflight.disk import disk_faults
from rig.control.preflight.survey import refuse_faults, survey_bench
from rig.control.safety import rescue
from rig.control.stalls import watching_for_stalls
from rig.errors import Halted, Refused
from rig.plan.document import Problem
from rig.plan.load import changed_keys, refuse_placeholders
from rig.plan.setup import Setup
from rig.store.folder import RunFolder
from rig.store.holds import read_phase
from rig.store.in_place import RecordWatch
from rig.store.known_bench import KnownBench, forget, recall, users_copy
from rig.store.reader import check_whole, snapshot
from rig.store.setups import create_run, stored_setups
from rig.store.states import ENDED, run_state
from rig.store.writer import Store


@dataclass(frozen=True)
class Surroundings:
    """The time, the wires and the disk that a test runs on."""

    clock: Clock
    opener: Opener
    simulated: bool = False
    tick_s: float = 0.1
    should_leave: Callable[[Controller], bool] = lambda _: False
    interrupted: Callable[[], bool] = lambda: False
    """A person wants to leave, which ends preflight too."""
    company: Callable[[Setup], AbstractContextManager[object]] = nullcontext
    """What goes on beside the test while it has the run, such as alerts."""
    disk_usage: Callable[[Path], tuple[int, int, int]] = shutil.disk_usage
    tell: Tell = lambda _: None
    problems: Problems = field(default_factory=dict)
    """Those of its company, which become alarms."""
    cool_poll_s: float = 0.0
    """A rehearsal reads a group that is safe to open no more often, or it would do little else."""


def run_test(setup: Setup, folder: RunFolder, around: Surroundings) -> bool:
    """Run or resume until the test ends or the surroundings say to leave.

    False if the run had ended before, in which case no instrument was opened.
    """
    bench = Bench(around.clock, around.opener)
    refusals = safe_if_refused(folder, setup, bench, around.tell)
    with nullcontext() if around.simulated else refusals, ExitStack() as held:
        held.enter_context(folder.claim())
        resuming = folder.database.exists()
        if resuming:
            setup = _stored_setup(setup, folder, around.simulated)
            if _has_ended(folder, setup):
                return False
            resuming = not around.simulated  # the simulated cells are gone with their process
        elif folder.known_bench.exists():
            advice = "put a backup in its place, or choose another folder for a new test"
            raise Refused(f"{folder.database}: is gone, and its test had not ended: {advice}")
        if resuming:
            check_whole(folder.database)
        guardian = None
        if not around.simulated:
            refuse_placeholders(setup)
            guardian = held.enter_context(closing(Guardian(folder)))
            held.enter_context(reserve(setup.instruments.values()))
        instruments = held.enter_context(closing(Instruments(setup, around.opener, around.clock)))
        if not resuming:
            if failures := instruments.connect():
                raise instruments.refusal(failures)
            _preflight(setup, folder, instruments, around)
            met = instruments.identities()
            create_run(folder.database, setup, around.simulated, around.clock.utc_s, met)
        held.enter_context(logging_to(folder.log))
        store = held.enter_context(Store(folder.database, around.clock.utc_s, not around.simulated))
        held.enter_context(around.company(setup))
        running = held.pop_all()
    with running:
        control(setup, folder, instruments, store, around, guardian)
    return True


def _preflight(
    setup: Setup, folder: RunFolder, instruments: Instruments, around: Surroundings
) -> None:
    """Before the record exists, so that a refusal leaves nothing in the way of a second try."""
    refuse_faults(disk_faults(Space(*around.disk_usage(folder.path))))
    survey = survey_bench(
        setup, instruments, around.clock, not around.simulated, around.interrupted
    )
    refuse_faults(survey.faults(setup, paused_too=False))


def control(
    setup: Setup,
    folder: RunFolder,
    instruments: Instruments,
    store: Store,
    around: Surroundings,
    guardian: Guardian | None = None,
) -> None:
    controller, alarms, start_id = _begin(setup, folder, instruments, store, around)
    known, copies = KnownBench(setup, instruments.serials), (folder.known_bench, users_copy(folder))
    if guardian:
        guardian.arm(known, start_id, controller.pulses)
    controller.make_safe()
    refusal = _identify(instruments, store)
    if refusal:
        if guardian:
            guardian.release()  # it could reach no more than this has
        raise _refuse(controller, alarms, refusal)
    alarms.clear_all("the controller has started again")
    for problem in known.remember(folder) if guardian else ():
        alarms.say("info", "known-bench", f"{problem}; a restart needs the record to make safe")
    record = RecordWatch(folder, store, around.clock.utc_s())
    housekeeping = Housekeeping(controller, folder, store, alarms, around.disk_usage)
    stalls = watching_for_stalls(controller, store, around.tell, around.tick_s)
    with folder.watching(), nullcontext() if around.simulated else stalls, closing(housekeeping):
        try:
            loss = _supervise(controller, store, record, housekeeping, around, guardian)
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


def _begin(
    setup: Setup, folder: RunFolder, instruments: Instruments, store: Store, around: Surroundings
) -> tuple[Controller, Alarms, int]:
    try:
        instruments.insist_on(recorded_serials(store.query))
        start_id = record_start(store, folder, setup, around.clock, "runs the test")
        controller = Controller(setup, instruments, store, around.clock, around.cool_poll_s)
        return controller, Alarms(store, None), start_id
    except Halted as error:
        instruments.close()
        outcome = rescue(setup, around.opener, around.clock, instruments.serials)  # needs no disk
        known = recall(folder) or KnownBench(setup, {}, "")
        around.tell(refused_start_alert(folder, known, error, outcome))
        raise


def _supervise(
    controller: Controller,
    store: Store,
    record: RecordWatch,
    housekeeping: Housekeeping,
    around: Surroundings,
    guardian: Guardian | None,
) -> str | None:
    """Returns early, with the cause, if the record is lost."""
    started = False
    while controller.active and not (around.interrupted() or around.should_leave(controller)):
        with store.using_disk():
            loss = record.loss()
            if loss is None:
                housekeeping.look(guardian, around.problems)
        if loss:
            controller.ask_all_to_leave()
            outcome, name = controller.cut(), controller.desk.setup.plan.name
            body = f"{loss}, so the test cannot go on; {outcome}."
            around.tell(Alert("record lost", name, body, bool(outcome.errors)))
            return loss
        if not started:  # only now, so that a pause that waits in the inbox comes first
            controller.start()
            started = True
        controller.wait(around.tick_s)
    return None


def _identify(instruments: Instruments, store: Store) -> Refused | None:
    """A resumed run goes on without an instrument that is silent, as the others' groups can."""
    failures = instruments.connect()
    wrong = any(isinstance(error, WrongInstrument) for error in failures.values())
    if wrong or len(failures) == len(instruments.links):
        return instruments.refusal(failures)
    with store.transaction() as record:
        record.add_all("identities", instruments.identities())
    return None


def _refuse(controller: Controller, alarms: Alarms, refusal: Refused) -> Refused:
    if live := [worker.group.name for worker in controller.workers if worker.group.may_be_on]:
        advice = f"The stress may still be on in group {', '.join(live)}: look at the bench."
        refusal = Refused(f"{refusal}\n{advice}")
    alarms.raise_("error", "instrument", "the test cannot go on: ", refusal)
    return refusal


def _sign_off(controller: Controller, alarms: Alarms) -> str | None:
    """Returns what could not be made safe. Each group has raised its own alarm."""
    dangers = [
        f"group {worker.group.name} could not be made safe: {worker.watch.danger}"
        for worker in controller.workers
        if worker.watch.danger
    ]
    if dangers:
        return "\n".join(dangers)
    state = run_state([worker.group.phase for worker in controller.workers], live=False)
    level: Severity = "warning" if state == "interrupted" else "info"
    alarms.say(level, "end", f"the test is {state}; the stress is off, and the chambers may be hot")
    return None


def _stored_setup(given: Setup, folder: RunFolder, simulated: bool) -> Setup:
    """The run's own setup, provided that the given one is, or once was, the same."""
    with snapshot(folder.database) as record:
        was_simulated = bool(record.value("SELECT simulated FROM run"))
    if was_simulated != simulated:
        kind = "a simulated" if was_simulated else "a real"
        raise Refused(
            f"{folder.path}: holds {kind} run, and this is not one: choose another folder"
        )
    setups = stored_setups(folder.database)
    if any(changed_keys(stored, given) == ([], []) for stored in setups):
        return given if changed_keys(setups[-1], given) == ([], []) else setups[-1]
    cause = f"differs from what {folder.path} runs: undo the change, or use altrig amend"
    documents = (given.plan_file, given.bench_file)
    descriptions = [
        document.describe(Problem(key, cause) for key in keys)
        for document, keys in zip(documents, changed_keys(setups[-1], given), strict=True)
    ]
    raise Refused("\n".join(filter(None, descriptions)))


def _has_ended(folder: RunFolder, setup: Setup) -> bool:
    with snapshot(folder.database) as record:
        return all(read_phase(record.query, group.name) in ENDED for group in setup.plan.groups)
