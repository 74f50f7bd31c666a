"""Whether all is well: the one definition that every screen and alert reads.

It is ok only while a controller is reading every group, or the test is over, and no alarm is open.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

from rig.results import bench_status
from rig.results.alarm_wording import describe_action, describe_headline
from rig.results.bench_status import Health
from rig.results.groups import BenchState, GroupState, reading_the_bench
from rig.store.alarms import AIR_IS_AT, DANGERS, FAULTS, Alarm, OpenAlarms, read_acknowledgements
from rig.store.folder import RunFolder
from rig.store.holds import read_hold
from rig.store.reader import Snapshot
from rig.store.states import ACTIVE, ENDED, CellState, Phase, run_state

_NEWEST_START = "SELECT coalesce(max(id), 0) FROM event_log WHERE kind = 'start'"
_NEWEST_STRESS = """
    SELECT utc_s FROM phase_log WHERE group_name = ? AND phase = 'stress'
    ORDER BY id DESC LIMIT 1"""
_NEWEST_HOLD = "SELECT max(id) FROM holds WHERE group_name = ?"
_HOLD_IDS_FROM = 9_000_000  # beyond those of any run's events
_SUSPECTS = """
    SELECT e.id, e.utc_s, e.message, f.group_name, f.cell FROM cell_fates f JOIN event_log e
    ON e.id = (SELECT max(id) FROM event_log WHERE kind = 'suspect' AND cell = f.cell)
    WHERE f.state = 'suspect'"""


class _Judged(NamedTuple):
    alarm: Alarm
    is_danger: bool = False
    has_tripped: bool = False


def read_health(folder: RunFolder) -> Health:
    with reading_the_bench(folder) as (record, bench):
        return health_of(record, folder, bench)


def health_of(record: Snapshot, folder: RunFolder, bench: BenchState) -> Health:
    alarms = OpenAlarms(record.query)
    judged = [
        *_of_the_controller(record, bench, alarms),
        *(each for group in bench.groups for each in _of_a_group(record, bench, group, alarms)),
        *(_Judged(alarm, alarm.kind in DANGERS) for alarm in alarms.of(None)),
        *(
            _Judged(Alarm(id_, "suspect", message, utc_s, group_name, cell))
            for id_, utc_s, message, group_name, cell in record.rows(_SUSPECTS)
        ),
    ]
    judged.sort(key=_urgency)
    seen, ended = read_acknowledgements(record.query), _ended(bench)
    rows = []
    for alarm, is_danger, has_tripped in judged:
        author, seen_s = seen.get((alarm.id, alarm.kind), (None, 0.0))
        state = has_tripped, alarm.group_name in ended, bench.is_watched
        rows.append(
            bench_status.Alarm(
                id=alarm.id,
                level="danger" if is_danger else "attention",
                kind=alarm.kind,
                group=alarm.group_name,
                cell=alarm.cell,
                since=_stamp(alarm.since_s),
                message=alarm.message,
                action=describe_action(alarm, folder, is_danger, *state),
                # Each silence has its controller's id, and needs an acknowledgement of its own.
                acknowledged_by=None
                if alarm.kind == "silent" and seen_s < alarm.since_s
                else author,
            )
        )
    readings_s = [group.read_at_s for group in bench.groups if group.read_at_s is not None]
    return Health(
        level=rows[0].level if rows else "ok",
        headline=_headline(judged, bench),
        measured_at=_stamp(min(readings_s)) if readings_s else None,
        alarms=rows,
    )


def _of_the_controller(
    record: Snapshot, bench: BenchState, alarms: OpenAlarms
) -> Iterator[_Judged]:
    """No event can tell of a controller that is dead or hangs, so these have its start's id."""
    start_id = record.value(_NEWEST_START)
    if bench.is_watched:
        heard_s = {group.name: _last_heard_s(bench, group) for group in bench.groups}
        silent = [
            group
            for group in bench.groups
            if bench.is_stale(group, heard_s[group.name])
            if not any(a.kind in ("chamber-lost", "unread") for a in alarms.of(group.name))
        ]
        if silent:
            since_s = min(heard_s[group.name] for group in silent)
            at = _stamp(since_s)
            message = f"group {_names(silent)} has not been read since {at[:10]} {at[11:19]} UTC"
            is_danger = not all(group.entry.safe_to_open for group in silent)
            yield _Judged(Alarm(start_id, "silent", message, since_s, _only(silent)), is_danger)
        return
    note = bench.guardian_note
    live = [group for group in bench.groups if group.may_be_on or group.entry.phase in ACTIVE]
    is_danger = bool(note.errors if note else live)
    if note:
        message = str(note)
    elif live:
        message = f"the stress may still be on in group {_names(live)}, with nothing to watch it"
    else:
        message = "the test was interrupted, and nothing reads the bench"
    if not bench.has_ended or (is_danger and not any(a.kind in DANGERS for a in alarms)):
        since_s = max(_last_heard_s(bench, group) for group in bench.groups)
        yield _Judged(Alarm(start_id, "interrupted", message, since_s), is_danger)


def _of_a_group(
    record: Snapshot, bench: BenchState, group: GroupState, open_alarms: OpenAlarms
) -> Iterator[_Judged]:
    alarms = open_alarms.of(group.name)
    if bench.is_of_the_first_release:
        stressed_s = record.value(_NEWEST_STRESS, group.name) or 0.0
        alarms = [a for a in alarms if a.since_s > stressed_s or not a.is_ended_by("recovered")]
    hold = None if group.entry.phase in ENDED else read_hold(record.query, group.name)
    has_tripped = hold is not None and hold.phase is Phase.TRIPPED
    is_in_danger = any(alarm.kind in DANGERS for alarm in alarms)
    for alarm in alarms:
        if alarm.kind == "not-cooling" and AIR_IS_AT in alarm.message and group.air_c is not None:
            air = AIR_IS_AT if bench.is_watched else "its air was last at"
            message = f"{alarm.message.rpartition(AIR_IS_AT)[0]}{air} {group.air_c:.0f} °C"
            yield _Judged(replace(alarm, message=message), is_danger=True)
        elif alarm.kind == "sensor-offset" and not _is_in_the_test(record, alarm.cell):
            continue
        elif alarm.kind not in FAULTS:
            yield _Judged(alarm, alarm.kind in DANGERS)
        elif hold and has_tripped:
            yield _Judged(replace(alarm, message=f"group {group.name}: {hold.reason}"), False, True)
        elif bench.is_watched and not (is_in_danger and alarm.kind == "instrument"):
            yield _Judged(alarm)
    # A hold that its group has yet to take up, or that an earlier release did not announce.
    kinds = FAULTS if has_tripped else ("paused",)
    if hold and hold.phase is not Phase.STOPPED and not any(a.kind in kinds for a in alarms):
        kind, message = "trip" if has_tripped else "paused", f"group {group.name}: {hold.reason}"
        since_s = _last_heard_s(bench, group)
        hold_id = _HOLD_IDS_FROM + record.value(_NEWEST_HOLD, group.name)
        yield _Judged(Alarm(hold_id, kind, message, since_s, group.name), False, has_tripped)


def _last_heard_s(bench: BenchState, group: GroupState) -> float:
    """A start counts, except for a group that the controller before it left running."""
    started_s = None if group.entry.phase in ACTIVE else bench.started_at_s
    return max(each for each in (group.read_at_s, group.entry.utc_s, started_s) if each is not None)


def _is_in_the_test(record: Snapshot, cell: str | None) -> bool:
    return bool(record.value("SELECT state FROM cell_fates WHERE cell = ?", cell) == CellState.OK)


def _urgency(judged: _Judged) -> tuple[bool, ...]:
    kind = judged.alarm.kind
    return not judged.is_danger, kind != "interrupted", not judged.has_tripped, kind == "paused"


def _headline(judged: list[_Judged], bench: BenchState) -> str:
    if not judged:
        state = run_state([group.entry.phase for group in bench.groups], bench.is_live)
        return f"The test has {state}" if bench.has_ended else "All is well"
    going = {group.name for group in bench.groups} - _ended(bench)
    tripped = {each.alarm.group_name for each in judged if each.has_tripped}
    first = judged[0]
    if tripped == going and tripped and not first.is_danger:
        return "Every group has tripped" if not _ended(bench) else "Every group left has tripped"
    return describe_headline(*first)


def _ended(bench: BenchState) -> set[str]:
    return {group.name for group in bench.groups if group.entry.phase in ENDED}


def _names(groups: list[GroupState]) -> str:
    return ", ".join(group.name for group in groups)


def _only(groups: list[GroupState]) -> str | None:
    return groups[0].name if len(groups) == 1 else None


def _stamp(utc_s: float) -> str:
    return datetime.fromtimestamp(utc_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
