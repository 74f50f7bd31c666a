"""Where a test stands, planned or begun: all that a forecast starts from."""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.life.data import LifeData
from analysis.planning.forecast import Survivors
from analysis.planning.forecast_laws import Guess
from rig.plan.fitting.stopping import watch_margin
from rig.plan.fitting.stresses import STRESSES, is_switched, obstacle, plan_terms
from rig.plan.plan import Use
from rig.plan.programme import Group, Programme
from rig.results.bench.groups import BenchState, reading_the_bench
from rig.results.forecast.pace import (
    CyclesDone,
    read_break_s,
    read_cycles_done,
    soak_per_stress,
    stress_lengths_s,
    travel_s,
)
from rig.results.programme_wording import unmeasured_warnings
from rig.store.folder import RunFolder
from rig.store.lives import MeasuredLife, read_measured_lives
from rig.store.record import Record
from rig.store.runs import last_progress_s, read_run
from rig.store.setups import read_programme
from rig.store.states import ENDED, UNFITTED, UnitState
from rig.store.stopping_rules import read_watch_margin


@dataclass(frozen=True)
class GroupProgress:
    name: str
    phase: str | None
    """None in a plan."""
    stress_share: float
    share_measured: bool
    survivors: Survivors | None
    """None if no more stress is to come."""
    left_out: tuple[str, ...] = ()
    """What its planned end cannot allow for."""


@dataclass(frozen=True)
class RunProgress:
    utc_s: float
    simulated: bool
    use: Use
    guess: Guess | None
    target_years: float | None
    groups: list[GroupProgress]
    life: LifeData
    settled: LifeData
    """The part of `life` whose units get no more stress."""
    obstacle: str | None = None
    """Why failures cannot be foreseen in this kind of test."""
    has_several_modes: bool = False
    """One law still dates the failures at these levels, but says nothing of life in use."""
    warnings: tuple[str, ...] = ()
    programme: Programme | None = None
    stored_margin: float | None = None

    @cached_property
    def watch_margin(self) -> float | None:
        """That of the run's stopping rule, or else of the rule that its target would get."""
        if self.stored_margin is None and self.target_years and self.programme:
            return watch_margin(self.programme)
        return self.stored_margin


class _Unit(NamedTuple):
    """On the bench, where only a sudden failure ends its stress."""

    group_name: str
    temperature_c: float
    state: UnitState = UnitState.OK
    stress_h: float = 0.0
    lower_h: float = 0.0
    upper_h: float | None = None
    joined_h: float = 0.0


def plan_progress(programme: Programme, utc_s: float | None = None) -> RunProgress:
    """As if every group began its stress at `utc_s`, or now."""
    units = [_Unit(group.name, group.junction_c) for group in programme.groups for _ in group.slots]
    groups = [_group(programme, group, units, None, None, None) for group in programme.groups]
    return _progress(programme, units, groups, time.time() if utc_s is None else utc_s, False)


def run_progress(folder: RunFolder) -> RunProgress:
    with reading_the_bench(folder) as (record, bench):
        return read_progress(record, bench, read_measured_lives(record))


def read_progress(record: Record, bench: BenchState, lives: list[MeasuredLife]) -> RunProgress:
    """A rehearsal's present is its last entry, as its clock is virtual."""
    phases = bench.phases
    programme, simulated = read_programme(record), bool(read_run(record).simulated)
    breaks_s = {name: read_break_s(record, name) for name in phases}
    cycling = {
        g.name: read_cycles_done(record, g, lives) for g in programme.groups if g.counts_cycles
    }
    units = [
        _Unit(u.group_name, u.temperature_c, u.state, u.stress_h, lower_h, upper_h, u.joined_h)
        for u, _, _, lower_h, upper_h, *_ in lives
    ]
    groups = [
        _group(programme, g, units, phases[g.name], breaks_s[g.name], cycling.get(g.name))
        for g in programme.groups
    ]
    now_s = last_progress_s(record) if simulated else time.time()
    modes = {life.mode for life in lives if life.is_fitted and life.upper_h is not None}
    progress = _progress(programme, units, groups, now_s, simulated)
    return replace(
        progress, has_several_modes=len(modes) > 1, stored_margin=read_watch_margin(record)
    )


def _progress(
    programme: Programme,
    units: list[_Unit],
    groups: list[GroupProgress],
    utc_s: float,
    simulated: bool,
) -> RunProgress:
    going = {group.name for group in groups if group.survivors}
    fitted = [unit for unit in units if unit.state not in UNFITTED]
    settled = [u for u in fitted if u.state is not UnitState.OK or u.group_name not in going]
    guess = Guess(**programme.guess.in_hours()) if programme.guess else None
    use, lives = programme.use, (_life(fitted), _life(settled))
    return RunProgress(
        utc_s,
        simulated,
        use,
        guess,
        use.target_years,
        groups,
        *lives,
        _obstacle(programme),
        warnings=tuple(unmeasured_warnings(programme)),
        programme=programme,
    )


def _obstacle(programme: Programme) -> str | None:
    """Futures are drawn for sudden failures, at one temperature to a group, and by that alone."""
    if programme.criterion.qualification:
        return "a qualification expects few or none, and runs to its planned end"
    if programme.criterion.threshold:
        return "lives in this test come from degradation, and no crossing ends a group"
    if programme.has_steps:
        return "the stress changes in steps"
    groups = programme.groups
    if any(group.counts_cycles for group in groups):
        return "the test has thermal cycles, and failures are foreseen only by temperature"
    if any(group.has_person for group in groups):
        return "the test waits for a person at each inspection"
    if any(group.ages_on_ramps for group in groups):
        return "the stress includes ramps"
    if any(map(is_switched, groups)):
        return "the current goes on and off"
    if unlike := [STRESSES[term.name] for term in plan_terms(programme)]:
        differ = " and ".join(unlike)
        return f"the groups differ in {differ}, and failures are foreseen only by temperature"
    return obstacle(programme)


def _life(units: list[_Unit]) -> LifeData:
    rows = ((unit.group_name, unit.temperature_c, unit.lower_h, unit.upper_h) for unit in units)
    return LifeData.from_rows(rows).informative()


def _group(
    programme: Programme,
    group: Group,
    units: list[_Unit],
    phase: str | None,
    measured_break_s: float | None,
    cycling: CyclesDone | None,
) -> GroupProgress:
    own = [unit for unit in units if unit.group_name == group.name]
    age_h = max(unit.joined_h + unit.stress_h for unit in own)
    between_s, end_s = stress_lengths_s(group, cycling)
    left_h = end_s / 3600 - age_h
    if group.sequence[0].rounds and 0 < left_h < math.inf:
        # Such breaks are few and long, and a last short interval has a whole one too.
        between_s = 3600 * left_h / max(math.ceil(round(3600 * left_h / between_s, 2)), 1)
    break_s = programme.break_s(group) + travel_s(group)
    break_s = break_s if measured_break_s is None else measured_break_s
    share = 1 / (1 + break_s / min(between_s, end_s) + soak_per_stress(group, 3600 * age_h))
    survivors = None if phase in ENDED else _survivors(programme, group, own, share, left_h)
    left_out = ["the waits for a person"] * group.has_person
    left_out += ["the units' delay in following each change"] * (
        group.counts_cycles and not cycling
    )
    is_measured = measured_break_s is not None
    return GroupProgress(group.name, phase, share, is_measured, survivors, tuple(left_out))


def _survivors(
    programme: Programme, group: Group, units: list[_Unit], share: float, stress_left_h: float
) -> Survivors | None:
    living = [unit for unit in units if unit.state is UnitState.OK]
    failed = sum(unit.state is UnitState.FAILED for unit in units)
    failures_left = (group.end_after_failures or math.inf) - failed
    if not living or stress_left_h <= 0 or failures_left <= 0:
        return None
    poll_s = group.poll_s if programme.polls_see_failures(group) else math.inf
    return Survivors(
        group.name,
        temperature_c=np.array([unit.temperature_c for unit in living]),
        age_h=np.array([unit.stress_h for unit in living]),
        seen_good_h=np.array([unit.lower_h for unit in living]),
        stress_share=share,
        inspection_h=min(group.cycle_s, poll_s) / 3600,
        stress_left_h=stress_left_h,
        failures_left=failures_left,
    )
