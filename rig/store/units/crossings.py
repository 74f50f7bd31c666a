"""Where each unit has crossed the programme's threshold, and what that says of a ruled failure.

SQL cannot work that out, so whatever may change it puts it on the record, in the same transaction.
The views then call a measured crossing a failure, for every reader alike.
"""

import importlib
from typing import NamedTuple

import numpy as np
from sqlalchemy import bindparam, select

from analysis.degradation.crossings import SEEN, Rule, are_past, find_crossing, share_used
from analysis.life.data import Floats
from rig.plan.plan import Degradation
from rig.store.record import Record, Transaction, columns_of, newest
from rig.store.setups import read_programme
from rig.store.states import UnitState
from rig.store.tables import crossings, units
from rig.store.units.dating import SAME_AGE_H
from rig.store.units.ledger import last_entry
from rig.store.units.paths import measured_path, read_bench_finding


class _Bounds(NamedTuple):
    lower_h: float | None = None
    upper_h: float | None = None
    is_ruled: bool = False


_NEWEST = newest(
    columns_of(_Bounds, crossings).where(crossings.c.unit_id == bindparam("unit")), crossings
)


def rule_of(threshold: Degradation) -> Rule:
    return Rule(threshold.threshold, threshold.path, threshold.max_extrapolation)


def load_numerics() -> None:
    """SciPy is slow to load, and a transaction that waited for it would look like a hung disk."""
    for module in ("scipy.interpolate", "scipy.special"):
        importlib.import_module(module)


def update_crossings(record: Transaction, unit_id: int | None = None) -> None:
    """Of one unit after a measurement or a finding, or of all after a change of the programme."""
    threshold = read_programme(record).criterion.threshold
    for each in record.rows(int, select(units.c.id)) if unit_id is None else [unit_id]:
        if read_bench_finding(record, each) == (UnitState.FAILED, None):
            bounds = _Bounds(*_ruled_h(record, each, threshold), is_ruled=True)
        else:
            bounds = _Bounds(*_measured_h(record, each, threshold)) if threshold else _Bounds()
        if bounds != (record.first(_Bounds, _NEWEST, unit=each) or _Bounds()):
            record.add(crossings, unit_id=each, **bounds._asdict())


def read_path(record: Record, unit_id: int, threshold: Degradation) -> Floats:
    """Two rows: the ages at which it was measured, and its measure as a fraction of the first."""
    path = measured_path(record, unit_id, threshold)
    return np.stack([path.age_h, path.fraction])


def _measured_h(record: Record, unit_id: int, threshold: Degradation) -> tuple[float, float | None]:
    """What was measured, and nothing that is extrapolated."""
    age_h, fraction = read_path(record, unit_id, threshold)
    crossing = find_crossing(age_h, fraction, rule_of(threshold), is_sparse=threshold.is_imported)
    if crossing.kind == SEEN:
        return crossing.lower_h, crossing.upper_h
    return float(age_h.max(initial=0)), None


def _ruled_h(
    record: Record, unit_id: int, threshold: Degradation | None
) -> tuple[float, float | None]:
    """From its last passing measurement to its first failing one, or with None to the ruling.

    Without a threshold nothing says that any passed, and a passing sweep did not see the fault.
    """
    if threshold is None:
        return 0.0, None
    path = measured_path(record, unit_id, threshold)
    age_h, used = path.age_h, share_used(path.fraction, threshold.threshold)
    if (past := are_past(age_h, used)).any():
        failing = past.argmax()
        return float(age_h[age_h < age_h[failing]].max()), float(path.max_age_h[failing])
    if not threshold.is_imported or (last := last_entry(record, unit_id)) is None:
        return 0.0, None
    # It had failed by the age of the ruling, so one that passed at that age missed the fault too.
    passed = (used < 1) & (age_h < last.entry.min_h - SAME_AGE_H)
    return float(age_h[passed].max(initial=0)), None
