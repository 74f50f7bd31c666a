"""Whether each unit, and the test, has passed by the plan's threshold.

The record decides who has failed. A pass must be shown, and all else is undecided.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from analysis.degradation.crossings import are_past, share_used
from rig.plan.plan import Degradation
from rig.plan.programme import Group, Programme
from rig.plan.values import format_duration
from rig.results.programme_wording import unmeasured_warnings
from rig.results.result import Result
from rig.results.wording import percent
from rig.store.lives import MeasuredLife
from rig.store.record import Record
from rig.store.setups import read_programme, read_setups
from rig.store.states import DEGRADED, UnitState
from rig.store.units.cycles import read_cycle_counts
from rig.store.units.measurements import read_measurements
from rig.store.units.paths import Path, implausible_value, measured_path, plausible_range

Outcome = Literal["pass", "fail", "undecided"]
IMPLAUSIBLE = "an implausible value"

# The controller ends a group when it is this close to its end.
_ROUNDING_H = 0.001 / 3600
_MOST_LISTED = 5


class UnitOutcome(Result):
    cell: str
    serial: str | None
    group_name: str
    verdict: Outcome | None = Field(description="Null for one that never entered the test.")
    reason: str | None = Field(description="Why it has not passed.")
    first_value: float | None
    last_value: float | None = Field(description="The newest after any stress.")
    last_fraction: float | None
    last_at_h: float | None
    last_at_cycles: int | None

    def in_words(self) -> str:
        return f"{self.cell} ({self.serial})" if self.serial else self.cell


class PassFail(Result):
    verdict: Outcome
    measure: str
    threshold: float
    exposure: str | None = Field(description="As planned, in words, if all groups have the same.")
    passed: int
    failed: int
    undecided: int
    cautions: list[str]
    units: list[UnitOutcome]


def read_pass_fail(record: Record, lives: list[MeasuredLife]) -> PassFail | None:
    """None unless the plan asks for it."""
    programme = read_programme(record)
    if (rule := programme.criterion.threshold) is None or not rule.pass_fail:
        return None
    paths = [measured_path(record, life.unit.id, rule) for life in lives]
    units = [
        _judge(record, life, path, programme.group(life.unit.group_name), rule)
        for life, path in zip(lives, paths, strict=True)
    ]
    count = Counter(unit.verdict for unit in units)
    is_shown = count["pass"] and not count["undecided"]
    exposures = {_exposure(group) for group in programme.groups}
    return PassFail(
        verdict="fail" if count["fail"] else "pass" if is_shown else "undecided",
        measure=rule.measure,
        threshold=rule.threshold,
        exposure=exposures.pop() if len(exposures) == 1 else None,
        passed=count["pass"],
        failed=count["fail"],
        undecided=count["undecided"],
        cautions=[
            *unmeasured_warnings(programme),
            *_amendments(read_setups(record)[0].programme, programme, rule),
            *_implausible(units, paths, rule),
            *_recoveries(record, lives, units, paths, rule),
        ],
        units=units,
    )


def _judge(
    record: Record, life: MeasuredLife, path: Path, group: Group, rule: Degradation
) -> UnitOutcome:
    unit, last_h = life.unit, float(path.age_h.max(initial=0))
    cycles = None
    if group.counts_cycles:
        counts = read_cycle_counts(record, unit.id)
        cycles = counts.least_by(unit.stress_h), counts.least_by(last_h)
    verdict, reason = _settled(life, path, rule) or (
        "undecided",
        "; ".join(_missing(life, path, group, cycles, rule)),
    )
    return UnitOutcome(
        cell=unit.name,
        serial=unit.serial,
        group_name=unit.group_name,
        verdict=verdict if reason else "pass",
        reason=reason or None,
        first_value=float(path.value[0]) if len(path.value) else None,
        last_value=float(path.value[-1]) if last_h else None,
        last_fraction=float(path.fraction[-1]) if last_h else None,
        last_at_h=last_h or None,
        last_at_cycles=cycles[1] if cycles and last_h else None,
    )


def _settled(
    life: MeasuredLife, path: Path, rule: Degradation
) -> tuple[Outcome | None, str] | None:
    """Where no further stress or measurement would give a pass."""
    unit, is_excluded = life.unit, life.state is UnitState.EXCLUDED
    if life.state is UnitState.FAILED:
        return "fail", _how_it_failed(life)
    if not unit.stress_max_h and (is_excluded or unit.slot is None):
        return None, f"{'excluded' if is_excluded else 'replaced'} before any stress"
    if life.state is UnitState.REJECTED:
        return "undecided", "rejected before any stress, and neither replaced nor excluded"
    is_past = are_past(path.age_h, share_used(path.fraction, rule.threshold)).any()
    if is_excluded and (is_past or life.state_unless_excluded is UnitState.FAILED):
        return "undecided", "failed and then excluded, which cannot make a pass"
    return None


def _how_it_failed(life: MeasuredLife) -> str:
    if life.mode == DEGRADED:
        return "past the threshold"
    how = "ruled failed" if life.unit.author else "failed suddenly"
    return f"{how} ({life.mode})" if life.mode else how


def _missing(
    life: MeasuredLife, path: Path, group: Group, cycles: tuple[int, int] | None, rule: Degradation
) -> Iterator[str]:
    """`cycles` are those counted by now, and by its last measurement."""
    if life.state_unless_excluded is UnitState.SUSPECT:
        yield "a suspect, which waits for a ruling"
    if implausible_value(path, rule):
        yield IMPLAUSIBLE
    if not len(path.age_h):
        yield f"no {rule.measure} from before the stress"
    if cycles and group.end_after_cycles:
        (had, at_last), planned, so_far = cycles, group.end_after_cycles, f"{cycles[0]:,}"
        is_exposed, is_measured = had >= planned, at_last >= planned
    else:
        end_h = (group.last_age_s or float("inf")) / 3600 - _ROUNDING_H
        is_exposed, is_measured = life.unit.stress_h >= end_h, any(path.age_h >= end_h)
        so_far = _short_of(life.unit.stress_h * 3600, group.last_age_s)
    if not is_exposed:
        has_left = life.state in (UnitState.REMOVED, UnitState.EXCLUDED)
        yield f"{f'{life.state} after' if has_left else 'only'} {so_far} of {_exposure(group)}"
    elif not is_measured and len(path.age_h):
        yield f"no final {rule.measure}"


def _short_of(had_s: float, planned_s: float | None) -> str:
    """Never so rounded that it reads as the whole."""
    if planned_s and format_duration(had_s) == format_duration(planned_s):
        return f"{format_duration(max(planned_s - had_s, 0.01))} short"
    return format_duration(had_s)


def _exposure(group: Group) -> str:
    if group.end_after_cycles:
        return f"{group.end_after_cycles:,} cycles"
    return format_duration(group.last_age_s) if group.last_age_s else "a test with no end"


def _amendments(first: Programme, now: Programme, rule: Degradation) -> Iterator[str]:
    """A criterion that was chosen once the values were known is worth less."""
    old = first.criterion.threshold
    if old is None or (old.measure, old.threshold) != (rule.measure, rule.threshold):
        was = f"{percent(old.threshold)} of the first {old.measure}" if old else "none"
        yield f"The threshold was amended after the test began. At first it was {was}."
    for group in first.groups:
        if _exposure(group) != _exposure(now.group(group.name)):
            yield f"The end of group {group.name} was amended. At first it was {_exposure(group)}."
        was_c, now_c = ([s.junction_c for s in g.stresses] for g in (group, now.group(group.name)))
        if was_c != now_c:
            level = f"At first it was {was_c[0]:g} °C."
            yield f"The temperature of group {group.name} was amended. {level}"


def _implausible(units: list[UnitOutcome], paths: list[Path], rule: Degradation) -> Iterator[str]:
    odd = [
        f"{unit.in_words()} has {value}"
        for unit, path in zip(units, paths, strict=True)
        if (value := implausible_value(path, rule))
    ]
    if odd:
        more = f", and {len(odd) - _MOST_LISTED} more are like them" * (len(odd) > _MOST_LISTED)
        yield (
            f"To be believed, {rule.measure} must be {plausible_range(rule)}, but "
            f"{', '.join(odd[:_MOST_LISTED])}{more}. Check the decimal point and the unit, and "
            "withdraw a wrong value."
        )


def _recoveries(
    record: Record,
    lives: list[MeasuredLife],
    units: list[UnitOutcome],
    paths: list[Path],
    rule: Degradation,
) -> Iterator[str]:
    """Measuring again until a value passes must not go unseen."""
    names = []
    for life, unit, path in zip(lives, units, paths, strict=True):
        if unit.verdict == "pass":
            imported = read_measurements(record, life.unit.id, rule.measure) * rule.is_imported
            values = np.append(path.value, [row.value for row in imported if row.stress_h])
            if (share_used(values / path.value[0], rule.threshold) >= 1).any():
                names.append(unit.in_words())
    if names:
        yield f"Measured past the threshold, and then within it again: {', '.join(names)}."
