"""The levelised cost of electricity, as the field-warranty paper defines it."""

import math
from typing import NamedTuple

# The paper's yearly loss of power is this over the life in years.
LOSS_OVER_LIFE = 0.0875


class Scenario(NamedTuple):
    cost_per_wp: float
    upkeep: float
    """A year's, as a fraction of the cost."""
    discount: float


SCENARIOS = {"today": Scenario(2.05, 0.02, 0.08), "mature": Scenario(0.8, 0.005, 0.04)}


def lcoe_per_kwh(
    years: float, degradation: float, yield_kwh_kwp: float, scenario: Scenario
) -> float:
    """Upkeep and energy fall due at the end of each year. A part of a year counts in part."""
    cost_per_wp, upkeep, discount = scenario
    spent = 1000 * cost_per_wp * (1 + upkeep * _present_value(years, 0, discount))
    return spent / (yield_kwh_kwp * _present_value(years, degradation, discount))


def _present_value(years: float, fall: float, discount: float) -> float:
    """Σ (1 − fall)^(n−1) / (1 + discount)^n for n = 1…years, in closed form."""
    log_ratio = math.log1p(-fall) - math.log1p(discount)
    terms = math.expm1(years * log_ratio) / math.expm1(log_ratio) if log_ratio else years
    return terms / (1 + discount)
