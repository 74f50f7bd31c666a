"""Each unit's life as it was measured: the rows behind the `cells` and `life_data` views."""

import sqlite3
from typing import NamedTuple

from sqlalchemy import func, select

from rig.store.older import fill_in_derived
from rig.store.record import Record, columns_of, newest
from rig.store.setups import read_programme
from rig.store.states import UNFITTED, UnitState
from rig.store.tables import findings, ledger
from rig.store.units.rows import UnitRow
from rig.store.views import unit_lives


class MeasuredLife(NamedTuple):
    unit: UnitRow
    state: UnitState
    """Failed too if it has been measured past the threshold."""
    mode: str | None
    lower_h: float
    upper_h: float | None
    state_unless_excluded: UnitState
    """On the bench, before a person left it out of the fit."""
    found_s: float | None
    """When what has been found of it was first measured, or else ruled."""

    @property
    def is_fitted(self) -> bool:
        """It is in `life_data`."""
        return self.state not in UNFITTED and bool(self.lower_h or self.upper_h)


_LIFE = unit_lives.typed.c
_ITS_FINDING = findings.c.unit_id == _LIFE.id
_UNEXCLUDED = select(findings.c.state).where(_ITS_FINDING, findings.c.state != UnitState.EXCLUDED)
_LIVES = (
    columns_of(UnitRow, unit_lives.typed)
    .add_columns(
        *_LIFE["end_state", "end_mode", "lower_h", "upper_h"],
        func.coalesce(newest(_UNEXCLUDED, findings).scalar_subquery(), UnitState.OK.value),
        func.coalesce(
            select(ledger.c.utc_s).where(ledger.c.id == _LIFE.evidence_id).scalar_subquery(),
            select(func.max(findings.c.utc_s)).where(_ITS_FINDING).scalar_subquery(),
        ),
    )
    .order_by(_LIFE.id)
)


def read_measured_lives(record: Record) -> list[MeasuredLife]:
    fill_in_derived(record)
    width = len(UnitRow._fields)
    lives = [MeasuredLife(UnitRow(*row[:width]), *row[width:]) for row in record.tuples(_LIVES)]
    if {life.unit.group_name for life in lives} != {g.name for g in read_programme(record).groups}:
        raise sqlite3.DatabaseError("it is damaged: its cells are not in its plan's groups")
    return lives
