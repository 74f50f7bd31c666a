"""The drivers of one setup, by the names that its bench gives them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from drivers import replies, serial_ports
from drivers.address_lock import lock_addresses
from drivers.errors import InstrumentError
from drivers.instruments.supply_sweeper import Parts, SupplySweeper
from drivers.instruments.watched_oven import WatchedOven
from drivers.link import Link
from drivers.models import MODELS
from drivers.transport import Transport, VisaTransport
from rig.control.clock import Clock, RealClock
from rig.control.side_by_side import side_by_side
from rig.errors import Refused
from rig.plan.bench import Instrument
from rig.plan.bench_rules import whereabouts
from rig.plan.document import Problem
from rig.plan.setup import Setup
from rig.store.holds import Query

Opener = Callable[[str, Instrument], Transport]

# A search waits for every silent port, and a group that stalls for long is taken for hung.
_SEARCH_TIMEOUT_S = 1.0


def open_visa(name: str, entry: Instrument) -> Transport:
    def open_port(address: str) -> Transport:
        return VisaTransport(address, entry.baud_rate, entry.line_end)

    def identify(address: str) -> replies.Identity:
        link = Link(name, address, open_port, RealClock(), timeout_s, entry.line_end)
        return link.probe(model.dialect)

    def is_it(found: replies.Identity) -> bool:
        return model.matches(found) and found.serial == entry.serial

    if serial_ports.is_pattern(entry.address):
        model, timeout_s = MODELS[entry.model], min(entry.timeout_s, _SEARCH_TIMEOUT_S)
        manner = (model.dialect, entry.baud_rate, entry.line_end, timeout_s)
        search = serial_ports.Search(whereabouts(entry), manner, identify, is_it, open_port)
        return search.open_unit(entry.address)
    return open_port(entry.address)


class Instruments:
    def __init__(self, setup: Setup, opener: Opener, clock: Clock) -> None:
        self._setup = setup
        self._clock = clock
        self.links = {
            name: link_to(name, entry, _opener_of(name, entry, opener), clock)
            for name, entry in setup.instruments.items()
        }
        # Loading the bench has checked that each can play the roles that it is given.
        self.drivers: dict[str, Any] = {
            name: MODELS[setup.instruments[name].model].build(link)
            for name, link in self.links.items()
        }
        for name, oven in setup.bench.ovens.items():
            meter, channel = oven.thermocouple[0]
            if meter in self.links:
                self.drivers[name] = WatchedOven(self.drivers[meter], channel, oven.dial_c)
        used = {slot.fixture.sweeper for g in setup.plan.groups for slot in setup.slots_of(g)}
        for name in used & setup.bench.sweepers.keys():
            self.drivers[name] = SupplySweeper(name, self._parts_of(name), clock)
        self.turns = {name: clock.lock() for name in self.drivers}
        """Held for as long as a cell is joined to that sweeper."""
        self.insist_on({})

    def _parts_of(self, sweeper: str) -> Parts:
        entry = self._setup.bench.sweepers[sweeper]
        supply, voltage, shunt = entry.supply[0], entry.voltage[0], entry.current[0]
        model = MODELS[self._setup.instruments[supply.instrument].model]
        stressing = {slot.source.instrument for slot in self._setup.slots.values()}
        return Parts(
            supply=self.drivers[supply.instrument],
            output=supply.number,
            least_a=model.min_current_a,
            owns_watchdog=model.has_watchdog and supply.instrument not in stressing,
            voltmeter=self.drivers[voltage.instrument],
            voltage_channel=voltage.number,
            shunt_meter=self.drivers[shunt.instrument],
            shunt_channel=shunt.number,
            shunt_ohm=entry.shunt_ohm,
        )

    @property
    def serials(self) -> dict[str, str]:
        return {name: link.serial for name, link in self.links.items() if link.serial}

    def identities(self) -> list[dict[str, str]]:
        """Of those that have answered, as rows of the record."""
        return [
            {"instrument": name, "model": entry.model, "address": entry.address, "identity": text}
            for name, entry in self._setup.instruments.items()
            if (text := self.links[name].identity)
        ]

    def insist_on(self, serials: Mapping[str, str]) -> None:
        """Speak to no other units than these, or than those that the bench file names."""
        for name, link in self.links.items():
            link.serial = self._setup.instruments[name].serial or serials.get(name) or link.serial

    def connect(self) -> dict[str, InstrumentError]:
        """Try them all, and return those that failed. Connecting changes nothing."""
        failures = {}
        connections = {name: link.connect for name, link in self.links.items()}
        for name, error in side_by_side(self._clock, connections).items():
            if not isinstance(error, InstrumentError):
                raise error
            failures[name] = error
        return failures

    def refusal(self, failures: dict[str, InstrumentError]) -> Refused:
        problems = (Problem(("instruments", name), str(error)) for name, error in failures.items())
        return Refused(self._setup.bench_file.describe(problems))

    def close(self) -> None:
        for link in self.links.values():
            link.close()


def recorded_serials(query: Query) -> dict[str, str]:
    """The units that the run last used. After a reboot, two ports may have changed places."""
    rows = query("SELECT instrument, identity FROM identities ORDER BY id")
    return {row["instrument"]: replies.identity(row["identity"]).serial for row in rows}


@contextmanager
def reserve(entries: Iterable[Instrument], wait_s: float = 0) -> Iterator[None]:
    """Keep every other altrig on this computer away from these instruments."""
    lock = lock_addresses(map(whereabouts, entries), wait_s)
    try:
        lock.__enter__()
    except InstrumentError as error:
        raise Refused(str(error)) from None
    try:
        yield
    finally:
        lock.__exit__(None, None, None)


def _opener_of(name: str, entry: Instrument, opener: Opener) -> Callable[[str], Transport]:
    """A link may ask for a second port of its instrument, and a rehearsal must get that too."""
    return lambda address: opener(name, entry.model_copy(update={"address": address}))


def link_to(name: str, entry: Instrument, opener: Callable[[str], Transport], clock: Clock) -> Link:
    return Link(
        name,
        entry.address,
        opener,
        clock,
        entry.timeout_s,
        entry.line_end,
        entry.write_pause_s,
    )
