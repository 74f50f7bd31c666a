"""What a dead controller left open: cells that may have been under stress since its last entry."""

from importlib.metadata import version
from typing import Any, NamedTuple

from rig.control.cell import HOUR_S, last_entry
from rig.control.clock import Clock
from rig.control.journal import add_event
from rig.plan.setup import Setup
from rig.plan.values import format_duration
from rig.store.alarms import OpenAlarms
from rig.store.folder import RunFolder
from rig.store.guardian_note import read_guardian_note
from rig.store.setups import stored_setups
from rig.store.writer import Store


class Gap(NamedTuple):
    seconds: float
    verified: bool = True
    closed: bool = False
    """The source is known to have been off since."""


def record_start(store: Store, folder: RunFolder, setup: Setup, clock: Clock, purpose: str) -> int:
    """Bound the gap, and note this start, before any instrument is spoken to.

    The two go together, so an entry that says "may be on" always belongs to the newest start.
    """
    (last,) = store.query("SELECT max(id) AS id, boot FROM starts")
    same_boot = clock.boot is not None and last["boot"] == clock.boot
    note = read_guardian_note(folder, last["id"])
    now_s, gaps = clock.now_s(), []
    energised = store.query("SELECT * FROM cell_fates WHERE energised")
    silences_s = _longest_silences_s(folder) if energised else {}
    for cell in energised:
        entry = last_entry(store, cell["cell_id"])
        off_at_s = note.off_at_s.get(str(setup.slots[cell["cell"]].source)) if note else None
        silent_s = silences_s[cell["group_name"]]
        if entry:
            gaps.append((entry, _bound(entry, clock, same_boot, silent_s, off_at_s)))
    # A service that waits for its instruments must not send an alert at each try.
    is_a_retry = any(alarm.kind == "instrument" for alarm in OpenAlarms(store.query).of(None))
    with store.transaction() as record:
        start_id = record.add("starts", clock_s=now_s, boot=clock.boot, version=version("altrig"))
        if note:
            add_event(record, "warning", "guardian", str(note))
        add_event(record, "info", "start", f"altrig {version('altrig')} {purpose}")
        record.add_all("ledger", [_after_gap(entry, gap, now_s) for entry, gap in gaps])
        if gaps:
            add_event(
                record,
                "info" if is_a_retry else "warning",
                "gap",
                _describe([gap for _, gap in gaps]),
            )
    return start_id


def _longest_silences_s(folder: RunFolder) -> dict[str, float]:
    """Under any of the run's plans: the poll may have been shortened since the crash."""
    silences_s: dict[str, float] = {}
    for setup in stored_setups(folder.database):
        for group in setup.plan.groups:
            silent_s = setup.longest_silence_s(group)
            silences_s[group.name] = max(silent_s, silences_s.get(group.name, 0.0))
    return silences_s


def _bound(
    entry: dict[str, Any], clock: Clock, same_boot: bool, silent_s: float, off_at_s: float | None
) -> Gap:
    bounds = []
    if off_at_s is not None:
        bounds.append(Gap(off_at_s - entry["clock_s"], closed=True))
    if same_boot:
        bounds.append(Gap(clock.now_s() - entry["clock_s"]))
    if entry["watchdog_s"] is not None:
        # Other traffic may have fed the watchdog for as long as this group could stay silent.
        bounds.append(Gap(silent_s + entry["watchdog_s"]))
    return min(bounds, default=Gap(max(0.0, clock.utc_s() - entry["utc_s"]), verified=False))


def _after_gap(entry: dict[str, Any], gap: Gap, now_s: float) -> dict[str, Any]:
    kept = ("cell_id", "min_h", "hot_idle_h", "mean_junction_c", "watchdog_s")
    return {key: entry[key] for key in kept} | {
        "entry": "gap",
        "clock_s": now_s,
        "max_h": entry["max_h"] + gap.seconds / HOUR_S,
        "energised": not gap.closed,
        "unverified": entry["unverified"] or not gap.verified,
        "seen_good": False,
    }


def _describe(gaps: list[Gap]) -> str:
    longest = format_duration(max(gap.seconds for gap in gaps))
    basis = "" if all(gap.verified for gap in gaps) else ", going by the calendar alone"
    return f"{len(gaps)} cells may have had up to {longest} of stress that nobody saw{basis}"
