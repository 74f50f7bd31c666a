"""A unit's path: the threshold's measure at each age, from its sweeps or from imported values."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import bindparam, select

from analysis.degradation.crossings import at_one_temperature
from analysis.iv.superposition import max_power_w
from analysis.life.data import Floats
from rig.plan.plan import Degradation
from rig.store.record import Record, newest
from rig.store.states import UnitState, Verdict
from rig.store.tables import findings
from rig.store.units.ledger import read_entry
from rig.store.units.measurements import read_measurements
from rig.store.units.sweeps import SweepRow, read_curve, read_sweeps

# Of the first value. Light soaking and the drift of a tester give a few per cent, and a slipped
# decimal point a factor of ten. What rises with age, such as a leakage, scatters more.
_MOST_GAIN, _MOST_FALL = 1.2, 0.5

_BENCH_FINDING = newest(
    select(findings.c.state, findings.c.ledger_id).where(
        findings.c.unit_id == bindparam("unit"), findings.c.state != UnitState.EXCLUDED
    ),
    findings,
)


class BenchFinding(NamedTuple):
    """A unit's newest finding, other than an exclusion from the fit."""

    state: UnitState = UnitState.OK
    evidence_id: int | None = None


class Path(NamedTuple):
    """Empty if nothing was measured before the stress, as there is no value to compare with."""

    age_h: Floats
    value: Floats
    max_age_h: Floats

    @property
    def fraction(self) -> Floats:
        """Of the first value."""
        return self.value / self.value[:1]


def read_bench_finding(record: Record, unit_id: int) -> BenchFinding:
    return record.first(BenchFinding, _BENCH_FINDING, unit=unit_id) or BenchFinding()


def measured_path(record: Record, unit_id: int, threshold: Degradation) -> Path:
    read = _imported if threshold.is_imported else _swept
    age_h, value, max_age_h = read(record, unit_id, threshold, read_bench_finding(record, unit_id))
    if not len(age_h) or age_h[0] > 0 or not value[0]:
        return Path(*np.empty((3, 0)))
    return Path(age_h, value, max_age_h)


def implausible_value(path: Path, threshold: Degradation) -> str | None:
    """An imported value that is too good to be true, in words, beside the first."""
    fraction = path.fraction
    is_odd = fraction > _MOST_GAIN + 1e-9 if threshold.threshold < 1 else fraction < _MOST_FALL
    if not threshold.is_imported or not is_odd.any():
        return None
    return f"{path.value[is_odd][-1]:g} after a first {path.value[0]:g}"


def plausible_range(threshold: Degradation) -> str:
    if threshold.threshold < 1:
        return f"at most {100 * (_MOST_GAIN - 1):.0f} % above the first value"
    return f"at most {100 * (1 - _MOST_FALL):.0f} % below the first value"


def _imported(record: Record, unit_id: int, threshold: Degradation, found: BenchFinding) -> Floats:
    """Of several values at one age the newest counts: a lab measures again when it has a doubt."""
    rows = read_measurements(record, unit_id, threshold.measure)
    if found.state is UnitState.FAILED and (end := read_entry(record, found.evidence_id)):
        # What is measured after a sudden failure says nothing of the way there.
        rows = [
            r for r in rows if r.stress_h < end.entry.min_h or r.taken_s + r.within_s < end.utc_s
        ]
    by_age = {row.stress_h: (row.stress_h, row.value, row.stress_max_h) for row in rows}
    return np.array(list(by_age.values()), np.float64).reshape(-1, 3).T


def _swept(record: Record, unit_id: int, threshold: Degradation, found: BenchFinding) -> Floats:
    """Its sound sweeps, up to the one that showed any trouble."""
    rows = [
        (sweep.stress_h, sweep.sensor_c, _measure(record, sweep, threshold))
        for sweep in read_sweeps(record, unit_id)
        if sweep.verdict in (Verdict.GOOD, Verdict.SHUNT)
        and sweep.ledger_id < (found.evidence_id or np.inf)
    ]
    table = np.array(rows, np.float64).reshape(-1, 3)
    age_h, sensor_c, value = table[table[:, 2] > 0].T
    if threshold.measure == "voltage" and len(age_h) and np.isfinite(sensor_c).all():
        value = at_one_temperature(age_h, value, sensor_c)
    return np.stack([age_h, value, age_h])


def _measure(record: Record, sweep: SweepRow, threshold: Degradation) -> float | None:
    if threshold.measure == "voltage":
        return sweep.top_v
    powers_w, key = record.derived.powers_w, (sweep, threshold.photocurrent_a)
    if key not in powers_w:
        voltage_v, current_a = read_curve(record, sweep.id).T
        powers_w[key] = max_power_w(voltage_v, current_a, threshold.photocurrent_a or 0.0)
    return powers_w[key]
