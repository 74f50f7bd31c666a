"""The checks of a fitted model."""

from collections.abc import Callable, Sequence

import numpy as np

from analysis.checks import level_checks
from analysis.checks.goodness_of_fit import goodness_of_fit
from analysis.checks.level_checks import Level, NotApplicable, RatioTest
from analysis.checks.replicas import thinned
from analysis.checks.two_step import two_step_model
from analysis.life.data import LifeData
from analysis.life.fit import Known, LifeFit, fit_life_data
from rig.results.check_results import Checks, LevelAlone, ModelTest, TwoStep
from rig.results.check_wording import TEST_NAMES, verdict
from rig.results.options import FitOptions, finite

# The chance that the verdict doubts a true model, shared among the tests that decide it.
FALSE_ALARMS = 0.05
# One test of the distribution decides, as the four mostly repeat each other.
DECIDING = ("common_shape", "straight_line", "anderson_darling")
MOST_LEVELS = 20
# Past these sizes the tests take a random sample, so that their time is bounded.
MOST_ROWS = 10_000
MOST_SIMULATED_UNITS = 1_000


@np.errstate(all="ignore")
def summarise_checks(data: LifeData, fit: LifeFit, options: FitOptions) -> Checks:
    """`fit` is that of `data` under `options`."""

    def fitter(part: LifeData, known: Known) -> LifeFit:
        return fit_life_data(part, options.distribution, options.relationship, known=known)

    data = data.informative()
    parts = fit.levels.split(data) if len(fit.levels.units) <= MOST_LEVELS else []
    levels = level_checks.fit_levels(parts, fit.slope or options.known.slope or 0.0, fitter)
    tests = _level_tests(levels, fit, options, fitter) | _distribution_tests(data, fit, options)
    made = {name: p for name in DECIDING if (p := tests[name].p_value) is not None}
    threshold = FALSE_ALARMS / len(made) if made else None
    doubts = [name for name, p_value in made.items() if threshold and p_value <= threshold]
    checks = Checks(
        status="doubtful" if doubts else "consistent" if made else "not-applicable",
        distribution=options.distribution,
        known=[name for name in ("slope", "sigma") if getattr(options.known, name) is not None],
        deciding=list(made),
        threshold=threshold,
        doubts=doubts,
        tests=tests,
        levels=[_level(level, fit, options) for level in levels],
        two_step=_two_step(levels, fit, options),
    )
    return checks.model_copy(update={"verdict": verdict(checks)})


def _level_tests(
    levels: Sequence[Level], fit: LifeFit, options: FitOptions, fitter: level_checks.Fitter
) -> dict[str, ModelTest]:
    tests: dict[str, Callable[..., RatioTest]] = {
        "common_shape": level_checks.common_shape,
        "straight_line": level_checks.straight_line,
    }
    if fit.model is None:
        return {name: _not_applicable(name, "there is no estimate") for name in tests}
    if not levels:
        return {
            name: _not_applicable(name, f"there are over {MOST_LEVELS} levels") for name in tests
        }
    # Levels are thinned one by one, so that a small level beside a large one is kept whole.
    rng, most = _generator(fit), MOST_ROWS // len(levels)
    sizes = [max(len(level.data.count), level.data.failures) for level in levels]
    sampled = None
    if max(sizes) > most:
        parts = [thinned(one.data, most / n, rng) for one, n in zip(levels, sizes, strict=True)]
        levels = level_checks.fit_levels(parts, fit.model.slope, fitter)
        sampled = sum(part.units for part in parts)
    results = {}
    for name, test in tests.items():
        try:
            ratio = test(levels, fit.model, options.known, fitter)
        except NotApplicable as reason:
            results[name] = _not_applicable(name, str(reason))
        else:
            results[name] = ModelTest(
                name=TEST_NAMES[name],
                statistic=ratio.statistic,
                degrees_of_freedom=ratio.degrees_of_freedom,
                p_value=ratio.p_value,
                odd_c=round(ratio.odd_c, 6),
                odd_ratio=finite(ratio.odd_ratio),
                sampled_units=sampled,
            )
    return results


def _distribution_tests(data: LifeData, fit: LifeFit, options: FitOptions) -> dict[str, ModelTest]:
    names = list(TEST_NAMES)[2:]
    if fit.model is None:
        return {name: _not_applicable(name, "there is no estimate") for name in names}
    rng = _generator(fit)
    sample = thinned(data, MOST_SIMULATED_UNITS / data.units, rng)
    sampled = None if sample is data else sample.units
    try:
        outcomes = goodness_of_fit(sample, options.fit, rng)
    except NotApplicable as reason:
        where = "" if sampled is None else f"in a random sample of {sampled:,} units, "
        return {name: _not_applicable(name, f"{where}{reason}") for name in names}
    return {
        name: ModelTest(name=TEST_NAMES[name], **outcomes[name]._asdict(), sampled_units=sampled)
        if name in outcomes
        else _not_applicable(name, "it is for lognormal lives that have all ended")
        for name in names
    }


def _generator(fit: LifeFit) -> np.random.Generator:
    """Seeded by the data: one seed for all would give every test of a size the same luck."""
    return np.random.default_rng(list(f"{fit.log_likelihood:.6g}".encode()))


def _not_applicable(name: str, reason: str) -> ModelTest:
    return ModelTest(name=TEST_NAMES[name], reason=reason)


def _level(level: Level, fit: LifeFit, options: FitOptions) -> LevelAlone:
    level_c, alone, joint = level.temperature_c, level.alone.model, fit.model
    return LevelAlone(
        temperature_c=round(level_c, 6),
        units=level.data.units,
        failures=level.data.failures,
        reason=level.alone.reason,
        scale_h=finite(np.exp(alone.location(level_c))) if alone else None,
        joint_scale_h=finite(np.exp(joint.location(level_c))) if joint else None,
        sigma=level.alone.sigma,
        shape=options.shape_of(level.alone.sigma),
    )


def _two_step(levels: Sequence[Level], fit: LifeFit, options: FitOptions) -> TwoStep:
    rows = [
        (level.temperature_c, model.location(level.temperature_c), model.sigma, level.data.failures)
        for level in levels
        if (model := level.alone.model)
    ]
    model = reason = None
    if options.known != Known():
        reason = "it cannot use a known slope or shape"
    elif fit.model is None or len(rows) < 2:
        reason = "it needs an estimate, and two levels that can be fitted alone"
    else:
        model = two_step_model(
            fit.model.distribution, fit.model.relationship, *np.array(rows, float).T
        )
    slope, sigma = (model.slope, model.sigma) if model else (None, None)
    return TwoStep(
        reason=reason,
        intercept=model.intercept if model else None,
        slope=slope,
        activation_energy_ev=slope if options.relationship == "arrhenius" else None,
        sigma=sigma,
        shape=options.shape_of(sigma),
        temperature_c=options.use_c,
        fraction=options.fraction,
        quantile_h=finite(model.quantile_h(options.fraction, options.use_c)) if model else None,
        mean_h=finite(model.mean_h(options.use_c)) if model else None,
    )
