"""The two-diode model with series and shunt resistance, fitted without starting values.

I = I01 (exp(Vj/a1) - 1) + I02 (exp(Vj/a2) - 1) + Vj/Rsh, where V = Vj + I Rs and a = n k T / q.

A grid of linear fits gives the starting values for SciPy's bounded least squares. The parameters,
`row`, are ln I01, ln I02, 1/a1, 1/a2, 1/Rsh and Rs: ln I is nearly straight in these, and a shunt
or a series resistance that is not there lies at a bound, zero.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from analysis.life.data import Floats, Mask

PARAMETERS = ("i01_a", "i02_a", "a1_v", "a2_v", "rsh_ohm", "rs_ohm")
_LEAST_A_V = 0.015  # an ideality of 0.6 at room temperature
_ABSENT = -600.0
_MOST_POINTS = 1000
# The grid of starts: Rs as shares of the most that the curve allows, and Vj/a at the top point.
_RS_SHARES = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
_E_FOLDS = np.array([50, 38, 29, 22, 16, 10, 4])
_STARTS = 3
# How much of the current each diode, and the shunt, must carry somewhere to be known.
_LEAST_SHARES = np.array([0.1, 0.1, 0.3])
# The standard errors that still count as knowing: a factor of e in I0, 10 % in a, 25 % in ohms.
_TOLERANCES = np.array([1, 1, 0.1, 0.1, 0.25, 0.25])


@dataclass(frozen=True)
class TwoDiodeFit:
    row: Floats
    rms_log10: float
    values: dict[str, float | None]
    """By the names in PARAMETERS. None for what the curve does not determine."""

    def current_a(self, volts: Floats) -> Floats:
        return _operating_point(self.row, volts)[0]


@np.errstate(all="ignore")
def fit_two_diodes(volts: Floats, amps: Floats) -> TwoDiodeFit:
    """Least squares in ln I, on positive points in order of voltage. Diode 1 is the steeper."""
    least_slope = 1 / volts[-1]
    most_slope = max(min(1 / _LEAST_A_V, 500 * least_slope), 2 * least_slope)
    bounds = np.array(
        [
            [_ABSENT, _ABSENT, least_slope, least_slope, 0, 0],
            [20, 20, most_slope, most_slope, np.inf, np.inf],
        ]
    )
    few, many = (_thinned(volts, amps, most) for most in (30, _MOST_POINTS))
    one_rms, one = _refine(_starts(*few, bounds, diodes=1)[0], *many, bounds)
    fits = [_refine(start, *many, bounds) for start in _starts(*few, bounds, diodes=2)]
    two_rms, two = min(fits, key=lambda fit: fit[0])
    # One diode is preferred where it does as well: two would share its current at random.
    as_good = one_rms < min(two_rms * math.exp(5 / len(many[0])), two_rms + 0.002) + 1e-5
    row = one if as_good else two
    if row[3] > row[2] and row[1] > _ABSENT:
        row = row[[1, 0, 3, 2, 4, 5]]
    residual, jacobian = _linearise(row, volts, amps)
    known = _determined(row, residual, jacobian, bounds)
    numbers = [*np.exp(row[:2]), *(1 / row[2:5]), row[5]]
    values = {
        n: float(x) if k else None for n, x, k in zip(PARAMETERS, numbers, known, strict=True)
    }
    return TwoDiodeFit(row, math.sqrt(np.mean(residual**2)) / math.log(10), values)


def _thinned(volts: Floats, amps: Floats, most: int) -> tuple[Floats, Floats]:
    kept = np.linspace(0, len(volts) - 1, min(most, len(volts))).round().astype(int)
    return volts[kept], amps[kept]


def _starts(volts: Floats, amps: Floats, bounds: Floats, diodes: int) -> list[Floats]:
    """The best points of a grid of slopes and Rs. At each, I is linear in I01, I02 and 1/Rsh."""
    from scipy.optimize import nnls

    upper = amps < 0.7 * amps[-1]
    chord_ohm = ((volts[-1] - volts[upper]) / (amps[-1] - amps[upper])).min(initial=np.inf)
    most_ohm = min(chord_ohm, (volts / amps).min())
    grid = []
    for rs in most_ohm * _RS_SHARES:
        junction_v = volts - rs * amps
        slopes = np.clip(_E_FOLDS / junction_v[-1], *bounds[:, 2])
        paths = np.vstack([np.expm1(slopes[:, None] * junction_v), junction_v]) / amps
        scale = paths.max(axis=1)
        for chosen in map(list, combinations(range(len(slopes)), diodes)):
            used = [*chosen, -1]
            shares, misfit = nnls(paths[used].T / scale[used], np.ones(len(amps)))
            # A diode that starts with no current has no gradient by which to come back.
            *i0, shunt = np.maximum(shares, 1e-3) / scale[used]
            row = np.array([*bounds[0, :4], shunt, rs])
            row[:diodes], row[2 : 2 + diodes] = np.log(i0), slopes[chosen]
            grid.append((misfit, tuple(chosen), np.clip(row, *bounds)))
    # Starts that differ only in Rs mostly reach the same minimum, so one of each is kept.
    best: dict[tuple[int, ...], Floats] = {}
    for _, key, row in sorted(grid, key=lambda point: point[0]):
        best.setdefault(key, row)
    return list(best.values())[:_STARTS]


def _refine(start: Floats, volts: Floats, amps: Floats, bounds: Floats) -> tuple[float, Floats]:
    """The RMS residual and the parameters at a minimum. A diode that starts absent stays so."""
    from scipy.optimize import least_squares

    free = [0, 2, 4, 5] if start[1] == _ABSENT else list(range(6))
    # SciPy takes a value within 1e-8 of a bound to be on it, and a shunt may be less in siemens.
    unit = np.array([1, 1, 1, 1, (amps / volts).min(), (volts / amps).min()])[free]
    low, high = bounds[:, free]
    row = start.copy()

    @lru_cache(maxsize=1)
    def at(*values: float) -> tuple[Floats, Floats]:
        row[free] = unit * values
        residual, jacobian = _linearise(row, volts, amps)
        return residual, jacobian[free].T * unit

    found = least_squares(
        lambda values: at(*values)[0],
        start[free] / unit,
        lambda values: at(*values)[1],
        (low / unit, high / unit),
        x_scale="jac",
        ftol=1e-4,
        max_nfev=300,
    )
    row[free] = np.choose(found.active_mask + 1, [low, found.x * unit, high])
    return math.sqrt(2 * found.cost / len(volts)), row


def _operating_point(row: Floats, volts: Floats) -> tuple[Floats, Floats]:
    """The current and Vj at each terminal voltage."""
    from scipy.optimize import newton

    i0, slopes, shunt, rs = np.exp(row[:2]), row[2:4], row[4], row[5]

    def current_a(junction_v: Floats) -> Floats:
        return np.asarray(i0 @ np.expm1(slopes[:, None] * junction_v) + shunt * junction_v)

    def derivative(junction_v: Floats) -> Floats:
        return np.asarray(1 + rs * (i0 * slopes @ np.exp(slopes[:, None] * junction_v) + shunt))

    # V is convex in Vj, so Newton's method cannot overshoot from above. No diode can carry more
    # than V/Rs, which gives such a start.
    with np.errstate(all="ignore"):
        most_v = (np.log1p(volts / (rs * i0[:, None])) / slopes[:, None]).min(axis=0)
    junction_v = newton(
        lambda v: v + rs * current_a(v) - volts,
        np.fmin(volts, most_v),
        derivative,
        tol=1e-4 / slopes.max(),
    )
    return current_a(junction_v), junction_v


def _linearise(row: Floats, volts: Floats, amps: Floats) -> tuple[Floats, Floats]:
    """The residuals in ln I, and their derivatives by parameter and point."""
    model_a, junction_v = _operating_point(row, volts)
    i0, slopes, shunt, rs = np.exp(row[:2, None]), row[2:4], row[4], row[5]
    diodes_a = i0 * np.expm1(slopes[:, None] * junction_v)
    conductance = slopes @ (diodes_a + i0) + shunt
    by_parameter = [diodes_a, (diodes_a + i0) * junction_v, junction_v, -conductance * model_a]
    return np.log(model_a / amps), np.vstack(by_parameter) / (model_a * (1 + rs * conductance))


def _determined(row: Floats, residual: Floats, jacobian: Floats, bounds: Floats) -> Mask:
    size = np.maximum(np.linalg.norm(jacobian, axis=1), 1e-100)
    unit = jacobian / size[:, None]
    free = (row > bounds[0]) & (row < bounds[1])
    unit[1:4:2] *= row[1] > _ABSENT
    variance = np.linalg.inv(unit @ unit.T + 1e-14 * np.eye(6)).diagonal()
    # Autocorrelated residuals are the model's misfit, which more points do not average away.
    squares = residual @ residual + 1e-12
    correlation = np.clip(residual[1:] @ residual[:-1] / squares, 0, 0.8)
    noise = squares / max(len(residual) - 6, 1) * (1 + correlation) / (1 - correlation)
    error = np.sqrt(noise * variance) / size / np.array([1, 1, *row[2:]])
    paths = jacobian[[0, 1, 4]] * np.array([[1], [1], [row[4]]])
    first, second, shunt = (paths / paths.sum(axis=0)).max(axis=1) > _LEAST_SHARES
    known = free & (error < _TOLERANCES) & [first, second, first, second, shunt, True]
    known[:2] &= known[2:4]
    if first and row[2] >= bounds[1, 2]:
        known[5] = False  # a diode at its steepest is fitting some other effect
    return np.array(known)
