"""A rehearsal's estimates, beside what the bench file gave its simulated cells."""

import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from analysis.life.design import SCALES
from analysis.life.fit import Interval
from analysis.life.relationships import arrhenius
from rig.files.export.life_layouts import SWING
from rig.plan.bench.simulation import Simulation
from rig.plan.fitting.stresses import applied, junction_change_k, obstacle
from rig.plan.programme import Group, Programme
from rig.results.fitting.fit import Fit
from rig.results.wording import conditions, percent

_REFERENCE_PCT, _ROOM_PCT = 85.0, 40.0
# A second kind of wear that is under this share of the first moves no figure that is printed.
_SLIGHT_SHARE = 0.002


class TruthRow(NamedTuple):
    label: str
    given: float | None
    estimate: float | None
    interval: Interval | None = None


def compare_with_truth(programme: Programme, fit: Fit) -> list[TruthRow]:
    """Only the figures that this test can estimate, in hours or in cycles as its units age."""
    given, use = programme.bench.simulation, fit.use
    if programme.criterion.qualification or (programme.counts_cycles and not given.scale_cycles):
        return []
    if (rule := programme.criterion.threshold) and rule.pass_fail and fit.bound.lower_h is None:
        return []
    law = fit.population or fit
    rows = list(_coefficients(programme, fit))
    if given.device == "cell" and fit.distribution == "weibull":
        rows.append(TruthRow("Weibull shape", given.shape, fit.shape))
    elif given.device != "cell" and fit.distribution == "lognormal":
        rows.append(TruthRow("σ of ln t", given.sigma, law.sigma))
    if life := _true_life(programme, fit):
        at = conditions(use.temperature_c, use.stresses)
        label = f"{percent(use.fraction)} life at {at}, {fit.age_unit}"
        found = fit.population or use
        rows.append(TruthRow(label, life, found.quantile_h, found.quantile_interval_h))
    return rows


def _coefficients(programme: Programme, fit: Fit) -> Iterator[TruthRow]:
    given, law = programme.bench.simulation, fit.population or fit
    terms, slope = law.terms, fit.population.activation_energy_ev if fit.population else fit.slope
    if not programme.counts_cycles:
        yield TruthRow(
            "activation energy, eV", given.activation_energy_ev, slope, law.slope_interval
        )
        for name, term in terms.items() if given.device != "module" else ():
            if (true := _true_coefficient(programme, name, term.scale)) is not None:
                label = f"coefficient of {'ln ' * (term.scale == 'power')}{name}"
                yield TruthRow(label, true, term.coefficient, term.interval)
    elif swing := terms.get(SWING):
        low, high = (end and -end for end in reversed(swing.interval))
        found = swing.coefficient and -swing.coefficient
        yield TruthRow("Coffin-Manson exponent", given.coffin_manson_exponent, found, (low, high))


def _true_coefficient(programme: Programme, name: str, scale: str) -> float | None:
    """None unless the true lives at the levels tested lie on a line in that term."""
    given, levels = programme.bench.simulation, sorted({applied(g)[name] for g in programme.groups})
    rates = np.array([_rate(given, given.reference_c, {name: level}) for level in levels])
    if not rates.all():
        return None
    slopes = -np.diff(np.log(rates)) / np.diff(SCALES[scale](np.array(levels)))
    return float(slopes[0]) if np.allclose(slopes, slopes[0]) else None


def _rate(given: Simulation, temperature_c: float, stresses: Mapping[str, float]) -> float:
    """Of wear by time, against that at the reference. A stress that is left out is at its own."""
    hotter = float(arrhenius(given.reference_c) - arrhenius(temperature_c))
    rate = math.exp(min(given.activation_energy_ev * hotter, 700))
    if given.device == "module":
        return rate
    share = stresses.get("current_a", given.reference_current_a) / given.reference_current_a
    humidity_pct = stresses.get("humidity_pct", _REFERENCE_PCT)
    damp = (_ROOM_PCT if math.isnan(humidity_pct) else humidity_pct) / _REFERENCE_PCT
    rate *= given.heat_alone + (1 - given.heat_alone) * share
    return rate * math.pow(damp, given.humidity_exponent)


def _true_life(programme: Programme, fit: Fit) -> float | None:
    """None where the plan asks for another life than the one that the bench file gives."""
    given, use, groups = programme.bench.simulation, fit.use, programme.groups
    if obstacle(programme) or any(map(junction_change_k, groups)):
        return None
    if given.device == "cell":
        lives = math.pow(-math.log1p(-use.fraction), 1 / given.shape)
    else:
        lives = math.exp(given.sigma * NormalDist().inv_cdf(use.fraction))
    lives *= _lives_to_the_end(programme)
    if programme.counts_cycles:
        if any(_by_time(given, g) > _SLIGHT_SHARE * _by_cycle(given, g.swing_k) for g in groups):
            return None
        return lives / _by_cycle(given, use.stresses[SWING])
    # The way to an inspection and back is a cycle too.
    if given.scale_cycles and any(group.inspected_at for group in groups):
        return None
    rate = _rate(given, programme.use.temperature_c, applied(groups[0]) | use.stresses)
    return lives * given.scale_s / 3600 / rate if rate else None


def _by_cycle(given: Simulation, swing_k: float | None) -> float:
    """The share of a life that one cycle uses."""
    damage = math.pow((swing_k or 0) / given.reference_swing_k, given.coffin_manson_exponent)
    return damage / (given.scale_cycles or math.inf)


def _by_time(given: Simulation, group: Group) -> float:
    """The most that one cycle's time can use."""
    hottest_c, rounds = max(s.hottest_c for s in group.segments), group.sequence[0].rounds
    cycle_s = group.cycle_s / ((rounds and rounds.every_cycles) or 1)
    return _rate(given, hottest_c, applied(group)) * cycle_s / given.scale_s


def _lives_to_the_end(programme: Programme) -> float:
    """When the plan calls a unit failed, in multiples of its simulated life. Zero if not known."""
    device, rule = programme.bench.simulation.device, programme.criterion.threshold
    if rule is None:
        return float(device == "cell")
    output = programme.groups[0].output
    if device == "module":
        return float((rule.threshold, output.voltage_v, programme.humidity_pct) == (0.8, -600, 85))
    if device == "space-cell":
        return float(rule.threshold == 0.95)
    # A silicon cell's loss of power at 25 °C is in proportion to its exposure, at first.
    rooms_c = {group.inspected_at and group.inspected_at.air_c for group in programme.groups}
    is_at_25_c = rule.measure == "pmax_w" or (rule.measure == "power" and rooms_c == {25})
    if device == "silicon-cell" and is_at_25_c and 0.9 <= rule.threshold < 1:
        return (1 - rule.threshold) / 0.05
    return 0.0
