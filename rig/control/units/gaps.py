"""What a dead controller left open: units that may have been under stress since its last entry."""

from datetime import datetime
from importlib.metadata import version
from typing import NamedTuple

from rig.control.clock import Clock
from rig.control.journal import log_event
from rig.control.units.unit import HOUR_S
from rig.plan.values import format_duration
from rig.store.alarms import OpenAlarms
from rig.store.climates import last_reading_at
from rig.store.files.guardian_note import GuardianNote, read_guardian_note
from rig.store.folder import RunFolder
from rig.store.groups import PhaseEntry, add_phase, read_phase_entry
from rig.store.kinds import Kind, Severity
from rig.store.record import Record, Transaction
from rig.store.runs import add_start, last_start, set_back_s
from rig.store.setups import read_programme, read_setups
from rig.store.states import ACTIVE, Entry, Phase
from rig.store.units.ledger import Dated, LedgerEntry, add_entries, last_entry
from rig.store.units.rows import read_units


class Gap(NamedTuple):
    seconds: float
    verified: bool = True
    closed: bool = False
    """The source is known to have been off since."""


def record_start(record: Transaction, folder: RunFolder, clock: Clock, purpose: str) -> int:
    """Bound the gap, and note this start, before any instrument is told to switch on.

    The two go together, so an entry that says "may be on" always belongs to the newest start.
    """
    last, now_s = last_start(record), clock.now_s()
    same_boot = last is not None and clock.boot is not None and last.boot == clock.boot
    note = read_guardian_note(folder, last.id if last else None)
    gaps = _gaps(record, clock, same_boot, note)
    # A service that waits for its instruments must not send an alert at each try.
    is_a_retry = any(alarm.kind == Kind.INSTRUMENT for alarm in OpenAlarms(record).of(None))
    start_id = add_start(record, now_s, clock.boot, version("altrig"))
    if note:
        log_event(record, "warning", Kind.GUARDIAN, str(note))
    if note and not note.errors:  # the note is void from this start on
        for group in read_programme(record).groups:
            if (entry := read_phase_entry(record, group.name)).phase in ACTIVE:
                add_phase(
                    record, group.name, PhaseEntry(phase=Phase.INTERRUPTED, cycle=entry.cycle)
                )
    back_s = set_back_s(record)
    since = "" if back_s else _since_the_last_reading(record)
    log_event(record, "info", Kind.START, f"altrig {version('altrig')} {purpose}{since}")
    if back_s:
        step = f"the computer's clock was set back by {format_duration(back_s)} or more"
        log_event(record, "info", Kind.CLOCK, step)
    add_entries(record, [_after_gap(entry, gap, now_s) for entry, gap in gaps])
    if gaps:
        level: Severity = "info" if is_a_retry else "warning"
        log_event(record, level, Kind.GAP, _describe([gap for _, gap in gaps]))
    return start_id


def _since_the_last_reading(record: Transaction) -> str:
    """So that the log and the `events` view tell of an outage too."""
    if (at := last_reading_at(record)) is None:
        return ""
    unread_s = max(0.0, record.utc_s - datetime.fromisoformat(at).timestamp())
    return f", {format_duration(unread_s)} after the last reading at {at[:10]} {at[11:19]} UTC"


def _gaps(
    record: Record, clock: Clock, same_boot: bool, note: GuardianNote | None
) -> list[tuple[LedgerEntry, Gap]]:
    programme, gaps = read_programme(record), []
    programmes = [setup.programme for setup in read_setups(record)]
    for unit in read_units(record):
        if unit.energised and unit.slot and (last := last_entry(record, unit.id)):
            group = programme.group(unit.group_name)
            stressors = programme.stressors(group, programme.slots[unit.slot])
            noted = [note.off_at_s.get(str(each)) if note else None for each in stressors]
            off_at_s = None if None in noted else max(at_s or 0.0 for at_s in noted)
            # Under any of the run's programmes: the poll may have been shortened since the crash.
            silent_s = max(
                each.longest_silence_s(its)
                for each in programmes
                for its in each.groups
                if its.name == group.name
            )
            if group.ages_with_no_output:  # a source's watchdog does not cool the chamber
                last = last._replace(entry=last.entry._replace(watchdog_s=None))
            gaps.append((last.entry, _bound(last, clock, same_boot, silent_s, off_at_s)))
    return gaps


def _bound(
    last: Dated, clock: Clock, same_boot: bool, silent_s: float, off_at_s: float | None
) -> Gap:
    entry, bounds = last.entry, []
    if off_at_s is not None:
        bounds.append(Gap(off_at_s - entry.clock_s, closed=True))
    if same_boot:
        bounds.append(Gap(clock.now_s() - entry.clock_s))
    if entry.watchdog_s is not None:
        # Other traffic may have fed the watchdog for as long as this group could stay silent.
        bounds.append(Gap(silent_s + entry.watchdog_s))
    return min(bounds, default=Gap(max(0.0, clock.utc_s() - last.utc_s), verified=False))


def _after_gap(entry: LedgerEntry, gap: Gap, now_s: float) -> LedgerEntry:
    return LedgerEntry(
        entry.unit_id,
        Entry.GAP,
        clock_s=now_s,
        min_h=entry.min_h,
        max_h=entry.max_h + gap.seconds / HOUR_S,
        hot_idle_h=entry.hot_idle_h,
        mean_junction_c=entry.mean_junction_c,
        energised=not gap.closed,
        watchdog_s=entry.watchdog_s,
        unverified=entry.unverified or not gap.verified,
    )


def _describe(gaps: list[Gap]) -> str:
    longest = format_duration(max(gap.seconds for gap in gaps))
    basis = "" if all(gap.verified for gap in gaps) else ", going by the calendar alone"
    return f"{len(gaps)} cells may have had up to {longest} of stress that nobody saw{basis}"
