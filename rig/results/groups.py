"""Where each group stands, and whether the newest reading of it is still fresh."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from rig.results.bench_status import GroupStatus
from rig.store.folder import RunFolder
from rig.store.guardian_note import GuardianNote, read_guardian_note
from rig.store.holds import PhaseEntry, read_phase_entry
from rig.store.reader import Snapshot, snapshot
from rig.store.states import ACTIVE, AT_REST, ENDED, LONGEST_REST_POLL_S, Phase

# A reading is stale after this many missed polls, and a little more for a slow instrument.
_MISSED_POLLS = 3
_GRACE_S = 30.0
_CELLS = """
    SELECT count(*) AS cells, sum(state = 'failed') AS failed, sum(state = 'suspect') AS suspect,
           max(stress_h) AS stress_h, max(energised) AS may_be_on
    FROM cell_fates WHERE group_name = ?"""
_CLIMATE = "SELECT utc_s, air_c FROM climate_log WHERE group_name = ? ORDER BY id DESC LIMIT 1"
_START_OR_END = """
    SELECT id, utc_s, kind FROM event_log WHERE kind IN ('start', 'end') ORDER BY id DESC LIMIT 1"""


class _Locks(NamedTuple):
    is_live: bool
    is_watched: bool | None


@dataclass(frozen=True)
class GroupState:
    name: str
    plan: dict[str, Any]
    entry: PhaseEntry
    counts: dict[str, Any]
    may_be_on: bool
    air_c: float | None
    read_at_s: float | None

    @property
    def fresh_for_s(self) -> float:
        poll_s, phase = self.plan["poll_s"], self.entry.phase
        if phase in (*AT_REST, Phase.RECOVERING):
            poll_s = min(poll_s, LONGEST_REST_POLL_S)
        # Nothing else is read during a sweep, and settling has a pace of its own.
        between_s = 0.0 if phase in (*AT_REST, Phase.STRESS) else self.plan["break_s"]
        return float(_MISSED_POLLS * poll_s + _GRACE_S + between_s)


@dataclass(frozen=True)
class BenchState:
    groups: list[GroupState]
    is_live: bool
    """A process holds the run."""
    is_watched: bool
    """And it is a controller that has read every group, and has not signed off or been killed."""
    is_of_the_first_release: bool
    """Which wrote no event when an alarm was over, if a person had resumed the group."""
    started_at_s: float
    guardian_note: GuardianNote | None
    now_s: float | None
    """None in a rehearsal, whose clock runs ahead of the calendar."""

    @property
    def has_ended(self) -> bool:
        return all(group.entry.phase in ENDED for group in self.groups)

    def is_stale(self, group: GroupState, since_s: float | None) -> bool:
        """A stamp from the future is as doubtful as an old one."""
        if self.now_s is None or since_s is None:
            return since_s is None
        return abs(self.now_s - since_s) > group.fresh_for_s

    def rows(self) -> list[GroupStatus]:
        return [self._row(group) for group in self.groups]

    def _row(self, group: GroupState) -> GroupStatus:
        phase, reason = group.entry.phase, group.entry.reason
        is_read = self.is_watched and not self.is_stale(group, group.read_at_s)
        if not self.is_live and phase in ACTIVE:
            phase = Phase.INTERRUPTED
            reason = str(self.guardian_note or "the controller died: the stress may still be on")
        return GroupStatus(
            name=group.name,
            junction_c=group.plan["junction_c"],
            phase=phase,
            cycle=group.entry.cycle,
            reason=reason,
            # A test that is over keeps its last reading, whose date is in its health.
            safe_to_open=group.entry.safe_to_open and (is_read or self.has_ended),
            **group.counts,
            chamber_c=group.air_c if is_read else None,
        )


@contextmanager
def reading_the_bench(folder: RunFolder) -> Iterator[tuple[Snapshot, BenchState]]:
    # The locks are looked at first: a run that ends in between must not read as interrupted.
    locks = _Locks(folder.is_live(), folder.is_watched())
    with snapshot(folder.database) as record:
        yield record, _read_bench_state(record, folder, locks)


def _read_bench_state(record: Snapshot, folder: RunFolder, locks: _Locks) -> BenchState:
    note = read_guardian_note(folder, record.value("SELECT max(id) FROM starts"))
    last = next(iter(record.query(_START_OR_END)), None)
    (run,) = record.query("SELECT utc_s, simulated FROM run")
    groups = [_read_group(record, plan) for plan in record.outline()["groups"]]
    # A new test has switched nothing on while its controller takes its first readings.
    has_read = locks.is_watched is not False or not any(group.entry.id for group in groups)
    is_running = note is None and (last is None or last["kind"] == "start")
    return BenchState(
        groups,
        locks.is_live,
        locks.is_live and has_read and is_running,
        locks.is_watched is None,
        last["utc_s"] if last else run["utc_s"],
        note,
        None if run["simulated"] else time.time(),
    )


def _read_group(record: Snapshot, plan: dict[str, Any]) -> GroupState:
    name = plan["name"]
    (counts,) = record.query(_CELLS, name)
    read_at_s, air_c = next(iter(record.rows(_CLIMATE, name)), (None, None))
    may_be_on = bool(counts.pop("may_be_on"))
    entry = read_phase_entry(record.query, name)
    return GroupState(name, plan, entry, counts, may_be_on, air_c, read_at_s)
