"""What is told of the chambers and sources that other tests hold."""

from collections.abc import Collection
from pathlib import Path

from rig.control.clock import RealClock
from rig.control.sharing.claims import computers_locks
from rig.control.sharing.clashes import find_clash
from rig.store.folder import RunFolder


def is_held_by_another(shown: Collection[Path], place: str, model: str | None) -> bool:
    """The check that a start makes. It names no run, as the viewer may not see that one."""
    run = computers_locks(RealClock()).read(place)
    if not run or Path(run) in shown:
        return False
    return find_clash(RunFolder(Path(run)), place, model) is not None


def describe_end(folder: RunFolder, group: str) -> str:
    """The forecast is slow to load, and only a clash needs it."""
    from rig.results.forecast.ends import forecast_end

    return forecast_end(folder, group)
