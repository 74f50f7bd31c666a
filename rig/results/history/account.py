"""The account of a run: what was planned, what it was run on, and what really happened."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from analysis.degradation.crossings import SEEN
from analysis.life.fit import Interval
from rig.plan.bench.instrument import Instrument
from rig.plan.outputs import Output
from rig.plan.programme import Group, Programme
from rig.plan.rules.stress import stress_warnings
from rig.results.history.profile import lowest_and_highest
from rig.results.programme_wording import unmeasured_warnings
from rig.results.result import Result
from rig.results.run import Run
from rig.results.status import Status, read_status
from rig.results.units.lives import RunLives, UnitLife
from rig.store.climates import gases_under_stress_pct
from rig.store.events import Event, read_events
from rig.store.history.polls import polled_extremes
from rig.store.kinds import Kind
from rig.store.record import Record
from rig.store.runs import Identity, last_progress_s, read_identities, read_run, read_versions
from rig.store.setups import StoredSetup, read_setups
from rig.store.states import DEGRADED, UnitState
from rig.store.units.rows import read_units
from rig.store.units.sweeps import units_ever_shunted

_NO_FAULTS = (Kind.FAILURE, Kind.REJECTED, Kind.SHUNT, Kind.INSPECTION)


class GroupConditions(Result):
    """What a group really had. Each pair is the lowest and the highest."""

    name: str
    planned_c: float
    is_measured: bool
    means_c: Interval
    junction_c: Interval
    current_a: Interval
    leakage_ua: Interval
    voltage_v: Interval
    humidity_pct: Interval
    oxygen_pct: Interval
    stress_h: float
    hot_idle_h: float


class InstrumentUsed(Result):
    instrument: str
    model: str
    identity: str | None
    calibrated: list[date]


@dataclass(frozen=True)
class Account:
    """It holds the programme and the record's rows as they are, and has no JSON."""

    status: Status
    lives: RunLives
    uuid: str
    began_s: float
    latest_s: float
    programme: Programme
    stress_warnings: list[str]
    unmeasured_warnings: list[str]
    amendments: int
    versions: list[str]
    instruments: list[InstrumentUsed]
    resistance_k_w: Interval
    conditions: list[GroupConditions]
    cells: list[UnitLife]
    count: Counter[UnitState]
    decimals: int
    shunted: list[str]
    faults: list[Event]
    interventions: list[Event]

    @property
    def output(self) -> Output:
        """The kind that the test applies, if any group has one, at its largest current."""
        outputs = (group.output for group in self.programme.groups)
        return max(outputs, key=lambda output: output.current_a)

    @property
    def stepped(self) -> list[Group]:
        return [group for group in self.programme.groups if group.has_steps]


def read_account(run: Run, lives: RunLives | None = None) -> Account:
    """`lives` stand in for the plan's own, where the report is by another rule."""
    status, own_lives = read_status(run.folder)
    lives = lives or own_lives
    with run.snapshot() as record:
        setups, events = read_setups(record), read_events(record)
        programme, units = setups[-1].programme, as_measured(lives)
        shunted = units_ever_shunted(record)
        return Account(
            status=status,
            lives=lives,
            uuid=run.uuid,
            began_s=read_run(record).utc_s,
            latest_s=max([last_progress_s(record), *(event.utc_s for event in events[-1:])]),
            programme=programme,
            stress_warnings=stress_warnings(programme),
            unmeasured_warnings=unmeasured_warnings(programme),
            amendments=len(setups) - 1,
            versions=read_versions(record),
            instruments=_instruments(read_identities(record), setups),
            resistance_k_w=lowest_and_highest(
                slot.junction_to_sensor_k_w for slot in programme.slots.values()
            ),
            conditions=[_conditions(record, programme, group, units) for group in programme.groups],
            cells=units,
            count=Counter(unit.state for unit in units),
            decimals=_decimals(max(unit.stress_h for unit in units)),
            shunted=[
                u.cell for u in units if u.cell in shunted and u.state is not UnitState.FAILED
            ],
            faults=_faults(events),
            interventions=[event for event in events if event.author],
        )


def as_measured(read: RunLives) -> list[UnitLife]:
    """An excluded unit is out of the fit, but is still shown with any crossing that it had."""
    units = []
    for unit, aged in zip(read.units, read.aged, strict=True):
        crossing = aged.crossing
        if unit.state is UnitState.EXCLUDED and crossing and crossing.kind == SEEN:
            unit = unit._replace(last_good_h=crossing.lower_h, first_bad_h=crossing.upper_h)
            unit = unit._replace(mode=DEGRADED, last_good_id=None, evidence_id=None)
        units.append(unit)
    return units


def _conditions(
    record: Record, programme: Programme, group: Group, units: list[UnitLife]
) -> GroupConditions:
    own = [unit for unit in units if unit.group_name == group.name]
    polled = polled_extremes(record, group.name)
    humidity_pct, oxygen_pct = gases_under_stress_pct(record, group.name)
    means_c = {unit.cell: unit.temperature_c for unit in own}
    if programme.stress_changes:  # where a life is put at a planned level
        means_c = {unit.name: unit.temperature_c for unit in read_units(record, group.name)}
    return GroupConditions(
        name=group.name,
        planned_c=group.junction_c,
        is_measured=programme.is_measured(group),
        # Until it has an age, or with no sensor, a unit's temperature is only the plan's.
        means_c=lowest_and_highest(
            means_c[unit.cell] for unit in own if unit.last_good_h and unit.temperature_measured
        ),
        junction_c=polled.junction_c,
        current_a=polled.current_a,
        leakage_ua=lowest_and_highest(abs(a) * 1e6 for a in polled.current_a if a is not None),
        voltage_v=polled.voltage_v,
        humidity_pct=humidity_pct,
        oxygen_pct=oxygen_pct,
        stress_h=max(unit.stress_h for unit in own),
        hot_idle_h=max(unit.hot_idle_h for unit in own),
    )


def _instruments(
    answers: Sequence[tuple[float, Identity]], setups: Sequence[StoredSetup]
) -> list[InstrumentUsed]:
    """Each that answered, with the calibration dates that the bench gave while it served."""
    rows = []
    for name, latest in setups[-1].programme.instruments.items():
        met: dict[str | None, list[Instrument]] = {}
        own = [(at_s, each.identity) for at_s, each in answers if each.instrument == name]
        for at_s, identity in own:
            in_force = setups[max(sum(setup.utc_s <= at_s for setup in setups) - 1, 0)]
            met.setdefault(identity, []).append(in_force.programme.instruments.get(name, latest))
        newest = met[own[-1][1]] if own else met.setdefault(None, [latest])
        if newest[-1].model_copy(update={"calibrated": latest.calibrated}) == latest:
            newest.append(latest)  # a date entered since the last start, for the same instrument
        for said, entries in met.items():
            days = sorted({entry.calibrated for entry in entries if entry.calibrated})
            model = entries[0].model
            rows.append(
                InstrumentUsed(instrument=name, model=model, identity=said, calibrated=days)
            )
    return rows


def _faults(events: list[Event]) -> list[Event]:
    """Whatever was not routine, apart from the units' own failings."""
    restarts = [event.id for event in events if event.kind == Kind.START][1:]
    return [
        event
        for event in events
        if event.id in restarts
        or event.kind in (Kind.RECOVERED, Kind.CLOCK)
        or (event.level != "info" and event.kind not in _NO_FAULTS)
    ]


def _decimals(longest_h: float) -> int:
    """Of ages in hours: tenths, unless the whole test took less than 100 h."""
    return max(1, 2 - math.floor(math.log10(longest_h))) if longest_h > 0 else 1
