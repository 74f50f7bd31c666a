"""From the calendar to a unit's age, by its ledger and its group's phases."""

import math
from bisect import bisect_right
from contextlib import closing
from typing import NamedTuple

from sqlalchemy import bindparam, select
from sqlalchemy.dialects import sqlite

from rig.store.record import Record
from rig.store.states import ACTIVE, UnitState
from rig.store.tables import ledger, phases
from rig.store.units.rows import UnitRow

SAME_AGE_H = 1e-9
_HOUR_S = 3600.0

_OWN = select(*ledger.c["utc_s", "min_h", "max_h", "energised"]).where(
    ledger.c.unit_id == bindparam("unit")
)
# Compiled once, as each date takes some forty of these. Only the first row of each is read.
_UP_TO, _AFTER, _TIME_OF = (
    str(query.compile(dialect=sqlite.dialect(paramstyle="named")))
    for query in (
        _OWN.where(ledger.c.id <= bindparam("id")).order_by(ledger.c.id.desc()),
        _OWN.where(ledger.c.id > bindparam("id")).order_by(ledger.c.id),
        select(ledger.c.utc_s).where(ledger.c.id == bindparam("id")),
    )
)


class Age(NamedTuple):
    min_h: float
    max_h: float


class Dating(NamedTuple):
    age: Age
    at_rest: bool
    """Otherwise the record has the unit in the test, where nothing else could measure it."""


class _Entry(NamedTuple):
    utc_s: float
    min_h: float
    max_h: float
    energised: bool


class Calendar:
    """One unit's."""

    def __init__(self, record: Record, unit: UnitRow) -> None:
        self._record, self._unit_id = record, unit.id
        self._entries = range(1, record.last_id(ledger) + 1)
        self._rests_s = _rests_s(record, unit)

    def datings(self, from_s: float, to_s: float) -> list[Dating]:
        """Each age at which the unit could be taken out between those times, or else one that
        spans them."""
        ages: list[Age] = []
        for began_s, ended_s in self._rests_s:
            if began_s <= to_s and from_s <= ended_s:
                age = self._between(max(began_s, from_s), min(ended_s, to_s))
                if ages and age.min_h - ages[-1].min_h < SAME_AGE_H:
                    age = Age(ages[-1].min_h, max(age.max_h, ages.pop().max_h))
                ages.append(age)
        return [Dating(age, True) for age in ages] or [Dating(self._between(from_s, to_s), False)]

    def _between(self, from_s: float, to_s: float) -> Age:
        return Age(self._age_at(from_s).min_h, self._age_at(to_s).max_h)

    def _age_at(self, utc_s: float) -> Age:
        """Between two entries, age grows no faster than the calendar."""
        at = self._unit_id, bisect_right(self._entries, utc_s, key=self._time_s)
        before, after = (_entry(self._record, query, *at) for query in (_UP_TO, _AFTER))
        if before is None:
            return Age(0.0, 0.0)
        if after is None:
            unseen_h = max(utc_s - before.utc_s, 0) / _HOUR_S if before.energised else 0.0
            return Age(before.min_h, before.max_h + unseen_h)
        min_h = max(before.min_h, after.min_h - max(after.utc_s - utc_s, 0) / _HOUR_S)
        max_h = min(after.max_h, before.max_h + max(utc_s - before.utc_s, 0) / _HOUR_S)
        return Age(min_h, max(min_h, max_h))

    def _time_s(self, ledger_id: int) -> float:
        return float(self._record.sqlite.execute(_TIME_OF, {"id": ledger_id}).fetchone()[0])


def _entry(record: Record, query: str, unit_id: int, ledger_id: int) -> _Entry | None:
    with closing(record.sqlite.execute(query, {"unit": unit_id, "id": ledger_id})) as rows:
        return next(map(_Entry._make, rows), None)


def _rests_s(record: Record, unit: UnitRow) -> list[tuple[float, float]]:
    """Before its first entry, while its group stood still, and since it left the test."""
    first = _entry(record, _AFTER, unit.id, 0)
    last = _entry(record, _UP_TO, unit.id, record.last_id(ledger))
    if first is None or last is None:
        return [(-math.inf, math.inf)]
    query = select(*phases.c["utc_s", "phase"]).where(phases.c.group_name == unit.group_name)
    rests, began_s = [(-math.inf, first.utc_s)], None
    for utc_s, phase in record.tuples(query.order_by(phases.c.id)):
        if phase not in ACTIVE:
            began_s = utc_s if began_s is None else began_s
        elif began_s is not None:
            rests.append((began_s, utc_s))
            began_s = None
    if began_s is not None:
        rests.append((began_s, math.inf))
    if unit.state is not UnitState.OK and not last.energised:
        rests.append((last.utc_s, math.inf))
    return sorted(rests)
