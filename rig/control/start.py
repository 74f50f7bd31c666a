"""Starting is resuming: take the run and its bench, prove the wiring, and open the record."""

from collections.abc import Collection
from contextlib import ExitStack, closing, nullcontext
from dataclasses import replace

from rig.control.bench.instruments import Instruments
from rig.control.bench.safety import make_safe, stations_of
from rig.control.clock import Clock
from rig.control.disk_space import Space, disk_faults
from rig.control.guardian import Guardian
from rig.control.journal import logging_to
from rig.control.offline import Access, safe_if_refused
from rig.control.preflight.survey import refuse_faults, survey_bench
from rig.control.session import Host, control
from rig.control.sharing.claims import Claims
from rig.control.sharing.handover import ended_and_handed_over, take_for_a_start
from rig.errors import Refused, setting
from rig.plan.amending.differences import changed_keys
from rig.plan.load import refuse_missing_drivers, refuse_placeholders
from rig.plan.problems import Problem
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.store.creation import create_run
from rig.store.folder import RunFolder
from rig.store.reader import check_whole, needs_upgrade, snapshot
from rig.store.record import Record
from rig.store.runs import read_run, read_serials
from rig.store.setups import read_setups
from rig.store.writer import Store
from rig.system import quoted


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
                ended, handed_over = ended_and_handed_over(record, setup.programme)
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
    """An upgrade takes time, and no order is read meanwhile. The controller cuts again afterwards,
    and reports what fails."""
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
    run, plan = quoted(str(path)), quoted(given.plan_file.name)
    raise Refused("\n".join(filter(None, descriptions))).advising(
        f"To carry on with its own plan: altrig run {setting('out')} {run}\n"
        f"To change that plan: altrig amend {run} {plan}\n"
        f"For a new test, give {setting('out')} a new folder."
    )
