"""The news that units have been measured past the plan's threshold.

A later sweep or an amendment can undo a crossing, so it is no event of the record.
"""

from typing import NamedTuple

from rig.alerts.messages import MAX_BODY
from rig.results.units.lives import read_lives
from rig.store.folder import RunFolder
from rig.store.reader import snapshot
from rig.store.setups import read_programme
from rig.store.states import DEGRADED


class Crossed(NamedTuple):
    units: int
    title: str
    body: str


def new_crossings(folder: RunFolder, name: str, told_units: float) -> Crossed | None:
    with snapshot(folder.database) as record:
        units = read_lives(record).units if read_programme(record).criterion.threshold else []
    crossed = [unit for unit in units if unit.mode == DEGRADED]
    if len(crossed) <= told_units:
        return None
    body = f"So far {', '.join(unit.cell for unit in crossed)}. For each, {crossed[0].reason}."
    title = f"altrig: {len(crossed)} of {len(units)} past the threshold: {name}"
    return Crossed(len(crossed), title, body[:MAX_BODY])
