"""Where each group stands, and whether the newest reading of it is still fresh."""

import time
from dataclasses import dataclass
from typing import Any

from rig.store.folder import RunFolder
from rig.store.guardian_note import GuardianNote, read_guardian_note
from rig.store.holds import PhaseEntry, read_phase_entry
from rig.store.reader import Snapshot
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
    """And it is a controller that has started, and has neither signed off nor been killed."""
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

    def rows(self) -> list[dict[str, Any]]:
        return [self._row(group) for group in self.groups]

    def _row(self, group: GroupState) -> dict[str, Any]:
        phase, reason = group.entry.phase, group.entry.reason
        is_read = self.is_watched and not self.is_stale(group, group.read_at_s)
        if not self.is_live and phase in ACTIVE:
            phase = Phase.INTERRUPTED
            reason = str(self.guardian_note or "the controller died: the stress may still be on")
        return {
            "name": group.name,
            "junction_c": group.plan["junction_c"],
            "phase": phase.value,
            "cycle": group.entry.cycle,
            "reason": reason,
            # A test that is over keeps its last reading, whose date is in its health.
            "safe_to_open": group.entry.safe_to_open and (is_read or self.has_ended),
            **group.counts,
            "chamber_c": group.air_c if is_read else None,
        }


def read_bench_state(record: Snapshot, folder: RunFolder, is_live: bool) -> BenchState:
    """Ask `is_live` before the snapshot: a run that ends in between is not interrupted."""
    note = read_guardian_note(folder, record.value("SELECT max(id) FROM starts"))
    last = next(iter(record.query(_START_OR_END)), None)
    (run,) = record.query("SELECT utc_s, simulated FROM run")
    return BenchState(
        [_read_group(record, plan) for plan in record.outline()["groups"]],
        is_live,
        is_live and note is None and (last is None or last["kind"] == "start"),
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
