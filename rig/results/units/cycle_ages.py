"""A cycled unit's life, which the record has in hours, as a count of cycles."""

from typing import NamedTuple

import numpy as np

from analysis.degradation import Crossing
from analysis.life.data import Floats
from rig.store.cycle_counts import CycleCounts


class Cycled(NamedTuple):
    counts: CycleCounts
    swing_k: float
    """Its group's, as held. Until a cycle has been counted, as planned."""

    def counted(self, ages_h: Floats) -> Floats:
        return np.array([self.counts.least_by(age_h) for age_h in ages_h], np.float64)

    def life(self, life: Crossing, measured_h: float) -> Crossing:
        """Its path, which ends at `measured_h`, is carried beyond that at the pace so far."""
        least, most, curve = self.counts.least_by, self.counts.most_by, life.curve
        lower, upper = least(life.lower_h), life.upper_h and most(life.upper_h)
        if curve and life.lower_h > measured_h:
            reach = life.lower_h / measured_h
            lower = round(reach * least(measured_h))
            upper = life.upper_h and round(reach * most(measured_h))
        if curve and (cycles := least(measured_h)):
            curve = curve._replace(rate=curve.rate * (measured_h / cycles) ** curve.power)
        else:
            curve = None
        return life._replace(lower_h=lower, upper_h=upper, curve=curve)
