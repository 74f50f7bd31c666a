"""How much disk a test needs, and what is done as it runs out."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from rig.control.alarms import Alarms
from rig.control.group.settling import READINGS_PER_HOLD
from rig.plan.programme import Group, Programme
from rig.store.kinds import Kind
from rig.system import is_held, when_free

# On disk, with their indexes, rounded up. benchmarks/long_run.py measures them.
POLL_BYTES = 160
POINT_BYTES = 32
_DAY_S = 86400.0
_NOTICE_S = 14 * _DAY_S
_RESERVE_BYTES = 500_000


class Space(NamedTuple):
    total: int
    used: int
    free: int

    @property
    def floor(self) -> float:
        """With fewer bytes free, a test pauses."""
        return min(100e6, 0.05 * self.total)


def bytes_needed(programme: Programme, within_s: float) -> float:
    """The most that the record grows in that time, if no cell fails."""
    sweep_bytes = POLL_BYTES + programme.sweep.points * POINT_BYTES if programme.sweep else 0
    return sum(
        len(group.slots)
        * (POLL_BYTES / _between_polls_s(programme, group) + sweep_bytes / group.cycle_s)
        * min(within_s, group.planned_s or within_s)
        for group in programme.groups
    )


def _between_polls_s(programme: Programme, group: Group) -> float:
    """A thermal cycle is mostly ramps, which are polled at least at the pace of settling."""
    on_a_ramp_s = programme.settle.hold_s / READINGS_PER_HOLD
    return min(group.poll_s, on_a_ramp_s) if group.counts_cycles else group.poll_s


def disk_faults(space: Space) -> list[str]:
    """A disk on which the test would pause at once."""
    if space.free >= space.floor:
        return []
    return [f"the disk has only {space.free / 1e6:,.0f} MB free. Clear some space."]


def describe_disk(programme: Programme, space: Space) -> str:
    daily_mb = bytes_needed(programme, _DAY_S) / 1e6
    return f"{space.free / 1e6:,.0f} MB free; the test writes up to {daily_mb:,.1f} MB a day."


class DiskWatch:
    def __init__(self, folder: Path, alarms: Alarms, usage: Callable[[Path], tuple[int, int, int]]):
        self._folder = folder
        self._alarms = alarms
        self._usage = usage
        # Deleted when something else fills the disk at once, so that the pause can be recorded.
        self._reserve = folder / "reserve.bin"

    def reason_to_pause(self, programme: Programme) -> str | None:
        space = Space(*self._usage(self._folder))
        floor = space.floor
        free = f"the disk has {space.free / 1e6:,.0f} MB free"
        if space.free < floor:
            try:  # the pause does not wait for this, and the next look tries again
                self._reserve.unlink(missing_ok=True)
            except OSError as error:
                if not is_held(error):
                    raise
            return f"{free}: clear some space, then resume"
        if not self._reserve.exists() and space.free > floor + 2 * _RESERVE_BYTES:
            self._reserve.write_bytes(bytes(_RESERVE_BYTES))
        # The margin keeps a disk that hovers at the threshold from warning again and again.
        warned = self._alarms.is_open(Kind.DISK)
        needed = (3 * floor + bytes_needed(programme, _NOTICE_S)) * (1.5 if warned else 1)
        if space.free >= needed:
            self._alarms.clear(Kind.DISK, free)
        elif not warned:
            daily = f"this test writes up to {bytes_needed(programme, _DAY_S) / 1e6:,.0f} MB a day"
            pauses = f"pauses at {floor / 1e6:.0f} MB"
            self._alarms.say("warning", Kind.DISK, f"{free}; {daily}, and {pauses}")
        return None

    def close(self) -> None:
        when_free(self._reserve.unlink, missing_ok=True)
