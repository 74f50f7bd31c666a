"""The dark current that stands for a concentration, from a distributed model of the front grid.

The criterion is that of Espinet-González et al. for life tests of concentrator cells: the highest
current at which the dark current density nowhere exceeds the photogenerated one.

The fingers of a comb are alike, so the mesh covers half of one: from the bus bar's outer edge to
where the finger's current ends, and from the finger's axis to halfway to the next. The emitter is
a sheet, joined to the metal by the contacts and to the back by a diode at each node.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import wrightomega

from analysis.life.data import ZERO_C_IN_K, Floats
from analysis.life.relationships import BOLTZMANN_EV_PER_K

CM_PER_UM, CM_PER_MM = 1e-4, 0.1
# The papers' cells have wider bus bars above 30 mm².
WIDE_BUS_ABOVE_MM = 30**0.5


@dataclass(frozen=True)
class Cell:
    """A square cell. Its size is that of the lit area, and the bus bars lie outside it."""

    size_mm: float
    jsc_ma_cm2: float
    vmp_v: float
    ideality: float
    vertical_ohm_cm2: float
    sheet_ohm_sq: float
    contact_ohm_cm2: float
    metal_ohm_cm: float
    finger_width_um: float
    finger_height_um: float
    bus_bars: int
    bus_width_um: float | None = None
    pitch_um: float | None = None

    @property
    def finger_ohm_per_cm(self) -> float:
        return self.metal_ohm_cm / (self.finger_width_um * self.finger_height_um * CM_PER_UM**2)

    @property
    def reach_cm(self) -> float:
        """The length of finger that one bus bar feeds."""
        return self.size_mm * CM_PER_MM / self.bus_bars


@dataclass(frozen=True)
class Injection:
    """`share` is the dark density over `limit_a_cm2`, between the edges `along_cm` (from the bus
    bar's inner edge) and `across_cm` (from the finger's axis)."""

    current_a: float
    isc_a: float
    limit_a_cm2: float
    pitch_um: float
    bus_width_um: float
    along_cm: Floats
    across_cm: Floats
    share: Floats

    @property
    def ratio(self) -> float:
        return self.current_a / self.isc_a


def best_pitch_um(cell: Cell, suns: float) -> float:
    """For the whole number of fingers that loses least power to shade and resistance, when lit."""
    side_cm, width_cm = cell.size_mm * CM_PER_MM, cell.finger_width_um * CM_PER_UM
    pitch_cm = side_cm / np.arange(1, max(1, int(side_cm / width_cm / 2)) + 1)
    ohm_cm2 = (
        cell.sheet_ohm_sq * (pitch_cm - width_cm) ** 2 / 12
        + cell.contact_ohm_cm2 * pitch_cm / width_cm
        + cell.finger_ohm_per_cm * pitch_cm * cell.reach_cm**2 / 3
    )
    loss = width_cm / pitch_cm + ohm_cm2 * suns * cell.jsc_ma_cm2 / 1000 / cell.vmp_v
    return float(pitch_cm[np.argmin(loss)] / CM_PER_UM)


def inject(cell: Cell, suns: float, temperature_c: float, fineness: int = 1) -> Injection:
    """A `fineness` of 2 halves every step of the mesh."""
    pitch_um = cell.pitch_um or best_pitch_um(cell, suns)
    bus_width_um = cell.bus_width_um or (250.0 if cell.size_mm > WIDE_BUS_ABOVE_MM else 100.0)
    jsc_a_cm2 = suns * cell.jsc_ma_cm2 / 1000
    # All of the measured current is made between the fingers.
    limit_a_cm2 = jsc_a_cm2 / (1 - cell.finger_width_um / pitch_um)
    edge_cm = cell.finger_width_um * CM_PER_UM / 2
    gap_cm = pitch_um * CM_PER_UM / 2 - edge_cm
    along_cm = _edges(bus_width_um * CM_PER_UM, 8 * fineness, cell.reach_cm, 48 * fineness)
    across_cm = edge_cm + _edges(edge_cm, 4 * fineness, gap_cm, 12 * fineness)
    area_cm2 = np.outer(np.diff(along_cm), np.diff(across_cm))
    network = _network(cell, along_cm, across_cm)
    slope_v = cell.ideality * BOLTZMANN_EV_PER_K * (temperature_c + ZERO_C_IN_K)
    share = _solve(cell, network, area_cm2.ravel(), limit_a_cm2, slope_v).reshape(area_cm2.shape)
    strips = 2 * cell.bus_bars * cell.size_mm * 1000 / pitch_um
    current_a = strips * limit_a_cm2 * float(np.sum(share * area_cm2))
    isc_a = jsc_a_cm2 * (cell.size_mm * CM_PER_MM) ** 2
    return Injection(
        current_a, isc_a, limit_a_cm2, pitch_um, bus_width_um, along_cm, across_cm, share
    )


def across_sizes(cell: Cell, sizes_mm: Floats, suns: float, at_c: float) -> list[Injection]:
    """The same layers and metal at other sizes, each with its own best pitch."""
    return [inject(replace(cell, size_mm=size, pitch_um=None), suns, at_c) for size in sizes_mm]


def _edges(before_cm: float, steps_before: int, after_cm: float, steps_after: int) -> Floats:
    """Steps on both sides of a metal's edge at zero, shortest there, where the current crowds."""
    before = -before_cm * np.linspace(1, 0, steps_before + 1)[:-1] ** 3
    return np.concatenate([before, after_cm * np.linspace(0, 1, steps_after + 1) ** 3])


def _network(cell: Cell, along_cm: Floats, across_cm: Floats) -> sparse.csc_array:
    """The conductance matrix, grounded at the bus bar: the emitter's nodes, then the finger's."""
    x, y = (along_cm[1:] + along_cm[:-1]) / 2, (across_cm[1:] + across_cm[:-1]) / 2
    dx, dy = np.diff(along_cm), np.diff(across_cm)
    lit, covered = x > 0, y < cell.finger_width_um * CM_PER_UM / 2
    emitter = np.arange(x.size * y.size).reshape(x.size, y.size)
    finger = emitter.size + np.arange(lit.sum())
    bus = np.array([finger[-1] + 1])
    contact_s = np.outer(dx, dy) / cell.contact_ohm_cm2
    # Half of a finger has twice its resistance.
    finger_s = 1 / (2 * cell.finger_ohm_per_cm * np.diff(x[lit], prepend=0))
    links = (
        (emitter[:-1], emitter[1:], np.outer(1 / np.diff(x), dy) / cell.sheet_ohm_sq),
        (emitter[:, :-1], emitter[:, 1:], np.outer(dx, 1 / np.diff(y)) / cell.sheet_ohm_sq),
        (emitter[~lit], bus, contact_s[~lit]),
        (emitter[lit][:, covered], finger[:, None], contact_s[lit][:, covered]),
        (np.concatenate([bus, finger[:-1]]), finger, finger_s),
    )
    one, other, siemens = np.hstack([_flat(*link) for link in links])
    between = sparse.coo_array((siemens, (one.astype(int), other.astype(int))), (bus[0] + 1,) * 2)
    between = between + between.T
    return (sparse.diags_array(between.sum(axis=1)) - between).tocsc()[:-1, :-1]


def _flat(*arrays: ArrayLike) -> Floats:
    return np.array([array.ravel() for array in np.broadcast_arrays(*arrays)], np.float64)


def _solve(
    cell: Cell, network: sparse.csc_array, area_cm2: Floats, limit_a_cm2: float, slope_v: float
) -> Floats:
    """Each diode's share of the limit, by Newton's method on the voltages lost from the bus bar.

    The density is highest under the bus bar, where only the contact's own drop is lost. Holding
    that place at the limit fixes the bias, so the saturation current drops out.
    """
    ballast = cell.vertical_ohm_cm2 * limit_a_cm2 / slope_v
    full_a = np.pad(area_cm2 * limit_a_cm2, (0, network.shape[0] - area_cm2.size))
    least_lost_v = cell.contact_ohm_cm2 * limit_a_cm2
    # The diodes' law is convex, so from this side no step overshoots.
    lost_v = np.full(full_a.size, least_lost_v)
    for _ in range(200):
        share = _diode((least_lost_v - lost_v) / slope_v, ballast)
        diode_s = full_a * share / (1 + ballast * share) / slope_v
        step_v = spsolve(network + sparse.diags_array(diode_s), full_a * share - network @ lost_v)
        if np.max(abs(step_v)) < 1e-5 * slope_v:
            return share[: area_cm2.size]
        lost_v += step_v
    raise ArithmeticError("the voltages do not settle")


def _diode(bias: Floats, ballast: float) -> Floats:
    """The share s for which ln s + ballast·(s − 1) = bias: a diode behind a resistance."""
    drop: Floats = wrightomega(bias + ballast + np.log(max(ballast, 1e-300)))
    return np.exp(bias + ballast - drop)
