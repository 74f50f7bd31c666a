"""Where a test stands, planned or begun: all that a forecast starts from."""

import math
import time
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from analysis.life.data import LifeData
from analysis.life.forecast import Batch
from analysis.life.forecast_laws import Guess
from rig.plan.setup import Setup
from rig.results.run import Rows, Run
from rig.store.reader import Snapshot, snapshot
from rig.store.setups import outline_of
from rig.store.states import ENDED, CellState, Phase

_CELLS = """
    SELECT group_name, state, stress_h, temperature_c, last_good_h AS lower_h,
           CASE state WHEN 'failed' THEN first_bad_h END AS upper_h
    FROM cell_fates"""
_RECENT_PHASES = "SELECT phase, utc_s FROM phase_log WHERE group_name = ? ORDER BY id DESC LIMIT 40"
_BREAK = [Phase.STRESS, Phase.SETTLE, Phase.MEASURE, Phase.STRESS]


@dataclass(frozen=True)
class GroupProgress:
    name: str
    phase: str | None
    """None in a plan."""
    stress_share: float
    share_measured: bool
    batch: Batch | None
    """None if no more stress is to come."""


@dataclass(frozen=True)
class RunProgress:
    utc_s: float
    simulated: bool
    use: dict[str, Any]
    guess: Guess | None
    target_years: float | None
    groups: list[GroupProgress]
    life: LifeData
    settled: LifeData
    """The part of `life` that is in no batch."""
    obstacle: str | None = None
    """Why failures cannot be foreseen in this kind of test."""


def plan_standing(setup: Setup, utc_s: float | None = None) -> RunProgress:
    """As if every group began its stress at `utc_s`, or now."""
    outline = outline_of(setup)
    new = {"state": CellState.OK, "stress_h": 0.0, "lower_h": 0.0, "upper_h": None}
    cells = [
        new | {"group_name": group.name, "temperature_c": group.junction_c}
        for group in setup.plan.groups
        for _ in group.slots
    ]
    groups = [_group(entry, cells, None, None) for entry in outline["groups"]]
    return _standing(outline, cells, groups, time.time() if utc_s is None else utc_s, False)


def run_standing(run: Run, utc_s: float | None = None) -> RunProgress:
    """A rehearsal's present is its last entry, as its clock is virtual."""
    phases = {group.name: group.phase for group in run.groups()}
    with snapshot(run.folder.database) as record:
        outline = record.outline()
        cells = record.query(_CELLS)
        breaks_s = {name: _measured_break_s(record, name) for name in phases}
        if run.simulated:
            utc_s = max(
                record.value(f"SELECT utc_s FROM {table} ORDER BY id DESC LIMIT 1") or 0.0
                for table in ("setups", "phase_log", "ledger")
            )
    groups = [
        _group(entry, cells, phases[entry["name"]], breaks_s[entry["name"]])
        for entry in outline["groups"]
    ]
    return _standing(outline, cells, groups, time.time() if utc_s is None else utc_s, run.simulated)


def _standing(
    outline: dict[str, Any], cells: Rows, groups: list[GroupProgress], utc_s: float, simulated: bool
) -> RunProgress:
    going = {group.name for group in groups if group.batch}
    fitted = [c for c in cells if c["state"] not in (CellState.REJECTED, CellState.EXCLUDED)]
    settled = [c for c in fitted if c["state"] != CellState.OK or c["group_name"] not in going]
    guess = Guess(**outline["guess"]) if outline["guess"] else None
    target_years = outline["target_years"]
    lives = _life(fitted), _life(settled)
    return RunProgress(
        utc_s, simulated, outline["use"], guess, target_years, groups, *lives, _obstacle(outline)
    )


def _obstacle(outline: dict[str, Any]) -> str | None:
    """Futures are drawn for sudden failures, at one temperature to a group."""
    if outline.get("qualification"):
        return "a qualification expects few or none, and runs to its planned end"
    if outline["degradation"]:
        return "lives in this test come from degradation, and it runs to its planned end"
    if any(group["steps"] for group in outline["groups"]):
        return "the stress changes in steps"
    if outline["stress"]["voltage_v"] is not None:
        return "the stress includes ramps"
    return None


def _life(cells: Rows) -> LifeData:
    rows = ((c["group_name"], c["temperature_c"], c["lower_h"], c["upper_h"]) for c in cells)
    return LifeData.from_rows(rows).informative()


def _group(
    entry: dict[str, Any], cells: Rows, phase: str | None, measured_break_s: float | None
) -> GroupProgress:
    break_s = entry["break_s"] if measured_break_s is None else measured_break_s
    stress_s = min(entry["cycle_s"], entry["end_after_s"] or math.inf)
    share = stress_s / (stress_s + break_s)
    own = [cell for cell in cells if cell["group_name"] == entry["name"]]
    share = 1 / (1 / share + _soak_per_stress(entry, 3600 * max(c["stress_h"] for c in own)))
    batch = None if phase in ENDED else _batch(entry, own, share)
    return GroupProgress(entry["name"], phase, share, measured_break_s is not None, batch)


def _soak_per_stress(entry: dict[str, Any], age_s: float) -> float:
    """From now to the end. A soak that has begun is counted whole."""
    steps, end_s = entry["steps"], entry["end_after_s"]
    starts_s = [0, *(step["until_s"] for step in steps)]
    ahead = (s for s, at_s in zip(steps, starts_s, strict=False) if age_s <= at_s < end_s)
    soak_s = sum(step["soak_s"] for step in ahead)
    return float(soak_s and soak_s / (end_s - age_s))


def _batch(entry: dict[str, Any], cells: Rows, share: float) -> Batch | None:
    living = [cell for cell in cells if cell["state"] == CellState.OK]
    failed = sum(cell["state"] == CellState.FAILED for cell in cells)
    age_h = max(cell["stress_h"] for cell in cells)
    stress_left_h = (entry["end_after_s"] or math.inf) / 3600 - age_h
    failures_left = (entry["end_after_failures"] or math.inf) - failed
    if not living or stress_left_h <= 0 or failures_left <= 0:
        return None
    return Batch(
        entry["name"],
        temperature_c=np.array([cell["temperature_c"] for cell in living]),
        age_h=np.array([cell["stress_h"] for cell in living]),
        seen_good_h=np.array([cell["lower_h"] for cell in living]),
        stress_share=share,
        inspection_h=entry["inspection_s"] / 3600,
        stress_left_h=stress_left_h,
        failures_left=failures_left,
    )


def _measured_break_s(record: Snapshot, group_name: str) -> float | None:
    """The usual time from one stress to the next, in the latest cycles that nothing disturbed."""
    rows = record.query(_RECENT_PHASES, group_name)[::-1]
    phases = [row["phase"] for row in rows]
    breaks_s = [
        rows[at + 3]["utc_s"] - rows[at + 1]["utc_s"]
        for at in range(len(rows))
        if phases[at : at + 4] == _BREAK
    ]
    return max(0.0, float(median(breaks_s))) if breaks_s else None
