"""Hours at a step's temperature and humidity, before its current or voltage."""

from rig.control.cell import HOUR_S
from rig.control.group import ROUNDING_S, GroupRun
from rig.control.phases.climate import poll_idle
from rig.store.states import Phase


def soak_left_s(group: GroupRun) -> float:
    """A soak that was interrupted goes on with the hours that it lacks."""
    sql = "SELECT total(hours) AS hours FROM soaks WHERE group_name = ? AND step = ?"
    (done,) = group.store.query(sql, group.name, group.step)
    left_s = float(group.level.soak_s - done["hours"] * HOUR_S)
    return left_s if left_s > ROUNDING_S else 0.0


def soak(group: GroupRun) -> None:
    if not (left_s := soak_left_s(group)):
        return
    group.enter(Phase.SOAK)
    while left_s > ROUNDING_S:
        wait_s = min(left_s, group.spec.poll_s)
        group.wait(wait_s)
        poll_idle(group, steady=True)
        with group.store.transaction() as record:
            record.add("soaks", group_name=group.name, step=group.step, hours=wait_s / HOUR_S)
        left_s -= wait_s
