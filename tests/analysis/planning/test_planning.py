"""Against Meeker and Escobar's published plan, tabulated integrals, and the reference plans."""

import itertools
import json
import math

import numpy as np
import pytest
from pytest import approx

from analysis.life.design import Term
from analysis.life.distributions import DISTRIBUTIONS
from analysis.planning.information import (
    chance_of_seeing,
    standard_error,
    temperature_sd,
    unit_information,
)
from analysis.planning.law import Law
from analysis.planning.layout import Layout
from analysis.planning.search import best_in, shortest
from analysis.planning.simulation import lengths_h, simulate
from analysis.planning.space import Chamber, spaces, unlimited_chamber

WEIBULL, LOGNORMAL = DISTRIBUTIONS["weibull"], DISTRIBUTIONS["lognormal"]
CPV = Law(WEIBULL, 1.58, 1 / 2.79, 80, 0.05).through(25.12, 1 - math.exp(-1), 164, 0)
BOND = Law(WEIBULL, 0.726, 1 / 1.667, 50, 0.1).through(183, 0.001, 50, 0)  # in days
DEVICE_A = Law(LOGNORMAL, 0.63, 0.98, 10, 0.1).through(5000, 0.5469, 60, 0)
LEVELS = {"opt": 2, "mid20": 3}


@pytest.fixture
def planning(reference_data):
    return json.loads((reference_data / "models" / "expected.json").read_text())["planning"]


def layout(temperatures_c, cells, hours=math.inf):
    zeros, cells = np.zeros(len(cells)), np.array(cells)
    return Layout(np.array(temperatures_c, float), zeros, cells, zeros + hours, cells)


def space(law, cells, max_c, levels, max_stress=0.0):
    chambers = [unlimited_chamber(cells) for _ in range(levels)]
    (only,) = spaces(law, cells, max_c, max_stress, chambers, levels, levels)
    return only


def chamber(name, sizes, highest_c=math.inf):
    return Chamber(name, np.array(sizes), lambda s: (s - np.inf, s + highest_c))


@pytest.mark.parametrize(
    ("distribution", "end_z", "tabulated"),
    [
        (WEIBULL, 0, (0.632121, -0.164479, 0.821347)),
        (WEIBULL, np.inf, (1, 1 - np.euler_gamma, math.pi**2 / 6 + (1 - np.euler_gamma) ** 2)),
        (LOGNORMAL, 0, (0.5 + 1 / math.pi, -1 / math.sqrt(2 * math.pi), 1)),
        (LOGNORMAL, np.inf, (1, 0, 2)),
    ],
)
def test_one_units_information(distribution, end_z, tabulated):
    assert unit_information(distribution, np.array(end_z)) == approx(tabulated, abs=2e-6)


def test_the_published_plan_for_the_adhesive_bond():
    best = best_in(space(BOND, 300, 120, 2), 183)
    assert best.layout.temperature_c == approx([95, 120], abs=0.5)
    assert best.layout.cells.tolist() == [212, 88]
    assert best.se == approx(0.37973, abs=2e-5)


def test_the_errors_of_the_reference_plans(planning):
    for plan in planning["cpv"]["whole_cell_plans"].values():
        given = layout(plan["temperatures_c"], plan["cells"], plan["hours"] or math.inf)
        assert standard_error(CPV, given) == approx(plan["se_ln_quantile"], abs=2e-5)
        assert chance_of_seeing(CPV, given, 3) == approx(plan["power_3x"], abs=1e-3)
    for plan in planning["adhesive_bond"]["published_plans"]:
        given = layout(plan["temperatures_c"], plan["units"], 183)
        assert standard_error(BOND, given) == approx(plan["se_ln_quantile_computed"], abs=2e-5)
    run = planning["device_a"]["as_run"]
    given = layout(run["temperatures_c"], run["units"], 5000)
    assert standard_error(DEVICE_A, given) == approx(run["se_ln_quantile"], abs=2e-5)


def test_the_best_plans_for_a_length_are_the_reference_ones(planning):
    for law, cells, plans in (
        (CPV, 45, planning["cpv"]["best_for_fixed_hours"]),
        (BOND, 300, planning["adhesive_bond"]["best"]),
        (DEVICE_A, 165, planning["device_a"]["best"]),
    ):
        for plan in (each for each in plans if each["kind"] in LEVELS):
            top_c, levels = plan["temperatures_c"][-1], LEVELS[plan["kind"]]
            best = best_in(space(law, cells, top_c, levels), plan["hours"])
            assert best.layout.temperature_c == approx(plan["temperatures_c"], abs=0.15)
            assert best.layout.cells == approx(cells * np.array(plan["shares"]), abs=1)
            assert best.se == approx(plan["se_ln_quantile"], rel=1e-3)


def test_the_shortest_plans_are_the_reference_ones(planning):
    plans = planning["cpv"]["shortest_at_the_papers_precision"]
    for plan in (each for each in plans if each["kind"] in LEVELS):
        top_c, levels = plan["temperatures_c"][-1], LEVELS[plan["kind"]]
        best = shortest(space(CPV, 45, top_c, levels), plan["se_ln_quantile"])
        assert best.hours == approx(plan["hours"], rel=0.006)


def test_no_whole_plan_within_the_slots_is_better():
    """The largest chamber has strings of four, and only the smallest gets hot."""
    chambers = [
        chamber("a", range(3, 8)),
        chamber("b", [4, 8, 12], 150),
        chamber("c", range(3, 9), 150),
    ]
    best = min(
        (best_in(s, 2700) for s in spaces(CPV, 23, 170, 0, chambers, 3, 3)), key=lambda b: b.se
    )
    assert [c.name for _, c in best.space.groups] == ["b", "c", "a"]
    errors = []
    for cells in itertools.product([4, 8, 12], range(5, 9), range(3, 8)):
        for cool_c in np.arange(118, 124, 0.25) if sum(cells) == 23 else ():
            middle_c = 2 / (1 / (cool_c + 273.15) + 1 / 443.15) - 273.15
            errors.append(standard_error(CPV, layout([cool_c, middle_c, 170], cells, 2700)))
    assert best.se == approx(min(errors), rel=5e-4)


def test_a_second_stress_costs_no_precision_against_one_that_accelerates_as_much():
    """Escobar and Meeker (1995): the split plan has the variance of the best on the diagonal."""
    term = Term("v", 100, "power", -1.5)
    law = Law(WEIBULL, 1.0, 0.4, 80, 0.05, term).through(100, 0.5, 170, 300)
    gain = 1.0 / 8.617333262e-5 * (1 / 353.15 - 1 / 443.15)
    alone = Law(WEIBULL, 1 + 1.5 * math.log(3) / gain, 0.4, 80, 0.05).through(100, 0.5, 170, 0)
    split = best_in(space(law, 400, 170, 3, 300), 2000)
    assert split.se == approx(best_in(space(alone, 400, 170, 2), 2000).se, rel=2e-3)
    assert split.layout.stress.tolist() == [300, 100, 300]


def test_simulated_errors_are_those_of_single_fits():
    """The figures are from 10,000 fits each, or 3,000 with a chamber's error."""
    paper, middle = layout([119, 126, 164], [15] * 3), layout([120, 144, 170], [25, 9, 11], 2700)
    assert simulate(CPV, paper, 2000).sd == approx(0.238, rel=0.02)
    assert np.median(lengths_h(CPV, paper, 4000)) == approx(4635, rel=0.01)
    assert math.hypot(0.237, temperature_sd(CPV, middle, 1)) == approx(0.351, rel=0.02)
    longer = CPV.through(2 * 25.12, 1 - math.exp(-1), 164, 0)
    assert simulate(longer, middle, 2000).sd == approx(0.37, rel=0.04)
    counted = middle.ending_on_counts(CPV)
    assert counted.end_failures.tolist() == [15, 9, 11]
    assert simulate(longer, counted, 2000).sd == approx(0.24, rel=0.03)


def test_the_formula_is_not_claimed_where_it_does_not_hold():
    few = simulate(CPV, layout([122, 145, 170], [3, 3, 3], 2700), 2000)
    assert few.se == few.sd > 1.05 * few.large_sample_se
    assert simulate(CPV, layout([100, 170], [30, 15], 2700), 500).se is None
