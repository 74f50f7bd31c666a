"""Whether the disk has room for the test."""

from rig.control.disk_space import Space, bytes_needed
from rig.plan.programme import Programme

_DAY_S = 86400.0


def disk_faults(space: Space) -> list[str]:
    """A disk on which the test would pause at once."""
    if space.free >= min(100e6, 0.05 * space.total):
        return []
    return [f"the disk has only {space.free / 1e6:,.0f} MB free. Clear some space."]


def describe_disk(programme: Programme, space: Space) -> str:
    daily_mb = bytes_needed(programme, _DAY_S) / 1e6
    return f"{space.free / 1e6:,.0f} MB free; the test writes up to {daily_mb:,.1f} MB a day."
