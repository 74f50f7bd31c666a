"""What the result owes to people's judgement: the fit with exclusions undone, or suspects in."""

from dataclasses import replace

from rig.results.fitting.bound import Bound, BoundedFit, find_bound
from rig.results.fitting.options import rows_of, with_columns
from rig.results.fitting.study import Study
from rig.results.result import Result
from rig.results.units.ageing import AgedUnit
from rig.results.units.lives import lives_to_fit
from rig.store.states import UnitState

_CASES = {
    "Without manual exclusions": (UnitState.EXCLUDED,),
    "With suspects counted as failures": (UnitState.SUSPECT,),
    "With both changes": (UnitState.EXCLUDED, UnitState.SUSPECT),
}


class RulingCase(Result):
    name: str
    units: int
    failures: int
    slope: float | None
    bound: Bound


def ruling_cases(aged: list[AgedUnit], result: Study) -> list[RulingCase]:
    """The reported bound, then that of each case that the record gives rise to."""
    rows = [_row("As reported", result.summary.units, result.summary.failures, result)]
    states = {each.unit.state for each in aged}
    if any(each.measured.state_unless_excluded is UnitState.SUSPECT for each in aged):
        states.add(UnitState.SUSPECT)
    for name, changed in _CASES.items():
        if states.issuperset(changed):
            lives = lives_to_fit(aged, UnitState.EXCLUDED in changed, UnitState.SUSPECT in changed)
            if not result.summary.modes:  # they are ignored
                lives = with_columns(lives, mode=None)
            data, options = rows_of(lives), replace(result.options, lot=None)
            rows.append(_row(name, data.units, data.failures, find_bound(lives, options)))
    return rows


def _row(name: str, units: int, failures: int, bounded: BoundedFit) -> RulingCase:
    slope = bounded.fit.slope if bounded.bound.estimate_h else None
    return RulingCase(name=name, units=units, failures=failures, slope=slope, bound=bounded.bound)
