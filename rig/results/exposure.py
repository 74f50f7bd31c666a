"""Each cell's temperature history, from its ledger. This reads the whole record."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from analysis.life.data import LifeData
from analysis.life.exposure import Exposure
from rig.store.reader import Snapshot

_CELLS = """
    SELECT cell_id, l.temperature_c, lower_h, upper_h, last_good_id,
           CASE WHEN upper_h IS NULL THEN last_good_id ELSE evidence_id END AS last_id
    FROM life_data l JOIN cell_fates f USING (cell)
    WHERE lower_h > 0 OR upper_h > 0 ORDER BY cell_id"""
_STRESS = """
    SELECT round(junction_c, 1) AS temperature_c, id <= ?3 AS good, total(step_h) AS hours,
           max(id) AS newest_id
    FROM (SELECT id, coalesce(junction_c, mean_junction_c) AS junction_c,
                 min_h - lag(min_h, 1, 0) OVER (ORDER BY id) AS step_h
          FROM ledger WHERE cell_id = ?1 AND id <= ?2)
    WHERE step_h > 0 GROUP BY 1, 2 ORDER BY newest_id"""
# With no current a junction is at its sensor's temperature, which each sweep records.
_IDLE = """
    SELECT sensor_c AS temperature_c, id <= ?3 AS good,
           hot_idle_h - lag(hot_idle_h, 1, 0) OVER (ORDER BY id) AS hours
    FROM ledger WHERE cell_id = ?1 AND id <= ?2 AND (entry = 'sweep' OR id IN (?2, ?3))"""


def read_exposure(record: Snapshot, hot_idle: bool, ends: LifeData) -> Exposure:
    """With `hot_idle`, an hour hot with no current counts as one of stress at that temperature.

    `ends` has a row for each fitted cell, in order.
    """
    cells = record.query(_CELLS)
    spells: dict[tuple[int, float], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for row, cell in enumerate(cells):
        for temperature_c, good, hours in _spells(record, cell, hot_idle):
            spells[row, temperature_c][0 if good else 1] += hours
    rows, temperatures_c = np.array(list(spells)).reshape(-1, 2).T
    good_h, doubtful_h = np.array(list(spells.values())).reshape(-1, 2).T
    return Exposure(ends, rows.astype(np.intp), temperatures_c, good_h, doubtful_h)


def _spells(
    record: Snapshot, cell: dict[str, Any], hot_idle: bool
) -> Iterator[tuple[float, bool, float]]:
    ids = cell["cell_id"], cell["last_id"], cell["last_good_id"] or 0
    stress = record.query(_STRESS, *ids)
    seen_c = [_known(spell["temperature_c"], cell["temperature_c"]) for spell in stress]
    for spell, temperature_c in zip(stress, seen_c, strict=True):
        yield temperature_c, spell["good"], spell["hours"]
    if cell["upper_h"] is not None:
        # Hours that no poll saw are put at the hottest that any did, so the bound stays a bound.
        unseen_h = cell["upper_h"] - sum(spell["hours"] for spell in stress)
        yield max(seen_c, default=cell["temperature_c"]), False, max(unseen_h, 0.0)
    idle_c = None
    for spell in record.query(_IDLE, *ids) if hot_idle else ():
        idle_c = _known(spell["temperature_c"], idle_c)
        if idle_c is not None:
            yield round(idle_c, 1), spell["good"], spell["hours"]


def _known(reading_c: float | None, otherwise: Any) -> Any:
    """0 °C is a reading."""
    return otherwise if reading_c is None else reading_c
