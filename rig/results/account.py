"""The account of a run: what was planned, what it was run on, and what really happened."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from analysis.life.fit import Interval
from rig.plan.bench import Instrument
from rig.plan.plan import Plan
from rig.plan.setup import Level, Setup
from rig.plan.stress_rules import stress_warnings
from rig.results.bench_status import GroupStatus
from rig.results.lives import RunLives, read_lives
from rig.results.result import Result
from rig.results.run import Rows, Run
from rig.results.status import Status
from rig.store.reader import Snapshot, snapshot
from rig.store.setups import stored_setups

_EXTREMES = """
    SELECT min(min_junction_c), max(max_junction_c), min(min_a), max(max_a), min(min_v), max(max_v)
    FROM reading_hours WHERE cell_id IN (SELECT id FROM cell_log WHERE group_name = ?)"""
_AIR = """
    SELECT min(humidity_pct), max(humidity_pct), min(oxygen_pct), max(oxygen_pct)
    FROM climate_log r WHERE group_name = ?1 AND coalesce(humidity_pct, oxygen_pct) IS NOT NULL
    AND 'stress' = (
        SELECT phase FROM phase_log WHERE group_name = ?1 AND utc_s <= r.utc_s
        ORDER BY id DESC LIMIT 1)"""
_LATEST = """
    SELECT max(utc_s) FROM (
        SELECT utc_s FROM run
        UNION ALL SELECT utc_s FROM ledger WHERE id = (SELECT max(id) FROM ledger)
        UNION ALL SELECT utc_s FROM event_log WHERE id = (SELECT max(id) FROM event_log))"""
_SHUNTED = """
    SELECT cell FROM cells
    WHERE state != 'failed' AND cell IN (SELECT cell FROM sweeps WHERE verdict = 'shunt')"""


class Conditions(Result):
    """What a group really had. Each pair is the lowest and the highest."""

    name: str
    planned_c: float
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
    """It holds the plan and the record's rows as they are, and has no JSON."""

    status: Status
    uuid: str
    began_s: float
    latest_s: float
    plan: Plan
    levels: Mapping[str, Sequence[Level]]
    """Of each group that has steps."""
    stress_warnings: list[str]
    amendments: int
    versions: list[str]
    instruments: list[InstrumentUsed]
    resistance_k_w: Interval
    conditions: list[Conditions]
    cells: Rows
    count: Counter[str]
    decimals: int
    shunted: list[str]
    faults: Rows
    interventions: Rows


def read_account(run: Run, lives: RunLives | None = None) -> Account:
    status = run.read_status()
    with snapshot(run.folder.database) as record:
        (identity,) = record.query("SELECT uuid, utc_s AS began_s FROM run")
        cells = (lives or read_lives(record)).fates()
        events = record.query("SELECT * FROM event_log ORDER BY id")
        units = record.query("SELECT * FROM identities ORDER BY id")
        starts = record.query("SELECT version FROM starts ORDER BY id")
        since_s = [row["utc_s"] for row in record.query("SELECT utc_s FROM setups ORDER BY id")]
        conditions = [_conditions(record, group, cells) for group in status.groups]
        shunted = [row["cell"] for row in record.query(_SHUNTED)]
        latest_s = record.value(_LATEST)
    setups = stored_setups(run.folder.database)[: len(since_s)]
    setup = setups[-1]
    slots = [slot for group in setup.plan.groups for slot in setup.slots_of(group)]
    resistances = [slot.junction_to_sensor_k_w for slot in slots]
    return Account(
        status=status,
        **identity,
        latest_s=latest_s,
        plan=setup.plan,
        levels={group.name: setup.levels(group) for group in setup.plan.groups if group.steps},
        stress_warnings=stress_warnings(setup),
        amendments=len(setups) - 1,
        versions=list(dict.fromkeys(start["version"] for start in starts)),
        instruments=_instruments(units, setups, since_s),
        resistance_k_w=_range(resistances),
        conditions=conditions,
        cells=cells,
        count=Counter(cell["state"] for cell in cells),
        decimals=_decimals(max(cell["stress_h"] for cell in cells)),
        shunted=shunted,
        faults=_faults(events),
        interventions=[event for event in events if event["author"]],
    )


def _conditions(record: Snapshot, group: GroupStatus, cells: Rows) -> Conditions:
    own = [cell for cell in cells if cell["group_name"] == group.name]
    extremes = tuple(record.query(_EXTREMES, group.name)[0].values())
    (air,) = record.rows(_AIR, group.name)
    return Conditions(
        name=group.name,
        planned_c=group.junction_c,
        # Until it has an age, a cell's temperature is only the plan's.
        means_c=_range(cell["temperature_c"] for cell in own if cell["last_good_h"]),
        junction_c=extremes[:2],
        current_a=extremes[2:4],
        leakage_ua=_range(abs(a) * 1e6 for a in extremes[2:4] if a is not None),
        voltage_v=extremes[4:],
        humidity_pct=air[:2],
        oxygen_pct=air[2:],
        stress_h=max(cell["stress_h"] for cell in own),
        hot_idle_h=max(cell["hot_idle_h"] for cell in own),
    )


def _instruments(
    units: Rows, setups: Sequence[Setup], since_s: Sequence[float]
) -> list[InstrumentUsed]:
    """Each unit that answered, with the calibration dates that the bench gave while it served."""
    rows = []
    for name, latest in setups[-1].instruments.items():
        met: dict[str | None, list[Instrument]] = {}
        own = [unit for unit in units if unit["instrument"] == name]
        for unit in own:
            in_force = setups[max(sum(at_s <= unit["utc_s"] for at_s in since_s) - 1, 0)]
            met.setdefault(unit["identity"], []).append(in_force.instruments[name])
        newest = met[own[-1]["identity"]] if own else met.setdefault(None, [latest])
        if newest[-1].model_copy(update={"calibrated": latest.calibrated}) == latest:
            newest.append(latest)  # a date entered since the last start, for the same unit
        for identity, entries in met.items():
            days = sorted({entry.calibrated for entry in entries if entry.calibrated})
            model = entries[0].model
            rows.append(
                InstrumentUsed(instrument=name, model=model, identity=identity, calibrated=days)
            )
    return rows


def _faults(events: Rows) -> Rows:
    """Whatever was not routine, apart from the cells' own failings."""
    restarts = [event["id"] for event in events if event["kind"] == "start"][1:]
    return [
        event
        for event in events
        if event["id"] in restarts
        or event["kind"] in ("recovered", "clock")
        or (event["level"] != "info" and event["kind"] not in ("failure", "rejected", "shunt"))
    ]


def _decimals(longest_h: float) -> int:
    """Of ages in hours: tenths, unless the whole test took less than 100 h."""
    return max(1, 2 - math.floor(math.log10(longest_h))) if longest_h > 0 else 1


def _range(values: Iterable[float]) -> Interval:
    listed = list(values)
    return min(listed, default=None), max(listed, default=None)
