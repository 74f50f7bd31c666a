"""When a run's target may be judged, and the doubt for a bound that is read before then."""

from itertools import pairwise, starmap
from typing import NamedTuple

from analysis.planning.stopping import COOL_FAILURES, are_coolest
from rig.plan.fitting.stopping import why_no_early_look
from rig.plan.programme import Programme
from rig.store.groups import first_stressed_s, read_phase_entry
from rig.store.lives import MeasuredLife
from rig.store.record import Record
from rig.store.runs import read_run
from rig.store.setups import read_programme, read_setups
from rig.store.states import run_state
from rig.store.stopping_rules import read_watch_margin


class CoolLevel(NamedTuple):
    temperature_c: float
    failures: int


def cool_level(programme: Programme, lives: list[MeasuredLife]) -> CoolLevel:
    temperatures_c = [group.junction_c for group in programme.groups]
    coolest = zip(programme.groups, are_coolest(temperatures_c), strict=True)
    names = {group.name for group, is_coolest in coolest if is_coolest}
    failed = (life for life in lives if life.is_fitted and life.upper_h is not None)
    return CoolLevel(min(temperatures_c), sum(life.unit.group_name in names for life in failed))


def why_only_at_the_end(record: Record) -> str | None:
    """None if the run has a stopping rule, by which its target may be judged before then."""
    why = why_no_early_look(read_programme(record))
    if why is None and read_watch_margin(record) is None:
        return "its record, from the first release, has no stopping rule"
    return why


def may_look_early(record: Record, lives: list[MeasuredLife]) -> bool:
    enough = cool_level(read_programme(record), lives).failures >= COOL_FAILURES
    return enough and why_only_at_the_end(record) is None


def amendments_in_mid_test(record: Record) -> list[tuple[Programme, Programme]]:
    """The programme before and after each."""
    setups = read_setups(record)
    if len(setups) == 1 or (began_s := first_stressed_s(record)) is None:
        return []
    # A rehearsal's calendar runs ahead of that of whoever amends it.
    is_rehearsal = read_run(record).simulated
    return [
        (old.programme, new.programme)
        for old, new in pairwise(setups)
        if began_s <= new.utc_s or is_rehearsal
    ]


def judged_too_soon(record: Record, lives: list[MeasuredLife]) -> str | None:
    """A doubt, for a test with a target that is read or ended before any rule allows it."""
    programme = read_programme(record)
    if programme.use.target_years is None and read_watch_margin(record) is None:
        return None
    phases = [read_phase_entry(record, group.name).phase for group in programme.groups]
    state = run_state(phases, live=False)
    if state == "stopped":
        how = "The test was stopped before its target could be judged"
    elif state == "finished" and any(starmap(_moves_an_end, amendments_in_mid_test(record))):
        how = "The test's end was moved in mid-test, which its stopping rule does not allow for"
    else:
        return None if state == "finished" else _read_too_soon(record, lives)
    if may_look_early(record, lives):
        return None
    return (
        f"{how}. If that was because of how the bound looked, the bound holds less often than its"
        " confidence says."
    )


def _read_too_soon(record: Record, lives: list[MeasuredLife]) -> str | None:
    """So early the bound swings widely, and the stopping rule was not calibrated for that."""
    cool = cool_level(read_programme(record), lives)
    has_failures = any(life.is_fitted and life.upper_h is not None for life in lives)
    if not has_failures or cool.failures >= COOL_FAILURES or why_only_at_the_end(record):
        return None
    return (
        f"The allowance for being watched holds only once {cool.temperature_c:g} °C has had"
        f" {COOL_FAILURES} failures, or at the planned end. Do not end the test on this bound."
    )


def _moves_an_end(old: Programme, new: Programme) -> bool:
    ends = {group.name: group.ends for group in old.groups}
    return any(group.ends != ends.get(group.name, group.ends) for group in new.groups)
