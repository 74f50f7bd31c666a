"""Preflight as a whole: the wiring, the sensors and the chambers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from drivers.errors import InstrumentError
from rig.control.bench.instruments import Instruments
from rig.control.bench.station import ClimateReading
from rig.control.clock import Clock
from rig.control.guardian import Guardian
from rig.control.preflight.faults import SlotResult
from rig.control.preflight.prober import Prober
from rig.control.preflight.wiring import check_wiring
from rig.control.trip import Abandoned
from rig.errors import Refused
from rig.plan.programme import Group, Programme
from rig.store.files.known_bench import KnownBench
from rig.store.folder import RunFolder

# With no current on, a carrier trails even a ramping chamber by less than this.
_FROM_AIR_K = 10.0
_IDLE_LEAKAGE_SHARE = 0.1  # of the plan's limit


@dataclass(frozen=True)
class Survey:
    slots: list[SlotResult]
    chamber_faults: dict[str, list[str]]
    """By group."""
    watchdogs: Mapping[str, bool]
    climates: Mapping[str, ClimateReading]

    def faults(self, programme: Programme, paused_too: bool = True) -> list[str]:
        """A line for each. A group that starts paused may be empty, and is proved at its resume."""
        groups = [group for group in programme.groups if paused_too or not group.start_paused]
        return [
            f"{result.slot.name}: {fault.cause}. {fault.remedy}."
            for result in self.slots
            if any(result.slot.name in group.slots for group in groups)
            for fault in result.faults
        ] + [fault for group in groups for fault in self.chamber_faults[group.name]]


def survey_bench(
    programme: Programme,
    instruments: Instruments,
    clock: Clock,
    guarded: bool,
    abandon: Callable[[], bool] = lambda: False,
) -> Survey:
    """However it ends, the sources are off and the relays open. No chamber is given an order."""

    def leave_if_asked() -> None:
        if abandon():
            raise Abandoned

    prober = Prober(programme, instruments, clock, leave_if_asked)
    with _guardian(programme, instruments, guarded) as all_is_off:
        try:
            prober.switch_all_off(leave_if_asked)
            with prober.at_the_sweepers(leave_if_asked):
                try:
                    return probe(prober)
                finally:
                    prober.switch_all_off()
                    all_is_off()
        except InstrumentError as error:
            raise Refused(f"preflight could not finish: {error}") from None


def probe(prober: Prober) -> Survey:
    """The caller has all off before, and sees to that again afterwards."""
    programme, slots = prober.programme, check_wiring(prober)
    climates = _check_climates(prober, slots)
    _check_leakages(prober, slots)
    faults = {
        g.name: list(_chamber_faults(programme, g, climates[g.name])) for g in programme.groups
    }
    return Survey(slots, faults, prober.watchdogs, climates)


def refuse_faults(faults: Sequence[str]) -> None:
    if faults:
        raise Refused("\n  ".join(["preflight failed, and no cell was stressed:", *faults]))


@contextmanager
def _guardian(
    programme: Programme, instruments: Instruments, wanted: bool
) -> Iterator[Callable[[], None]]:
    """One of preflight's own, as there is no run yet. Yields what releases it."""
    if not wanted:
        yield lambda: None
        return
    with (
        TemporaryDirectory(prefix="altrig-", ignore_cleanup_errors=True) as folder,
        closing(Guardian(RunFolder(Path(folder)))) as guardian,
    ):
        guardian.arm(KnownBench(programme, instruments.serials), start_id=0, signs_of_life=dict)
        try:
            yield guardian.release
        finally:
            guardian.hand_over()  # it has gone already, if it was released


def _check_climates(prober: Prober, results: Sequence[SlotResult]) -> dict[str, ClimateReading]:
    climates = {name: each.read_climate(each.slots) for name, each in prober.stations.items()}
    for result in results:
        name = result.slot.name
        if result.slot.thermocouple:
            own = next(climate for climate in climates.values() if name in climate.sensors_c)
            result.sensor_c = own.sensors_c[name]
            _check_thermocouple(result, own.air_c, climates)
    return climates


def _check_leakages(prober: Prober, results: Sequence[SlotResult]) -> None:
    for group in prober.programme.groups:
        if (most_a := group.output.max_leakage_a) is None:
            continue
        station = prober.stations[group.name]
        own = [result for result in results if result.slot in station.slots]
        leakages_a = station.read_leakages_a([result.slot for result in own])
        for result, leakage_a in zip(own, leakages_a, strict=True):
            result.leakage_a = leakage_a
            if leakage_a is None:
                result.add_fault("leakage-wrong", "an overload")
            elif leakage_a > _IDLE_LEAKAGE_SHARE * most_a:
                result.add_fault("leakage-wrong", f"{leakage_a * 1e6:.3g} µA")


def _check_thermocouple(
    result: SlotResult, air_c: float | None, climates: Mapping[str, ClimateReading]
) -> None:
    sensor_c = result.sensor_c
    if sensor_c is None:
        result.add_fault("thermocouple-open")
    elif air_c is not None and abs(sensor_c - air_c) > _FROM_AIR_K:
        like = [
            f", as if it were in group {name}'s chamber"
            for name, other in climates.items()
            if other.air_c is not None and abs(sensor_c - other.air_c) < _FROM_AIR_K / 2
        ]
        readings = f"{sensor_c:.1f} °C in air of {air_c:.1f} °C"
        result.add_fault("thermocouple-wrong", readings + "".join(like[:1]))


def _chamber_faults(programme: Programme, planned: Group, climate: ClimateReading) -> Iterator[str]:
    group = planned.name
    if planned.is_humid and climate.humidity_pct is None:
        yield f"group {group}: the chamber's humidity sensor gives no reading. Mend it."
    if programme.interlocks.max_oxygen_pct and climate.oxygen_pct is None:
        yield f"group {group}: the oxygen analyser gives no reading. Check it and its wires."
    if climate.air_c is None and programme.is_measured(planned):
        yield f"group {group}: the chamber's own sensor gives no reading. Mend it."
    for channel in climate.open_doors:
        yield f"group {group}: the door at {channel} is open. Shut it, or mend its contact."
