"""Whether a run has shown its plan's target, by the stopping rule that is stored with it."""

from dataclasses import dataclass

from pydantic import Field

from analysis.planning.stopping import COOL_FAILURES, critical_root
from rig.plan.plan import Use
from rig.results.bench.groups import BenchState
from rig.results.fitting import doubts
from rig.results.fitting.bound import BoundedFit, find_bound
from rig.results.forecast.progress import RunProgress, read_progress
from rig.results.forecast.summary import is_unlikely
from rig.results.result import Result
from rig.results.units.lives import RunLives
from rig.results.units.stopping_rule import (
    CoolLevel,
    amendments_in_mid_test,
    cool_level,
    why_only_at_the_end,
)
from rig.store.record import Record
from rig.store.setups import read_programme
from rig.store.states import ENDED, Phase, UnitState


class Target(Result):
    years: float
    shown: bool = Field(description="By the data as they are now, so later failures can undo it.")
    reason: str | None = Field(description="Why it is not shown.")
    unlikely: bool = Field(description="The rest of the test will hardly show it.")
    set_in_mid_test: bool = Field(description="Or changed then, or the life that it is of.")
    critical_root: float | None = Field(
        description="Of the stopping rule. Null where it is judged at the planned end alone."
    )
    ends_the_test: bool = Field(description="The plan asks the rig to end once it is shown.")
    end_waits: str | None = Field(description="Why the rig has not ended, though it is shown.")


@dataclass(frozen=True)
class TargetProgress:
    """What the record says of the target. Judging it takes a fit, which needs no record."""

    use: Use
    read: RunLives
    phases: list[Phase]
    cool: CoolLevel
    only_at_the_end: str | None
    set_in_mid_test: bool
    outlook: RunProgress

    @property
    def is_going(self) -> bool:
        return not all(phase in ENDED for phase in self.phases)

    @property
    def has_finished(self) -> bool:
        return all(phase is Phase.FINISHED for phase in self.phases)


def read_target_progress(
    record: Record, bench: BenchState, read: RunLives
) -> TargetProgress | None:
    """None if the plan has no target."""
    programme = read_programme(record)
    if programme.use.target_years is None:
        return None
    return TargetProgress(
        programme.use,
        read,
        list(bench.phases.values()),
        cool_level(programme, read.measured),
        why_only_at_the_end(record),
        _is_set_in_mid_test(record),
        read_progress(record, bench, read.measured),
    )


def judge_target(progress: TargetProgress) -> Target:
    use, options = progress.use, progress.read.options
    bounded, years = find_bound(progress.read.lives, options), use.target_years or 0.0
    reason = _why_too_soon(progress) or _why_not_cleared(progress, bounded, years)
    margin = None if progress.only_at_the_end else options.watch_margin
    is_due = reason is None and use.end_when_shown and progress.is_going
    return Target(
        years=years,
        shown=reason is None,
        reason=reason,
        unlikely=bool(reason) and progress.is_going and _is_unlikely(progress, bounded, years),
        set_in_mid_test=progress.set_in_mid_test,
        critical_root=None if margin is None else critical_root(use.confidence, margin),
        ends_the_test=use.end_when_shown,
        end_waits=_why_go_on(progress, bounded) if is_due else None,
    )


def _why_too_soon(progress: TargetProgress) -> str | None:
    cool = progress.cool
    if progress.has_finished:
        return None
    if why := progress.only_at_the_end:
        return f"it is judged only at the test's planned end, as {why}"
    if cool.failures < COOL_FAILURES:
        return (
            f"before the planned end it takes {COOL_FAILURES} failures at the coolest level, and"
            f" {cool.temperature_c:g} °C has had {cool.failures or 'none'}"
        )
    return None


def _why_not_cleared(progress: TargetProgress, bounded: BoundedFit, years: float) -> str | None:
    bound = bounded.bound
    if bound.lower_years is None:
        return "the data give no bound"
    # A bound from one level's failures climbs until another level fails, and so clears too easily.
    if bound.estimate_h is None and not progress.has_finished:
        return "before the planned end it takes an estimate of life, and the data give none"
    return "the bound is below it" if bound.lower_years < years else None


def _is_unlikely(progress: TargetProgress, bounded: BoundedFit, years: float) -> bool:
    """Never before the coolest level has its failures, as giving up a test cannot be undone."""
    bound, options = bounded.bound, bounded.options
    if bound.estimate_years is None or progress.cool.failures < COOL_FAILURES:
        return False
    if (bound.lower_years or 0) >= years:
        return False
    interval_h = bounded.fit.quantile_interval_h(
        options.fraction, options.use_c, options.confidence
    )
    is_beyond_reach = (options.years(interval_h[1]) or years) < years
    return (is_beyond_reach and bound.estimate_years < years) or bool(is_unlikely(progress.outlook))


def _why_go_on(progress: TargetProgress, bounded: BoundedFit) -> str | None:
    """An end is final, so it waits for whatever may yet change the result."""
    if any(unit.state is UnitState.SUSPECT for unit in progress.read.units):
        return "a person has yet to rule on a suspect"
    if {Phase.SETTLE, Phase.MEASURE} & set(progress.phases):
        return "an inspection is under way"
    for mode in (mode for mode in bounded.modes if not mode.floor):
        if doubts.of_the_model(mode.options.modelled(mode.lives), mode.fit, mode.options):
            return "the data cast doubt on the model"
    return None


def _is_set_in_mid_test(record: Record) -> bool:
    return any(old.use.claim != new.use.claim for old, new in amendments_in_mid_test(record))
