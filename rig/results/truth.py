"""A rehearsal's estimates, beside what the bench file gave its simulated cells."""

import math
from statistics import NormalDist
from typing import NamedTuple

from analysis.life.fit import Interval
from analysis.life.relationships import arrhenius
from rig.plan.programme import Programme
from rig.results.fit import Fit
from rig.results.wording import percent


class TruthRow(NamedTuple):
    label: str
    given: float | None
    estimate: float | None
    interval: Interval | None = None


def compare_with_truth(programme: Programme, fit: Fit) -> list[TruthRow]:
    if programme.criterion.qualification:  # it estimates nothing
        return []
    given, use = programme.bench.simulation, fit.use
    rows = [
        TruthRow("activation energy, eV", given.activation_energy_ev, fit.slope, fit.slope_interval)
    ]
    if given.device == "cell" and fit.distribution == "weibull":
        rows.append(TruthRow("Weibull shape", given.shape, fit.shape))
    elif given.device != "cell" and fit.distribution == "lognormal":
        rows.append(TruthRow("σ of ln t", given.sigma, fit.sigma))
    if life_h := _true_life_h(programme, use.fraction, programme.use.temperature_c):
        label = f"{percent(use.fraction)} life at {use.temperature_c:g} °C, h"
        rows.append(TruthRow(label, life_h, use.quantile_h, use.quantile_interval_h))
    return rows


def _true_life_h(programme: Programme, fraction: float, use_c: float) -> float | None:
    """None where the plan asks for another life than the one that the bench file gives."""
    given, rule = programme.bench.simulation, programme.criterion.threshold
    stress = programme.groups[0].output
    cooler = float(arrhenius(use_c) - arrhenius(given.reference_c))
    scale_h = given.scale_s / 3600 * math.exp(given.activation_energy_ev * cooler)
    if given.device == "cell" and stress.current_a and rule is None:
        scale_h *= given.reference_current_a / stress.current_a
        return scale_h * math.pow(-math.log1p(-fraction), 1 / given.shape)
    asked = rule and (rule.threshold, stress.current_a, stress.voltage_v, programme.humidity_pct)
    stated = {
        "module": (0.8, 0, -600, 85),
        "space-cell": (0.95, given.reference_current_a, None, None),
    }
    if not asked or asked != stated.get(given.device):
        return None
    return scale_h * math.exp(given.sigma * NormalDist().inv_cdf(fraction))
