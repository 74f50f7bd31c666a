"""A group's ledger: how old each cell is, and what was seen at that age.

"May be on" is committed before a source is switched on, and "off" after it is measured off, so
that a crash at any instant leaves the true age between the recorded bounds.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from drivers.roles import SourceReading, SweepPoint
from rig.control.cell import HOUR_S, Cell, Sighting, load_cell
from rig.control.clock import Clock
from rig.control.journal import add_event
from rig.control.station import Climate
from rig.control.verdicts import Judgement
from rig.plan.bench import Slot
from rig.plan.values import Channel, format_duration
from rig.store.states import CellState, Verdict
from rig.store.writer import Store


@dataclass(frozen=True)
class Reading:
    """One cell's part in a poll."""

    cell: Cell
    output: SourceReading
    judgement: Judgement
    junction_c: float | None
    conclusive: bool
    """A good verdict shows that the cell has not failed by the plan's criterion."""
    power_w: float = 0.0


class Ledger:
    def __init__(self, store: Store, clock: Clock, group_name: str, slots: Sequence[Slot]) -> None:
        self._store = store
        self._clock = clock
        self._group_name = group_name
        self.cells = [load_cell(store, slot, clock.now_s()) for slot in slots]
        self.hot_since_s: float | None = None
        self._opened_at_s = clock.now_s()
        self._off_at_s: dict[Channel, float] = {}
        self._unwritten: dict[Cell, dict[str, Any]] = {}
        self.read_findings()

    def read_findings(self) -> None:
        """Take up what people have ruled."""
        sql = "SELECT cell_id, state, mode FROM cell_fates WHERE group_name = ?"
        rows = {row["cell_id"]: row for row in self._store.query(sql, self._group_name)}
        for cell in self.cells:
            cell.state, cell.mode = CellState(rows[cell.id]["state"]), rows[cell.id]["mode"]

    def may_be_on(self, cells: Sequence[Cell], watchdogs_s: Mapping[str, float | None]) -> None:
        self._advance(cells)
        for cell in cells:
            cell.age.energised = True
            cell.age.watchdog_s = watchdogs_s.get(cell.slot.source.instrument)
            cell.flowing_at_s, cell.seen_good_since_stress = None, False
        with self._store.transaction() as record:
            record.add_all("ledger", [_entry(cell, "on") for cell in cells])

    def sources_off(self) -> set[str]:
        """Those that were measured off, and that altrig has not switched on since."""
        on = {cell.slot.source.instrument for cell in self.cells if cell.age.energised}
        return {channel.instrument for channel in self._off_at_s} - on

    def read_off(self, channels: Iterable[Channel]) -> None:
        """Outputs that should be off, and are."""
        self._off_at_s |= dict.fromkeys(channels, self._clock.now_s())

    def unread_for_s(self) -> float:
        """How long ago it is that every output was measured off."""
        return self._clock.now_s() - min(self._off_at_s.values(), default=-math.inf)

    def found_on(self, cells: Sequence[Cell]) -> None:
        """Somebody else switched them on, at any time since they were last measured off."""
        for cell in (cell for cell in cells if not cell.age.energised):
            cell.age.clock_s = self._off_at_s.get(cell.slot.source, self._opened_at_s)
            cell.age.energised, cell.age.watchdog_s = True, None
            cell.seen_good_since_stress = False

    def measured_off(self, off_at_s: Mapping[Channel, float]) -> None:
        """Cells that may be on and are not among these get an entry that says so."""
        for cell in self.cells:
            if cell.slot.source in off_at_s:
                self._off_at_s[cell.slot.source] = off_at_s[cell.slot.source]
            if cell.age.energised:
                cell.age.advance(off_at_s.get(cell.slot.source, self._clock.now_s()), None)
                cell.age.energised = cell.slot.source not in off_at_s
                self._unwritten[cell] = _entry(cell, "gap" if cell.age.energised else "off")
        self.catch_up()

    def catch_up(self) -> None:
        """Write any "off" that a full disk refused. Nothing else may be written before it."""
        if self._unwritten:
            with self._store.transaction() as record:
                record.add_all("ledger", list(self._unwritten.values()))
            self._unwritten.clear()

    def polled(
        self, readings: Sequence[Reading], climate: Climate, began_s: float, observed: bool
    ) -> list[Sighting]:
        """`began_s` is before the sources were read: the minimum may not pass the true age."""
        self._advance([reading.cell for reading in readings])
        for reading in readings:
            cell = reading.cell
            if reading.judgement.verdict is not Verdict.GOOD:
                cell.flowing_at_s = None
            elif cell.flowing_at_s is None or not observed:
                cell.flowing_at_s = cell.age.clock_s
            else:
                junction_c = None if cell.name in climate.wild else reading.junction_c
                cell.age.add_certain((began_s - cell.flowing_at_s) / HOUR_S, junction_c)
                cell.flowing_at_s = began_s
        with self._store.transaction() as record:
            record.add("climate_log", **self._climate_row(climate))
            ids = record.add_all("ledger", [_poll_entry(reading, climate) for reading in readings])
        return [Sighting(id_, r.judgement) for id_, r in zip(ids, readings, strict=True)]

    def climate_read(self, climate: Climate) -> None:
        with self._store.transaction() as record:
            record.add("climate_log", **self._climate_row(climate))

    def swept(
        self,
        cell: Cell,
        points: Sequence[SweepPoint],
        judgement: Judgement,
        good: bool,
        sensor_c: float | None,
        cycle: int,
    ) -> Sighting:
        self._advance([cell])
        entry = _entry(cell, "sweep", seen_good=good, sensor_c=sensor_c, verdict=judgement.verdict)
        voltages = vars(judgement.voltages) if judgement.voltages else {}
        with self._store.transaction() as record:
            ledger_id = record.add("ledger", **entry)
            sweep_id = record.add(
                "sweep_log", cell_id=cell.id, ledger_id=ledger_id, cycle=cycle, **voltages
            )
            record.add_points(sweep_id, [(p.voltage_v, p.current_a, p.at_limit) for p in points])
        cell.seen_good_since_stress = good
        if good and cell.baseline is None:
            cell.baseline = judgement.voltages
        return Sighting(ledger_id, judgement)

    def find(self, cell: Cell, state: CellState, mode: str, first: Sighting, reason: str) -> None:
        """`first` is the earliest measurement that showed it, which closes the cell's interval."""
        with self._store.transaction() as record:
            record.add(
                "findings",
                cell_id=cell.id,
                ledger_id=first.ledger_id,
                state=state,
                mode=mode,
                reason=reason,
            )
            kind = "failure" if state is CellState.FAILED else state.value
            age = format_duration(cell.age.min_h * HOUR_S)
            message = f"{cell.name} {state} ({mode}) after {age} of stress: {reason}"
            add_event(record, "warning", kind, message, self._group_name, cell.name)
        cell.state, cell.mode, cell.doubt = state, mode, None

    def cooling(self) -> None:
        self._advance([cell for cell in self.cells if not cell.age.energised])
        self.hot_since_s = None

    def _advance(self, cells: Sequence[Cell]) -> None:
        now_s = self._clock.now_s()
        for cell in cells:
            cell.age.advance(now_s, self.hot_since_s)

    def _climate_row(self, climate: Climate) -> dict[str, Any]:
        return {
            "group_name": self._group_name,
            "air_c": climate.air_c,
            "set_point_c": climate.set_point_c,
            "humidity_pct": climate.humidity_pct,
            "oxygen_pct": climate.oxygen_pct,
        }


def _entry(cell: Cell, entry: str, **measured: Any) -> dict[str, Any]:
    return {"cell_id": cell.id, "entry": entry, "seen_good": False, **vars(cell.age), **measured}


def _poll_entry(reading: Reading, climate: Climate) -> dict[str, Any]:
    """A wild temperature is kept as the sensor gave it, and no junction's is made of it."""
    is_good = reading.judgement.verdict is Verdict.GOOD
    is_wild = reading.cell.name in climate.wild
    verdict = Verdict.BAD_TEMPERATURE if is_good and is_wild else reading.judgement.verdict
    return _entry(
        reading.cell,
        "poll",
        seen_good=reading.conclusive and is_good,
        voltage_v=reading.output.voltage_v,
        current_a=reading.output.current_a,
        sensor_c=climate.sensors_c[reading.cell.name],
        junction_c=None if is_wild else reading.junction_c,
        verdict=verdict.value,
    )
