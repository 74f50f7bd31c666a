"""A fit's one law as an equation, with enough digits to work its estimates out again."""

from analysis.life.relationships import BOLTZMANN_EV_PER_K
from rig.results.fitting.fit import Fit
from rig.results.result import CYCLES

_OF_TEMPERATURE = {"arrhenius": "/ (k·T)", "inverse-power": "· ln T"}
_OF_STRESS = {"power": "· ln |{}|", "linear": "· {}", "reciprocal": "/ {}"}
_SCORES = {"weibull": "ln(−ln(1 − p))", "lognormal": "Φ⁻¹(p)"}


def equation(fit: Fit) -> str:
    parts = [(fit.slope, _OF_TEMPERATURE[fit.relationship])] if fit.relationship else []
    for name, term in fit.terms.items():
        form = _OF_STRESS[term.scale]
        parts.append(
            (term.coefficient, (form.replace("|", "") if term.use > 0 else form).format(name))
        )
    parts.append((fit.sigma, f"· {_SCORES[fit.distribution]}"))
    terms = (f"{'−' if value < 0 else '+'} {abs(value):.6g} {of}" for value, of in parts if value)
    return " ".join(["ln t =", f"{fit.intercept:.6g}".replace("-", "−"), *terms])


def equation_key(fit: Fit) -> str:
    unit = CYCLES if fit.age_unit == CYCLES else "hours"
    lot = f" of {fit.by.column} {fit.use.lot}" if fit.by and fit.use.lot else ""
    said = [f"Here t is the age in {unit} by which the fraction p{lot} has failed."]
    if fit.relationship:
        boltzmann = f", and k is {BOLTZMANN_EV_PER_K:.10g} eV/K" * (fit.relationship == "arrhenius")
        said.append(f"T is in kelvin{boltzmann}.")
    said += ["Φ⁻¹ is the standard normal quantile."] * (fit.distribution == "lognormal")
    said += ["Each stress is in the unit of the data."] * bool(fit.terms)
    said.append("It gives estimates, and not bounds. Its digits are for calculating with.")
    return " ".join(said)
