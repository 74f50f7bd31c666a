"""A fit in words: the short answer, which is the bound with its conditions and its doubts."""

import math

from analysis.life.design import TEMPERATURE
from rig.errors import setting
from rig.files.export.life_layouts import SWING
from rig.results import wording
from rig.results.fitting.bound import TOO_EARLY
from rig.results.fitting.fit import CheckedFit, Fit, FittedTerm
from rig.results.fitting.modes import MOST_LISTED
from rig.results.fitting.options import DAYS_PER_YEAR
from rig.results.fitting.population import DEGRADED
from rig.results.fitting.population_wording import describe_no_bound, path_name
from rig.results.fitting.sensitivity import RivalModel
from rig.results.result import CYCLES
from rig.results.wording import (
    conditions,
    counted,
    describe_scatter,
    figure,
    interval,
    lower_bound,
    p_value,
    percent,
    sentence,
    series,
)

_FORMS = {"power": "ln {}", "linear": "{}", "reciprocal": "1/{}"}


def describe_fit(fit: Fit) -> list[str]:
    """Plain lines. The first is the headline."""
    return [*findings(fit), *(f"Warning: {doubt}" for doubt in doubts(fit))]


def findings(fit: Fit) -> list[str]:
    """The short answer without its doubts, for a view that shows those in its own way."""
    lines = [headline(fit), *describe_basis(fit), evidence(fit), *_one_level(fit)]
    lines += _population(fit)
    if len(fit.modes) > 1 and not is_too_early(fit):
        lines += _modes(fit)
    elif fit.status == "ok" and not is_too_early(fit) and not fit.population:
        *law, model = describe_law(fit)
        lines += [*law, model + _plain_intervals(fit)]
    return lines + _lots(fit) + _assumptions(fit) + _why_no_population(fit)


def doubts(fit: Fit) -> list[str]:
    """All but the reason why there is no bound, which is the headline."""
    reason = fit.bound.reason
    return [doubt for doubt in fit.bound.doubts if not (reason and reason in doubt)]


def is_too_early(fit: Fit) -> bool:
    """Then any figure of the fit would mislead, though the JSON has it."""
    return (fit.bound.reason or "").startswith(TOO_EARLY)


def headline(fit: Fit) -> str:
    bound = fit.bound
    if bound.lower_h is None:
        reason = str(bound.reason)
        if is_too_early(fit):
            return sentence(reason)
        return f"{'No bound' if fit.status == 'ok' else 'Not estimable'}: {reason}."
    per_h, unit = life_unit(fit)
    at_least = f"at least {lower_bound(bound.lower_h / per_h, 2)} {unit}"
    line = f"{stated_life(fit)}: {at_least} ({percent(fit.confidence)})"
    return f"{line}, estimate {figure(bound.estimate_h / per_h, 2)}" if bound.estimate_h else line


def stated_life(fit: Fit) -> str:
    """As in "5 % life at 80 °C and 8 h a day"."""
    use = fit.use
    daily = "" if fit.age_unit == CYCLES else f"{use.hours_per_day:g} h a day"
    under = " and ".join(filter(None, [conditions(use.temperature_c, use.stresses), daily]))
    life = f"{percent(use.fraction)} life{' as tested' * use.as_tested}"
    return f"{life} at {under}" if under else life


def life_unit(fit: Fit) -> tuple[float, str]:
    """Its hours and its name. A life of weeks reads better in hours than as part of a year."""
    if fit.age_unit == CYCLES:
        return 1, CYCLES
    if (fit.bound.lower_years or fit.use.quantile_years or 1) >= 1:
        return fit.use.hours_per_day * DAYS_PER_YEAR, "years"
    return 1, "h of use"


def in_life_unit(fit: Fit, hours: float | None, is_bound: bool = False) -> str:
    """A life in use, in the headline's unit."""
    per_h, unit = life_unit(fit)
    if hours is None:
        return "none" if is_bound else "unknown"
    return f"{figure(hours / per_h, 2, math.floor if is_bound else round)} {unit}"


def model_name(fit: Fit | RivalModel) -> str:
    return wording.model_name(fit.distribution, fit.relationship)


def evidence(fit: Fit) -> str:
    line = f"{fit.failures - fit.extrapolated:,} of {fit.units:,} {fit.unit_name}s failed"
    if fit.extrapolated and not fit.population:
        line += f", and {fit.extrapolated:,} more count as failed by extrapolation"
    levels_c = [level.temperature_c for level in fit.levels if level.temperature_c is not None]
    levels = len({(level.temperature_c, *level.stresses.values()) for level in fit.levels})
    if levels < 2:
        return line
    span = " to ".join(dict.fromkeys(f"{c:.0f}" for c in (*levels_c[:1], *levels_c[-1:])))
    return f"{line}; {levels} levels were tested" + (f", at {span} °C" if span else "")


def describe_basis(fit: Fit) -> list[str]:
    bound = fit.bound
    if is_too_early(fit):
        return [f"Not estimable: {fit.reason}."] * (fit.reason is not None)
    if bound.lower_h is None:
        return _advice(fit)
    said = ["is from all paths at once"] * bool(fit.population)
    said += ["is corrected for a small sample"] * (bound.method == "bootstrap")
    said += ["allows for the test being watched for a target"] * bound.watched
    said += ["covers every failure mode"] * (len(fit.modes) > 1)
    if fit.by and bound.lot and len(fit.by.levels) > 1:
        said.append(f"is that of {fit.by.column} {bound.lot}, which has the lowest")
    return [f"The bound {series(said)}"] if said else []


def _advice(fit: Fit) -> list[str]:
    """For a test of several stresses or lots, whose effects the failures do not tell apart."""
    stresses = [name for name in fit.confounded if name in fit.terms]
    if not fit.confounded or not (fit.terms or fit.by):
        return []
    ways = [f"{setting('fix')} {name}=COEFFICIENT" for name in stresses]
    ways += [setting("ea")] * (TEMPERATURE in fit.confounded)
    if not ways:
        return []
    return [f"A known value would settle it: altrig fit takes one by {' or '.join(ways)}"]


def _one_level(fit: Fit) -> list[str]:
    """What a test at a single temperature does show, and how to get a life in use from it."""
    own, use_c = fit.only_level, fit.use.temperature_c
    if own is None or is_too_early(fit):
        return []
    lines = []
    if own.median_h is not None:
        lines.append(
            f"At {own.temperature_c:.0f} °C itself, the median life is about"
            f" {figure(own.median_h, 2)} {fit.age_unit}."
        )
    return [
        *lines,
        f"For life at {use_c:g} °C, run altrig fit on these data with a known activation energy"
        f" in eV ({setting('ea')}).",
        "Or test at a second temperature, and give both tests to altrig fit.",
    ]


def describe_law(fit: Fit) -> list[str]:
    """The one law for all failures."""
    lines = []
    if fit.slope is not None:
        slope = figure(fit.slope)
        ends = (
            interval(fit.slope_interval, fit.confidence) if fit.known.slope is None else "(given)"
        )
        if fit.activation_energy_ev is None:
            lines.append(f"Exponent of temperature: {slope} {ends}")
        else:
            lines.append(f"Activation energy: {slope} eV {ends}")
    lines += [_term(name, term, fit) for name, term in fit.terms.items()]
    likelihood = f"log-likelihood {fit.log_likelihood:.3f}"
    scatter = describe_scatter(fit.sigma, fit.shape)
    return [*lines, f"{model_name(fit)} model: {scatter}, {likelihood}"]


def _plain_intervals(fit: Fit) -> str:
    """Or they would be taken to be corrected, as the bound above them is."""
    intervals = [fit.slope_interval, *(term.interval for term in fit.terms.values())]
    is_plain = not (isinstance(fit, CheckedFit) and fit.bootstrap)
    is_unlike = is_plain and fit.bound.method == "bootstrap" and any(map(any, intervals))
    return "; intervals not corrected for a small sample" * is_unlike


def _population(fit: Fit) -> list[str]:
    """The law that all paths give at once, and how far it is carried in time."""
    own, lower_h = fit.population, fit.bound.lower_h
    if own is None or lower_h is None:
        return []
    lines = []
    if own.activation_energy_ev is not None:
        is_given = fit.known.slope is not None
        ends = "(given)" if is_given else interval(own.slope_interval, fit.confidence)
        lines.append(f"Activation energy: {figure(own.activation_energy_ev)} eV {ends}")
    lines += [_term(name, term, fit) for name, term in own.terms.items()]
    scatter = describe_scatter(own.sigma, 1 / own.sigma if fit.distribution == "weibull" else None)
    beyond = f"at {figure(own.reach, 2)} times the age of its last reading"
    return [
        *lines,
        f"{fit.distribution.capitalize()} lives, from paths in {path_name(own.power)} that each "
        f"have their own rate: {scatter}. The checks find no clear fault in that form",
        f"Extrapolation in time: the bound is {figure(lower_h / own.last_reading_h, 2)} times the "
        f"{figure(own.last_reading_h)} {fit.age_unit} that were measured. At the fastest level, "
        f"the median path crosses {beyond if own.reach > 1 else 'by its last reading'}",
    ]


def _why_no_population(fit: Fit) -> list[str]:
    """Unless the headline or a doubt has said it."""
    reason = fit.population_reason
    if reason is None or any(reason in doubt for doubt in fit.bound.doubts):
        return []
    return [describe_no_bound(reason, has_bound=False)]


def _term(name: str, term: FittedTerm, fit: Fit) -> str:
    if term.coefficient is None and name == SWING and fit.use.as_tested:
        return f"{name} was tested at one level, so its effect is not known"
    if term.coefficient is None:
        return f"{name} was tested only at its level in use, and needs no coefficient"
    ends = "(given)" if term.known else interval(term.interval, fit.confidence)
    line = f"Coefficient of {_FORMS[term.scale].format(name)}: {figure(term.coefficient)} {ends}"
    is_coffin_manson = (name, term.scale, fit.age_unit) == (SWING, "power", CYCLES)
    return line + ", which is minus the Coffin-Manson exponent" * is_coffin_manson


def _modes(fit: Fit) -> list[str]:
    lines, lawless = [], [name for name, mode in fit.modes.items() if mode.sigma is None]
    unlisted = set(lawless[MOST_LISTED:]) - {fit.bound.mode}
    for name, mode in fit.modes.items():
        if name in unlisted:
            continue
        parts = [counted(mode.failures, "failure")]
        parts = ["all paths at once"] if fit.population and name == DEGRADED else parts
        if mode.slope is not None:
            arrhenius = fit.relationship == "arrhenius"
            parts.append(f"{figure(mode.slope)} eV" if arrhenius else f"T^{figure(mode.slope)}")
        if mode.sigma is None:
            parts.append("no law of its own")
        else:
            parts.append(describe_scatter(mode.sigma, mode.shape))
            parts.append(f"estimate alone {in_life_unit(fit, mode.quantile_h)}")
        leads = "" if name != fit.bound.mode else " may lead" if mode.sigma is None else " leads"
        lines.append(f"Mode {name!r}{leads}{' in use' * bool(leads)}: {', '.join(parts)}")
    return lines + [f"Further modes with no law of their own: {len(unlisted):,}"] * bool(unlisted)


def _lots(fit: Fit) -> list[str]:
    by = fit.by
    if by is None or by.p_value is None or is_too_early(fit):
        return []
    verdict = "Life differs" if by.p_value < 0.05 else "No difference in life is shown"
    return [
        f"{verdict} by {by.column} ({p_value(by.p_value)})",
        *(
            f"  {name}: {figure(lot.life_ratio)} times the life of {by.reference} "
            + interval(lot.interval, fit.confidence)
            for name, lot in by.levels.items()
            if lot.life_ratio is not None and name != by.reference
        ),
    ]


def _assumptions(fit: Fit) -> list[str]:
    slope, sigma = fit.known.slope, fit.known.sigma
    known = [] if slope is None else [f"an activation energy of {slope:g} eV"]
    known += [
        f"a coefficient of {term.coefficient:g} for {name}"
        for name, term in fit.terms.items()
        if term.known
    ]
    if sigma is not None:
        weibull = fit.distribution == "weibull"
        known.append(f"a shape of {1 / sigma:g}" if weibull else f"a σ of {sigma:g}")
    lines = [f"Taken as exact, with no allowance in the bounds: {' and '.join(known)}"] * any(known)
    if fit.exposure and fit.status == "ok":
        lines.append("Fitted by cumulative exposure, over each unit's temperature history")
    return lines
