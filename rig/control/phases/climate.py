"""Bringing the chamber to temperature, and waiting until the cells have settled in it."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from drivers.roles import SourceReading
from rig.control.cell import Cell
from rig.control.group import GroupRun
from rig.control.interlocks import Aim
from rig.control.phases.ramp import READINGS_PER_HOLD, ramp
from rig.control.station import Climate, switched_on
from rig.control.trip import Trip
from rig.plan.values import Channel, format_duration
from rig.store.states import CellState, Phase

SET_POINT_STEP_K = 0.2


def heat(group: GroupRun) -> None:
    """The set point goes out after a first look, so that no chamber heats with a dead sensor."""
    read = partial(poll_idle, group)
    if group.setup.is_humid(group.spec):
        ramp(group, Aim.of(group.level), read)
        group.ledger.hot_since_s = group.clock.now_s()
        return
    group.interlocks.aim = Aim.of(group.level)
    first, set_point_c = read(), group.level.set_point_c
    group.enter(Phase.HEAT)
    if group.setup.oven_of(group.spec) and not _is_at_set_point(group, first):
        what = f"set the oven to {set_point_c:g} °C"
        group.alarms.raise_("warning", "oven", what, f": it is at {first.air_c:.0f} °C")
    for climate in _watch(group, f"reach {set_point_c:g} °C"):
        if _is_at_set_point(group, climate):
            group.alarms.clear("oven", f"the oven is at {set_point_c:g} °C")
            group.ledger.hot_since_s = group.clock.now_s()
            return


def settle(group: GroupRun) -> None:
    group.enter(Phase.SETTLE)
    within_k = group.setup.plan.settle.within_k
    window: deque[Climate] = deque(maxlen=READINGS_PER_HOLD + 1)
    for climate in _watch(group, "settle"):
        window.append(climate)
        if not _is_at_set_point(group, climate):
            window.clear()
        if len(window) == window.maxlen and widest_swing_k(window) <= within_k:
            return


def poll_idle(group: GroupRun, steady: bool = False) -> Climate:
    """While the stress should be off. The sources are read at the group's own poll."""
    if group.ledger.unread_for_s() >= group.spec.poll_s:
        require_off(group, group.ledger.cells, group.station.read_outputs(group.station.slots))
    return read_idle_climate(group, group.cells_in(CellState.OK), steady)


def require_off(
    group: GroupRun, cells: Sequence[Cell], outputs: Mapping[Channel, SourceReading]
) -> None:
    """A person can switch an output on at its panel."""
    on = [cell for cell in cells if not group.station.is_off(outputs[cell.slot.source])]
    if on:
        group.ledger.found_on(on)
        raise switched_on([cell.slot for cell in on])
    group.ledger.read_off(cell.slot.source for cell in cells)


def read_idle_climate(group: GroupRun, cells: Sequence[Cell], steady: bool) -> Climate:
    """Read and check the temperatures with no current on. One bad reading is read again."""
    for last_try in (False, True):
        climate = group.thermometers.read([cell.slot for cell in cells], steady)
        group.ledger.climate_read(climate)
        trip = group.interlocks.check(climate, climate.sensors_c, steady)
        if trip is None and not climate.wild:
            break
        if trip and last_try:
            raise trip
    return climate


def _watch(group: GroupRun, goal: str) -> Iterator[Climate]:
    rule, set_point_c = group.setup.plan.settle, group.interlocks.aim.set_point_c
    deadline_s = group.clock.now_s() + rule.timeout_s
    while True:
        climate = poll_idle(group)
        if abs(climate.set_point_c - set_point_c) > SET_POINT_STEP_K:
            if group.setup.is_humid(group.spec):  # only a ramp keeps clear of the dew point
                raise Trip("chamber", f"its set point has changed to {climate.set_point_c:g} °C", 3)
            group.station.chamber.set_temperature(set_point_c)  # a power cut makes one forget
        yield climate
        if group.clock.now_s() > deadline_s:
            waited = format_duration(rule.timeout_s)
            raise Trip("chamber", f"did not {goal} in {waited}: the air is at {climate.air_c} °C")
        group.wait(rule.hold_s / READINGS_PER_HOLD)


def _is_at_set_point(group: GroupRun, climate: Climate) -> bool:
    set_point_c, rule = group.interlocks.aim.set_point_c, group.setup.plan.settle
    return climate.air_c is not None and abs(climate.air_c - set_point_c) <= rule.chamber_within_k


def widest_swing_k(window: Sequence[Climate]) -> float:
    histories = zip(*(climate.sensors_c.values() for climate in window), strict=True)
    series = [[value for value in history if value is not None] for history in histories]
    return max((max(values) - min(values) for values in series), default=0.0)
