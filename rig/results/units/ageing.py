"""A unit's measured life on the time scale of the fit, and what its path says beyond that.

Hours on a ramp are carried to the unit's level. Under steps they stay plain, and the fit takes the
whole history. In a test by thermal cycles they become cycles.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from analysis.degradation.crossings import CENSORED, SEEN, Crossing, Rule, find_crossing
from analysis.life.data import Floats
from analysis.life.exposure import History
from rig.plan.plan import Degradation
from rig.plan.programme import Group, Programme
from rig.results.units.degradation import RULED, SUDDEN, UnitPath
from rig.store.history.temperatures import junction_history
from rig.store.lives import MeasuredLife
from rig.store.record import Record
from rig.store.states import UNFITTED, UnitState
from rig.store.units.crossings import read_path
from rig.store.units.cycles import CycleCounts, read_cycle_counts
from rig.store.units.rows import UnitRow

# A reading this far from a level was taken on the way there.
_AT_LEVEL_K = 5.0


class Cycled(NamedTuple):
    """Turns a cycled unit's life, which the record has in hours, into a count of cycles."""

    counts: CycleCounts
    swing_k: float
    """Its group's, as held. Until a cycle has been counted, as planned."""

    def counted(self, ages_h: Floats) -> Floats:
        return np.array([self.counts.least_by(age_h) for age_h in ages_h], np.float64)

    def life(self, life: Crossing, measured_h: float) -> Crossing:
        """Its path, which ends at `measured_h`, is carried beyond that at the pace so far."""
        least, most, curve = self.counts.least_by, self.counts.most_by, life.curve
        lower, upper = least(life.lower_h), life.upper_h and most(life.upper_h)
        if curve and life.lower_h > measured_h:
            reach = life.lower_h / measured_h
            lower = round(reach * least(measured_h))
            upper = life.upper_h and round(reach * most(measured_h))
        if curve and (cycles := least(measured_h)):
            curve = curve._replace(rate=curve.rate * (measured_h / cycles) ** curve.power)
        else:
            curve = None
        return life._replace(lower_h=lower, upper_h=upper, curve=curve)


@dataclass(frozen=True)
class AgedUnit:
    measured: MeasuredLife
    unit: UnitRow
    """With its ages and its temperature as they are fitted."""
    group: Group
    in_steps: bool
    """Some group of its run changes its stress, so that all are fitted by their histories."""
    history: History | None
    """None if it has aged at one temperature."""
    path: Floats
    """Empty if the programme has no threshold."""
    is_imported: bool
    is_by_another_rule: bool
    """The threshold or the path was changed for this fit, so the record's crossing is not its."""
    cycled: Cycled | None
    """None unless its group cycles."""
    in_cycles: bool
    """Every group of its run does, so that it is fitted in cycles and at no temperature."""
    crossing: Crossing | None = None
    rule: Rule | None = None
    """That of the crossing."""

    @classmethod
    def read(
        cls,
        record: Record,
        measured: MeasuredLife,
        programme: Programme,
        threshold: Degradation | None,
        swings_k: Mapping[str, float],
    ) -> Self:
        unit, group = measured.unit, programme.group(measured.unit.group_name)
        history = cycled = None
        if group.counts_cycles:
            cycled = Cycled(read_cycle_counts(record, unit.id), swings_k[group.name])
        elif programme.stress_changes or group.ages_on_ramps:
            planned_c = _planned_c(group, unit, unit.first_bad_h or unit.stress_h)
            history = _read_history(record, unit.id, planned_c)
        return cls(
            measured,
            unit,
            group,
            in_steps=programme.stress_changes and not cycled,
            history=history,
            path=read_path(record, unit.id, threshold) if threshold else np.empty((2, 0)),
            is_imported=bool(threshold and threshold.is_imported),
            is_by_another_rule=threshold != programme.criterion.threshold,
            cycled=cycled,
            in_cycles=programme.counts_cycles,
        )

    def in_equivalent_hours(self, rule: Rule | None, weighting_ev: float) -> Self:
        """With its crossing. Hours away from its level are weighted by this activation energy."""
        history, unit = self.history, self.unit
        if history and not self.in_steps:
            good_h, bad_h = unit.last_good_h, unit.first_bad_h
            unit = unit._replace(
                temperature_c=history.level_c,
                last_good_h=good_h and float(history.equivalent_h(np.array(good_h), weighting_ev)),
                first_bad_h=bad_h and float(history.equivalent_h(np.array(bad_h), weighting_ev)),
            )
        if rule is None:
            return replace(self, unit=unit)
        age_h, fraction = self.path
        age_h = history.equivalent_h(age_h, weighting_ev) if history else age_h
        crossing = find_crossing(age_h, fraction, rule, is_sparse=self.is_imported)
        if history and self.in_steps:
            bounds_h = np.array([crossing.lower_h, crossing.upper_h or 0])
            lower_h, upper_h = history.plain_h(bounds_h, weighting_ev).tolist()
            # Against plain hours, the curve has a kink at each step.
            crossing = crossing._replace(lower_h=lower_h, upper_h=upper_h or None, curve=None)
            return replace(self, crossing=crossing, rule=rule)
        path = np.stack([age_h, fraction])
        return replace(self, unit=unit, crossing=crossing, rule=rule, path=path)

    def life(self, undo_exclusion: bool = False, count_suspect: bool = False) -> Crossing | None:
        """As it is fitted, or would be under other rulings. None if it is not fitted."""
        unit, slow = self.unit, self.crossing
        state = self.measured.state_unless_excluded if undo_exclusion else unit.state
        if state in UNFITTED:
            return None
        # The plan's crossing is in the bounds of a ruled failure already.
        if slow and slow.kind == SEEN and (self.is_by_another_rule or not unit.is_ruled):
            return slow
        if slow and state is UnitState.OK and slow.lower_h:
            return slow
        failing = state is UnitState.FAILED or (count_suspect and state is UnitState.SUSPECT)
        # A unit that was suspect before any stress has no life to count.
        if failing and unit.first_bad_h:
            return Crossing(RULED if unit.is_ruled else SUDDEN, unit.last_good_h, unit.first_bad_h)
        good_h = float(self.path[0].max(initial=0)) if slow else unit.last_good_h
        return Crossing(CENSORED, good_h, None) if good_h else None

    def cycles_of(self, life: Crossing) -> Crossing | None:
        """That life in cycles, if it has any."""
        return self.cycled.life(life, self.path[0].max(initial=0)) if self.cycled else None

    def as_fitted(self, life: Crossing) -> Crossing:
        return (self.in_cycles and self.cycles_of(life)) or life

    def path_to(self, life: Crossing) -> UnitPath:
        age_h, fraction = self.path
        if self.cycled and self.in_cycles:
            ages, life = self.cycled.counted(age_h), self.as_fitted(life)
            return UnitPath(self.unit.name, self.group.name, math.nan, ages, fraction, life)
        return UnitPath(self.unit.name, self.group.name, self.level(life)[1], age_h, fraction, life)

    def level(self, life: Crossing) -> tuple[str, float]:
        """The name and the temperature of the one at which that life ended."""
        if not self.in_steps:
            return self.group.name, self.unit.temperature_c
        age_h = (life.lower_h + life.upper_h) / 2 if life.upper_h else life.lower_h
        level_c = _planned_c(self.group, self.unit, min(age_h, self.unit.stress_h))
        return f"{self.group.name} at {level_c:g} °C", level_c


def _planned_c(group: Group, unit: UnitRow, age_h: float) -> float:
    """Steps go by the group's age, and a unit that was added is younger."""
    return group.stress_at(3600 * (unit.joined_h + age_h)).junction_c


def _read_history(record: Record, unit_id: int, planned_c: float) -> History:
    """Its level is the mean of its readings near the planned one."""
    until_h, junction_c = junction_history(record, unit_id)
    hours = np.diff(until_h, prepend=0) * (abs(junction_c - planned_c) < _AT_LEVEL_K)
    level_c = float(np.average(junction_c, weights=hours)) if hours.any() else planned_c
    return History(until_h, junction_c, level_c)
