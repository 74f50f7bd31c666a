"""Preflight as a whole: the wiring, the sensors, the disk, and the safety layers."""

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
    prober = Prober(programme, instruments, clock, abandon)
    with _guardian(programme, instruments, guarded) as all_is_off:
        try:
            prober.switch_all_off(prober.leave_if_asked)
            with prober.at_the_sweepers(prober.leave_if_asked):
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


def missing_layers(programme: Programme, watchdogs: Mapping[str, bool]) -> list[str]:
    """`watchdogs` is what the sources have shown. The others are taken at their model's word."""
    groups, lines = programme.groups, []
    timed = [slot for g in groups if g.output.watchdog_s for slot in programme.slots_of(g)]
    unwatched = [
        name
        for name in sorted({slot.required_source.instrument for slot in timed})
        if not watchdogs.get(name, programme.instruments[name].driver_model.has_watchdog)
    ]
    stays_on = "the current stays on if the computer dies"
    if any(group.output.voltage_v for group in groups):
        lines.append(
            "No watchdog covers the high voltage: it stays on if the computer dies."
            " Wire each door to cut it without the computer."
        )
    untimed = [g for g in groups if g.output.current_a and not g.output.watchdog_s]
    sources = {
        slot.required_source.instrument for group in untimed for slot in programme.slots_of(group)
    }
    if any(programme.instruments[name].driver_model.has_watchdog for name in sources):
        lines.append(f"The plan has no stress.watchdog: {stays_on}.")
    elif sources:
        lines.append(f"No source has a watchdog: {stays_on}.")
    if unwatched:
        lines.append(f"stress.watchdog cannot be set on {', '.join(unwatched)}. There, {stays_on}.")
    if heated := [group.name for group in groups if group.ages_with_no_output]:
        lines.append(
            f"No watchdog covers a chamber: group {', '.join(heated)} goes on ageing, unwatched, if"
            " the computer dies."
        )
    ovens = [group.name for group in programme.groups if programme.oven_of(group)]
    unmeasured = [group.name for group in programme.groups if not programme.is_measured(group)]
    unpowered = [g.name for g in groups if not (g.output.current_a or g.output.voltage_v)]
    doorless, blind = (
        [
            g.name
            for g in programme.groups
            if not any(getattr(s, part) for s in programme.slots_of(g))
        ]
        for part in ("door", "thermocouple")
    )
    for names, lack in (
        (ovens, "An oven with no remote control, which only a person can cool"),
        (
            unmeasured,
            "The oven is not measured, so nothing sees it too hot, too cold or switched off."
            " max_junction_c, max_chamber_c and chamber_drift_k guard nothing, and it is never"
            " said to be safe to open",
        ),
        (
            [name for name in doorless if name not in unpowered],
            "No door contact, so an open door does not cut the current",
        ),
        (
            [name for name in blind if name not in unmeasured],
            "No thermocouple, so nothing checks the chamber's own sensor",
        ),
    ):
        if names:
            lines.append(f"{lack}: group {', '.join(names)}.")
    if programme.interlocks.max_oxygen_pct:
        lines.append("An oxygen analyser that is off or unplugged can read as no oxygen.")
    return lines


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
        guardian.arm(KnownBench(programme, instruments.serials), 0, dict)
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
