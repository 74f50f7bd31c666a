"""Injecting the current, and watching the units while it flows."""

from collections import defaultdict
from collections.abc import Sequence

from drivers.roles import SourceReading
from rig.control.group.interlocks import source_trip
from rig.control.outputs.applied import Applied
from rig.control.trip import Trip
from rig.control.units.ledger import Reading
from rig.control.units.unit import Unit
from rig.control.units.verdicts import Judgement, judge_output
from rig.plan.outputs import Current
from rig.plan.values import Channel
from rig.store.states import UnitState, Verdict


class AppliedCurrent(Applied[Current]):
    def _reached(self) -> Sequence[Unit]:
        return self._ledger.stressable()

    def _switch_on(self) -> None:
        programme, group = self._programme, self._group
        self._strings: dict[Channel, list[Unit]] = defaultdict(list)
        for unit in self.units:
            self._strings[unit.slot.required_source].append(unit)
        self._conclusive = {u: programme.poll_sees_failure(group, u.slot) for u in self.units}
        self._first_v: dict[Channel, float] = {}
        self._failed_units_drop_v = {
            channel: self._drop_v(string[0]) for channel, string in self._strings.items()
        }

        armed = self._station.arm_watchdogs(self._slots, self.output.watchdog_s)
        self._announce(dict.fromkeys(armed, self.output.watchdog_s))
        self._station.switch_on(self._slots, self.output.current_a)

    def _drop_v(self, unit: Unit) -> float:
        """What the units of its string that are out of the test drop under stress."""
        # A short is a resistor, and the sweep may have stopped below the stress current.
        of_a_short = self.output.current_a / self._group.top_current_a
        return sum(
            self._ledger.last_top_v(other) * (of_a_short if other.mode == Verdict.SHORT else 1)
            for other in self._ledger.string_of(unit)
            if other.state is not UnitState.OK
        )

    def _measure(self) -> tuple[list[Reading], list[Trip]]:
        outputs = self._station.read_outputs(self._station.slots)
        idle = [unit for unit in self._ledger.units if unit.slot.source not in self._strings]
        self._monitor.require_off(idle, outputs)
        judgements = {channel: self._judge(channel, outputs[channel]) for channel in self._strings}
        readings = [
            Reading(
                unit,
                outputs[channel],
                judgements[channel],
                self._junction_c(unit, outputs[channel]),
                self._conclusive[unit],
                self._power_w(unit, outputs[channel]),
            )
            for channel, string in self._strings.items()
            for unit in string
        ]
        # An inhibit hits every output alike, and one trip names all of their units.
        hit: dict[Judgement, list[Unit]] = defaultdict(list)
        for channel, judgement in judgements.items():
            hit[judgement] += self._strings[channel]
        return readings, [
            source_trip(hit[judgement], outputs[channel], judgement, self.output.current_a)
            for channel, judgement in judgements.items()
            if judgement.verdict is Verdict.INVALID
        ]

    def _judge(self, channel: Channel, output: SourceReading) -> Judgement:
        typical_v = self._group.forward_voltage_v  # where nothing sweeps
        baselines_v = [
            u.baseline.top_v if u.baseline else typical_v for u in self._strings[channel]
        ]
        # The first poll has the drop in the leads in it, which the baselines have not.
        string_v = sum(baselines_v) + self._failed_units_drop_v[channel]
        expected_v = max(string_v, self._first_v.get(channel, 0.0))
        sudden, asked_a = self._programme.criterion.sudden, self.output.current_a
        judgement = judge_output(output, sudden, asked_a, expected_v, min(baselines_v))
        # A unit that warms on a ramp loses voltage too.
        if judgement.verdict is Verdict.GOOD and output.voltage_v is not None and self._is_steady:
            self._first_v.setdefault(channel, output.voltage_v)
        return judgement

    def _junction_c(self, unit: Unit, output: SourceReading) -> float | None:
        sensor_c = self._climate.sensors_c[unit.slot.name]
        if sensor_c is None or output.voltage_v is None or output.current_a is None:
            return None
        return sensor_c + unit.slot.junction_to_sensor_k_w * self._power_w(unit, output)

    def _power_w(self, unit: Unit, output: SourceReading) -> float:
        if output.voltage_v is None or output.current_a is None:
            return 0.0
        source = unit.slot.required_source
        leads_v = output.current_a * unit.slot.fixture.lead_ohm
        string_v = max(0.0, output.voltage_v - leads_v - self._failed_units_drop_v[source])
        unit_v = string_v / len(self._strings[source])
        has_others = len(self._ledger.string_of(unit)) > len(self._strings[source])
        if has_others and unit.baseline and self.output.current_a <= self._group.top_current_a:
            # What the failed units drop rests on one sweep. A unit that has warmed since its own
            # baseline drops no more than it did then.
            unit_v = min(unit_v, unit.baseline.top_v)
        return output.current_a * unit_v
