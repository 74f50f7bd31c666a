"""Whether all is well: the one definition that every screen and alert reads.

It is ok only while a controller is reading every group, or the test is over, and no alarm is open.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from rig.results.bench import status as bench_status
from rig.results.bench.alarm_wording import describe_action, describe_headline
from rig.results.bench.groups import BenchState, GroupReport, reading_the_bench
from rig.results.bench.status import Health
from rig.results.wording import stamp
from rig.store.alarms import AIR_IS_AT, DANGERS, FAULTS, Alarm, OpenAlarms, read_acknowledgements
from rig.store.events import last_event
from rig.store.folder import RunFolder
from rig.store.groups import last_hold_id, last_stressed_s, read_hold
from rig.store.kinds import Kind
from rig.store.lock_outs import read_lock_outs
from rig.store.record import Record
from rig.store.states import ACTIVE, ENDED, Phase, UnitState, run_state

_OF_A_LIVING_UNIT = (Kind.SENSOR_OFFSET, Kind.CYCLE_MISSED)
_HOLD_IDS_FROM, _LOCK_OUT_IDS_FROM = 9_000_000, 8_000_000  # beyond those of any run's events


class _Judged(NamedTuple):
    alarm: Alarm
    is_danger: bool = False
    has_tripped: bool = False


def read_health(folder: RunFolder) -> Health:
    with reading_the_bench(folder) as (record, bench):
        return health_of(record, folder, bench)


def health_of(record: Record, folder: RunFolder, bench: BenchState) -> Health:
    alarms = OpenAlarms(record)
    judged = [
        *_of_the_controller(record, bench, alarms),
        *(each for group in bench.groups for each in _of_a_group(record, bench, group, alarms)),
        *(_Judged(alarm, alarm.kind in DANGERS) for alarm in alarms.of(None)),
        *_suspects(record, bench),
        *_lock_outs(record),
    ]
    judged.sort(key=_urgency)
    seen, ended = read_acknowledgements(record), _ended(bench)
    dials_c = {group.name: group.unmeasured_dial_c for group in bench.groups}
    rows = []
    for alarm, is_danger, has_tripped in judged:
        acknowledged = seen.get((alarm.id, alarm.kind))
        # Each silence has its controller's id, and needs an acknowledgement of its own.
        if acknowledged and alarm.kind == "silent" and acknowledged.utc_s < alarm.since_s:
            acknowledged = None
        state = has_tripped, alarm.group_name in ended, bench.is_watched
        rows.append(
            bench_status.Alarm(
                id=alarm.id,
                level="danger" if is_danger else "attention",
                kind=alarm.kind,
                group=alarm.group_name,
                cell=alarm.cell,
                since=stamp(alarm.since_s),
                message=alarm.message,
                action=describe_action(
                    alarm, folder, is_danger, *state, dials_c.get(alarm.group_name or "")
                ),
                acknowledged_by=acknowledged.author if acknowledged else None,
            )
        )
    readings_s = [group.read_at_s for group in bench.watched if group.read_at_s is not None]
    return Health(
        level=rows[0].level if rows else "ok",
        headline=_headline(judged, bench),
        measured_at=stamp(min(readings_s)) if readings_s else None,
        alarms=rows,
    )


def _of_the_controller(record: Record, bench: BenchState, alarms: OpenAlarms) -> Iterator[_Judged]:
    """No event can tell of a controller that is dead or hangs, so these have its start's id."""
    start = last_event(record, Kind.START)
    start_id = start.id if start else 0
    if bench.is_watched:
        heard_s = {group.name: _last_heard_s(bench, group) for group in bench.groups}
        silent = [
            group
            for group in bench.watched
            if bench.is_stale(group, heard_s[group.name])
            if not any(a.kind in (Kind.CHAMBER_LOST, Kind.UNREAD) for a in alarms.of(group.name))
        ]
        if silent:
            since_s = min(heard_s[group.name] for group in silent)
            at = stamp(since_s)
            message = f"group {_names(silent)} has not been read since {at[:10]} {at[11:19]} UTC"
            # A danger even if the group was cool: with a full disk, overheating goes unrecorded.
            yield _Judged(Alarm(start_id, "silent", message, since_s, _only(silent)), True)
        return
    note = bench.guardian_note
    live = [group for group in bench.watched if group.may_be_on or group.entry.phase in ACTIVE]
    is_danger = bool(note.errors if note else live)
    if note:
        message = str(note)
    elif live:
        message = f"the stress may still be on in group {_names(live)}, with nothing to watch it"
    elif bench.is_live:
        message = "altrig has just taken the test up again, and has yet to read the bench"
    else:
        message = "the test was interrupted, and nothing reads the bench"
    if not bench.has_ended or (is_danger and not any(a.kind in DANGERS for a in alarms)):
        since_s = max(_last_heard_s(bench, group) for group in bench.groups)
        yield _Judged(Alarm(start_id, "interrupted", message, since_s), is_danger)


def _of_a_group(
    record: Record, bench: BenchState, group: GroupReport, open_alarms: OpenAlarms
) -> Iterator[_Judged]:
    alarms = open_alarms.of(group.name)
    if bench.is_of_the_first_release:
        stressed_s = last_stressed_s(record, group.name) or 0.0
        alarms = [a for a in alarms if a.since_s > stressed_s or not a.is_ended_by(Kind.RECOVERED)]
    hold = None if group.entry.phase in ENDED else read_hold(record, group.name)
    has_tripped = hold is not None and hold.phase is Phase.TRIPPED
    is_in_danger = any(alarm.kind in DANGERS for alarm in alarms)
    for alarm in alarms:
        if (
            alarm.kind == Kind.NOT_COOLING
            and AIR_IS_AT in alarm.message
            and group.air_c is not None
        ):
            air = AIR_IS_AT if bench.is_watched else "its air was last at"
            message = f"{alarm.message.rpartition(AIR_IS_AT)[0]}{air} {group.air_c:.0f} °C"
            yield _Judged(replace(alarm, message=message), is_danger=True)
        elif alarm.kind in _OF_A_LIVING_UNIT and not _is_in_the_test(group, alarm.cell):
            continue
        elif alarm.kind not in FAULTS:
            yield _Judged(alarm, alarm.kind in DANGERS)
        elif hold and has_tripped:
            yield _Judged(replace(alarm, message=f"group {group.name}: {hold.reason}"), False, True)
        elif bench.is_watched and not (is_in_danger and alarm.kind == Kind.INSTRUMENT):
            yield _Judged(alarm)
    # A hold that its group has yet to take up, or that an earlier release did not announce.
    kinds = FAULTS if has_tripped else (Kind.PAUSED, Kind.INSPECTION)
    if hold and hold.phase is not Phase.STOPPED and not any(a.kind in kinds for a in alarms):
        kind, message = (
            Kind.TRIP if has_tripped else Kind.PAUSED,
            f"group {group.name}: {hold.reason}",
        )
        since_s = _last_heard_s(bench, group)
        hold_id = _HOLD_IDS_FROM + last_hold_id(record, group.name)
        yield _Judged(Alarm(hold_id, kind, message, since_s, group.name), False, has_tripped)


def _last_heard_s(bench: BenchState, group: GroupReport) -> float:
    """A controller's start counts too, unless the one before it left the group running."""
    started_s = None if group.entry.phase in ACTIVE else bench.started_at_s
    return max(each for each in (group.read_at_s, group.entry.utc_s, started_s) if each is not None)


def _suspects(record: Record, bench: BenchState) -> Iterator[_Judged]:
    for unit in (unit for group in bench.groups for unit in group.units):
        found = unit.state is UnitState.SUSPECT and last_event(record, Kind.SUSPECT, cell=unit.name)
        if found:
            about = unit.group_name, unit.name
            yield _Judged(Alarm(found.id, Kind.SUSPECT, found.message, found.utc_s, *about))


def _lock_outs(record: Record) -> Iterator[_Judged]:
    for name, lock_out in read_lock_outs(record).items():
        alarm_id, message = _LOCK_OUT_IDS_FROM + lock_out.id, f"group {name} is {lock_out}"
        yield _Judged(Alarm(alarm_id, "locked-out", message, lock_out.since_s, name))


def _is_in_the_test(group: GroupReport, cell: str | None) -> bool:
    return any(unit.name == cell and unit.state is UnitState.OK for unit in group.units)


def _urgency(judged: _Judged) -> tuple[bool, ...]:
    kind = judged.alarm.kind
    return not judged.is_danger, kind != "interrupted", not judged.has_tripped, kind == Kind.PAUSED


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


def _names(groups: list[GroupReport]) -> str:
    return ", ".join(group.name for group in groups)


def _only(groups: list[GroupReport]) -> str | None:
    return groups[0].name if len(groups) == 1 else None
