"""Asking a sweeper whether anything hangs on its bus, with every cell's relays open."""

from drivers.roles import Sweeper
from rig.plan.plan import Plan


def finds_load(sweeper: Sweeper, plan: Plan) -> bool:
    probe_a, sweep = plan.failure.probe_current_a, plan.sweep
    points = sweeper.sweep([probe_a], plan.stress.limit_v, sweep.delay_s, sweep.nplc)
    return not (points and points[0].at_limit)
