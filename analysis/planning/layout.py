"""A test on paper: its groups, and what ends each."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.life.data import Floats
from analysis.life.levels import Ints
from analysis.planning.law import Law


@dataclass(frozen=True, eq=False)
class Layout:
    """Each array has an entry for each group, which stops at the first of its two ends."""

    temperature_c: Floats
    stress: Floats
    cells: Ints
    end_h: Floats
    """Infinite where only failures end it."""
    end_failures: Ints

    def x(self, law: Law) -> Floats:
        return law.x(self.temperature_c, self.stress)

    def location(self, law: Law) -> Floats:
        return law.location(self.temperature_c, self.stress)

    def z_at_end_h(self, law: Law) -> Floats:
        return (np.log(self.end_h) - self.location(law)) / law.sigma

    @np.errstate(divide="ignore")
    def z_at_end(self, law: Law) -> Floats:
        """In a large sample, where a count of failures comes at a certain age."""
        by_count = law.distribution.quantiles(np.minimum(self.end_failures / self.cells, 1 - 1e-15))
        return np.minimum(self.z_at_end_h(law), by_count)

    def expected_failures(self, law: Law) -> Floats:
        return self.cells * law.failed_by(self.z_at_end(law))

    def cut_at(self, hours: float) -> "Layout":
        return replace(self, end_h=np.minimum(self.end_h, hours))

    def ending_on_counts(self, law: Law) -> "Layout":
        """Each group runs until as many have failed as it is expected to lose."""
        counts = np.maximum(np.floor(self.expected_failures(law) + 0.5), 1).astype(np.intp)
        return replace(self, end_h=np.full(len(counts), np.inf), end_failures=counts)
