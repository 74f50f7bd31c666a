"""High voltage between each module's cells and its frame, and the leakage that it drives."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from drivers.errors import WrongPolarity
from drivers.roles import SourceReading
from rig.control.outputs.applied import Applied
from rig.control.trip import Trip
from rig.control.units.ledger import Reading
from rig.control.units.unit import Unit
from rig.control.units.verdicts import Judgement
from rig.plan.outputs import HighVoltage
from rig.store.kinds import Kind
from rig.store.states import Verdict

_TOLERANCE = 0.02
_RISE_STEP_S, _RISE_STEPS = 0.5, 20
# A module that leaks this little beside its neighbours has lost its high voltage, or its earth.
_UNBIASED_SHARE = 0.02
_CLEAR_LEAKAGE_V = 0.001


class AppliedHighVoltage(Applied[HighVoltage]):
    def _reached(self) -> Sequence[Unit]:
        return self._ledger.in_the_chamber()

    def _switch_on(self) -> None:
        station, monitor = self._station, self._monitor
        station.check_buses_are_empty(self._pace.while_queueing(monitor.poll_idle))
        # The wait for a shared sweeper may have been long: a door may be open, or an order in.
        monitor.read_idle_climate(self.units, steady=False)
        self._announce({})
        trip_a = self.output.max_leakage_a * len(station.slots)
        try:
            station.apply_voltage(self._slots, self.output.voltage_v, trip_a)
        except WrongPolarity as error:
            advice = "with the chamber safe, switch the supply off and reverse its polarity"
            raise Trip(Kind.POLARITY, f"{error}: {advice}") from None
        for _ in range(_RISE_STEPS):
            self._clock.sleep(_RISE_STEP_S)
            if not any(map(self._fault_of, station.read_outputs(self._slots).values())):
                break

    def _measure(self) -> tuple[list[Reading], list[Trip]]:
        outputs = self._station.read_outputs(self._slots)
        leakages_a = self._station.read_leakages_a(self._slots)
        usual_a, most_a = median(each or 0.0 for each in leakages_a), self.output.max_leakage_a
        readings, trips = [], []
        for unit, leakage_a in zip(self.units, leakages_a, strict=True):
            output = outputs[unit.slot.required_source]
            judgement = self._judge(unit, leakage_a, usual_a)
            if cause := self._fault_of(output):
                judgement = Judgement(Verdict.INVALID, cause)
                tries = 1 if output.fault else 3
                trips.append(Trip(Kind.SOURCE, f"{unit.slot.source}: {cause}", tries))
            if leakage_a is None or leakage_a > most_a:
                amount = (
                    "more than its meter can read" if leakage_a is None else f"{leakage_a:.2g} A"
                )
                message = f"{unit.name} leaks {amount}, over {most_a:g} A"
                trips.append(Trip(Kind.LEAKAGE, message, cell=unit.name))
            sensor_c = self._climate.sensors_c[unit.slot.name]
            output = replace(output, current_a=leakage_a)
            readings.append(Reading(unit, output, judgement, sensor_c, conclusive=False))
        return readings, trips

    def _fault_of(self, output: SourceReading) -> str | None:
        asked_v = self.output.voltage_v
        if output.fault:
            return f"its {output.fault} protection has tripped"
        if output.voltage_v is None:
            return "it gives no reading"
        if abs(output.voltage_v - asked_v) > _TOLERANCE * abs(asked_v) + 1:
            return f"it gives {output.voltage_v:g} V in place of {asked_v:g} V"
        return None

    def _judge(self, unit: Unit, leakage_a: float | None, usual_a: float) -> Judgement:
        clear = usual_a * unit.slot.fixture.leakage_ohm > _CLEAR_LEAKAGE_V
        if clear and leakage_a is not None and leakage_a < _UNBIASED_SHARE * usual_a:
            return Judgement(
                Verdict.OPEN, f"a leakage of {leakage_a:.2g} A, beside {usual_a:.2g} A"
            )
        return Judgement(Verdict.GOOD, f"{self.output.voltage_v:g} V")
