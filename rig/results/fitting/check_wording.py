"""The checks of a model in words."""

from rig.results.fitting.check_results import Checks, LevelAlone, ModelTest
from rig.results.wording import describe_scatter, figure, p_value, percent, times

TEST_NAMES = {
    "common_shape": "Common shape",
    "straight_line": "Straight life-stress line",
    "kolmogorov_smirnov": "Kolmogorov-Smirnov (Lilliefors)",
    "anderson_darling": "Anderson-Darling",
    "cramer_von_mises": "Cramér-von Mises",
    "jarque_bera": "Jarque-Bera",
}
_SUBJECTS = {
    "common_shape": "shape",
    "straight_line": "life-stress line",
    "anderson_darling": "distribution",
}


def describe_checks(checks: Checks, age_unit: str = "h") -> list[str]:
    """Plain lines, the verdict first."""
    lines = [checks.verdict]
    lines += [
        _level(level, checks, age_unit) for level in checks.levels if level.scale_h is not None
    ]
    step = checks.two_step
    if step.reason is None:
        slope = figure(step.slope)
        slope = f"exponent {slope}" if step.activation_energy_ev is None else f"{slope} eV"
        scatter = describe_scatter(step.sigma, step.shape)
        lines.append(
            f"  Two-step regression: {slope}, {scatter}, {percent(step.fraction)} life "
            f"{figure(step.quantile_h)} {age_unit} in use"
        )
    return lines


def verdict(checks: Checks) -> str:
    """A bad shape or line also spoils the residuals, so the distribution is blamed last."""
    tests, doubts = checks.tests, checks.doubts
    if not checks.deciding:
        return "The model cannot be checked with these data."
    if not doubts:
        made = ", ".join(
            f"{_SUBJECTS[name]} {p_value(tests[name].p_value)}" for name in checks.deciding
        )
        left = [subject for name, subject in _SUBJECTS.items() if name not in checks.deciding]
        unchecked = f"; its {' and '.join(left)} cannot be checked" if left else ""
        return f"The checks find no clear fault in the model ({made}){unchecked}."
    # Lives off the line do not disturb the test of shape, but unequal shapes disturb the line's.
    finding = {"common_shape": _odd_shape, "straight_line": _odd_life}.get(doubts[0], _odd_law)
    return f"{finding(checks)} ({p_value(tests[doubts[0]].p_value)}), so life in use is in doubt."


def _odd_shape(checks: Checks) -> str:
    test = checks.tests["common_shape"]
    level, scatter = _odd_level(test, checks), times(test.odd_ratio, "wider", "narrower")
    if "sigma" in checks.known:
        return f"The given shape does not fit: the scatter at {level} is {scatter}"
    return f"Units at {level} seem to fail differently: their scatter is {scatter} than elsewhere"


def _odd_life(checks: Checks) -> str:
    test = checks.tests["straight_line"]
    given = "slope" in checks.known
    return (
        f"{'The given slope does not fit' if given else 'One level seems to fail differently'}: "
        f"life at {_odd_level(test, checks)} is {times(test.odd_ratio, 'longer', 'shorter')} "
        "than the rest predict"
    )


def _odd_law(checks: Checks) -> str:
    name = "Weibull" if checks.distribution == "weibull" else checks.distribution
    return f"The lives do not seem to follow the fitted {name} distribution"


def _odd_level(test: ModelTest, checks: Checks) -> str:
    if test.odd_level is None:
        return "one level"
    level = checks.levels[test.odd_level]
    is_hottest = level is checks.levels[-1] and len(checks.levels) > 1
    if is_hottest and not level.stresses and level.lot is None:
        return f"the hottest level ({level.in_words(0)})"
    return level.in_words(0)


def _level(level: LevelAlone, checks: Checks, age_unit: str) -> str:
    scale = "scale" if checks.distribution == "weibull" else "median"
    scatter = describe_scatter(level.sigma, level.shape)
    return f"  {level.in_words()} alone: {scale} {figure(level.scale_h)} {age_unit}, {scatter}"
