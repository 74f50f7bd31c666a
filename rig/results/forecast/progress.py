"""Where a test stands, planned or begun: all that a forecast starts from."""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from analysis.life.data import LifeData
from analysis.life.forecast import Batch
from analysis.life.forecast_laws import Guess
from rig.plan.fitting.stopping import watch_margin
from rig.plan.fitting.stresses import STRESSES, is_switched, obstacle, plan_terms
from rig.plan.plan import Use
from rig.plan.programme import Group, Programme
from rig.plan.sequence import Climate
from rig.results.bench.groups import BenchState, reading_the_bench
from rig.results.unmeasured import unmeasured_warnings
from rig.store.cycle_counts import read_cycle_counts
from rig.store.folder import RunFolder
from rig.store.groups import recent_phases
from rig.store.lives import MeasuredLife, read_measured_lives
from rig.store.record import Record
from rig.store.runs import last_progress_s, read_run
from rig.store.setups import read_programme
from rig.store.states import ENDED, UNFITTED, Phase, UnitState
from rig.store.stopping_rules import read_watch_margin

_RECENT_PHASES = 40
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
    """The part of `life` that is in no batch."""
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


class _Cycling(NamedTuple):
    """How far a group has come, by the unit that has counted most."""

    cycles: int
    age_h: float
    """The group's, when the last was counted."""


def plan_progress(programme: Programme, utc_s: float | None = None) -> RunProgress:
    """As if every group began its stress at `utc_s`, or now."""
    units = [_Unit(group.name, group.junction_c) for group in programme.groups for _ in group.slots]
    groups = [_group(programme, group, units, None, None, None) for group in programme.groups]
    return _progress(programme, units, groups, time.time() if utc_s is None else utc_s, False)


def run_progress(folder: RunFolder, utc_s: float | None = None) -> RunProgress:
    with reading_the_bench(folder) as (record, bench):
        return read_progress(record, bench, read_measured_lives(record), utc_s)


def read_progress(
    record: Record, bench: BenchState, lives: list[MeasuredLife], utc_s: float | None = None
) -> RunProgress:
    """A rehearsal's present is its last entry, as its clock is virtual."""
    phases = {group.name: group.phase for group in bench.rows(lives)}
    programme, simulated = read_programme(record), bool(read_run(record).simulated)
    breaks_s = {name: _measured_break_s(record, name) for name in phases}
    cycling = {g.name: _cycling(record, g, lives) for g in programme.groups if g.counts_cycles}
    utc_s = last_progress_s(record) if simulated else utc_s
    units = [
        _Unit(u.group_name, u.temperature_c, u.state, u.stress_h, lower_h, upper_h, u.joined_h)
        for u, _, _, lower_h, upper_h, *_ in lives
    ]
    groups = [
        _group(programme, g, units, phases[g.name], breaks_s[g.name], cycling.get(g.name))
        for g in programme.groups
    ]
    now_s = time.time() if utc_s is None else utc_s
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
    going = {group.name for group in groups if group.batch}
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
    cycling: _Cycling | None,
) -> GroupProgress:
    own = [unit for unit in units if unit.group_name == group.name]
    age_h = max(unit.joined_h + unit.stress_h for unit in own)
    between_s, end_s = _lengths_s(group, cycling)
    left_h = end_s / 3600 - age_h
    if group.sequence[0].rounds and 0 < left_h < math.inf:
        # Such breaks are few and long, and a last short interval has a whole one too.
        between_s = 3600 * left_h / max(math.ceil(round(3600 * left_h / between_s, 2)), 1)
    break_s = programme.break_s(group) + _travel_s(group)
    break_s = break_s if measured_break_s is None else measured_break_s
    share = 1 / (1 + break_s / min(between_s, end_s) + _soak_per_stress(group, 3600 * age_h))
    batch = None if phase in ENDED else _batch(programme, group, own, share, left_h)
    left_out = ["the waits for a person"] * group.has_person
    left_out += ["the units' delay in following each change"] * (
        group.counts_cycles and not cycling
    )
    is_measured = measured_break_s is not None
    return GroupProgress(group.name, phase, share, is_measured, batch, tuple(left_out))


def _lengths_s(group: Group, cycling: _Cycling | None) -> tuple[float, float]:
    """Of its stress: between two inspections, and to its end."""
    first, end_s = group.sequence[0], group.last_age_s or math.inf
    if not (first.rounds and (repeat := first.rounds.every_cycles)):
        return group.cycle_s, end_s
    cycles = group.end_after_cycles or math.inf
    if cycling:
        each_s = 3600 * cycling.age_h / cycling.cycles
        return each_s * repeat, min(end_s, each_s * cycles)
    # The first cycle after an inspection sets out from there, and not from the last segment.
    start, last = (first.rounds.segments[at].climate for at in (0, -1))
    more_s = _ramp_s(first.inspect.climate, start) - _ramp_s(last, start)
    if cycles < math.inf:
        end_s = min(end_s, group.cycle_s * cycles / repeat + more_s * math.ceil(cycles / repeat))
    return group.cycle_s + more_s, end_s


def _travel_s(group: Group) -> float:
    """To an inspection at another temperature, and back, as far as that is no age."""
    room, rounds = group.inspected_at, group.sequence[0].rounds
    if not (room and rounds):
        return 0.0
    there_s = _ramp_s(rounds.segments[-1].climate, room)
    return there_s if group.counts_cycles else 2 * there_s


def _ramp_s(start: Climate, to: Climate) -> float:
    return 60 * abs(to.air_c - start.air_c) / (to.ramp_c_per_min or math.inf)


def _cycling(record: Record, group: Group, lives: list[MeasuredLife]) -> _Cycling | None:
    """None until a cycle has been counted."""
    reached = []
    for unit in (life.unit for life in lives if life.unit.group_name == group.name):
        counts = read_cycle_counts(record, unit.id)
        if cycles := counts.least_by(math.inf):
            age_h = float(counts.stress_h[counts.least == cycles][0])
            reached.append(_Cycling(unit.joined_cycles + cycles, unit.joined_h + age_h))
    return max(reached, default=None)


def _soak_per_stress(group: Group, age_s: float) -> float:
    """From now to the end. A soak that has begun is counted whole."""
    end_s = group.last_age_s or math.inf
    starts_s = [0.0, *(repeat.until_s or math.inf for repeat in group.sequence)]
    ahead = zip(group.sequence, starts_s, strict=False)
    soak_s = sum(repeat.soak_s for repeat, start_s in ahead if age_s <= start_s < end_s)
    return soak_s and soak_s / (end_s - age_s)


def _batch(
    programme: Programme, group: Group, units: list[_Unit], share: float, stress_left_h: float
) -> Batch | None:
    living = [unit for unit in units if unit.state is UnitState.OK]
    failed = sum(unit.state is UnitState.FAILED for unit in units)
    failures_left = (group.end_after_failures or math.inf) - failed
    if not living or stress_left_h <= 0 or failures_left <= 0:
        return None
    poll_s = group.poll_s if programme.polls_see_failures(group) else math.inf
    return Batch(
        group.name,
        temperature_c=np.array([unit.temperature_c for unit in living]),
        age_h=np.array([unit.stress_h for unit in living]),
        seen_good_h=np.array([unit.lower_h for unit in living]),
        stress_share=share,
        inspection_h=min(group.cycle_s, poll_s) / 3600,
        stress_left_h=stress_left_h,
        failures_left=failures_left,
    )


def _measured_break_s(record: Record, group_name: str) -> float | None:
    """The usual time from one stress to the next, in the latest cycles that nothing disturbed."""
    entries = recent_phases(record, group_name, _RECENT_PHASES)
    phases, times_s = [e.phase for e in entries], [e.utc_s or 0.0 for e in entries]
    breaks_s = [
        times_s[at + 3] - times_s[at + 1]
        for at in range(len(entries))
        if phases[at : at + 4] == _BREAK
    ]
    return max(0.0, float(median(breaks_s))) if breaks_s else None
