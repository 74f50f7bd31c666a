"""When the stopping rule may look at a run."""

from typing import NamedTuple

from analysis.life.stopping import COOL_FAILURES, are_coolest
from rig.plan.programme import Programme
from rig.plan.stopping import why_no_early_look
from rig.store.groups import read_phase_entry
from rig.store.lives import MeasuredLife
from rig.store.record import Record
from rig.store.setups import read_programme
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
    """None if the run has a rule that may speak before then."""
    why = why_no_early_look(read_programme(record))
    if why is None and read_watch_margin(record) is None:
        return "its record, from the first release, has no stopping rule"
    return why


def may_look_early(record: Record, lives: list[MeasuredLife]) -> bool:
    enough = cool_level(read_programme(record), lives).failures >= COOL_FAILURES
    return enough and why_only_at_the_end(record) is None


def stopped_too_soon(record: Record, lives: list[MeasuredLife]) -> str | None:
    """A doubt, for a test with a target that a person ended before any rule allowed it."""
    programme = read_programme(record)
    if programme.use.target_years is None:
        return None
    phases = [read_phase_entry(record, group.name).phase for group in programme.groups]
    if run_state(phases, live=False) != "stopped" or may_look_early(record, lives):
        return None
    return (
        "The test was stopped before its target could be judged. If that was because the bound"
        " looked good, the bound holds less often than its confidence says."
    )
