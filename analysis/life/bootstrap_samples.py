"""A test run again and again on its fitted model, with its own stops and inspections."""

from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats, LifeData
from analysis.life.levels import Ints, Levels
from analysis.life.model import LifeModel


class Samples(NamedTuple):
    """Bounds on life, a row to each repeat. A column is `units` cells under one stress."""

    lower_h: Floats
    upper_h: Floats
    location: Floats
    units: Floats
    level: Ints


@np.errstate(all="ignore")
def repeat_test(
    data: LifeData, levels: Levels, model: LifeModel, repeats: int, seed: int, most_columns: int
) -> Samples | None:
    """None if the repeats need too many columns. Every row must be informative."""
    rng = np.random.default_rng(seed)
    # The order of these columns decides which unit gets which random numbers.
    temperature_c, stops_h = np.nan_to_num(data.temperature_c), _stops_h(data, levels)
    # Equal rows of a matrix product can differ in their last bit, from one call to the next.
    locations = model.location_of(data).round(9)
    rows = np.column_stack([temperature_c, stops_h, levels.of_row, locations])
    kinds, kind_of_row = np.unique(rows, axis=0, return_inverse=True)
    if len(kinds) > most_columns:
        return None
    units = np.bincount(kind_of_row.ravel(), data.count).astype(np.int64)
    stop_z = (np.log(kinds[:, 1]) - kinds[:, 3]) / model.sigma
    chance = -np.expm1(model.distribution.log_survival(stop_z))
    failures = rng.binomial(units, chance, (repeats, len(units)))

    # Units that fail in no repeat share a column, so thousands of survivors cost nothing.
    singles = failures.max(axis=0)
    columns = singles + (units > singles)
    if columns.sum() > most_columns:
        return None
    kind = np.repeat(np.arange(len(units)), columns)
    rank = np.concatenate([np.arange(n) for n in columns])
    count = np.where(rank < singles[kind], 1.0, (units - singles)[kind])
    _, stop_h, level, location = kinds[kind].T

    failed = rank < failures[:, kind]
    fraction = np.maximum(rng.random(failed.shape) * chance[kind], 1e-300)
    z = model.distribution.quantiles(fraction)
    life_h = np.exp(location + model.sigma * z)
    lower_h, upper_h = np.empty((2, *life_h.shape))
    for index, own in enumerate(levels.split(data)):
        at = level == index
        lower_h[:, at], upper_h[:, at] = _inspect(life_h[:, at], own if own.failures else data)
    lower_h = np.where(failed, lower_h, stop_h)
    upper_h = np.where(failed, np.minimum(upper_h, stop_h), np.inf)
    return Samples(lower_h, upper_h, location, count, level.astype(np.intp))


def _stops_h(data: LifeData, levels: Levels) -> Floats:
    """A failed unit would have been watched as long as its level's last survivor, or for ever."""
    last_h = np.zeros(len(levels.units))
    np.maximum.at(last_h, levels.of_row[~data.failed], data.lower_h[~data.failed])
    last_h = last_h[levels.of_row]
    # The failure that ends a test can be dated a little after its survivors' last good reading.
    watched = (last_h > 0) & (last_h >= data.lower_h)
    stop_h = np.where(watched, np.maximum(last_h, data.upper_h), np.inf)
    return np.where(data.failed, stop_h, data.lower_h)


def _inspect(life_h: Floats, seen: LifeData) -> tuple[Floats, Floats]:
    """Bound each life by the inspections around the next real failure, continued at their pace."""
    seen = seen.select(seen.failed)
    order = np.argsort(seen.upper_h)
    like = order[np.minimum(np.searchsorted(seen.upper_h[order], life_h), len(order) - 1)]
    start_h, step_h = seen.lower_h[like], (seen.upper_h - seen.lower_h)[like]
    lower_h = np.where(step_h > 0, life_h - (life_h - start_h) % step_h, life_h)
    return np.maximum(lower_h, 0), lower_h + step_h
