"""What the controller holds in mind of one cell. All of it can be read back from the record."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rig.control.verdicts import Judgement, Voltages
from rig.plan.bench import Slot
from rig.store.states import CellState, Verdict
from rig.store.writer import Store

HOUR_S = 3600.0


@dataclass
class Age:
    """Hours under stress, known between bounds. Each ledger entry is a copy of this."""

    clock_s: float
    min_h: float = 0.0
    max_h: float = 0.0
    hot_idle_h: float = 0.0
    mean_junction_c: float | None = None
    energised: bool = False
    """The current may be on."""
    watchdog_s: float | None = None
    unverified: bool = False
    """The maximum rests on the calendar clock, across a gap that nothing else bounds."""

    def advance(self, now_s: float, hot_since_s: float | None) -> None:
        if self.energised:
            self.max_h += max(0.0, now_s - self.clock_s) / HOUR_S
        elif hot_since_s is not None:
            self.hot_idle_h += max(0.0, now_s - max(self.clock_s, hot_since_s)) / HOUR_S
        self.clock_s = now_s

    def add_certain(self, hours: float, junction_c: float | None) -> None:
        """The reading at the end of a span stands for it: one at switch-on is still cold."""
        self.min_h += hours
        if junction_c is not None and hours > 0:
            mean_c = junction_c if self.mean_junction_c is None else self.mean_junction_c
            self.mean_junction_c = mean_c + (junction_c - mean_c) * hours / self.min_h


class Sighting(NamedTuple):
    """A measurement on record."""

    ledger_id: int
    judgement: Judgement


@dataclass(eq=False)
class Cell:
    id: int
    slot: Slot
    age: Age
    state: CellState = CellState.OK
    mode: str | None = None
    baseline: Voltages | None = None
    shunted: bool = False
    seen_good_since_stress: bool = False
    doubt: Sighting | None = None
    """A poll that found something wrong, which a sweep has yet to explain."""
    flowing_at_s: float | None = None
    """When the current was last seen flowing, if it has been in every poll since switch-on."""

    @property
    def name(self) -> str:
        return self.slot.name


def names(cells: Sequence[Cell]) -> str:
    return ", ".join(cell.name for cell in cells)


def load_cell(store: Store, slot: Slot, now_s: float) -> Cell:
    """After `record_start`, which has put any cell that may be on onto this clock."""
    (row,) = store.query("SELECT id FROM cell_log WHERE name = ?", slot.name)
    cell = Cell(row["id"], slot, Age(now_s))
    if entry := last_entry(store, cell.id):
        cell.age = Age(**{key: entry[key] for key in vars(cell.age)})
        if not cell.age.energised:
            cell.age.clock_s = now_s
        cell.seen_good_since_stress = entry["entry"] == "sweep" and entry["seen_good"]
    good_sweeps = (
        "SELECT top_v, probe_v, verdict FROM sweep_log s JOIN ledger l ON l.id = s.ledger_id"
        " WHERE s.cell_id = ? AND seen_good ORDER BY s.id {} LIMIT 1"
    )
    for first in store.query(good_sweeps.format("ASC"), cell.id):
        cell.baseline = Voltages(first["top_v"], first["probe_v"])
    for last in store.query(good_sweeps.format("DESC"), cell.id):
        cell.shunted = last["verdict"] == Verdict.SHUNT
    return cell


def last_entry(store: Store, cell_id: int) -> dict[str, Any] | None:
    rows = store.query("SELECT * FROM ledger WHERE cell_id = ? ORDER BY id DESC LIMIT 1", cell_id)
    return rows[0] if rows else None
