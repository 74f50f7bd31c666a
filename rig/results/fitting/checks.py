"""The checks of a fitted model."""

from collections.abc import Callable, Sequence

import numpy as np

from analysis.checks import level_checks
from analysis.checks.goodness_of_fit import goodness_of_fit
from analysis.checks.level_checks import Fitter, Level, NotApplicable, RatioTest
from analysis.checks.replicas import thinned
from analysis.checks.two_step import two_step_model
from analysis.life.data import LifeData
from analysis.life.design import Term
from analysis.life.fit import Known, LifeFit, fit_life_data
from analysis.life.model import LifeModel
from rig.results.fitting.check_results import Checks, LevelAlone, ModelTest, TwoStep
from rig.results.fitting.check_wording import TEST_NAMES, verdict
from rig.results.fitting.conditions import conditions_of
from rig.results.fitting.options import FitOptions
from rig.results.result import finite

# The chance that the verdict doubts a true model, shared among the tests that decide it.
FALSE_ALARMS = 0.05
# One test of the distribution decides, as the four mostly repeat each other.
DECIDING = ("common_shape", "straight_line", "anderson_darling")
MOST_LEVELS = 20
# Past these sizes the tests take a random sample, so that their time is bounded.
MOST_ROWS = 10_000
MOST_SIMULATED_UNITS = 1_000


@np.errstate(all="ignore")
def summarise_checks(
    data: LifeData, fit: LifeFit, options: FitOptions, levels_only: bool = False
) -> Checks:
    """`fit` is that of `data` under `options`. The tests of the distribution are the slow ones."""
    relationship = options.relationship if fit.is_thermal else None

    def fitter(part: LifeData, known: Known, terms: Sequence[Term]) -> LifeFit:
        return fit_life_data(part, options.distribution, relationship, known, terms)

    data = data.informative()
    parts = fit.levels.split(data) if len(fit.levels.units) <= MOST_LEVELS else []
    levels = level_checks.fit_levels(parts, fit, fitter)
    tests = _level_tests(levels, fit, fitter)
    if not levels_only:
        tests |= _distribution_tests(data, fit, options, fitter)
    made = {n: test.p_value for n, test in tests.items() if test.p_value is not None}
    made = {name: made[name] for name in DECIDING if name in made}
    # A test that is left out keeps its share of the false alarms, so that the quick checks of a
    # status raise no doubt that the full checks would not.
    threshold = FALSE_ALARMS / (len(made) + levels_only) if made else None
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


def _level_tests(levels: Sequence[Level], fit: LifeFit, fitter: Fitter) -> dict[str, ModelTest]:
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
        levels = level_checks.fit_levels(parts, fit, fitter)
        sampled = sum(part.units for part in parts)
    results = {}
    for name, test in tests.items():
        try:
            ratio = test(levels, fit, fit.model, fitter)
        except NotApplicable as reason:
            results[name] = _not_applicable(name, str(reason))
        else:
            results[name] = ModelTest(
                name=TEST_NAMES[name],
                statistic=ratio.statistic,
                degrees_of_freedom=ratio.degrees_of_freedom,
                p_value=ratio.p_value,
                odd_level=ratio.odd.at,
                odd_c=conditions_of(fit.levels, ratio.odd.at).temperature_c,
                odd_ratio=finite(ratio.odd_ratio),
                sampled_units=sampled,
            )
    return results


def _distribution_tests(
    data: LifeData, fit: LifeFit, options: FitOptions, fitter: Fitter
) -> dict[str, ModelTest]:
    names = list(TEST_NAMES)[2:]
    if fit.model is None:
        return {name: _not_applicable(name, "there is no estimate") for name in names}
    rng = _generator(fit)
    sample = thinned(data, MOST_SIMULATED_UNITS / data.units, rng)
    sampled = None if sample is data else sample.units
    try:
        outcomes = goodness_of_fit(
            sample, lambda run: fitter(run, options.known, fit.design.terms), rng
        )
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
    def scale_h(model: LifeModel | None) -> float | None:
        return finite(np.exp(model.location_of(fit.levels)[level.at])) if model else None

    return LevelAlone(
        **conditions_of(fit.levels, level.at).as_fields(),
        units=level.data.units,
        failures=level.data.failures,
        reason=level.alone.reason,
        scale_h=scale_h(level.alone.model),
        joint_scale_h=scale_h(fit.model),
        sigma=level.alone.sigma,
        shape=options.shape_of(level.alone.sigma),
    )


def _two_step(levels: Sequence[Level], fit: LifeFit, options: FitOptions) -> TwoStep:
    rows = [
        (level_c, model.location(level_c), model.sigma, level.data.failures)
        for level, level_c in zip(levels, fit.levels.temperature_c, strict=False)
        if (model := level.alone.model)
    ]
    model = reason = None
    if options.known != Known():
        reason = "it cannot use a known slope or shape"
    elif fit.design.terms or not fit.is_thermal:
        reason = "it is for temperature alone"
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
        temperature_c=options.use_c if fit.is_thermal else None,
        fraction=options.fraction,
        quantile_h=finite(model.quantile_h(options.fraction, options.use_c)) if model else None,
        mean_h=finite(model.mean_h(options.use_c)) if model else None,
    )
