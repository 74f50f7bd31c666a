"""The rig's computer in virtual time: it can crash at any byte, reboot, and lose its disk.

All that the campaign knows of the product's insides is here. The rest sees only `Computer`.
"""

import math
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

from benchmarks.campaign.benches import TICK_S
from benchmarks.campaign.locks import LockTable
from benchmarks.campaign.story import DISK_FULL, DISK_HUNG, GUARDIAN_S, Ending, Reply
from rig.cli.bench import cells, importing, operating
from rig.control import offline
from rig.control.bench.instruments import Instruments
from rig.control.bench.safety import rescue
from rig.control.clock import FairLock
from rig.control.preflight.survey import refuse_faults, survey_bench
from rig.control.session import Host, control
from rig.control.sharing.claims import Claims
from rig.control.sharing.handover import (
    ended_and_handed_over,
    take_for_a_rescue,
    take_for_a_start,
    without,
)
from rig.control.start import run_test
from rig.errors import Halted, Refused
from rig.plan.load import parse_setup
from rig.results.bench.health import read_health
from rig.results.run import Run
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from rig.store.creation import create_run
from rig.store.files.guardian_note import GuardianNote
from rig.store.folder import RunFolder
from rig.store.holdings import handed_over_groups
from rig.store.reader import snapshot
from rig.store.runs import read_serials
from rig.store.setups import read_programme, read_setup
from rig.store.states import ENDED, run_state
from rig.store.tables import starts, sweeps
from rig.store.writer import Store, StoreError

# As in rig.guardian, whose loop runs on the real clock and cannot be called here.
_KEEP_TRYING_S, _RETRY_S = 20.0, 2.0
# A command that waits looks ten times a second, and each look opens the record.
_SHORTEST_WAIT_S = 2.0
_DISK_IS_FULL = "database or disk is full"
_ON_THE_BENCH = """
    SELECT name AS cell, group_name, mode, stress_h, stress_max_h, hot_idle_h, unverified,
           evidence_id, CASE WHEN is_ruled THEN 'ruled' ELSE state END AS state,
           joined_h + stress_h AS group_h,
           joined_cycles + (SELECT coalesce(max(least), 0) FROM cycle_log WHERE cell_id = unit.id)
               AS group_cycles,
           CASE WHEN fitted THEN temperature_c END AS temperature_c,
           CASE WHEN fitted THEN last_good_h END AS lower_h,
           CASE WHEN is_ruled THEN stress_max_h WHEN state = 'failed' THEN first_bad_h END
               AS upper_h
    FROM (SELECT *, state NOT IN ('rejected', 'excluded') AND NOT is_ruled
          AND (state = 'failed' OR last_good_h > 0) AS fitted FROM unit_states) AS unit"""
_CYCLE_LOG = """
    SELECT name AS cell, log.stress_h, least, most, coldest_c, hottest_c
    FROM cycle_log AS log JOIN unit_states AS unit ON unit.id = cell_id ORDER BY log.id"""


def new_clock():
    return VirtualClock(1.8e9)


class Computer:
    """Use it in a `with`, which puts the product's commands and readers into virtual time."""

    def __init__(self, path, bench, clock, locks=None):
        """With `locks` it is one test's part of a computer that runs several."""
        self.disk_full_s = self.disk_hung_s = (0, 0)
        """From when, and until when."""
        self.committed_sweeps = set()
        self.said = []
        """What the commands have printed."""
        self.last_spoke_s = {}
        """When a controller, a guardian or an order last sent to each instrument."""
        self._locks = locks
        self._cell_relays = set()
        self._folder, self._bench, self._clock = RunFolder(path), bench, clock
        self._guardian_lock = clock.lock()
        self._is_replaced = False
        self._patches = ExitStack()

    def start_alone(self, setup):
        with closing(Instruments(setup.programme, self._open, self._clock)) as instruments:
            instruments.connect()
            self._create(setup, instruments)

    def start_beside_others(self, setup, when_it_has_the_bench):
        """As far as a new record, by way of preflight. Raises Refused or Halted."""
        programme, clock = setup.programme, self._clock
        with closing(self._claims(clock)) as claims:
            claims.take(programme)
            when_it_has_the_bench()
            with closing(Instruments(programme, self._open, clock, claims.locks)) as instruments:
                if failures := instruments.connect():
                    raise setup.refusal_of(failures)
                try:
                    survey = survey_bench(programme, instruments, clock, guarded=False)
                except Halted:  # as its guardian would
                    instruments.close()
                    rescue(programme, self._open, clock, instruments.serials, locks=claims.locks)
                    raise
                refuse_faults(survey.faults(programme))
                self._folder.path.mkdir(exist_ok=True)
                self._create(setup, instruments)
            claims.sign(programme)

    def suffer(self, faults):
        for kind, _, *span_s in faults:
            if kind == DISK_FULL:
                self.disk_full_s = span_s
            elif kind == DISK_HUNG:
                self.disk_hung_s = span_s

    def _create(self, setup, instruments):
        utc_s = self._clock.utc_s
        create_run(self._folder.database, setup, False, utc_s, instruments.identities())
        self._run = Run(self._folder)
        self._cell_relays = {r for slot in setup.programme.slots.values() for r in slot.cell_relays}

    def _claims(self, clock):
        locks = (self._locks or LockTable(self._clock)).holder(clock)
        return Claims(self._folder.path.resolve(), clock, locks=locks)

    def _over_own_wires(self, cutting, folder, known, access, *more, **options):
        """Each test's commands have their own, so that it is known who has spoken."""
        own = access._replace(opener=self._open) if folder == self._folder else access
        return cutting(folder, known, own, *more, **options)

    def __enter__(self):
        clock = self._clock
        time = SimpleNamespace(
            time=clock.utc_s,
            monotonic=clock.now_s,
            sleep=lambda seconds: clock.sleep(max(seconds, _SHORTEST_WAIT_S)),
        )
        for name, stand_in in {
            "rig.results.bench.groups.time": time,
            "rig.operating.pausing.time": time,
            "rig.operating.delivery.time": time,
            "typer.echo": lambda text="", **_: self.said.append(text),
            "rig.cli.bench.asking.is_attended": lambda: False,
            "rig.control.clock.RealClock": lambda: clock,
            "rig.control.bench.connections.open_visa": self._open,
            # Trials in other processes have the same addresses, and other benches.
            "rig.control.sharing.claims.computers_locks": lambda _: self._claims(clock).locks,
            "rig.control.offline._cutting": partial(self._over_own_wires, offline._cutting),
            "rig.control.offline.Store": partial(Store, durable=False),
        }.items():
            self._patches.enter_context(patch(name, stand_in))
        return self

    def __exit__(self, *_):
        self._patches.close()

    def setup(self):
        """As the record has it, after any amendments."""
        with snapshot(self._folder.database) as record:
            return read_setup(record)

    def is_busy(self):
        """A controller or an order has the run, so that no controller could start."""
        return self._folder.is_live()

    def run(self, interrupted, downfall):
        """One life of the controller. A step is either side of a send or of a commit.

        It returns at the instant of a crash. The guardian then acts beside the caller, unless a
        power cut has taken it too.
        """
        process = _Process(self._clock, downfall.after_steps, downfall.at_s, downfall.in_a_turn)
        opener = partial(self._open_doomed, process)
        host = Host(process, opener, tick_s=TICK_S, interrupted=interrupted)
        ending, released = Ending.LEFT, True
        with self._folder.claim():
            self._is_replaced = True
            with self._guardian_lock:  # the last one's guardian finishes its try
                self._is_replaced = False
            setup = self.setup()
            try:
                with ExitStack() as held:
                    programme, claims = setup.programme, None
                    if self._locks:
                        claims = held.enter_context(closing(self._claims(process)))
                        with snapshot(self._folder.database) as record:
                            groups = ended_and_handed_over(record, programme)
                        programme = take_for_a_start(claims, programme, *groups, bool)
                        claims.sign(programme)
                    store = held.enter_context(_DoomedStore(self._folder.database, self, process))
                    instruments = Instruments(programme, opener, process, claims and claims.locks)
                    held.enter_context(closing(instruments))
                    control(setup, self._folder, instruments, store, host, claims=claims)
            except Crash:
                pass
            except Halted:
                ending, released = Ending.GAVE_UP, False
            except Refused:
                ending = Ending.GAVE_UP
            crashed = process.is_dead
            process.kill()
        if crashed and downfall.power_cut:
            if self._locks:
                self._locks.lose_power()
            self._clock.boot = f"boot after {self._clock.now_s()} s"
            return Ending.POWER_CUT
        if crashed or not released:
            self._clock.spawn("guardian", partial(self._guard, crashed))
        if crashed:
            return Ending.CRASHED
        return Ending.ENDED if self.status()["state"] in ENDED else ending

    def start_with_an_edited_plan(self):
        """`altrig run`, which must refuse it. Returns whether it did."""
        setup = self.setup()
        text = setup.plan_file.text.replace('timeout = "', 'timeout = "1')
        edited = replace(setup.plan_file, text=text)
        host = Host(self._clock, self._open, tick_s=TICK_S)
        try:
            run_test(parse_setup(edited, setup.bench_file), self._folder, host)
        except (Refused, Halted):
            return True
        return False

    def order(self, kind, group=None):
        """`altrig pause`, `resume` or `stop`, with or without a controller. Returns as it does."""
        return self._command(getattr(operating, kind), group=group)

    def rule(self, cell, ruling, mode=None):
        ruling = cells.Ruling(ruling)
        return self._command(cells.rule, cells=cell, ruling=ruling, reason="seen", mode=mode)

    def note(self):
        return self._command(operating.note, text="Is anybody there?")

    def place(self, kind, slot, **arguments):
        """`altrig add` or `move`."""
        return self._command(getattr(cells, kind), slot=slot, **arguments)

    def import_table(self, lines):
        table = self._folder.path / "simulator.csv"
        table.write_text("\n".join(lines), encoding="utf-8")
        return self._command(importing.import_, table=table)

    def amend(self, setup):
        folder = self._folder.path / "amended"
        folder.mkdir(exist_ok=True)
        (folder / "plan.toml").write_text(setup.plan_file.text, encoding="utf-8")
        (folder / "bench.toml").write_text(setup.bench_file.text, encoding="utf-8")
        return self._command(operating.amend, plan=folder / "plan.toml")

    def status(self):
        """`state`, `groups` and `health` of `altrig status --json`, without the cost of its fit."""
        groups = [group.as_json() for group in self._run.groups()]
        state = run_state([group["phase"] for group in groups], self._folder.is_live())
        status = {"state": state, "groups": groups}
        return status | {"health": read_health(self._folder).as_json()}

    def query(self, sql):
        """For the public views."""
        return self._run.query(sql)

    def cells_on_the_bench(self):
        """The `cells` and `life_data` views, less the crossings of a threshold. The rules hold
        sudden failures against the world's, and a unit that has crossed stays under stress."""
        return self._run.query(_ON_THE_BENCH)

    def cycle_log(self):
        return self._run.query(_CYCLE_LOG)

    def _command(self, command, **arguments):
        try:
            command(self._folder.path, by="operator", **arguments)
        except Halted as error:
            return Reply.REFUSED if "withdrawn" in str(error) else Reply.UNSURE
        except Refused as refusal:
            if "could not be carried out" in str(refusal) and _DISK_IS_FULL not in str(refusal):
                raise
            return Reply.REFUSED
        return Reply.DONE

    def _guard(self, crashed):
        clock, folder, off_at_s = self._clock, self._folder, {}
        with self._guardian_lock:
            with snapshot(folder.database) as record:
                start_id, serials = record.last_id(starts), read_serials(record)
                programme = without(read_programme(record), handed_over_groups(record))
            clock.sleep(GUARDIAN_S if crashed else 0)
            deadline_s = math.inf if crashed else clock.now_s() + _KEEP_TRYING_S
            while True:
                with closing(self._claims(clock)) as claims:
                    own = take_for_a_rescue(claims, programme, True, lambda: True, clock)
                    if not own.groups:
                        return
                    locks = self._locks and claims.locks
                    outcome = rescue(own, self._open, clock, serials, locks=locks)
                off_at_s = {str(port): at_s for port, at_s in outcome.off_at_s.items()} | off_at_s
                errors = list(map(str, outcome.errors))
                GuardianNote(start_id, "the controller died", off_at_s, errors).write(folder)
                if not errors or clock.now_s() > deadline_s or self._is_replaced:
                    return
                clock.sleep(_RETRY_S)

    def _open(self, name, _entry):
        return self._open_doomed(None, name, _entry)

    def _open_doomed(self, process, name, _entry):
        transport = MemoryTransport(self._bench.instruments[name], process or self._clock)
        send, step = transport.send, process.step if process else lambda _: None

        def is_on_the_bus():
            return not self._cell_relays.isdisjoint(self._bench.world.relays.commanded)

        def doomed_send(data):
            step(is_on_the_bus())
            self.last_spoke_s[name] = self._clock.now_s()
            send(data)
            step(is_on_the_bus())

        transport.send = doomed_send
        return transport


class Crash(BaseException):
    """Raised by every wire, commit and wait of a dead process, so that no `finally` can tidy up."""


class _Process:
    """The clock of one controller. When it dies all its threads end at once, as a real one's do."""

    def __init__(self, clock, steps, crash_at_s, steps_in_a_turn):
        self.boot, self.now_s, self.utc_s = clock.boot, clock.now_s, clock.utc_s
        self.is_dead = False
        self._clock, self._steps_left, self._left_in_a_turn = clock, steps, steps_in_a_turn
        self._awaited = []
        self._never = self.event()
        if crash_at_s < math.inf:
            self.spawn("crash", lambda: (self.sleep(crash_at_s - clock.now_s()), self._die()))

    def step(self, is_in_a_turn=False):
        self._steps_left -= 1
        self._left_in_a_turn -= is_in_a_turn
        if min(self._steps_left, self._left_in_a_turn) < 0:
            self._die()
        self._check()

    def kill(self):
        """Returns when the threads have gone, which takes no time."""
        self._die()
        self._clock.sleep(0)

    def sleep(self, seconds):
        self._never.wait(seconds)

    def event(self):
        event = self._clock.event()
        wait = event.wait

        def doomed_wait(timeout=None):
            self._check()
            self._awaited.append(event)
            is_set = wait(timeout)
            self._awaited.remove(event)
            self._check()
            return is_set

        event.wait = doomed_wait
        return event

    def lock(self):
        return FairLock(self)

    def spawn(self, name, work):
        def until_crash():
            with suppress(Crash):
                self._check()
                work()

        self._clock.spawn(name, until_crash)

    def _die(self):
        self.is_dead = True
        for event in self._awaited:
            event.set()

    def _check(self):
        if self.is_dead:
            raise Crash


class _DoomedStore(Store):
    def __init__(self, database, computer, process):
        super().__init__(database, process.utc_s, durable=False)
        self._computer, self._process = computer, process

    @contextmanager
    def transaction(self):
        computer, process, sweep_ids = self._computer, self._process, []
        if process.is_dead:
            raise Crash
        # Before the mutex, which is not the virtual clock's and would stop all time.
        if computer.disk_hung_s[0] <= process.now_s() < computer.disk_hung_s[1]:
            with self.using_disk():
                process.sleep(computer.disk_hung_s[1] - process.now_s())
        with super().transaction() as record:
            add = record.add

            def add_and_note(table, **row):
                row_id = add(table, **row)
                sweep_ids.extend([row_id] if table is sweeps else [])
                return row_id

            record.add = add_and_note
            yield record
            process.step()
            if computer.disk_full_s[0] <= process.now_s() < computer.disk_full_s[1]:
                raise StoreError(_DISK_IS_FULL)
        computer.committed_sweeps.update(sweep_ids)
        process.step()
