"""Where a group stands, and why it is not to run: a pause, a stop, or a trip."""

from typing import NamedTuple

from sqlalchemy import bindparam, func, select

from rig.store.record import Record, Transaction, columns_of, newest
from rig.store.states import ACTIVE, ENDED, Phase
from rig.store.tables import holds, inspections, phases, soaks
from rig.store.units.rows import read_units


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


class PhaseChange(NamedTuple):
    utc_s: float
    phase: Phase
    safe_to_open: bool | None


_PHASES = columns_of(PhaseEntry, phases).where(phases.c.group_name == bindparam("group"))
_PHASE = newest(_PHASES, phases)
_HOLD = newest(
    select(holds.c.id, holds.c.hold, holds.c.reason).where(
        holds.c.group_name == bindparam("group")
    ),
    holds,
)


def read_phase_entry(record: Record, group_name: str) -> PhaseEntry:
    """The newest."""
    entry = record.first(PhaseEntry, _PHASE, group=group_name) or PhaseEntry()
    return entry._replace(safe_to_open=bool(entry.safe_to_open))  # format 1 may have left it out


def have_ended(record: Record, *group_names: str) -> bool:
    return all(read_phase_entry(record, name).phase in ENDED for name in group_names)


def recent_phases(record: Record, group_name: str, most: int) -> list[PhaseEntry]:
    """Oldest first."""
    query = _PHASES.order_by(phases.c.id.desc()).limit(most)
    return record.rows(PhaseEntry, query, group=group_name)[::-1]


def last_stressed_s(record: Record, group_name: str) -> float | None:
    """When its newest stress began."""
    query = newest(_PHASES.where(phases.c.phase == Phase.STRESS), phases)
    entry = record.first(PhaseEntry, query, group=group_name)
    return entry.utc_s if entry else None


def add_phase(record: Transaction, group_name: str, entry: PhaseEntry) -> None:
    _, _, phase, cycle, reason, is_safe = entry
    record.add(
        phases, group_name=group_name, phase=phase, cycle=cycle, reason=reason, safe_to_open=is_safe
    )


def groups_maybe_live(record: Record) -> set[str]:
    """Those that were under stress or heat when the record last heard of them."""
    units = read_units(record)
    names = {unit.group_name for unit in units}
    active = {name for name in names if read_phase_entry(record, name).phase in ACTIVE}
    return active | {unit.group_name for unit in units if unit.energised}


def read_hold(record: Record, group_name: str) -> Hold | None:
    rows = record.tuples(_HOLD, group=group_name)
    return next((Hold(phase, reason) for _, phase, reason in rows if phase), None)


def last_hold_id(record: Record, group_name: str) -> int:
    return int(record.value(_HOLD, group=group_name) or 0)


def add_hold(
    record: Transaction, group_name: str, hold: Hold | None, author: str | None = None
) -> None:
    """None lifts the hold."""
    phase, reason = hold or (None, None)
    record.add(holds, group_name=group_name, hold=phase, reason=reason, author=author)


def soaked_h(record: Record, group_name: str, step: int) -> float:
    query = select(func.total(soaks.c.hours))
    return float(record.value(query.where(soaks.c.group_name == group_name, soaks.c.step == step)))


def add_soak(record: Transaction, group_name: str, step: int, hours: float) -> None:
    record.add(soaks, group_name=group_name, step=step, hours=hours)


def last_inspection(record: Record, group_name: str) -> tuple[float, int]:
    """The group's age, in hours and in cycles, when a person was last asked to inspect it."""
    ages = select(*inspections.c["stress_h", "cycles"])
    rows = record.tuples(newest(ages.where(inspections.c.group_name == group_name), inspections))
    return rows[0] if rows else (0.0, 0)


def add_inspection(record: Transaction, group_name: str, stress_h: float, cycles: int) -> None:
    record.add(inspections, group_name=group_name, stress_h=stress_h, cycles=cycles)


def first_stressed_s(record: Record) -> float | None:
    """When the first stress of any group began."""
    stresses = columns_of(PhaseEntry, phases).where(phases.c.phase == Phase.STRESS)
    entry = record.first(PhaseEntry, stresses.order_by(phases.c.id).limit(1))
    return entry.utc_s if entry else None


def read_phase_changes(record: Record, group_name: str) -> list[PhaseChange]:
    """In the order of the calendar."""
    query = columns_of(PhaseChange, phases).where(phases.c.group_name == group_name)
    return record.rows(PhaseChange, query.order_by(phases.c.utc_s, phases.c.id))
