"""High voltage between each module's cells and its frame, and the leakage that it drives."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import median

from drivers.errors import WrongPolarity
from drivers.roles import SourceReading
from rig.control.cell import Cell
from rig.control.ledger import Reading
from rig.control.phases.applied import Applied
from rig.control.phases.climate import poll_idle, read_idle_climate
from rig.control.station import Climate
from rig.control.trip import Trip
from rig.control.verdicts import Judgement
from rig.store.states import Verdict

_TOLERANCE = 0.02
_RISE_STEP_S, _RISE_STEPS = 0.5, 20
# A module that leaks this little beside its neighbours has lost its high voltage, or its earth.
_UNBIASED_SHARE = 0.02
_CLEAR_LEAKAGE_V = 0.001


class Bias(Applied):
    def watch_ramp(self) -> Climate:
        self.poll(steady=False)
        return self.climate

    def _switch_on(self, cells: Sequence[Cell]) -> None:
        group, station = self._group, self._group.station
        self._cells, self._voltage_v = cells, group.level.voltage_v or 0.0
        station.check_buses_are_empty(group.while_queueing(partial(poll_idle, group)))
        # The wait for a shared sweeper may have been long: a door may be open, or an order in.
        read_idle_climate(group, cells, steady=False)
        self._announce(cells, {})
        try:
            station.apply_voltage(self._slots, self._voltage_v)
        except WrongPolarity as error:
            advice = "with the chamber safe, switch the supply off and reverse its polarity"
            raise Trip("polarity", f"{error}: {advice}") from None
        for _ in range(_RISE_STEPS):
            group.clock.sleep(_RISE_STEP_S)
            if not any(map(self._objection, station.read_outputs(self._slots).values())):
                break

    def _measure(self) -> tuple[list[Reading], list[Trip]]:
        station = self._group.station
        outputs, leakages_a = (
            station.read_outputs(self._slots),
            station.read_leakages_a(self._slots),
        )
        usual_a = median(each or 0.0 for each in leakages_a)
        readings, trips = [], []
        for cell, leakage_a in zip(self._cells, leakages_a, strict=True):
            output = outputs[cell.slot.source]
            judgement = self._judge(cell, leakage_a, usual_a)
            if cause := self._objection(output):
                judgement = Judgement(Verdict.INVALID, cause)
                trips.append(
                    Trip("source", f"{cell.slot.source}: {cause}", 1 if output.fault else 3)
                )
            most_a = self._group.setup.plan.stress.max_leakage_a
            if leakage_a is None or leakage_a > most_a:
                amount = (
                    "more than its meter can read" if leakage_a is None else f"{leakage_a:.2g} A"
                )
                message = f"{cell.name} leaks {amount}, over {most_a:g} A"
                trips.append(Trip("leakage", message, cell=cell.name))
            sensor_c = self.climate.sensors_c[cell.name]
            output = replace(output, current_a=leakage_a)
            readings.append(Reading(cell, output, judgement, sensor_c, conclusive=False))
        return readings, trips

    def _objection(self, output: SourceReading) -> str | None:
        if output.fault:
            return f"its {output.fault} protection has tripped"
        if output.voltage_v is None:
            return "it gives no reading"
        if abs(output.voltage_v - self._voltage_v) > _TOLERANCE * abs(self._voltage_v) + 1:
            return f"it gives {output.voltage_v:g} V in place of {self._voltage_v:g} V"
        return None

    def _judge(self, cell: Cell, leakage_a: float | None, usual_a: float) -> Judgement:
        clear = usual_a * cell.slot.fixture.leakage_ohm > _CLEAR_LEAKAGE_V
        if clear and leakage_a is not None and leakage_a < _UNBIASED_SHARE * usual_a:
            return Judgement(
                Verdict.OPEN, f"a leakage of {leakage_a:.2g} A, beside {usual_a:.2g} A"
            )
        return Judgement(Verdict.GOOD, f"{self._voltage_v:g} V")
