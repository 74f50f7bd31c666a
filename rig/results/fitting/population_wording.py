"""What the fit of all paths at once must be read with, and what its checks found."""

import math
from statistics import NormalDist

import numpy as np

from analysis.degradation.checks import AWAY, BEND, EARLY, JUMP, LEVELS, LINE, POWER, UNITS, Fault
from analysis.degradation.fit import NoFit, PathFit
from rig.results.fitting.options import FitOptions
from rig.results.wording import figure, times

# A life that another power of the path would shorten by less than this is not worth a doubt.
_NOTABLE_RATIO = 1.25
_FAULTS = {
    AWAY: "clearly leads away from the threshold",
    EARLY: "went past the threshold abruptly",
    UNITS: "the path's form differs from unit to unit",
    BEND: "the paths bend as no power of t does, as when they level off or set in late",
    JUMP: "the paths jump at their first reading under stress, which no power of t describes",
    LINE: "the paths' rates at the levels do not follow the law of stress",
}
_NAMED_POWERS = {1.0: "t", 2.0: "t²", 0.5: "√t"}


def path_name(power: float) -> str:
    return _NAMED_POWERS.get(power, f"t to the power {figure(power, 2)}")


def describe_fault(fault: Fault, fit: PathFit) -> str:
    if fault.kind in (AWAY, EARLY):
        return f"the path of {fit.paths[int(fault.values[0])].name} {_FAULTS[fault.kind]}"
    powers = [figure(power, 2) for power in fault.values]
    if fault.kind == POWER:
        given = path_name(fit.power)
        return f"the paths fit t to the power {powers[0]} clearly better than {given}"
    if fault.kind == LEVELS:
        own = f", whose own powers of t are {', '.join(powers)}"
        return "the path's form differs between the levels" + own * (len(powers) > 1)
    return _FAULTS[fault.kind]


def describe_no_bound(reason: str, has_bound: bool) -> str:
    """Of a fit of lives, where that of all paths at once has failed a check."""
    rests = " The bound is from each unit's own life instead, and may be wrong for the same reason."
    return f"All paths at once give no bound, as {reason}." + rests * has_bound


def of_the_path(fit: PathFit, options: FitOptions) -> list[str]:
    """How much rests on its form, where most units would cross after their last reading."""
    doubts = []
    if fit.reach > 1:
        doubts.append(
            f"The bound takes the path in {path_name(fit.power)} to hold up to the threshold, which"
            " most units have not reached at any level."
        )
    if fit.steeper:
        doubts.append(
            f"The readings lean to a steeper path, in t to the power {figure(fit.steeper.power)},"
            " so the bound is no higher than that of a fitted power."
        )
    elif doubts and not fit.is_power_fitted:
        doubts[0] += _if_steeper(fit, options)
    return doubts


def _if_steeper(fit: PathFit, options: FitOptions) -> str:
    residuals, deviations = fit.residuals, NormalDist().inv_cdf(options.confidence)
    excess = np.clip(residuals.power_excess + deviations * residuals.power_error, 0, 1)
    steeper = fit.at_power(fit.power * math.exp(excess))
    try:
        life_h, shorter_h = (
            each.model.quantile_h(options.fraction, options.use_c) for each in (fit, steeper)
        )
    except NoFit as why:
        return f" A steeper path could not be tried, as {why}."
    if not shorter_h * _NOTABLE_RATIO < life_h:
        return ""
    return (
        f" The readings also allow t to the power {figure(steeper.power)}, which would make life"
        f" {times(float(shorter_h / life_h), 'longer', 'shorter')}."
    )
