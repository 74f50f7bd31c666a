"""What the result owes to people's judgement: the fit with exclusions undone, or suspects in."""

from analysis.life.bootstrap import calibrate
from analysis.life.data import LifeData
from analysis.life.fit import LifeFit
from rig.results.ageing import AgedUnit
from rig.results.lives import lives_if
from rig.results.options import fitted
from rig.results.result import Result
from rig.results.study import Study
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
    reason: str | None
    slope: float | None
    quantile_years: float | None
    quantile_lower_years: float | None


def ruling_cases(aged: list[AgedUnit], result: Study) -> list[RulingCase]:
    """The reported fit, then each case that the record gives rise to, bounded in the same way."""
    rows = [_row("As reported", result.data, result.fit, result)]
    states = {each.unit.state for each in aged}
    if any(each.measured.state_unless_excluded is UnitState.SUSPECT for each in aged):
        states.add(UnitState.SUSPECT)
    options = result.options
    for name, changed in _CASES.items():
        if not states.issuperset(changed):
            continue
        lives = lives_if(aged, UnitState.EXCLUDED in changed, UnitState.SUSPECT in changed)
        (data, fit), corrected = fitted(lives, options), None
        if result.summary.bootstrap:
            corrected = calibrate(data, fit, options.fraction, options.use_c, options.warranty_h)
        rows.append(_row(name, data, corrected or fit, result))
    return rows


def _row(name: str, data: LifeData, fit: LifeFit, result: Study) -> RulingCase:
    options = result.options
    return RulingCase(
        name=name,
        units=data.units,
        failures=data.failures,
        reason=fit.reason,
        slope=fit.slope,
        quantile_years=options.years(options.life_h(fit)),
        quantile_lower_years=options.years(options.lower_h(fit)),
    )
