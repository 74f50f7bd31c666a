"""Applying and polling each kind of output."""

from typing import Any

from rig.control.group.context import GroupContext
from rig.control.group.monitor import Monitor
from rig.control.outputs.applied import Applied
from rig.control.outputs.current import AppliedCurrent
from rig.control.outputs.high_voltage import AppliedHighVoltage
from rig.control.outputs.off import AppliedOff
from rig.plan.outputs import Current, HighVoltage, Off, Output

_APPLIED: dict[type[Output], type[Applied[Any]]] = {
    Current: AppliedCurrent,
    HighVoltage: AppliedHighVoltage,
    Off: AppliedOff,
}


def prepare(output: Output, context: GroupContext, monitor: Monitor) -> Applied[Any]:
    """The output, ready to be switched on in one group."""
    return _APPLIED[type(output)](context, monitor, output)
