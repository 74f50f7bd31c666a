"""The test of Hacke et al.: damp heat under high voltage, and a sweep at room temperature."""

from functools import partial

from rig.control.ending import already_over, reason_to_end
from rig.control.group import GroupRun
from rig.control.interlocks import Aim
from rig.control.phases.bias import Bias
from rig.control.phases.climate import heat, poll_idle, settle
from rig.control.phases.measure import measure
from rig.control.phases.ramp import ramp
from rig.control.phases.soak import soak, soak_left_s
from rig.store.states import CellState, Phase


def pid_test(group: GroupRun) -> str:
    """Carry on from wherever the ledger stands, and return why the test is over."""
    if reason := already_over(group):
        return reason
    ramp(group, _for_sweeps(group), partial(poll_idle, group))
    while True:
        settle(group)
        measure(group)
        if reason := reason_to_end(group):
            return reason
        group.take_step()
        if soak_left_s(group):
            heat(group)
            soak(group)
            group.ledger.cooling()
        _cycle_under_bias(group)


def _cycle_under_bias(group: GroupRun) -> None:
    """The ramps are biased too, or the modules would begin to heal on the way."""
    group.wait(0)
    group.cycle += 1
    group.enter(Phase.RAMP)
    # A suspect hangs on the same supply, and a person may yet find it sound.
    bias = Bias(group, group.cells_in(CellState.OK) + group.cells_in(CellState.SUSPECT))
    hot, cool = Aim.of(group.level), _for_sweeps(group)
    ramp(group, hot, bias.watch_ramp)
    group.enter(Phase.STRESS)
    rate_k_s = group.setup.plan.measurement.ramp_c_per_min / 60
    ramp_s = abs(hot.set_point_c - cool.set_point_c) / rate_k_s
    bias.hold(min(group.spec.cycle_s, group.stress_left_s - ramp_s))
    ramp(group, cool, bias.watch_ramp)
    bias.switch_off()
    group.cycles_completed += 1


def _for_sweeps(group: GroupRun) -> Aim:
    conditions = group.setup.plan.measurement
    return Aim(conditions.temperature_c, conditions.humidity_pct)
