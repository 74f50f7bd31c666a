"""Putting an operator's order on the record. The groups then read the record, and obey it."""

from rig.control.journal import log_event
from rig.control.orders.amendments.entering import enter
from rig.control.orders.amendments.review import Amendment, review, setup_of
from rig.control.orders.importing import Changes, find_changes, make_changes
from rig.control.orders.labelling import find_relabellings
from rig.control.orders.placing import advice, check_placing, describe, make_placing
from rig.control.orders.rulings import add_ruling
from rig.control.orders.unit_names import unit_named
from rig.errors import Refused
from rig.files.text import printable
from rig.plan.problems import suggest
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.store.alarms import acknowledgement
from rig.store.events import last_event_id
from rig.store.files.attachments import add_further_attachments
from rig.store.files.inbox import Answer
from rig.store.groups import Hold, add_hold, have_ended, read_hold
from rig.store.lock_outs import add_lock_out, lift_lock_out, read_lock_outs
from rig.store.orders import (
    Acknowledge,
    Add,
    Amend,
    Import,
    Label,
    Move,
    Note,
    Order,
    Pause,
    Resume,
    Rule,
    Stop,
    Unlock,
    add_order,
    was_carried_out,
)
from rig.store.record import Record, Transaction
from rig.store.states import ENDED, Phase
from rig.store.stopping_rules import add_stopping_rule, calibrated_margin
from rig.store.units.crossings import read_path, update_crossings
from rig.store.units.rows import add_labels, read_units
from rig.store.writer import Store

_HOLDS = {Pause: Phase.PAUSED, Stop: Phase.STOPPED}


class OrderHandler:
    def __init__(self, setup: Setup, store: Store, live: bool) -> None:
        self.setup = setup
        """As last amended."""
        self._store = store
        self._live = live

    def groups_concerned(self, order: Order) -> set[str]:
        """Those that must leave off what they are doing, and look at the record."""
        names = [group.name for group in self.setup.programme.groups]
        match order:
            case Pause() | Stop():  # these must not need the record, which may be what failed
                return set(filter(order.concerns, names))
            case Resume():
                return {n for n in names if order.concerns(n) and self._store.once(read_hold, n)}
            case Rule():
                return {u.group_name for u in self._store.once(read_units) if u.name in order.cells}
        return set()

    def groups_to_rebuild(self, order: Order) -> set[str] | None:
        """Those that must have made safe and left before the order is carried out, and are then
        built anew from the record. None for an order that needs no such wait.

        It may raise Refused, so that an order which cannot be carried out disturbs no group.
        """
        match order:
            case Amend() if not self._store.once(was_carried_out, order):
                return self._review(order).disturbed
            case Add() | Move() if not self._store.once(was_carried_out, order):
                return {self._store.once(check_placing, order, self.setup).group.name}
        return None

    def carry_out(self, order: Order) -> Answer:
        """An order that a crash left in the inbox after its commit is not carried out twice."""
        if self._store.once(was_carried_out, order):
            return Answer(True, "done")
        try:
            return Answer(True, self._act(order))
        except Refused as refusal:
            return Answer(False, str(refusal))

    def _act(self, order: Order) -> str:
        match order:
            case Pause(lock_out=True):
                return self._store.once(_lock_out, order, self.setup.programme)
            case Unlock():
                return self._store.once(_unlock, order, self.setup.programme)
            case Pause() | Resume() | Stop():
                return self._store.once(_hold, order, self.setup.programme)
            case Note():
                return self._store.once(_note, order)
            case Acknowledge():
                message = acknowledgement(order.alarm_id, order.alarm_kind, order.author)
                return self._store.once(_log, order, message, order.group, order.cell)
            case Rule():
                return self._store.once(_rule, order, self.setup.programme, self._live)
            case Import():
                return self._store.once(_import, find_changes(self._store, order))
            case Add() | Move():
                return self._place(order)
            case Label():
                return self._store.once(_label, order)
            case Amend():
                return self._amend(order)

    def _place(self, order: Add | Move) -> str:
        with self._store.transaction() as record:
            placing = check_placing(record, order, self.setup)
            make_placing(record, placing)
            what = f"{describe(placing)} {_by(order)}"
            message = _log(record, order, what, placing.group.name, placing.name)
            if old := placing.displaced:
                what = f"{old.name} has left slot {old.slot}, which is now {placing.name}'s"
                _log(record, order, what, old.group_name, old.name)
        self.setup = placing.setup
        return "\n".join([message, *map(printable, advice(placing))])

    def _review(self, order: Amend) -> Amendment:
        return self._store.once(review, self.setup, setup_of(order), self._live)

    def _amend(self, order: Amend) -> str:
        amendment = self._review(order)
        new, changes = amendment.setup, amendment.changes
        if not changes:
            return "the plan is the one that runs already"
        threshold = new.programme.criterion.threshold
        has_changed = threshold != self.setup.programme.criterion.threshold
        if threshold and has_changed:
            # A unit at a time, so that the groups need not wait while months of sweeps are read.
            for unit in self._store.once(read_units):
                self._store.once(read_path, unit.id, threshold)
        margin = calibrated_margin(new.programme)
        with self._store.transaction() as record:
            enter(record, amendment)
            add_stopping_rule(record, margin)
            if has_changed:
                update_crossings(record)
            headline = f"{', '.join(changes)} amended {_by(order)}"
            _log(record, order, " ".join([f"{headline.rstrip('.')}.", *amendment.effects]))
        self.setup = new
        return printable(headline)


def _hold(record: Transaction, order: Pause | Resume | Stop, programme: Programme) -> str:
    phase = _HOLDS.get(type(order))
    past = phase or "resumed"
    names = [
        name
        for name, hold in _groups_going(record, order, programme).items()
        if isinstance(order, Stop) or bool(hold) == isinstance(order, Resume)
    ]
    if not names:
        return f"{past} already" if phase else "nothing to resume"
    if isinstance(order, Resume):
        _refuse_if_locked_out(record, names)
    for name in names:
        add_hold(record, name, Hold(phase, _by(order)) if phase else None, order.author)
    return _log(record, order, f"group {', '.join(names)} {past} {_by(order)}", order.group)


def _refuse_if_locked_out(record: Record, names: list[str]) -> None:
    """This check is the whole lock: a locked-out group has a hold, which only a resume lifts."""
    if locks := _describe_locks(record, names):
        advice = "When nobody is working in the chamber, at the rig's computer: altrig unlock RUN"
        raise Refused(printable(f"nothing was resumed, as {locks}. {advice}"))


def _describe_locks(record: Record, names: list[str]) -> str:
    locks = read_lock_outs(record)
    return ", and ".join(f"group {name} is {locks[name]}" for name in names if name in locks)


def _lock_out(record: Transaction, order: Pause, programme: Programme) -> str:
    """A trip or an earlier pause stands, and holds the group just as well."""
    going = _groups_going(record, order, programme)
    for name, hold in going.items():
        add_lock_out(record, name, order.author, order.reason)
        if hold is None:
            add_hold(record, name, Hold(Phase.PAUSED, _by(order)), order.author)
    message = f"group {', '.join(going)} paused and locked out {_by(order)}"
    lines = [_log(record, order, message, order.group)]
    if ended := [name for name in _groups_named(order, programme) if name not in going]:
        cause = "has ended, and is not locked out: another test may take its chamber"
        lines.append(printable(f"Group {', '.join(ended)} {cause}."))
    return "\n".join(lines)


def _unlock(record: Transaction, order: Unlock, programme: Programme) -> str:
    """It resumes nothing."""
    locks, messages = read_lock_outs(record), []
    names = [name for name in _groups_named(order, programme) if name in locks]
    if len({locks[name].by for name in names}) > 1:  # one person has done, and another may not have
        raise Refused(printable(f"{_describe_locks(record, names)}: unlock one group at a time"))
    for name in names:
        lift_lock_out(record, name, order.author, order.reason)
        message = f"group {name}, which {locks[name].by} had locked out, unlocked {_by(order)}"
        messages.append(_log(record, order, message, name))
    return "\n".join(messages) or "nothing to unlock"


def _groups_named(order: Pause | Unlock | Resume | Stop, programme: Programme) -> list[str]:
    names = [group.name for group in programme.groups]
    if order.group is not None and order.group not in names:
        raise Refused(f"no group is named {order.group}; {suggest(order.group, names)}")
    return list(filter(order.concerns, names))


def _groups_going(
    record: Record, order: Pause | Resume | Stop, programme: Programme
) -> dict[str, Hold | None]:
    names = (name for name in _groups_named(order, programme) if not have_ended(record, name))
    holds = {name: read_hold(record, name) for name in names}
    going = {name: hold for name, hold in holds.items() if not hold or hold.phase not in ENDED}
    if not going and not isinstance(order, Stop):
        if order.group:
            raise Refused(f"group {order.group} has ended, for good")
        raise Refused("the test has ended, for good. For its result: altrig status RUN")
    return going


def _note(record: Transaction, order: Note) -> str:
    group_name = unit_named(read_units(record), order.cell).group_name if order.cell else None
    _log(record, order, order.text, group_name, order.cell, order.attachment)
    add_further_attachments(record, last_event_id(record), order.further_attachments)
    return "noted"


def _rule(record: Transaction, order: Rule, programme: Programme, live: bool) -> str:
    units = read_units(record)
    ruled = [unit_named(units, name) for name in order.cells]
    messages = []
    for unit in ruled:
        remarks = add_ruling(record, unit, order, programme, live)
        messages.append(". ".join([f"{unit.name} ruled {order.ruling} {_by(order)}", *remarks]))
    return "\n".join(
        _log(record, order, message, unit.group_name, unit.name)
        for unit, message in zip(ruled, messages, strict=True)
    )


def _import(record: Transaction, changes: Changes) -> str:
    summary = changes.summary()
    if changes.rows:  # the same table again leaves no trace at all
        _log(record, changes.order, summary)
    remarks = make_changes(record, changes, last_event_id(record))
    return "\n".join(map(printable, [summary, *remarks]))


def _label(record: Transaction, order: Label) -> str:
    messages = []
    for change in find_relabellings(read_units(record), order):
        unit, message = change.unit, f"{change} {_by(order)}"
        add_labels(record, unit.id, change.labels)
        messages.append(_log(record, order, message, unit.group_name, unit.name))
    return "\n".join(messages) or "the record has these labels already"


def _by(order: Pause | Unlock | Resume | Stop | Rule | Add | Move | Label | Amend) -> str:
    return f"by {order.author}: {order.reason}" if order.reason else f"by {order.author}"


def _log(
    record: Transaction,
    order: Order,
    message: str,
    group_name: str | None = None,
    cell: str | None = None,
    attachment: str | None = None,
) -> str:
    about = group_name, cell, order.author, attachment
    add_order(record, order, log_event(record, "info", order.kind, message, *about))
    return printable(message)
