"""Which groups are locked out, as somebody's hands may be in their chambers.

A lock-out is apart from the group's hold, so it outlasts a stop, a restart and the run's end.
"""

from typing import NamedTuple

from sqlalchemy import select

from rig.store.record import Record, Transaction
from rig.store.tables import lockouts

_ALL = select(*lockouts.c["id", "utc_s", "group_name", "author", "reason", "locked"])


class LockOut(NamedTuple):
    id: int
    since_s: float
    reasons: dict[str, str | None]
    """Of each person who has locked it out."""

    @property
    def by(self) -> str:
        return " and ".join(self.reasons)

    @property
    def reason(self) -> str | None:
        return "; ".join(filter(None, self.reasons.values())) or None

    def __str__(self) -> str:
        return f"locked out by {self.by}" + (f": {self.reason}" if self.reason else "")


def read_lock_outs(record: Record) -> dict[str, LockOut]:
    """By the group's name."""
    found: dict[str, LockOut] = {}
    for id_, utc_s, name, author, reason, locked in record.tuples(_ALL.order_by(lockouts.c.id)):
        if locked:
            reasons = found.setdefault(name, LockOut(id_, utc_s, {})).reasons
            reasons[author] = reason or reasons.get(author)
        else:
            found.pop(name, None)
    return found


def add_lock_out(record: Transaction, group_name: str, author: str, reason: str | None) -> None:
    record.add(lockouts, group_name=group_name, author=author, reason=reason, locked=True)


def lift_lock_out(record: Transaction, group_name: str, author: str, reason: str | None) -> None:
    record.add(lockouts, group_name=group_name, author=author, reason=reason, locked=False)
