"""Where a source settles on the cells that hang on its terminals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from simulators.physics.cell import Cell

LEADS_OHM = 0.05

_SMALLEST_A = 1e-15

Branch = Sequence[Cell]
"""Cells in series."""


class Demand(NamedTuple):
    """A source pushes this current unless that takes more than this voltage, of either sign.

    A voltage source is the same thing, with its current limit as the current.
    """

    current_a: float
    voltage_v: float


class Point(NamedTuple):
    """What a source sees."""

    voltage_v: float
    current_a: float
    voltage_bound: bool
    """The voltage sets the operating point, and less than the demanded current flows."""


class SenseFault(NamedTuple):
    """A sense input that does not show the source its own load."""

    ceiling_v: float
    """Takes the place of the voltage that is demanded."""
    sensed_v: float | None
    """None where the load is sensed with the wrong sign."""


@dataclass(frozen=True)
class Load:
    """Branches in parallel. There is one, unless a relay is open or wrongly closed."""

    branches: Sequence[Branch] = ()
    leads_ohm: float = LEADS_OHM
    """Between each branch and the place where the source senses its voltage."""
    backwards: frozenset[Cell] = frozenset()
    """The cells whose force pair is reversed."""
    sense_fault: SenseFault | None = None

    def as_sensed(self, point: Point) -> Point:
        if self.sense_fault is None:
            return point
        sensed_v = self.sense_fault.sensed_v
        return point._replace(voltage_v=-point.voltage_v if sensed_v is None else sensed_v)

    def point(self, demand: Demand) -> Point:
        if self.sense_fault is not None:
            demand = Demand(demand.current_a, self.sense_fault.ceiling_v)
        if demand.current_a == 0:
            return Point(0.0, 0.0, False)
        if self.branches:
            volts = self._voltage_v(demand.current_a)
            if abs(volts) <= demand.voltage_v:
                return Point(volts, demand.current_a, False)
        limit_v = math.copysign(demand.voltage_v, demand.current_a)
        return Point(limit_v, sum(self._currents_a(limit_v, demand.current_a)), True)

    def points(self, demands: Sequence[Demand]) -> list[Point]:
        """A sweep, which is too quick to warm the carriers."""
        if len(self.branches) != 1 or self.backwards or self.sense_fault:
            return [self.point(demand) for demand in demands]
        currents_a = np.array([demand.current_a for demand in demands], dtype=np.float64)
        volts = currents_a * self.leads_ohm
        for cell in self.branches[0]:
            volts += cell.voltages_at(currents_a)
        return [
            Point(v, demand.current_a, False) if abs(v) <= demand.voltage_v else self.point(demand)
            for v, demand in zip(volts.tolist(), demands, strict=True)
        ]

    def energise(self, demand: Demand) -> Point:
        """Puts every cell at its share of the operating point."""
        point = self.point(demand)
        if len(self.branches) == 1:
            currents_a = [point.current_a]
        else:
            currents_a = self._currents_a(point.voltage_v, point.current_a)
        for branch, current_a in zip(self.branches, currents_a, strict=True):
            if len(branch) == 1 and not self.backwards:
                branch[0].carry(current_a, point.voltage_v - current_a * self.leads_ohm)
            else:
                for cell in branch:
                    own_a = self._sign(cell) * current_a
                    cell.carry(own_a, cell.voltage_at(own_a))
        return point

    def _branch_v(self, branch: Branch, current_a: float) -> float:
        signs = map(self._sign, branch)
        cells_v = (
            sign * cell.voltage_at(sign * current_a)
            for sign, cell in zip(signs, branch, strict=True)
        )
        return sum(cells_v) + current_a * self.leads_ohm

    def _sign(self, cell: Cell) -> int:
        return -1 if cell in self.backwards else 1

    def _voltage_v(self, current_a: float) -> float:
        alone_v = min((self._branch_v(branch, current_a) for branch in self.branches), key=abs)
        if len(self.branches) == 1 or abs(current_a) <= _SMALLEST_A:
            return alone_v

        def excess_a(volts: float) -> float:
            return sum(self._currents_a(volts, 2 * current_a)) - current_a

        return float(brentq(excess_a, 0.0, 1.01 * alone_v, xtol=1e-7))

    def _currents_a(self, voltage_v: float, most_a: float) -> list[float]:
        return [self._branch_a(branch, voltage_v, most_a) for branch in self.branches]

    def _branch_a(self, branch: Branch, voltage_v: float, most_a: float) -> float:
        """The current at a voltage, sought on a log scale, on which a diode is a straight line."""

        def excess_v(log_a: float) -> float:
            current_a = math.copysign(math.exp(log_a), most_a)
            return abs(self._branch_v(branch, current_a)) - abs(voltage_v)

        low, high = math.log(_SMALLEST_A), math.log(max(abs(most_a), _SMALLEST_A))
        if excess_v(low) >= 0:
            return 0.0
        if excess_v(high) <= 0:
            return most_a
        return math.copysign(math.exp(brentq(excess_v, low, high, xtol=1e-8)), most_a)
