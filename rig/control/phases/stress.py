"""Injecting the current, and watching the cells while it flows."""

from collections import defaultdict
from collections.abc import Sequence

from drivers.roles import SourceReading
from rig.control.cell import Cell
from rig.control.group import GroupRun
from rig.control.interlocks import source_trip
from rig.control.ledger import Reading
from rig.control.phases.applied import Applied
from rig.control.phases.climate import require_off
from rig.control.trip import Trip
from rig.control.verdicts import Judgement, judge_output
from rig.plan.values import Channel
from rig.store.states import Phase, Verdict


def stress(group: GroupRun, duration_s: float) -> None:
    group.wait(0)
    group.cycle += 1
    group.enter(Phase.STRESS)
    injection = Injection(group, group.stressable())
    injection.hold(duration_s)
    injection.switch_off()
    group.cycles_completed += 1


class Injection(Applied):
    def _switch_on(self, cells: Sequence[Cell]) -> None:
        group = self._group
        self._plan, self._current_a = group.setup.plan, group.level.current_a
        self._strings: dict[Channel, list[Cell]] = defaultdict(list)
        for cell in cells:
            self._strings[cell.slot.source].append(cell)
        self._conclusive = {cell: group.setup.poll_sees_failure(cell.slot) for cell in cells}
        self._first_v: dict[Channel, float] = {}
        self._passengers_v = {
            channel: group.passengers_v(string[0]) for channel, string in self._strings.items()
        }

        armed = group.station.arm_watchdogs(self._slots)
        self._announce(cells, dict.fromkeys(armed, self._plan.stress.watchdog_s))
        group.station.switch_on(self._slots, self._current_a)

    def _measure(self) -> tuple[list[Reading], list[Trip]]:
        group = self._group
        outputs = group.station.read_outputs(group.station.slots)
        idle = [cell for cell in group.ledger.cells if cell.slot.source not in self._strings]
        require_off(group, idle, outputs)
        judgements = {channel: self._judge(channel, outputs[channel]) for channel in self._strings}
        readings = [
            Reading(
                cell,
                outputs[channel],
                judgements[channel],
                self._junction_c(cell, outputs[channel]),
                self._conclusive[cell],
                self._power_w(cell, outputs[channel]),
            )
            for channel, string in self._strings.items()
            for cell in string
        ]
        # An inhibit hits every output alike, and one trip names all of their cells.
        hit: dict[Judgement, list[Cell]] = defaultdict(list)
        for channel, judgement in judgements.items():
            hit[judgement] += self._strings[channel]
        return readings, [
            source_trip(hit[judgement], outputs[channel], judgement, self._current_a)
            for channel, judgement in judgements.items()
            if judgement.verdict is Verdict.INVALID
        ]

    def _judge(self, channel: Channel, output: SourceReading) -> Judgement:
        baselines_v = [cell.baseline.top_v for cell in self._strings[channel] if cell.baseline]
        # The first poll has the drop in the leads in it, which the baselines have not.
        string_v = sum(baselines_v) + self._passengers_v[channel]
        expected_v = max(string_v, self._first_v.get(channel, 0.0))
        judgement = judge_output(output, self._plan, self._current_a, expected_v, min(baselines_v))
        if judgement.verdict is Verdict.GOOD and output.voltage_v is not None:
            self._first_v.setdefault(channel, output.voltage_v)
        return judgement

    def _junction_c(self, cell: Cell, output: SourceReading) -> float | None:
        sensor_c = self.climate.sensors_c[cell.name]
        if sensor_c is None or output.voltage_v is None or output.current_a is None:
            return None
        return sensor_c + cell.slot.junction_to_sensor_k_w * self._power_w(cell, output)

    def _power_w(self, cell: Cell, output: SourceReading) -> float:
        if output.voltage_v is None or output.current_a is None:
            return 0.0
        leads_v = output.current_a * cell.slot.fixture.lead_ohm
        string_v = max(0.0, output.voltage_v - leads_v - self._passengers_v[cell.slot.source])
        cell_v = string_v / len(self._strings[cell.slot.source])
        has_others = len(self._group.string_of(cell)) > len(self._strings[cell.slot.source])
        if has_others and cell.baseline and self._current_a <= self._plan.top_current_a:
            # What the failed cells drop rests on one sweep. A cell that has warmed since its own
            # baseline drops no more than it did then.
            cell_v = min(cell_v, cell.baseline.top_v)
        return output.current_a * cell_v
