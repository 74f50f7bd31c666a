"""How often forecasts hold.

The truth is the cpv-life preset's test, with lives that are drawn here from the paper's law.
"""

import math
from dataclasses import replace

import numpy as np

from analysis.life.data import LifeData
from analysis.life.fit import fit_life_data
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.results.forecast.progress import plan_progress
from rig.results.forecast.summary import summarise_dates, summarise_forecast

PLAN = plan_progress(parse_setup(*read_preset("cpv-life")).programme, 0.0)
NAMES = np.repeat(["A", "B", "C"], 15)
JUNCTION_C = np.repeat([164.0, 126.0, 119.0], 15)
SHARE = np.repeat([group.stress_share for group in PLAN.groups], 15)
SHAPE = 2.79
HOURS_PER_YEAR = 8 * 365


def scale_h(junction_c):
    return 25.12 * np.exp(1.58 / 8.617333e-5 * (1 / (junction_c + 273.15) - 1 / 437.15))


TRUE_YEARS = scale_h(80.0) * (-math.log(0.95)) ** (1 / SHAPE) / HOURS_PER_YEAR


def draw_lives_h(run):
    return scale_h(JUNCTION_C) * np.random.default_rng([7, run]).weibull(SHAPE, len(NAMES))


def record(lives_h, now_h):
    upper_h = np.where(lives_h <= now_h * SHARE, lives_h, np.inf)
    lower_h = np.minimum(lives_h, now_h * SHARE)
    return LifeData.from_arrays(lower_h, upper_h, JUNCTION_C, group_name=NAMES)


def progress_at(lives_h, now_h, guess=PLAN.guess):
    life, groups = record(lives_h, now_h), []
    for group in PLAN.groups:
        living = life.select((life.group_name == group.name) & ~life.failed)
        ages = {"age_h": living.lower_h, "seen_good_h": living.lower_h}
        survivors = replace(group.survivors, temperature_c=living.temperature_c, **ages)
        groups.append(replace(group, survivors=survivors if living.units else None))
    settled = life.select(life.failed)
    return replace(PLAN, guess=guess, groups=groups, life=life.informative(), settled=settled)


def lower_years(lives_h, now_h):
    lower_h = fit_life_data(record(lives_h, now_h)).quantile_lower_h(0.05, 80)
    return (lower_h or 0.0) / HOURS_PER_YEAR


def dates(runs):
    wrong = replace(PLAN.guess, life_h=50.0, activation_energy_ev=1.3, shape=2.0)
    stages = [(0, PLAN.guess), (20, PLAN.guess), (200, PLAN.guess), (200, wrong)]
    stages += [(hours, PLAN.guess) for hours in (700, 1500, 3000)]
    print("hours  guess  % of 90 % intervals that hold a group's next failure, and its last")
    for now_h, guess in stages:
        held = []
        for run in range(runs):
            lives_h = draw_lives_h(run)
            for group in summarise_dates(progress_at(lives_h, now_h, guess), run).groups:
                due_h = (lives_h / SHARE - now_h)[group.name == NAMES]
                if (due_h := due_h[due_h > 0]).size:
                    truths = (due_h.min(), group.next_failure), (due_h.max(), group.last_failure)
                    held.append([within(h, event.interval_h) for h, event in truths])
        label = "wrong" if guess is wrong else "right"
        print(f"{now_h:5}  {label} ", (100 * np.mean(held, axis=0)).round(1), flush=True)


def within(value, interval):
    return (interval[0] or 0) <= value <= (interval[1] or math.inf)


def bound(runs):
    planned = summarise_forecast(PLAN).bound.lower_interval_years
    held = [within(lower_years(draw_lives_h(run), 1e9), planned) for run in range(10 * runs)]
    print(f"the final bound, from the plan: {np.mean(held):.1%} of {len(held)} intervals hold")
    held = []
    for run in range(runs):
        lives_h = draw_lives_h(run)
        foreseen = summarise_forecast(progress_at(lives_h, 1000), seed=run).bound
        held.append(within(lower_years(lives_h, 1e9), foreseen.lower_interval_years))
    print(f"the final bound, from 1,000 h: {np.mean(held):.1%} of {len(held)} intervals hold")
