"""Where each group stands, and whether the newest reading of it is still fresh."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from rig.plan.programme import Group, Programme
from rig.results.bench.status import GroupStatus
from rig.store.climates import last_climate
from rig.store.events import last_event
from rig.store.files.guardian_note import GuardianNote, read_guardian_note
from rig.store.folder import RunFolder
from rig.store.groups import PhaseEntry, read_phase_entry
from rig.store.holdings import handed_over_groups
from rig.store.kinds import Kind
from rig.store.lives import MeasuredLife
from rig.store.reader import snapshot
from rig.store.record import Record
from rig.store.runs import last_start, read_run
from rig.store.setups import read_programme
from rig.store.states import ACTIVE, AT_REST, ENDED, LONGEST_REST_POLL_S, Phase, UnitState
from rig.store.units.cycles import read_cycles
from rig.store.units.placements import read_group_age
from rig.store.units.rows import UnitRow, group_age_h, read_units

# A reading is stale after this many missed polls, and a little more for a slow instrument.
MISSED_POLLS = 3
GRACE_S = 30.0


class _Locks(NamedTuple):
    is_live: bool
    is_watched: bool | None


@dataclass(frozen=True)
class GroupReport:
    """What the record last heard of a group."""

    plan: Group
    break_s: float
    entry: PhaseEntry
    units: list[UnitRow]
    cycles: int | None
    """None, as is the next, unless it counts thermal cycles."""
    unit_cycles: dict[str, int] | None
    air_c: float | None
    read_at_s: float | None
    unmeasured_dial_c: float | None
    """What its oven is declared to be at, if nothing measures that."""
    is_handed_over: bool
    """Another test has its chamber or a source, so nothing is known of them here."""

    @property
    def name(self) -> str:
        return self.plan.name

    @property
    def coldest_c(self) -> float | None:
        rounds = self.plan.sequence[0].rounds
        return rounds.ends[0].junction_c if rounds and self.plan.counts_cycles else None

    @property
    def may_be_on(self) -> bool:
        return any(unit.energised for unit in self.units)

    @property
    def fresh_for_s(self) -> float:
        poll_s, phase = self.plan.poll_s, self.entry.phase
        if phase in (*AT_REST, Phase.RECOVERING):
            poll_s = min(poll_s, LONGEST_REST_POLL_S)
        # Nothing else is read during a sweep, and settling has a pace of its own.
        between_s = 0.0 if phase in (*AT_REST, Phase.STRESS) else self.break_s
        return MISSED_POLLS * poll_s + GRACE_S + between_s


@dataclass(frozen=True)
class BenchState:
    groups: list[GroupReport]
    is_live: bool
    """A process holds the run."""
    is_watched: bool
    """That process is a controller that has read every group, and has not ended or been killed."""
    is_of_the_first_release: bool
    """That release wrote no event for the end of an alarm if a person had resumed the group."""
    started_at_s: float
    guardian_note: GuardianNote | None
    now_s: float | None
    """None in a rehearsal, whose clock runs ahead of the calendar."""

    @property
    def has_ended(self) -> bool:
        return all(group.entry.phase in ENDED for group in self.groups)

    @property
    def watched(self) -> list[GroupReport]:
        """The groups that a controller of this run reads."""
        return [group for group in self.groups if not group.is_handed_over]

    @property
    def phases(self) -> dict[str, Phase]:
        """By the group's name. An active group that no controller watches is interrupted."""
        phases = {group.name: group.entry.phase for group in self.groups}
        return {
            name: Phase.INTERRUPTED if phase in ACTIVE and not self.is_watched else phase
            for name, phase in phases.items()
        }

    def is_stale(self, group: GroupReport, since_s: float | None) -> bool:
        """A stamp from the future is as doubtful as an old one."""
        if self.now_s is None or since_s is None:
            return since_s is None
        return abs(self.now_s - since_s) > group.fresh_for_s

    def rows(self, lives: list[MeasuredLife]) -> list[GroupStatus]:
        return [self._row(group, lives) for group in self.groups]

    def _row(self, group: GroupReport, lives: list[MeasuredLife]) -> GroupStatus:
        states = [life.state for life in lives if life.unit.group_name == group.name]
        phase, reason = self.phases[group.name], group.entry.reason
        is_read = self.is_watched and not self.is_stale(group, group.read_at_s)
        is_measured = group.unmeasured_dial_c is None
        # A test that is over keeps its last reading, whose date is in its health.
        is_safe = group.entry.safe_to_open and (is_read or self.has_ended)
        if group.is_handed_over:
            is_read = is_safe = False
            reason = (
                f"{reason}; another test has its chamber or a source, and this one reads neither"
            )
        if phase != group.entry.phase:
            reason = str(self.guardian_note or "the controller died: the stress may still be on")
        return GroupStatus(
            name=group.name,
            junction_c=group.plan.junction_c,
            coldest_c=group.coldest_c,
            current_a=max(segment.output.current_a for segment in group.plan.segments),
            phase=phase,
            cycle=group.entry.cycle,
            cycles=group.cycles,
            cell_cycles=group.unit_cycles,
            reason=reason,
            safe_to_open=is_safe if is_measured else None,
            cells=len(states),
            failed=states.count(UnitState.FAILED),
            suspect=states.count(UnitState.SUSPECT),
            stress_h=group_age_h(group.units),
            chamber_c=group.air_c if is_read else None,
            temperature_measured=is_measured,
        )


@contextmanager
def reading_the_bench(folder: RunFolder) -> Iterator[tuple[Record, BenchState]]:
    # The locks are looked at first: a run that ends in between must not read as interrupted.
    locks = _Locks(folder.is_live(), folder.is_watched())
    with snapshot(folder.database) as record:
        yield record, _read_bench_state(record, folder, locks)


def _read_bench_state(record: Record, folder: RunFolder, locks: _Locks) -> BenchState:
    run, start, last = (
        read_run(record),
        last_start(record),
        last_event(record, Kind.START, Kind.END),
    )
    note = read_guardian_note(folder, start.id if start else None)
    programme, units = read_programme(record), read_units(record)
    away = handed_over_groups(record)
    groups = [_read_group(record, programme, group, units, away) for group in programme.groups]
    # A new test has switched nothing on while its controller takes its first readings.
    has_read = locks.is_watched is not False or not any(group.entry.id for group in groups)
    is_running = note is None and (last is None or last.kind == Kind.START)
    return BenchState(
        groups,
        locks.is_live,
        locks.is_live and has_read and is_running,
        locks.is_watched is None,
        (last or run).utc_s,
        note,
        None if run.simulated else time.time(),
    )


def _read_group(
    record: Record, programme: Programme, group: Group, units: list[UnitRow], handed_over: set[str]
) -> GroupReport:
    climate = last_climate(record, group.name)
    own = [unit for unit in units if unit.group_name == group.name]
    cycles, unit_cycles = None, None
    if group.counts_cycles:
        cycles = read_group_age(record, own).cycles
        unit_cycles = {unit.name: read_cycles(record, unit.id).least for unit in own}
    return GroupReport(
        group,
        programme.break_s(group),
        read_phase_entry(record, group.name),
        own,
        cycles,
        unit_cycles,
        climate.air_c if climate else None,
        climate.utc_s if climate else None,
        programme.unmeasured_dial_c(group),
        group.name in handed_over,
    )
