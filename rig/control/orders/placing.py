"""Adding a unit to a paused group, or moving one within it.

This is only the record's part. The group proves the unit's contacts when it is resumed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, product
from string import ascii_lowercase

from rig.control.orders.labelling import check_labels, refuse_taken_serial
from rig.control.orders.unit_names import unit_named
from rig.control.units.unit import HOUR_S, carries_current
from rig.errors import Refused, setting
from rig.plan.amending.spare_slots import with_spare_slot
from rig.plan.plan import Labels
from rig.plan.problems import no_such_slot
from rig.plan.programme import Group, Programme
from rig.plan.sequence import ROUNDING_S
from rig.plan.setup import Setup
from rig.plan.values import format_duration
from rig.store.alarms import NOT_MADE_SAFE, OpenAlarms
from rig.store.groups import groups_maybe_live, have_ended, read_hold, soaked_h
from rig.store.lives import read_measured_lives
from rig.store.orders import Add, Move
from rig.store.record import Record, Transaction
from rig.store.setups import add_setup
from rig.store.states import HELD, UnitState
from rig.store.units.findings import Finding, add_finding
from rig.store.units.placements import GroupAge, put_in, read_group_age, take_out
from rig.store.units.rows import UnitRow, enter_unit, read_units

_IN_THE_TEST = (UnitState.OK, UnitState.SUSPECT)
_MOVABLE = (*_IN_THE_TEST, UnitState.REMOVED)


@dataclass(frozen=True)
class Placing:
    """An order that has been found possible."""

    order: Add | Move
    setup: Setup
    """With the slot in the group, if it was a spare."""
    was_spare: bool
    group: Group
    units: list[UnitRow]
    """The group's, before the order."""
    age: GroupAge
    name: str
    moved: UnitRow | None
    displaced: UnitRow | None


def check_placing(record: Record, order: Add | Move, setup: Setup) -> Placing:
    """Raises Refused."""
    everyone, slots = read_units(record), setup.bench.slots()
    moved = _movable(everyone, order) if isinstance(order, Move) else None
    if order.slot not in slots:
        raise Refused(no_such_slot(order.slot, slots))
    group = _group_at(setup.programme, order.slot)
    if moved and moved.group_name != group.name:
        cause = f"{order.slot} is in the chamber of group {group.name}"
        raise Refused(f"{moved.name} can move only within group {moved.group_name}, and {cause}")
    _require_off(record, group.name)
    units = [unit for unit in everyone if unit.group_name == group.name]
    displaced = next((u for u in units if u.slot == order.slot and u is not moved), None)
    if displaced:
        _require_out_of_the_test(record, displaced)
    if was_spare := order.slot not in group.slots:
        setup = with_spare_slot(setup, group.name, order.slot)
        group = setup.programme.group(group.name)
    age = read_group_age(record, units)
    if isinstance(order, Add):
        check_labels(order.serial, order.lot)
        refuse_taken_serial(everyone, order.serial)
        if obstacle := next(_reasons_not_to_add(record, setup.programme, group, units, age), None):
            raise Refused(f"no {setup.programme.unit_name} can be added: {obstacle}")
    name = moved.name if moved else _new_name(order.slot, everyone, setup)
    placing = Placing(order, setup, was_spare, group, units, age, name, moved, displaced)
    _refuse_to_break_a_string(placing)
    return placing


def make_placing(record: Transaction, placing: Placing) -> None:
    order, moved, author = placing.order, placing.moved, placing.order.author
    if placing.was_spare:
        add_setup(record, placing.setup)
    if old := placing.displaced:
        take_out(record, old)
        if old.state in _IN_THE_TEST:  # it is past its threshold, and was still under stress
            reason = f"it gave its slot to {placing.name}"
            removal = Finding(UnitState.REMOVED, reason, old.mode, old.evidence_id, author)
            add_finding(record, old.id, removal)
    if isinstance(order, Add):
        labels = Labels(serial=order.serial, lot=order.lot)
        unit_id = enter_unit(record, placing.name, placing.group, labels)
        put_in(record, unit_id, order.slot, 0.0, placing.age)
    elif moved:
        put_in(record, moved.id, order.slot, moved.stress_h, placing.age)
        if moved.state is not UnitState.OK:
            add_finding(
                record, moved.id, Finding(UnitState.OK, f"moved to {order.slot}", author=author)
            )


def describe(placing: Placing) -> str:
    """What was done, for the record."""
    order, moved = placing.order, placing.moved
    where = f"the spare slot {order.slot}" if placing.was_spare else f"slot {order.slot}"
    if placing.displaced:
        where += f" in place of {placing.displaced.name}"
    if isinstance(order, Add):
        labels = f"serial {order.serial}" + f", lot {order.lot}" * bool(order.lot)
        return f"{placing.name} ({labels}) added at age 0 to {where}"
    start = f" from slot {moved.slot}" if moved and moved.slot else ""
    return f"{placing.name} moved{start} to {where}"


def advice(placing: Placing) -> Iterator[str]:
    """What happens next, for the person."""
    programme, group, name = placing.setup.programme, placing.group, placing.name
    if programme.sweep:
        swept = "held against its last sweep" if placing.moved else "swept for its baseline"
        yield (
            f"When group {group.name} is resumed, {name} has its contacts proved, and is {swept}, "
            "before any stress."
        )
    else:
        seen = "Its first poll will show" if group.output.current_a else "Nothing will show"
        yield (
            f"This test has no sweeps, so nothing proves the contacts of {name} before its stress. "
            f"{seen} an open or a short. Measure it before it goes in, and import that."
        )
    left_s, cycles_left = _left(group, placing.age)
    left = [f"{format_duration(left_s)} of stress"] if left_s < math.inf else []
    left += [f"{cycles_left:.0f} cycles"] if cycles_left < math.inf else []
    if left and placing.age.hours and not placing.moved:
        yield f"It gets what the group has left: {' or '.join(left)}."
    string = programme.string_of(group, programme.slots[placing.order.slot])
    if breaks := _breaks(string, placing):
        yield f"Its string is still broken at {', '.join(breaks)}, and gets no stress until mended."


def _movable(units: list[UnitRow], order: Move) -> UnitRow:
    unit = unit_named(units, order.cell)
    if unit.slot == order.slot:
        hint = "" if unit.state is UnitState.OK else ". To go on with it there, rule it sound"
        raise Refused(f"{unit.name} is in slot {order.slot} already{hint}")
    if unit.state not in _MOVABLE:
        hint = ". If its slot was at fault, rule it sound first" if unit.slot else ""
        raise Refused(f"{unit.name} is {unit.state}, and out of the test{hint}")
    return unit


def _group_at(programme: Programme, slot_name: str) -> Group:
    """Groups share no chamber."""
    chamber = programme.bench.slots()[slot_name].fixture.chamber
    for group in programme.groups:
        if programme.slots[group.slots[0]].fixture.chamber == chamber:
            return group
    raise Refused(f"{slot_name} is in {chamber}, where this test has no group")


def _require_off(record: Record, name: str) -> None:
    hold, pause = read_hold(record, name), f"altrig pause RUN {setting('group')} {name}"
    if have_ended(record, name) or (hold and hold.phase not in HELD):
        raise Refused(f"group {name} has ended")
    if hold is None:
        raise Refused(f"group {name} is not paused. First: {pause}")
    is_in_doubt = any(alarm.kind in NOT_MADE_SAFE for alarm in OpenAlarms(record).of(name))
    if is_in_doubt or name in groups_maybe_live(record):
        raise Refused(f"group {name} has not been measured as safe. Do not open it. First: {pause}")


def _require_out_of_the_test(record: Record, unit: UnitRow) -> None:
    """One that is past its threshold has failed, although the bench would go on with it."""
    state = next(life.state for life in read_measured_lives(record) if life.unit.id == unit.id)
    if state in _IN_THE_TEST:
        raise Refused(
            f"slot {unit.slot} is not free: {unit.name} is there, and is {state}. "
            "Rule it failed or removed first"
        )


def _reasons_not_to_add(
    record: Record, programme: Programme, group: Group, units: list[UnitRow], age: GroupAge
) -> Iterator[str]:
    threshold = programme.criterion.threshold
    has_verdict = programme.criterion.qualification or (threshold and threshold.pass_fail)
    if has_verdict and any(unit.stress_max_h for unit in units):
        yield "the test's verdict is on those that it began with, over its whole length"
    if len(group.sequence) > 1 and age.hours:
        yield f"group {group.name} is partway through its steps, and it would miss the earlier ones"
    if soaked_h(record, group.name, 0):
        yield f"it would miss the soak that the others of group {group.name} have had"
    failed = sum(unit.state is UnitState.FAILED for unit in units)
    if min(_left(group, age)) < ROUNDING_S or failed >= (group.end_after_failures or math.inf):
        yield f"group {group.name} has met its end. Lengthen it first, with altrig amend"


def _left(group: Group, age: GroupAge) -> tuple[float, float]:
    """The seconds of stress, and the cycles, until its end."""
    return (
        (group.last_age_s or math.inf) - HOUR_S * age.hours,
        (group.end_after_cycles or math.inf) - age.cycles,
    )


def _new_name(slot_name: str, units: list[UnitRow], setup: Setup) -> str:
    """A01, A01b, A01c and so on. With a letter at its end, it is neither a range nor a number."""
    others = (name for name in setup.bench.slots() if name != slot_name)
    taken = {name.casefold() for name in (*others, *(unit.name for unit in units))}
    suffixes = ("".join(s) for n in count(1) for s in product(ascii_lowercase, repeat=n))
    names = (slot_name + suffix * (suffix != "a") for suffix in suffixes)
    return next(name for name in names if name.casefold() not in taken)


def _refuse_to_break_a_string(placing: Placing) -> None:
    """The slot that a move leaves empty passes no current."""
    programme, moved = placing.setup.programme, placing.moved
    if moved is None or moved.slot is None:
        return
    string = programme.string_of(placing.group, programme.slots[moved.slot])
    if placing.order.slot in string:
        cause = f"{placing.order.slot} is in series with {moved.slot}, which would be empty"
        raise Refused(f"{moved.name} would get no stress: {cause}")
    living = [u.name for u in placing.units if u.slot in string and u.state is UnitState.OK]
    living = [name for name in living if name != moved.name]
    is_whole = carries_current(moved.state, moved.mode) and _breaks(string, placing) == [moved.slot]
    if living and is_whole:
        raise Refused(
            f"an empty {moved.slot} would break its string, and end the stress of "
            f"{', '.join(living)}. If that is meant, rule {moved.name} removed first"
        )


def _breaks(string: list[str], placing: Placing) -> list[str]:
    """Its slots that will pass no current."""
    staying = (unit for unit in placing.units if unit is not placing.moved)
    whole = {unit.slot for unit in staying if carries_current(unit.state, unit.mode)}
    return [slot for slot in string if slot not in whole and slot != placing.order.slot]
