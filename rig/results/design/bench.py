"""A bench as a design sees it: how many cells each chamber takes, and how hot they can be."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.life.data import Floats
from analysis.planning.space import FEWEST_CELLS, Chamber
from rig.plan.bench.schema import Bench, Slot
from rig.plan.design.template import Template
from rig.plan.document import Document
from rig.plan.load import parse_bench

PACKAGE_MARGIN_K = 2.0
"""Between the hottest junction that is planned and the package's limit, at which a group trips."""
# For the rounding of a set point, and of the forward voltage that it is worked out from.
_CHAMBER_MARGIN_K = 0.3


@dataclass(frozen=True)
class Capacity:
    """What a bench has for one template's test."""

    file: Document
    bench: Bench
    chambers: list[Chamber]
    slots: dict[str, list[Slot]]
    """Of each chamber, in the order in which they are filled."""
    left_out: list[str]


def read_capacity(file: Document, template: Template, varies_current: bool) -> Capacity:
    bench = parse_bench(file)
    found, left_out = template.chambers(bench)
    chambers, slots = [], {}
    for name, strings in found:
        slots[name] = [slot for string in strings for slot in string]
        sizes = np.cumsum(list(map(len, strings)))
        sizes = sizes[sizes >= FEWEST_CELLS]
        if not len(sizes):
            left_out.append(f"{name}: it has fewer than {FEWEST_CELLS} slots")
            continue
        each_k_w = np.array([slot.junction_to_air_k_w for slot in slots[name]])
        means_k_w = each_k_w.cumsum()[sizes - 1] / sizes
        excess_k_w = float((np.maximum.accumulate(each_k_w)[sizes - 1] - means_k_w).max())
        range_c = partial(_range_c, bench, template, varies_current, means_k_w, excess_k_w)
        chambers.append(Chamber(name, sizes, range_c))
    return Capacity(file, bench, chambers, slots, left_out)


def _range_c(
    bench: Bench,
    template: Template,
    varies_current: bool,
    means_k_w: Floats,
    excess_k_w: float,
    stress: Floats,
) -> tuple[Floats, Floats]:
    """Of the mean junction, however many of the chamber's slots are filled."""
    current_a = stress if varies_current else np.full_like(stress, template.top_current_a)
    limits, top_c = bench.limits, template.package_c - PACKAGE_MARGIN_K
    # The voltage falls as a junction warms. Taken at the far ends, it errs to the safe side.
    most_w = current_a * template.forward_voltage_v(limits.min_chamber_c)
    least_w = current_a * template.forward_voltage_v(top_c)
    lowest_c = limits.min_chamber_c + means_k_w.max() * most_w + _CHAMBER_MARGIN_K
    by_chamber_c = limits.max_chamber_c + means_k_w.min() * least_w - _CHAMBER_MARGIN_K
    return lowest_c, np.minimum(by_chamber_c, top_c - excess_k_w * least_w)
