"""Where a group stands, and why it is not to run: a pause, a stop, or a trip."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from rig.store.states import ACTIVE, Phase

if TYPE_CHECKING:
    from rig.store.writer import Transaction

Query = Callable[..., list[dict[str, Any]]]


class Hold(NamedTuple):
    phase: Phase
    reason: str


class PhaseEntry(NamedTuple):
    id: int = 0
    utc_s: float | None = None
    phase: Phase = Phase.WAITING
    cycle: int = 0
    reason: str | None = None
    safe_to_open: bool = False


def read_phase_entry(query: Query, group_name: str) -> PhaseEntry:
    """The newest."""
    sql = f"SELECT {', '.join(PhaseEntry._fields)} FROM phase_log WHERE group_name = ?"
    for row in query(f"{sql} ORDER BY id DESC LIMIT 1", group_name):
        row |= {"phase": Phase(row["phase"]), "safe_to_open": bool(row["safe_to_open"])}
        return PhaseEntry(**row)
    return PhaseEntry()


def read_phase(query: Query, group_name: str) -> Phase:
    return read_phase_entry(query, group_name).phase


def groups_maybe_live(query: Query) -> set[str]:
    """Those that were under stress or heat when the record last heard of them."""
    cells = query("SELECT group_name, energised FROM cell_fates")
    names = {cell["group_name"] for cell in cells}
    active = {name for name in names if read_phase(query, name) in ACTIVE}
    return active | {cell["group_name"] for cell in cells if cell["energised"]}


def read_hold(query: Query, group_name: str) -> Hold | None:
    sql = "SELECT hold, reason FROM holds WHERE group_name = ? ORDER BY id DESC LIMIT 1"
    rows = query(sql, group_name)
    return Hold(Phase(rows[0]["hold"]), rows[0]["reason"]) if rows and rows[0]["hold"] else None


def add_hold(
    record: "Transaction", group_name: str, hold: Hold | None, author: str | None = None
) -> None:
    """None lifts the hold."""
    phase, reason = hold or (None, None)
    record.add("holds", group_name=group_name, hold=phase, reason=reason, author=author)
