"""Asking a sweeper whether anything hangs on its bus, with no trust in its sense pair."""

from collections.abc import Callable, Sequence

from drivers.roles import Sweeper, SweepPoint, TwoWireSweeper
from rig.plan.programme import Programme

Sweep = Callable[[Sequence[float], float, float, float], list[SweepPoint]]

_LEAST_SHARE = 0.1


def finds_load(sweeper: Sweeper, programme: Programme) -> bool:
    """With every unit's relays open."""
    probe_a, sweep = programme.criterion.sudden.probe_current_a, programme.required_sweep
    limit_v = programme.interlocks.limit_v
    points = two_wire_sweep(sweeper)([probe_a], limit_v, sweep.delay_s, sweep.nplc)
    return not points or conducts(points[0], probe_a)


def two_wire_sweep(sweeper: Sweeper) -> Sweep:
    """A supply's limit holds at its terminals anyway. A lab's SMU may know only four wires."""
    return sweeper.sweep_two_wire if isinstance(sweeper, TwoWireSweeper) else sweeper.sweep


def conducts(point: SweepPoint, current_a: float) -> bool:
    """An SMU that senses nothing tells of no limit, but its current still shows an open load."""
    starved = point.current_a is not None and abs(point.current_a) < _LEAST_SHARE * abs(current_a)
    return not (point.at_limit or starved)
