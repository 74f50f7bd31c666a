"""Preflight as a whole: the wiring, the sensors, the disk, and the safety layers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from drivers.errors import InstrumentError
from drivers.models import MODELS
from rig.control.clock import Clock
from rig.control.guardian import Guardian
from rig.control.instruments import Instruments
from rig.control.preflight.findings import SlotResult
from rig.control.preflight.prober import Prober
from rig.control.preflight.wiring import check_wiring
from rig.control.station import Climate
from rig.errors import Refused
from rig.plan.plan import Group
from rig.plan.setup import Setup
from rig.store.folder import RunFolder
from rig.store.known_bench import KnownBench

# With no current on, a carrier trails even a ramping chamber by less than this.
_FROM_AIR_K = 10.0
_IDLE_LEAKAGE_SHARE = 0.1  # of the plan's limit


@dataclass(frozen=True)
class Survey:
    slots: list[SlotResult]
    chamber_faults: dict[str, list[str]]
    """By group."""
    watchdogs: Mapping[str, bool]
    climates: Mapping[str, Climate]

    def faults(self, setup: Setup, paused_too: bool = True) -> list[str]:
        """A line for each. A group that starts paused may well have no cells in it yet."""
        groups = [group for group in setup.plan.groups if paused_too or not group.start_paused]
        return [
            f"{result.slot.name}: {finding.cause}. {finding.remedy}."
            for result in self.slots
            if any(result.slot.name in group.slots for group in groups)
            for finding in result.findings
        ] + [fault for group in groups for fault in self.chamber_faults[group.name]]


def survey_bench(
    setup: Setup,
    instruments: Instruments,
    clock: Clock,
    guarded: bool,
    abandon: Callable[[], bool] = lambda: False,
) -> Survey:
    """However it ends, the sources are off and the relays open. No chamber is given an order."""
    prober = Prober(setup, instruments, clock, abandon)
    with _guardian(setup, instruments, guarded) as all_is_off:
        prober.switch_all_off()
        try:
            slots = check_wiring(prober)
            climates = _check_climates(prober, slots)
            _check_leakages(prober, slots)
        except InstrumentError as error:
            raise Refused(f"preflight could not finish: {error}") from None
        finally:
            prober.switch_all_off()
            all_is_off()
    faults = {g.name: list(_chamber_faults(setup, g, climates[g.name])) for g in setup.plan.groups}
    return Survey(slots, faults, prober.watchdogs, climates)


def refuse_faults(faults: Sequence[str]) -> None:
    if faults:
        raise Refused("\n  ".join(["preflight failed, and no cell was stressed:", *faults]))


def missing_layers(setup: Setup, watchdogs: Mapping[str, bool]) -> list[str]:
    """`watchdogs` is what the sources have shown. The others are taken at their model's word."""
    slots = [slot for group in setup.plan.groups for slot in setup.slots_of(group)]
    unwatched = [
        name
        for name in sorted({slot.source.instrument for slot in slots})
        if not watchdogs.get(name, MODELS[setup.instruments[name].model].has_watchdog)
    ]
    stays_on = "the current stays on if the computer dies"
    lines = []
    if setup.plan.is_biased:
        lines.append(
            "No watchdog covers the high voltage: it stays on if the computer dies."
            " Wire each door to cut it without the computer."
        )
    elif not setup.plan.stress.watchdog_s:
        lines.append(f"The plan has no stress.watchdog: {stays_on}.")
    elif unwatched:
        lines.append(f"stress.watchdog cannot be set on {', '.join(unwatched)}. There, {stays_on}.")
    ovens = [group.name for group in setup.plan.groups if setup.oven_of(group)]
    doorless, blind = (
        [g.name for g in setup.plan.groups if not any(getattr(s, part) for s in setup.slots_of(g))]
        for part in ("door", "thermocouple")
    )
    for groups, lack in (
        (ovens, "An oven with no remote control, which only a person can cool"),
        (doorless, "No door contact, so an open door does not cut the current"),
        (blind, "No thermocouple, so nothing checks the chamber's own sensor"),
    ):
        if groups:
            lines.append(f"{lack}: group {', '.join(groups)}.")
    if setup.plan.stress.max_oxygen_pct:
        lines.append("An oxygen analyser that is off or unplugged can read as no oxygen.")
    return lines


@contextmanager
def _guardian(setup: Setup, instruments: Instruments, wanted: bool) -> Iterator[Callable[[], None]]:
    """One of preflight's own, as there is no run yet. Yields what releases it."""
    if not wanted:
        yield lambda: None
        return
    with (
        TemporaryDirectory(prefix="altrig-", ignore_cleanup_errors=True) as folder,
        closing(Guardian(RunFolder(Path(folder)))) as guardian,
    ):
        guardian.arm(KnownBench(setup, instruments.serials), 0, dict)
        try:
            yield guardian.release
        finally:
            guardian.hand_over()  # it has gone already, if it was released


def _check_climates(prober: Prober, results: Sequence[SlotResult]) -> dict[str, Climate]:
    climates = {name: each.read_climate(each.slots) for name, each in prober.stations.items()}
    for result in results:
        name = result.slot.name
        if result.slot.thermocouple:
            own = next(climate for climate in climates.values() if name in climate.sensors_c)
            result.sensor_c = own.sensors_c[name]
            _check_thermocouple(result, own.air_c, climates)
    return climates


def _check_leakages(prober: Prober, results: Sequence[SlotResult]) -> None:
    plan = prober.setup.plan
    for station in prober.stations.values() if plan.is_biased else ():
        own = [result for result in results if result.slot in station.slots]
        leakages_a = station.read_leakages_a([result.slot for result in own])
        for result, leakage_a in zip(own, leakages_a, strict=True):
            result.leakage_a = leakage_a
            if leakage_a is None:
                result.find("leakage-wrong", "an overload")
            elif leakage_a > _IDLE_LEAKAGE_SHARE * plan.stress.max_leakage_a:
                result.find("leakage-wrong", f"{leakage_a * 1e6:.3g} µA")


def _check_thermocouple(
    result: SlotResult, air_c: float | None, climates: Mapping[str, Climate]
) -> None:
    sensor_c = result.sensor_c
    if sensor_c is None:
        result.find("thermocouple-open")
    elif air_c is not None and abs(sensor_c - air_c) > _FROM_AIR_K:
        like = [
            f", as if it were in group {name}'s chamber"
            for name, other in climates.items()
            if other.air_c is not None and abs(sensor_c - other.air_c) < _FROM_AIR_K / 2
        ]
        readings = f"{sensor_c:.1f} °C in air of {air_c:.1f} °C"
        result.find("thermocouple-wrong", readings + "".join(like[:1]))


def _chamber_faults(setup: Setup, planned: Group, climate: Climate) -> Iterator[str]:
    group = planned.name
    if setup.is_humid(planned) and climate.humidity_pct is None:
        yield f"group {group}: the chamber's humidity sensor gives no reading. Mend it."
    if setup.plan.stress.max_oxygen_pct and climate.oxygen_pct is None:
        yield f"group {group}: the oxygen analyser gives no reading. Check it and its wires."
    if climate.air_c is None:
        yield f"group {group}: the chamber's own sensor gives no reading. Mend it."
    for channel in climate.open_doors:
        yield f"group {group}: the door at {channel} is open. Shut it, or mend its contact."
