"""A run's lives as they are fitted and shown. The record decides who has failed.

This adds what SQL does not have: equivalent hours, and crossings by extrapolation.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from analysis.degradation.crossings import EXTRAPOLATED, SEEN, Rule
from analysis.degradation.readings import as_column
from analysis.life.data import LifeData
from analysis.life.exposure import Exposure
from rig.files.export.life_layouts import SWING
from rig.plan.fitting.stresses import STRESSES, applied, obstacle, plan_terms, scope, swing_terms
from rig.plan.plan import SWEPT_MEASURES
from rig.plan.plan import Degradation as Threshold
from rig.plan.programme import Programme
from rig.results.fitting.options import FitOptions, Lives
from rig.results.programme_wording import unmeasured_warnings
from rig.results.result import CYCLES
from rig.results.units.ageing import AgedUnit
from rig.results.units.degradation import RULED, SUDDEN, Degradation
from rig.results.units.stopping_rule import judged_too_soon
from rig.store.climates import least_oxygen_pct
from rig.store.lives import MeasuredLife, read_measured_lives
from rig.store.record import Record
from rig.store.setups import read_programme
from rig.store.states import DEGRADED, UnitState
from rig.store.stopping_rules import read_watch_margin
from rig.store.stresses import planned_stresses
from rig.store.units.crossings import rule_of
from rig.store.units.cycles import read_swings_k

# Hacke et al.'s activation energy, which weights the ramps until the run gives its own.
_STARTING_EV = 0.726
_CONVERGED_EV = 0.002
_MOST_ROUNDS = 8
_NOT_OF_THE_FIT = {"temperature_c", "target_years", "end_when_shown", "swing_k"}
_PURGED_PCT = 10  # half of the oxygen in air


class UnitLife(NamedTuple):
    """A unit's row in the `cells` and `life_data` views, with its ages as they are fitted."""

    cell: str
    group_name: str
    slot: str | None
    """None once it has left the bench."""
    serial: str | None
    lot: str | None
    state: UnitState
    mode: str | None
    author: str | None
    reason: str | None
    found_s: float | None
    evidence_id: int | None
    last_good_id: int | None
    stress_h: float
    stress_max_h: float
    hot_idle_h: float
    unverified: int
    """0 or 1, as SQLite gives it."""
    temperature_c: float
    last_good_h: float
    first_bad_h: float | None
    lower_h: float | None
    """None if it is not fitted."""
    upper_h: float | None
    failure_mode: str | None
    """`life_data`'s mode: None for a survivor, whatever else has been found of it."""
    is_extrapolated: bool
    current_a: float | None
    humidity_pct: float | None
    voltage_v: float | None
    lower_cycles: int | None
    upper_cycles: int | None
    temperature_measured: int
    """0 where `temperature_c` is only what the plan and the bench declare."""
    swing_k: float | None
    cycles: int | None


@dataclass(frozen=True)
class RunLives:
    aged: list[AgedUnit]
    units: list[UnitLife]
    lives: Lives
    options: FitOptions
    degradation: Degradation | None

    @property
    def measured(self) -> list[MeasuredLife]:
        """As the record has them."""
        return [each.measured for each in self.aged]


def use_conditions(programme: Programme) -> dict[str, Any]:
    """By the names of `FitOptions`."""
    use = programme.use.model_dump(exclude=_NOT_OF_THE_FIT)
    return {"use_c": programme.use.temperature_c, **use}


def environment(record: Record) -> str | None:
    """Where the units aged, if that is not in air under current, as a concentrator's cells do."""
    least_pct = least_oxygen_pct(record)
    groups = read_programme(record).groups
    places = [group.output.environment for group in groups]
    places.append(None if any(g.output.current_a for g in groups) else "with no current")
    places.append("in nitrogen" if least_pct is not None and least_pct < _PURGED_PCT else None)
    return next(filter(None, places), None)


def read_lives(record: Record, **changes: Any) -> RunLives:
    """`changes` replace keys of the plan's `[degradation]`, or stand in for one."""
    programme = read_programme(record)
    threshold = _threshold(programme, changes)
    planned_k = {group.name: group.swing_k for group in programme.groups if group.swing_k}
    swings_k = planned_k | (read_swings_k(record) if planned_k else {})
    swing = swing_terms(programme, swings_k)
    options = FitOptions(
        **use_conditions(programme),
        terms=(*swing, *plan_terms(programme)),
        age_unit=CYCLES if programme.counts_cycles else "h",
        as_tested=bool(swing) and programme.use.swing_k is None,
        unit_name=programme.unit_name,
        has_warranty=programme.has_warranty,
        obstacle=obstacle(programme),
        watch_margin=read_watch_margin(record),
    )
    measured = read_measured_lives(record)
    aged = [AgedUnit.read(record, life, programme, threshold, swings_k) for life in measured]
    rule = rule_of(threshold) if threshold else None
    weighting_ev, aged = _with_equivalent_hours(aged, rule, options)
    degradation = None
    if threshold and rule:
        paths = [each.path_to(life) for each in aged if (life := each.life())]
        weighed_by_ev = None if programme.stress_changes else weighting_ev
        degradation = Degradation(rule, threshold.measure, paths, weighed_by_ev, options.age_unit)
    cautions = *unmeasured_warnings(programme), scope(programme), judged_too_soon(record, measured)
    options = replace(
        options,
        caution=" ".join(filter(None, cautions)) or None,
        crossings_caution=degradation.caution() if degradation else None,
    )
    units = [_unit_life(each, programme, degradation) for each in aged]
    return RunLives(aged, units, lives_to_fit(aged), options, degradation)


def lives_to_fit(
    aged: list[AgedUnit], undo_exclusions: bool = False, count_suspects: bool = False
) -> Lives:
    """Under steps they are histories, to be fitted by cumulative exposure."""
    fitted = [(each, life) for each in aged if (life := each.life(undo_exclusions, count_suspects))]
    ages = [each.as_fitted(life) for each, life in fitted]
    ends = LifeData.from_rows(
        (*each.level(life), age.lower_h, age.upper_h)
        for (each, life), age in zip(fitted, ages, strict=True)
    )
    levels = np.array([list(applied(each.group).values()) for each, _ in fitted], np.float64)
    modes = [
        (each.unit.named_mode or "") if life.kind in (SUDDEN, RULED) else DEGRADED
        for each, life in fitted
    ]
    ends = replace(
        ends,
        lot=np.array([each.unit.lot or "" for each, _ in fitted], np.str_),
        mode=np.where(ends.failed, np.array(modes, np.str_), ""),
        extrapolated=np.array([life.kind == EXTRAPOLATED for _, life in fitted], np.bool_),
        stresses=dict(zip(STRESSES, levels.reshape(-1, len(STRESSES)).T, strict=True)),
    )
    if rule := next((each.rule for each in aged), None):
        ends = replace(
            ends, path=as_column([each.path_to(life).judged(rule) for each, life in fitted])
        )
    if any(each.in_cycles for each in aged):
        swings_k = np.array([each.cycled.swing_k for each, _ in fitted if each.cycled])
        stresses = {**ends.stresses, SWING: swings_k}
        return replace(ends, temperature_c=np.full(len(fitted), np.nan), stresses=stresses)
    if not all(each.in_steps for each, _ in fitted) or not fitted:
        return ends
    return Exposure.of_histories(ends, [each.history for each, _ in fitted if each.history])


def _threshold(programme: Programme, changes: dict[str, Any]) -> Threshold | None:
    if planned := programme.criterion.threshold:
        return planned.model_copy(update=changes)
    return (
        Threshold.model_construct(**changes) if {"measure", "threshold"} <= set(changes) else None
    )


def _with_equivalent_hours(
    read: list[AgedUnit], rule: Rule | None, options: FitOptions
) -> tuple[float | None, list[AgedUnit]]:
    """Equivalent hours need an activation energy, which needs the lives: so repeat."""
    if not any(each.history and (rule or not each.in_steps) for each in read):
        return None, [each.in_equivalent_hours(rule, _STARTING_EV) for each in read]
    next_ev = _STARTING_EV
    for _ in range(_MOST_ROUNDS):
        weighting_ev = next_ev
        aged = [each.in_equivalent_hours(rule, weighting_ev) for each in read]
        next_ev = min(max(options.fit(lives_to_fit(aged)).slope or weighting_ev, 0.0), 3.0)
        if abs(next_ev - weighting_ev) < _CONVERGED_EV:
            break
    return weighting_ev, aged


def _unit_life(aged: AgedUnit, programme: Programme, degradation: Degradation | None) -> UnitLife:
    unit, measured, life = aged.unit, aged.measured, aged.life()
    state, mode = measured.state, measured.mode
    has_crossed = life is not None and life.kind == SEEN
    if aged.is_by_another_rule:
        state, mode = (UnitState.FAILED, DEGRADED) if has_crossed else (unit.state, unit.named_mode)
    if life and degradation and has_crossed:
        source = "sweeps" if degradation.measure in SWEPT_MEASURES else "imported measurements"
        reason = f"its {source} show that {degradation.end_of_life()}"
        unit = unit._replace(last_good_h=life.lower_h, first_bad_h=life.upper_h, reason=reason)
        unit = unit._replace(author=None, last_good_id=None, evidence_id=None)
    is_extrapolated = life is not None and life.kind == EXTRAPOLATED
    failure_mode = DEGRADED if is_extrapolated else mode if life and life.upper_h else None
    own = {
        "cell": unit.name,
        "state": state,
        "mode": mode,
        "found_s": measured.found_s,
        "unverified": int(unit.unverified),
        "temperature_c": aged.level(life)[1] if life else unit.temperature_c,
        "lower_h": life.lower_h if life else None,
        "upper_h": life.upper_h if life else None,
        "failure_mode": failure_mode,
        "is_extrapolated": is_extrapolated,
        "temperature_measured": int(programme.is_measured(aged.group)),
        **planned_stresses(aged.group)._asdict(),
    }
    if cycled := aged.cycled:
        own |= {"swing_k": cycled.swing_k, "cycles": cycled.counts.least_by(unit.stress_h)}
        if cycles := life and aged.cycles_of(life):
            own |= {"lower_cycles": cycles.lower_h, "upper_cycles": cycles.upper_h}
    return UnitLife._make(map((unit._asdict() | own).get, UnitLife._fields))
