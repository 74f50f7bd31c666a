"""A qualification test: one temperature, a fixed length, and a count of failures at the end.

The activation energy and the Weibull shape are known only to lie in a range, so everything is
worked out at the four corners of those ranges.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from analysis.life.relationships import arrhenius

Verdict = Literal["pass", "fail", "uncertain"]

FULL_LENGTH = 0.9
"""A test with this share of its length has run it. At 1.6 eV the rest is worth under 1 K."""

# A fraction that lies on a line must not be put over it by rounding.
_ROUNDING = 1e-9


class Corner(NamedTuple):
    activation_energy_ev: float
    shape: float
    fraction: float


class Risks(NamedTuple):
    """Chances, each at the corner where it is highest."""

    bad_lot_passes: float
    marginal_lot_passes: float
    marginal_lot_fails: float
    marginal_lot_does_not_pass: float


@dataclass(frozen=True)
class Trial:
    """A test at `junction_c`, of whether at most `fraction` fail in `use_h` hours at `use_c`."""

    junction_c: float
    use_c: float
    use_h: float
    fraction: float
    energies_ev: tuple[float, float]
    shapes: tuple[float, float]

    def acceleration(self, energy_ev: float) -> float:
        return math.exp(energy_ev * float(arrhenius(self.use_c) - arrhenius(self.junction_c)))

    @property
    def length_h(self) -> float:
        """It stands for the whole time in use at the highest energy, and for less at any other."""
        return self.use_h / self.acceleration(self.energies_ev[1])

    def share_of_use(self, hours: float, energy_ev: float) -> float:
        return hours * self.acceleration(energy_ev) / self.use_h

    def corners(self, hours: float, in_use: float | None = None) -> list[Corner]:
        """What fails in the test, of a lot that loses `in_use` in use, or is just on target."""
        hazard = -math.log1p(-(in_use or self.fraction))
        return [
            Corner(energy_ev, shape, _failed(hazard, self.share_of_use(hours, energy_ev), shape))
            for energy_ev in self.energies_ev
            for shape in self.shapes
        ]

    def lines(self, hours: float) -> tuple[float, float]:
        """The highest fraction that passes, and the highest that does not fail."""
        fractions = [corner.fraction for corner in self.corners(hours)]
        return min(fractions), max(fractions)

    def most_failures(self, hours: float, cells: int) -> tuple[int, int]:
        """The lines as counts."""
        low, high = (math.floor(cells * line + _ROUNDING) for line in self.lines(hours))
        # The lines never reach 1, though a float does: losing every cell always fails.
        return min(low, cells - 1), min(high, cells - 1)

    def fewest_cells(self, hours: float, confidence: float) -> int:
        """Whose survival bounds the lot below the target's fraction, or below the line of fail."""
        fraction = min(max(self.fraction, self.lines(hours)[1]), confidence)
        return math.ceil(math.log1p(-confidence) / math.log1p(-fraction) - _ROUNDING)

    def verdict(self, hours: float, cells: int, failures: int) -> Verdict:
        """The paper's, which takes the sample's fraction as the lot's."""
        to_pass, not_to_fail = self.most_failures(hours, cells)
        return "pass" if failures <= to_pass else "fail" if failures > not_to_fail else "uncertain"

    def risks(self, hours: float, cells: int, bad_fraction: float) -> Risks:
        """A marginal lot is just on target, and a bad one loses `bad_fraction` in use."""
        from scipy.special import bdtr, bdtrc

        to_pass, not_to_fail = self.most_failures(hours, cells)
        fewest, most = self.lines(hours)
        bad = min(corner.fraction for corner in self.corners(hours, bad_fraction))
        return Risks(
            float(bdtr(to_pass, cells, bad)),
            float(bdtr(to_pass, cells, fewest)),
            float(bdtrc(not_to_fail, cells, most)),
            float(bdtrc(to_pass, cells, most)),
        )


def fraction_upper(cells: int, failures: int, confidence: float) -> float:
    """Clopper and Pearson's one-sided bound on the fraction of the lot that would have failed."""
    from scipy.special import betaincinv

    if failures == cells:
        return 1.0
    return float(betaincinv(failures + 1, cells - failures, confidence))


def _failed(hazard: float, share: float, shape: float) -> float:
    """`hazard` is the cumulative one at the end of use, of which `share` has passed."""
    return -math.expm1(-hazard * math.exp(min(shape * math.log(share), 700)))
