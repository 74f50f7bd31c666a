"""Putting measurements made elsewhere on the record, each at its unit's age: all, or none."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import PurePath

from rig.control.orders.unit_names import UnitNames
from rig.control.units.unit import HOUR_S
from rig.errors import Refused, setting
from rig.files.units.rows import MOST_VALUES, MeasuredRow
from rig.plan.values import format_duration
from rig.store.events import last_event
from rig.store.kinds import Kind
from rig.store.lives import read_measured_lives
from rig.store.orders import Import
from rig.store.reader import snapshot
from rig.store.record import Record, Transaction
from rig.store.runs import last_progress_s, read_run, set_back_s
from rig.store.setups import read_programme
from rig.store.states import DEGRADED
from rig.store.units.crossings import load_numerics, update_crossings
from rig.store.units.dating import SAME_AGE_H, Calendar, Dating
from rig.store.units.measurements import (
    REHEARSAL,
    SIMULATED_TABLE,
    Measurement,
    add_measurements,
    add_withdrawals,
    read_measurements,
    read_quantities_by_origin,
)
from rig.store.units.paths import implausible_value, measured_path, plausible_range
from rig.store.units.rows import UnitRow, read_units
from rig.store.writer import Store
from rig.system import quoted

# The tester's computer and the rig's may disagree by this much.
_CLOCKS_AGREE_S = 600.0
# A spreadsheet saves some seven figures of a small number.
_SAME_VALUE = 1e-6
# altrig's own tables round a time to the millisecond or finer.
_SAME_TIME_S = 1e-3
_MOST_LISTED = 10


@dataclass
class Changes:
    """What an import would do to the record."""

    order: Import
    rows: list[Measurement] = field(default_factory=list)
    """To add or to withdraw."""
    names: dict[int, str] = field(default_factory=dict)
    """Of their units."""
    passed_over: int = 0
    in_the_test: list[str] = field(default_factory=list)
    """The places of values that are dated when their unit was not at rest."""
    after_leaving: set[str] = field(default_factory=set)
    """Units that have left their slots, and have a value at their last age by their name alone."""
    remarks: list[str] = field(default_factory=list)
    problems: dict[MeasuredRow, str] = field(default_factory=dict)

    def refuse(self, row: MeasuredRow, cause: str) -> None:
        self.problems[row] = f"{', '.join(filter(None, (self.order.source, row.place)))}: {cause}"

    def summary(self) -> str:
        order, count = self.order, len(self.rows)
        done, rest = ("withdrawn", "not") if order.withdraw else ("imported", "already")
        others = f"; {self.passed_over:,} {rest} on the record" * bool(self.passed_over)
        if not count:
            return f"nothing {done} from {order.source}{others}"
        quantities = _listed(list(dict.fromkeys(row.quantity for row in self.rows)))
        first, *more = self.names.values()
        cells = f"{len(self.names)} cells" if more else first
        ages_h = [row.stress_h for row in self.rows]
        ages = " to ".join(dict.fromkeys(map(_age, (min(ages_h), max(ages_h)))))
        return (
            f"{count:,} value{'s' * (count > 1)} of {quantities} for {cells}, at {ages} of stress, "
            f"{done} from {order.source} by {order.author}{others}"
        )


def find_changes(store: Store, order: Import) -> Changes:
    """As a reader, so that the groups need not wait for the record."""
    if len(order.rows) > MOST_VALUES:
        raise Refused(f"{order.source}: has more than the limit of {MOST_VALUES:,} values")
    changes, names = Changes(order), UnitNames(store.once(read_units))
    of_unit: dict[UnitRow, list[MeasuredRow]] = defaultdict(list)
    for row in order.rows:
        try:
            of_unit[names.find(row.serial, row.cell)].append(row)
        except Refused as refusal:
            changes.refuse(row, str(refusal))
    with store.transaction() as writing:
        database, now_s = writing.database, _now_s(writing)
    with snapshot(database) as record:
        for unit, rows in of_unit.items():
            if order.withdraw:
                _withdraw(record, unit, rows, changes)
            else:
                _place(record, unit, rows, now_s, changes)
        _refuse_a_mixture(record, changes)
    causes = changes.problems
    if problems := list(dict.fromkeys(causes[row] for row in order.rows if row in causes)):
        more = [f"and {len(problems) - _MOST_LISTED:,} more"] * (len(problems) > _MOST_LISTED)
        done = "withdrawn" if order.withdraw else "imported"
        raise Refused("\n".join([f"nothing was {done}.", *problems[:_MOST_LISTED], *more]))
    if store.once(read_programme).criterion.threshold:
        load_numerics()
    if respelt := [f"{written!r} for {meant}" for written, meant in names.respelt.items()]:
        changes.remarks.append(f"Took {_listed(respelt)}.")
    return changes


def make_changes(record: Transaction, changes: Changes, event_id: int) -> list[str]:
    """Returns what else the person should know."""
    before = _past_threshold(record)
    (add_withdrawals if changes.order.withdraw else add_measurements)(
        record, changes.rows, event_id
    )
    threshold = read_programme(record).criterion.threshold
    if threshold and threshold.is_imported:
        for unit_id in changes.names:
            update_crossings(record, unit_id)
    after, lines = _past_threshold(record), list(changes.remarks)
    if failed := [name for name in after if name not in before]:
        lines.append(f"Now past the threshold, and failed: {_listed(failed)}.")
    if mended := [name for name in before if name not in after]:
        lines.append(f"No longer past the threshold: {_listed(mended)}.")
    return lines + [f"Warning: {text}" for text in _warnings(record, changes)]


def _refuse_a_mixture(record: Record, changes: Changes) -> None:
    """A real last value over a simulated first one would give a verdict on nothing."""
    order, added = changes.order, {row.quantity for row in changes.rows}
    if order.withdraw or order.author == REHEARSAL or not read_run(record).simulated:
        return
    if mixed := _listed(sorted(added & read_quantities_by_origin(record, simulated=True))):
        run = record.database.parent
        words = quoted(str(run)), quoted(str(run / SIMULATED_TABLE)), setting("withdraw")
        raise Refused(
            f"nothing was imported. This rehearsal has simulated values of {mixed}, and yours "
            f"would be compared with them.\nWithdraw them first: altrig import {' '.join(words)}"
        )
    own = _listed(sorted(added & read_quantities_by_origin(record, simulated=False)))
    if own and PurePath(order.source).name == SIMULATED_TABLE:
        cause = f"has your own values of {own}, and simulated ones cannot be mixed with them"
        raise Refused(f"nothing was imported. This rehearsal {cause}. Withdraw your table first")


def _place(
    record: Record, unit: UnitRow, rows: list[MeasuredRow], now_s: float, changes: Changes
) -> None:
    calendar = Calendar(record, unit)
    datings: dict[tuple[float, float], list[Dating]] = {}
    known = _by_day(read_measurements(record, unit.id))
    places: dict[Measurement, str] = {}
    for row in rows:
        rivals = list(_at_its_time(known, row))
        # Before its age is sought: a day that had one age when it was imported may have two now.
        if any(math.isclose(row.value, old.value, rel_tol=_SAME_VALUE) for old in rivals):
            changes.passed_over += 1
            continue
        if row.taken_s > now_s + _CLOCKS_AGREE_S:
            cause = f"is in the future: it is {_stamp(now_s)} now. Check the date and the time zone"
            changes.refuse(row, f"{_stamp(row.taken_s)} {cause}")
            continue
        span = row.taken_s, max(row.taken_s, min(row.taken_s + row.within_s, now_s))
        if span not in datings:
            datings[span] = calendar.datings(*span)
        dating, *others = datings[span]
        if others:
            ages = " and ".join(_age(each.age.min_h) for each in (dating, others[-1]))
            cause = f"{unit.name} could have been measured then at two ages, {ages}"
            changes.refuse(row, f"{cause}. Give the time of day, as in 2026-03-01 14:30:00")
            continue
        new = Measurement(unit.id, row.taken_s, row.within_s, *dating.age, row.quantity, row.value)
        if old := next((old for old in rivals if _may_be_of_one_age(old, new)), None):
            changes.refuse(row, _conflict(unit, old, new, places.get(old)))
            continue
        _keep(known, new)
        places[new], changes.names[unit.id] = row.place or "an earlier row", unit.name
        changes.rows.append(new)
        if not (unit.slot or row.serial) and new.stress_h >= unit.stress_h - SAME_AGE_H:
            changes.after_leaving.add(unit.name)
        if not dating.at_rest and new.stress_max_h > 0:
            changes.in_the_test.append(f"{unit.name} ({row.place or _stamp(row.taken_s)})")


def _withdraw(record: Record, unit: UnitRow, rows: list[MeasuredRow], changes: Changes) -> None:
    """Whatever their values, so that the corrected table will do as well as the wrong one."""
    known, found = _by_day(read_measurements(record, unit.id)), set()
    for row in rows:
        own = set(_at_its_time(known, row))
        changes.passed_over += not own
        found |= own
    if found:
        changes.rows += sorted(found)
        changes.names[unit.id] = unit.name


_Known = dict[tuple[str, int], list[Measurement]]
"""By quantity, and by each day that they may have been taken on."""


def _by_day(rows: Sequence[Measurement]) -> _Known:
    known: _Known = defaultdict(list)
    for row in rows:
        _keep(known, row)
    return known


def _keep(known: _Known, row: Measurement) -> None:
    for day in _days(row):
        known[row.quantity, day].append(row)


def _days(row: MeasuredRow | Measurement) -> set[int]:
    return {int((row.taken_s + share * row.within_s) // 86_400) for share in (0, 0.5, 1)}


def _at_its_time(known: _Known, row: MeasuredRow) -> Iterator[Measurement]:
    """A table that is saved again may lose the seconds of its times, or all but their dates."""
    for day in _days(row):
        for old in known[row.quantity, day]:
            ends_s = (each.taken_s + each.within_s for each in (old, row))
            overlap = max(old.taken_s, row.taken_s) < min(ends_s) - 1e-4
            if overlap or abs(old.taken_s - row.taken_s) < _SAME_TIME_S:
                yield old


def _may_be_of_one_age(old: Measurement, new: Measurement) -> bool:
    if (old.taken_s, old.within_s) == (new.taken_s, new.within_s):
        return True
    return max(old.stress_h, new.stress_h) <= min(old.stress_max_h, new.stress_max_h) + SAME_AGE_H


def _conflict(unit: UnitRow, old: Measurement, new: Measurement, place: str | None) -> str:
    cause = f"{unit.name} has {new.quantity} = {new.value:.10g} here, and {old.value:.10g}"
    if place:
        return f"{cause} for the same time on {place}. Keep one, or give each its own time"
    return (
        f"{cause} for the same time on the record. If that is wrong, "
        f"give this command with {setting('withdraw')}, and then again without"
    )


def _now_s(record: Transaction) -> float:
    """A rehearsal's calendar runs ahead of the real one, and nothing is in its future."""
    return math.inf if read_run(record).simulated else max(record.utc_s, last_progress_s(record))


def _past_threshold(record: Record) -> list[str]:
    return [life.unit.name for life in read_measured_lives(record) if life.mode == DEGRADED]


def _warnings(record: Transaction, changes: Changes) -> Iterator[str]:
    if places := list(dict.fromkeys(changes.in_the_test)):
        yield (
            f"the record has {_listed(places)} in the running test at that time, and not at rest. "
            "Each has the age that it had then. Check the date and the time zone."
        )
    for successor in (unit for unit in read_units(record) if unit.slot in changes.after_leaving):
        yield (
            f"{successor.slot} is the cell that has left that slot, and the one there now is "
            f"{successor.name}. If you meant that one, take these values back with"
            f" {setting('withdraw')}."
        )
    if not changes.order.withdraw and (step := last_event(record, Kind.CLOCK)):
        yield f"the computer's clock was set on {step.at[:10]}, which may misplace dates near that."
    elif not changes.order.withdraw and set_back_s(record):
        yield "the computer's clock was set back since the test last ran, which may misplace dates."
    threshold = read_programme(record).criterion.threshold
    if threshold is None or not threshold.is_imported:
        return
    measure = threshold.measure
    if not changes.order.withdraw and all(row.quantity != measure for row in changes.order.rows):
        yield f"the plan's threshold is on {measure}, which this table does not have."
    firsts = {n: read_measurements(record, i, measure)[:1] for i, n in changes.names.items()}
    if late := [name for name, first in firsts.items() if first and first[0].stress_h > 0]:
        yield f"there is no {measure} from before the stress to compare with, for {_listed(late)}."
    paths = {n: measured_path(record, i, threshold) for i, n in changes.names.items()}
    if odd := [f"{n} ({v})" for n, p in paths.items() if (v := implausible_value(p, threshold))]:
        yield (
            f"{measure} is implausible for {_listed(odd)}: it should be "
            f"{plausible_range(threshold)}. Check the decimal point and the unit, and take a wrong "
            f"value back with {setting('withdraw')}."
        )


def _listed(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _MOST_LISTED:,} more" * (len(texts) > _MOST_LISTED)
    return ", ".join(texts[:_MOST_LISTED]) + more


def _age(hours: float) -> str:
    return format_duration(hours * HOUR_S)


def _stamp(utc_s: float) -> str:
    return f"{datetime.fromtimestamp(utc_s, UTC):%Y-%m-%dT%H:%M:%SZ}"
