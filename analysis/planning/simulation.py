"""A test on paper, run many times on its guessed law, and fitted each time."""

from typing import NamedTuple

import numpy as np

from analysis.life.batch_fits import Batch
from analysis.life.data import Floats, Mask
from analysis.planning.information import influence, standard_error, tells_apart
from analysis.planning.law import Law
from analysis.planning.layout import Layout

# A test that gives no estimate more often than this has no error to speak of.
LEAST_ESTIMABLE = 0.98
_FEWEST_REPEATS = 200
# Up to this many cells, a test is repeated as often as is asked. Larger ones would take too long.
_USUAL_CELLS = 60
# The formula's error stands while the simulated one is this near it.
_AGREES = 0.04

_Drawn = list[tuple[Floats, Floats]]


class Outcomes(NamedTuple):
    errors: Floats
    """ln of the estimate of life in use over the truth, in the tests that gave one."""
    sd: float | None
    """Theirs. None if too many gave none."""
    large_sample_se: float

    @property
    def se(self) -> float | None:
        """The one to claim: the formula's where simulation bears it out, and else the simulated."""
        agrees = self.sd is not None and abs(self.sd / self.large_sample_se - 1) <= _AGREES
        return self.large_sample_se if agrees else self.sd


def simulate(law: Law, layout: Layout, repeats: int, seed: int = 1) -> Outcomes:
    """Failures are timed exactly. Lives are drawn and fitted as standard scores."""
    drawn, formula = _draw(law, layout, repeats, seed), standard_error(law, layout)
    errors = _errors(law, layout.x(law), drawn)
    if len(errors) < LEAST_ESTIMABLE * len(drawn[0][0]):
        return Outcomes(errors, None, formula)
    # The first-order errors of the same tests have exactly the formula's deviation. By how much
    # they miss it is the luck of the draw, which is taken out.
    luck = _first_order_errors(law, layout, drawn).std() / formula
    return Outcomes(errors, float(errors.std() / luck), formula)


def _errors(law: Law, x: Floats, drawn: _Drawn) -> Floats:
    lower, upper, counts, has_failures = [], [], [], []
    for z, end_z in drawn:
        failed = z <= end_z
        # Those that fail in no repeat share one column.
        singles = int(failed.any(axis=0).sum())
        kept = slice(singles + 1)
        lower.append(np.minimum(z, end_z)[:, kept])
        upper.append(np.where(failed, z, np.inf)[:, kept])
        counts.append(np.append(np.ones(singles), z.shape[1] - singles)[: z.shape[1]])
        has_failures.append(failed[:, 0])
    usable = _have_estimates(x, np.column_stack(has_failures))
    if not usable.any():
        return np.empty(0)
    rows = np.repeat(x / abs(x).max(axis=0), list(map(len, counts)), axis=0)
    ends = np.hstack(lower)[usable], np.hstack(upper)[usable]
    maxima = Batch.between(law.distribution, *ends, rows, np.concatenate(counts)).maxima([])
    theta, z_p = maxima.theta[maxima.found], law.distribution.quantile(law.fraction)
    return np.asarray(law.sigma * ((theta[:, 0] + z_p) / theta[:, -1] - z_p))


def _first_order_errors(law: Law, layout: Layout, drawn: _Drawn) -> Floats:
    weights, errors = influence(law, layout), np.zeros(len(drawn[0][0]))
    for (z, _), end_z, x in zip(drawn, layout.z_at_end(law), layout.x(law), strict=True):
        failed, last_z = z <= end_z, np.minimum(z, end_z)
        log_density, score, _ = law.distribution.log_density(last_z)
        hazard = np.exp(log_density - law.distribution.log_survival(last_z))
        by_location = np.where(failed, -score, hazard)
        by_sigma = last_z * by_location - failed
        errors += by_location.sum(axis=1) * (weights[0] + x @ weights[1:-1])
        errors += by_sigma.sum(axis=1) * weights[-1]
    return law.sigma * errors


def lengths_h(law: Law, layout: Layout, repeats: int) -> Floats:
    """The stress hours of each test's longest group."""
    last_z = [np.minimum(z[:, -1:], end_z) for z, end_z in _draw(law, layout, repeats, seed=1)]
    log_h = (layout.location(law) + law.sigma * np.hstack(last_z)).max(axis=1)
    return np.asarray(np.exp(np.minimum(log_h, 600.0)))


def _draw(law: Law, layout: Layout, repeats: int, seed: int) -> _Drawn:
    """For each group, its lives in order and its end, with a row to each repeat."""
    affordable = max(repeats * _USUAL_CELLS // int(layout.cells.sum()), _FEWEST_REPEATS)
    random, drawn = np.random.default_rng(seed), []
    ends = zip(layout.cells, layout.z_at_end_h(law), layout.end_failures, strict=True)
    for cells, end_z, failures in ends:
        z = law.distribution.quantiles(np.sort(random.random((min(repeats, affordable), cells))))
        drawn.append((z, np.minimum(z[:, failures - 1 : failures], end_z)))
    return drawn


def _have_estimates(x: Floats, has_failures: Mask) -> Mask:
    """As in a real fit, only the levels with failures can give a coefficient."""
    kinds, kind_of_test = np.unique(has_failures, axis=0, return_inverse=True)
    return np.array([tells_apart(x[kind]) for kind in kinds])[kind_of_test.ravel()]
