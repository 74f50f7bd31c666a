"""How often the checks doubt a true model, and a false one."""

from collections import Counter

import numpy as np

from analysis.life.data import LifeData
from analysis.life.relationships import arrhenius
from rig.results.fitting.checks import summarise_checks
from rig.results.fitting.options import FitOptions

TEMPERATURE_C = np.repeat([119.0, 126.0, 164.0], 15)
HOTTEST = TEMPERATURE_C > 160
CASES = {
    "true, all failed": {},
    "true, stopped at 2,000 h": {"stop_h": 2000},
    "true, coarse inspections, stopped": {"stop_h": 3000, "cycle_h": np.where(HOTTEST, 8, 500)},
    "true, lognormal": {"distribution": "lognormal"},
    "hottest level has shape 1": {"hot_shape": 1.0},
    "hottest level fails 10 times sooner": {"hot_factor": 0.1},
}


def simulate(rng, distribution="weibull", stop_h=np.inf, cycle_h=0, hot_shape=2.79, hot_factor=1):
    """The paper's test, with the cells of a chamber scattered by 0.5 K."""
    temperature_c = TEMPERATURE_C + rng.normal(0, 0.5, 45)
    w = np.log(rng.exponential(size=45)) if distribution == "weibull" else rng.normal(size=45)
    scale_h = 1.53e-17 * np.exp(1.58 * arrhenius(temperature_c)) * np.where(HOTTEST, hot_factor, 1)
    lower_h = upper_h = life_h = scale_h * np.exp(w / np.where(HOTTEST, hot_shape, 2.79))
    if np.any(cycle_h):
        lower_h = life_h // cycle_h * cycle_h
        upper_h = lower_h + cycle_h
    alive = life_h > stop_h
    bounds = np.where(alive, stop_h, lower_h), np.where(alive, np.inf, upper_h)
    return LifeData.from_arrays(*bounds, temperature_c), FitOptions(distribution=distribution)


def main(runs):
    for seed, (case, settings) in enumerate(CASES.items()):
        rng, made, alarms = np.random.default_rng(seed), Counter(), Counter()
        for _ in range(runs):
            data, options = simulate(rng, **settings)
            checks = summarise_checks(data, options.fit(data), options)
            found = {name: t.p_value <= 0.05 for name, t in checks.tests.items() if t.p_value}
            found["verdict"] = checks.status == "doubtful"
            made.update(list(found))
            alarms.update(name for name in found if found[name])
        print(
            case, *(f"{name} {alarms[name]}/{made[name]}" for name in made), sep="\n  ", flush=True
        )
