"""Each unit's temperature history, from its ledger. This reads the whole record."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from analysis.life.exposure import Exposure
from rig.results.fitting.options import rows_of
from rig.results.units.lives import RunLives
from rig.store.history.temperatures import idle_spells, stress_spells
from rig.store.lives import MeasuredLife
from rig.store.record import Record
from rig.store.units.ledger import last_entry_id


def read_exposure(record: Record, read: RunLives, hot_idle: bool) -> Exposure:
    """With `hot_idle`, an hour hot with no current counts as one of stress at that temperature."""
    fitted = [life for life in read.measured if life.is_fitted]
    spells: dict[tuple[int, float], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for row, life in enumerate(fitted):
        for temperature_c, good, hours in _spells(record, life, hot_idle):
            spells[row, temperature_c][0 if good else 1] += hours
    rows, temperatures_c = np.array(list(spells)).reshape(-1, 2).T
    good_h, doubtful_h = np.array(list(spells.values())).reshape(-1, 2).T
    return Exposure(rows_of(read.lives), rows.astype(np.intp), temperatures_c, good_h, doubtful_h)


def _spells(
    record: Record, life: MeasuredLife, hot_idle: bool
) -> Iterator[tuple[float, bool, float]]:
    unit = life.unit
    # A failure that only a person saw lies anywhere up to the unit's last entry.
    failed_id = last_entry_id(record) if unit.is_ruled else unit.evidence_id
    last_id = unit.last_good_id if life.upper_h is None else failed_id
    ids = unit.id, last_id or 0, unit.last_good_id or 0
    stress = stress_spells(record, *ids)
    seen_c = [unit.temperature_c if s.temperature_c is None else s.temperature_c for s in stress]
    for spell, temperature_c in zip(stress, seen_c, strict=True):
        yield temperature_c, spell.was_good, spell.hours
    if life.upper_h is not None:
        # Hours that no poll saw are put at the hottest that any did, so the bound stays a bound.
        unseen_h = life.upper_h - sum(spell.hours for spell in stress)
        yield max(seen_c, default=unit.temperature_c), False, max(unseen_h, 0.0)
    idle_c = None
    for spell in idle_spells(record, *ids) if hot_idle else ():
        idle_c = idle_c if spell.temperature_c is None else spell.temperature_c
        if idle_c is not None:
            yield round(idle_c, 1), spell.was_good, spell.hours
