"""Life in use, as it would have been given after each of a run's failures."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.life.data import LifeData
from rig.plan.fitting.stresses import applied
from rig.results.fitting.options import FitOptions
from rig.results.run import Run
from rig.store.lives import MeasuredLife, read_measured_lives
from rig.store.record import Record
from rig.store.setups import read_programme
from rig.store.units.ledger import last_entry_id, read_entry, seen_good_h

_MOST_MOMENTS = 40


class Moment(NamedTuple):
    """Life in use, as it would have been given then."""

    utc_s: float
    failures: int
    years: float | None
    low_years: float | None
    high_years: float | None


def fit_history(run: Run, options: FitOptions) -> list[Moment]:
    """After failures, and now. Empty where the fitted lives are more than the measured ones."""
    with run.snapshot() as record:
        programme = read_programme(record)
        if programme.criterion.threshold or programme.stress_changes:
            return []
        lives = [life for life in read_measured_lives(record) if life.is_fitted]
        ids = sorted(_known_from(record, life) for life in lives if life.upper_h is not None)
        if not ids:
            return []
        ids = [*ids[:: math.ceil(len(ids) / _MOST_MOMENTS)], last_entry_id(record)]
        known = [
            (at.utc_s, _life_at(record, lives, i)) for i in ids if (at := read_entry(record, i))
        ]
    own = [applied(programme.group(life.unit.group_name)) for life in lives]
    stresses = {term.name: np.array([each[term.name] for each in own]) for term in options.terms}
    return [_moment(utc_s, replace(data, stresses=stresses), options) for utc_s, data in known]


def _known_from(record: Record, life: MeasuredLife) -> int:
    """The entry that showed its failure or, if only a person saw that, the unit's last."""
    return life.unit.evidence_id or last_entry_id(record, life.unit.id)


def _life_at(record: Record, lives: list[MeasuredLife], ledger_id: int) -> LifeData:
    def bounds_h(life: MeasuredLife) -> tuple[float, float | None]:
        if life.upper_h is not None and _known_from(record, life) <= ledger_id:
            return life.lower_h, life.upper_h
        return min(seen_good_h(record, life.unit.id, ledger_id), life.lower_h), None

    return LifeData.from_rows(
        (life.unit.group_name, life.unit.temperature_c, *bounds_h(life)) for life in lives
    )


def _moment(utc_s: float, data: LifeData, options: FitOptions) -> Moment:
    fit = options.fit(data)
    ends_h = fit.quantile_interval_h(options.fraction, options.use_c, options.confidence)
    return Moment(utc_s, data.failures, *map(options.years, (options.life_h(fit), *ends_h)))
