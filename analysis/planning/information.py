"""What a test will tell, in a large sample: Meeker and Escobar (1998), chapters 10 and 20."""

import math
from statistics import NormalDist

import numpy as np

from analysis.life.data import ZERO_C_IN_K, Floats
from analysis.life.distributions import Distribution
from analysis.life.levels import SAME_LEVEL_K
from analysis.life.relationships import BOLTZMANN_EV_PER_K
from analysis.planning.law import Law
from analysis.planning.layout import Layout

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
# The integrals leave out this share of the failures, at the young end.
_TAIL = 1e-11
# Keeps a matrix that has no inverse from stopping a search. Its variance is then huge.
_RIDGE = 1e-12
_CHECK_LEVEL = 0.05


def unit_information(distribution: Distribution, end_z: Floats) -> tuple[Floats, Floats, Floats]:
    """f₁₁, f₁₂ and f₂₂: σ² times the information on (μ, σ) of a unit that is stopped at `end_z`."""
    end_z = np.clip(end_z, distribution.quantile(1e-30), distribution.quantile(1 - 1e-15))
    log_survival = distribution.log_survival(end_z)
    start_z = distribution.quantiles(-np.expm1(log_survival) * _TAIL)
    half = (end_z - start_z)[..., None] / 2
    z = start_z[..., None] + half * (_NODES + 1)
    log_density, score, _ = distribution.log_density(z)
    weight, by_sigma = np.exp(log_density) * half * _WEIGHTS, 1 + z * score
    survivor = np.exp(2 * distribution.log_density(end_z)[0] - log_survival)
    return (
        (weight * score * score).sum(axis=-1) + survivor,
        (weight * score * by_sigma).sum(axis=-1) + survivor * end_z,
        (weight * by_sigma * by_sigma).sum(axis=-1) + survivor * end_z**2,
    )


def information(distribution: Distribution, x: Floats, end_z: Floats) -> Floats:
    """The same on (the location in use, the coefficients, σ), of a unit under each row of `x`."""
    f11, f12, f22 = unit_information(distribution, end_z)
    v = np.concatenate([np.ones((*end_z.shape, 1)), x], axis=-1)
    found = np.empty((*end_z.shape, v.shape[-1] + 1, v.shape[-1] + 1))
    found[..., :-1, :-1] = f11[..., None, None] * v[..., :, None] * v[..., None, :]
    found[..., -1, :-1] = found[..., :-1, -1] = f12[..., None] * v
    found[..., -1, -1] = f22
    return found


def quantile_se(law: Law, total: Floats) -> Floats:
    """Of ln life in use, for each matrix of a whole test's information."""
    gradient = _gradient(law, total.shape[-1])
    variance = _solved(total, gradient) @ gradient
    return law.sigma * np.sqrt(np.where(variance > 0, variance, np.inf))


def standard_error(law: Law, layout: Layout) -> float:
    return float(quantile_se(law, _by_group(law, layout, layout.x(law)).sum(axis=0)))


def influence(law: Law, layout: Layout) -> Floats:
    """To first order, a test's error in ln life is σ times this, times its score."""
    total = _by_group(law, layout, layout.x(law)).sum(axis=0)
    return _solved(total, _gradient(law, len(total)))


def temperature_sd(law: Law, layout: Layout, error_k: float) -> float:
    """What errors with this deviation, each group's its own, add in quadrature to that error."""
    weights = _by_group(law, layout, layout.x(law))[:, 0] @ influence(law, layout)
    per_k = law.ea_ev / (BOLTZMANN_EV_PER_K * (layout.temperature_c + ZERO_C_IN_K) ** 2)
    return error_k * float(np.linalg.norm(weights * per_k))


def chance_of_seeing(law: Law, layout: Layout, factor: float) -> float | None:
    """That a test at 5 % finds the harshest level's lives this many times off the others' law.

    None where the others give no law without it.
    """
    x, harshest = layout.x(law), layout.location(law).argmin()
    is_harshest = (abs(layout.temperature_c - layout.temperature_c[harshest]) <= SAME_LEVEL_K) & (
        layout.stress == layout.stress[harshest]
    )
    if not tells_apart(x[~is_harshest]):
        return None
    total = _by_group(law, layout, np.column_stack([x, is_harshest])).sum(axis=0)
    shift = np.eye(len(total))[-2]
    distance = math.log(factor) / (law.sigma * math.sqrt(abs(_solved(total, shift) @ shift)))
    normal = NormalDist()
    critical = normal.inv_cdf(1 - _CHECK_LEVEL / 2)
    return normal.cdf(distance - critical) + normal.cdf(-distance - critical)


def tells_apart(x: Floats) -> bool:
    """Whether failures under these conditions give every coefficient."""
    if len(x) <= x.shape[1] or not np.ptp(x, axis=0).all():
        return False
    return bool(np.linalg.matrix_rank((x - x[0]) / np.ptp(x, axis=0), 1e-2) == x.shape[1])


def _by_group(law: Law, layout: Layout, x: Floats) -> Floats:
    return layout.cells[:, None, None] * information(law.distribution, x, layout.z_at_end(law))


def _gradient(law: Law, size: int) -> Floats:
    return np.array([1.0, *[0.0] * (size - 2), law.distribution.quantile(law.fraction)])


def _solved(total: Floats, vector: Floats) -> Floats:
    diagonal = np.eye(len(vector))
    ridged = total + diagonal * (_RIDGE * total + 1e-200)
    return np.asarray(np.linalg.solve(ridged, vector[:, None])[..., 0], np.float64)
