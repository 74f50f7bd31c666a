"""Making safe: sources measured off and chambers sent to their safe temperature, then relays open.

Every way out goes through here. It needs no disk and no turn at a sweeper, and each instrument is
dealt with side by side with the others.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial

from drivers.errors import InstrumentError
from drivers.sharing.locks import Locks
from rig.control.bench.connections import Opener
from rig.control.bench.instruments import Instruments
from rig.control.bench.side_by_side import side_by_side
from rig.control.bench.station import Station
from rig.control.clock import Clock
from rig.plan.programme import Programme
from rig.plan.values import Channel

_Tasks = dict[tuple[str, str | None], Callable[[], None]]
"""By group and source. A group's chamber has None for its source."""


@dataclass
class Outcome:
    off_at_s: dict[Channel, float] = field(default_factory=dict)
    """When each source channel was measured off, and each chamber that ages was told to cool."""
    found_on: list[Channel] = field(default_factory=list)
    """Those that were on, although altrig had not switched them on."""
    failures: dict[tuple[str, str | None], Exception] = field(default_factory=dict)
    in_ovens: list[str] = field(default_factory=list)
    """The groups whose heat no order can reach."""

    def __str__(self) -> str:
        if not self.failures and self.in_ovens:
            groups = ", ".join(self.in_ovens)
            return f"the stress is measured off, and only a person can cool group {groups}'s oven"
        if not self.failures:
            return "the stress is measured off, and the chambers are told to cool"
        names = dict.fromkeys(
            source or f"group {group}'s chamber" for group, source in self.failures
        )
        return (
            f"{', '.join(names)} could not be made safe, so go to the bench now: {self.errors[0]}"
        )

    @property
    def errors(self) -> list[Exception]:
        return list(self.failures.values())

    def unconfirmed(self, group_name: str) -> dict[str, Exception]:
        """The group's sources that were not measured off."""
        return {
            source: error
            for (group, source), error in self.failures.items()
            if source and group == group_name
        }

    def chamber_error(self, group_name: str) -> Exception | None:
        return self.failures.get((group_name, None))


def cut_sources(stations: Sequence[Station]) -> Outcome:
    outcome = Outcome()
    outcome.failures = side_by_side(stations[0].clock, _cuts(stations, outcome, ()))
    return outcome


def make_safe(stations: Sequence[Station], should_be_off: Collection[str] = ()) -> Outcome:
    """The sources in `should_be_off` are read first, as a person may have switched one on."""
    outcome = Outcome(in_ovens=[station.group_name for station in stations if station.has_oven])

    def cool(station: Station) -> None:
        station.cool()
        outcome.off_at_s |= dict.fromkeys(station.ageing_chambers, station.clock.now_s())

    coolings: _Tasks = {(each.group_name, None): partial(cool, each) for each in stations}
    tasks = _cuts(stations, outcome, should_be_off) | coolings
    outcome.failures = side_by_side(stations[0].clock, tasks)
    return outcome


def check_safe(station: Station, read_chamber: Callable[[], None]) -> Outcome:
    """Read a group at rest. An output that is on is told to go off, and not waited for."""
    outcome = Outcome()

    def check(source: str) -> None:
        began_s = station.clock.now_s()
        if on := station.outputs_on(source):
            outcome.found_on += on
            station.tell_off(source)
        else:
            outcome.off_at_s |= dict.fromkeys(station.sources[source], began_s)

    tasks: _Tasks = {(station.group_name, name): partial(check, name) for name in station.sources}
    tasks[station.group_name, None] = read_chamber
    outcome.failures = side_by_side(station.clock, tasks)
    return outcome


def open_relays(stations: Sequence[Station]) -> dict[str, list[InstrumentError]]:
    """Each group's errors."""
    return {station.group_name: station.disconnect(station.slots) for station in stations}


def stations_of(programme: Programme, instruments: Instruments, clock: Clock) -> list[Station]:
    return [Station(programme, group, instruments, clock) for group in programme.groups]


def rescue(
    programme: Programme,
    opener: Opener,
    clock: Clock,
    serials: Mapping[str, str],
    tell: Callable[[Outcome], None] = lambda _: None,
    locks: Locks | None = None,
) -> Outcome:
    """Make the whole bench safe over connections of its own, knowing nothing of its state.

    `tell` comes before the relays, which carry no stress and may be slow to answer.
    """
    with closing(Instruments(programme, opener, clock, locks, only_makes_safe=True)) as instruments:
        instruments.insist_on(serials)
        stations = stations_of(programme, instruments, clock)
        outcome = make_safe(stations)
        tell(outcome)
        open_relays(stations)  # the next controller opens them again, and reports what fails
        return outcome


def _cuts(stations: Sequence[Station], outcome: Outcome, should_be_off: Collection[str]) -> _Tasks:
    def cut(station: Station, source: str) -> None:
        if source in should_be_off:
            with suppress(InstrumentError):  # switching off meets it again
                outcome.found_on += station.outputs_on(source)
        channels = station.sources[source]
        station.switch_off(source, [channel.number for channel in channels])
        outcome.off_at_s |= dict.fromkeys(channels, station.clock.now_s())

    return {
        (station.group_name, source): partial(cut, station, source)
        for station in stations
        for source in station.sources
    }
