"""The drivers of one programme, by their names in its bench, and their turns with other tests."""

from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, NoReturn, cast

from drivers.connection.line import Line
from drivers.connection.link import Link
from drivers.connection.transport import Transport, gpib_board
from drivers.connection.turns import Turns, cutting
from drivers.errors import InstrumentError
from drivers.instruments.supply_sweeper import Parts, SupplySweeper
from drivers.instruments.watched_oven import WatchedOven
from drivers.roles import Switch
from drivers.sharing.locks import Locks
from drivers.sharing.shared_use import PATIENCE_S, SharedUse
from rig.control.bench.connections import Opener, link_to
from rig.control.bench.side_by_side import side_by_side
from rig.control.clock import Clock
from rig.control.sharing.sweeper_turn import SWEEP_PATIENCE_S, SweeperTurn
from rig.plan.bench.address_rules import sharing
from rig.plan.bench.instrument import Instrument
from rig.plan.places import places, shared_lines, taken_in_turns
from rig.plan.programme import Programme
from rig.plan.values import Channel, by_instrument
from rig.store.runs import Identity

RELAY_SETTLING_S = 0.02


class _Uninstalled:
    """In the place of a lab's own driver that has gone, so that the others can be made safe."""

    def __init__(self, name: str, model: str) -> None:
        self._cause = f"{name}: the driver for {model} is not installed"

    def __getattr__(self, _: str) -> Callable[..., NoReturn]:
        return self._fail

    def _fail(self, *_: object) -> NoReturn:
        raise InstrumentError(self._cause)


class Instruments:
    def __init__(
        self,
        programme: Programme,
        opener: Opener,
        clock: Clock,
        locks: Locks | None = None,
        only_makes_safe: bool = False,
    ) -> None:
        """With `locks` it takes turns with other tests. A rehearsal has its bench to itself."""
        self._opener = opener
        self._clock = clock
        self._locks = locks
        self._only_makes_safe = only_makes_safe
        self._lines: dict[str, Line] = {}
        self.links: dict[str, Link] = {}
        # Loading the bench has checked that each can play the roles that it is given.
        self.drivers: dict[str, Any] = {}
        self.turns: dict[str, SweeperTurn] = {}
        """Held for as long as a unit is joined to that sweeper."""
        self.follow(programme)

    def follow(self, programme: Programme) -> None:
        """Take up those that it needs, and close the others. Any that stay are not disturbed."""
        self.programme = programme
        for name in self.drivers.keys() - _needed(programme):
            del self.drivers[name]
            if (turn := self.turns.pop(name, None)) and turn.shared:
                turn.shared.close()
            if link := self.links.pop(name, None):
                _close(link)
        # Of the whole bench, so that one which is taken up later finds its line shared already.
        entries = programme.bench.instruments
        in_use = {n for names in sharing(entries) if self.links.keys() & names for n in names}
        kept = {name: line for name, line in self._lines.items() if name in in_use}
        for name, line in self._lines.items():
            if name not in kept and line.shared_use:
                line.shared_use.close()
        self._lines = self._new_lines() | kept
        for name in _needed(programme):
            if name not in self.drivers:
                self.drivers[name] = self._driver_of(name)
        for name in {slot.fixture.sweeper for slot in programme.slots.values()} - {""}:
            self.turns[name] = self.turns.get(name) or self._turn_at(name)
            self.turns[name].follow(programme.bench)

    @property
    def is_waiting(self) -> bool:
        """Whether a thread waits for another test's turn, and so can show no sign of life."""
        return any(each.is_waiting for each in self._shared_uses())

    def awaited_since(self, before_s: float) -> list[str]:
        """What another process has not given up, although it was asked for before then."""
        asked = ((use.name, use.asked_at_s) for use in self._shared_uses())
        return [name for name, at_s in asked if at_s is not None and at_s < before_s]

    def move_relays(self, relays: Sequence[Channel], close: bool) -> None:
        """Call it within a turn at their sweeper. The note errs on the side of closed."""
        for name, numbers in by_instrument(relays).items():
            own, switch = [Channel(name, number) for number in numbers], self.drivers[name]
            if close:
                self._note(own, may_be_closed=True)
                switch.close_relays(numbers)
            else:
                switch.open_relays(numbers)
                self._note(own, may_be_closed=False)

    def _note(self, relays: Sequence[Channel], may_be_closed: bool) -> None:
        for turn in list(self.turns.values()):
            turn.note(relays, may_be_closed)

    def _turn_at(self, sweeper: str) -> SweeperTurn:
        bench = self.programme.bench
        is_shared = bench.sweeping_output(sweeper).instrument in taken_in_turns(self.programme)
        locks = self._locks if is_shared else None
        return SweeperTurn(sweeper, bench, self._clock, locks, partial(self._clear_bus, sweeper))

    def _clear_bus(self, sweeper: str, relays: Sequence[Channel], are_noted: bool) -> None:
        with cutting():
            self.drivers[sweeper].stop_sweep()
        for name, numbers in by_instrument(relays).items():
            if name in self.drivers:
                self.drivers[name].open_relays(numbers)
            elif (entry := self.programme.bench.instruments[name]).has_driver:
                link = self._link_of(name)
                self._take_turns(link, places(self.programme.bench)[name], PATIENCE_S)
                try:
                    cast(Switch, entry.driver_model.build(link)).open_relays(numbers)
                except InstrumentError:
                    # Its test may be long over. The look at the empty bus is still to come.
                    if are_noted:
                        raise
                finally:
                    _close(link)
        self.turns[sweeper].note(relays, may_be_closed=False)
        self._clock.sleep(RELAY_SETTLING_S if relays else 0.0)

    def _new_lines(self) -> dict[str, Line]:
        """By instrument, for those that share a port or a bus."""
        bench = self.programme.bench
        lines: dict[str, Line] = {}
        for names in sharing(bench.instruments):
            first, turns = bench.instruments[names[0]], Turns(self._clock.event)
            one_port = Line(turns, has_prologix=first.adapter is not None)
            own = {name: Line(turns) if gpib_board(first.address) else one_port for name in names}
            if self._locks:
                place, when_idle = shared_lines(bench)[names[0]], partial(_turn_on_the_line, turns)
                use = SharedUse(place, self._locks, self._clock, when_idle, one_port.reset)
                for line in own.values():
                    line.shared_use, line.only_makes_safe = use, self._only_makes_safe
            lines |= own
        return lines

    def _link_of(self, name: str) -> Link:
        entry = self.programme.bench.instruments[name]
        opener = _opener_of(name, entry, self._opener)
        link = link_to(name, entry, opener, self._clock, self._lines.get(name))
        link.serial = entry.serial
        return link

    def _take_turns(self, link: Link, place: str, patience_s: float) -> None:
        if locks := self._locks:
            clock, when_idle = self._clock, lambda: link.lock
            link.shared_use = SharedUse(place, locks, clock, when_idle, link.close, patience_s)

    def _shared_uses(self) -> list[SharedUse]:
        parts: list[Link | Line] = [*self.links.values(), *self._lines.values()]
        uses = [part.shared_use for part in parts] + [t.shared for t in list(self.turns.values())]
        return [use for use in uses if use]

    def _driver_of(self, name: str) -> object:
        bench, clock = self.programme.bench, self._clock
        if name in bench.sweepers:
            return SupplySweeper(name, self._parts_of(name), clock)
        if oven := bench.ovens.get(name):
            meter, channel = oven.thermocouple[0]
            return WatchedOven(self.drivers[meter], channel, oven.dial_c)
        entry = bench.instruments[name]
        if not entry.has_driver:
            return _Uninstalled(name, entry.model)
        link = self.links[name] = self._link_of(name)
        if place := taken_in_turns(self.programme).get(name):
            sweeps = "sweeper" in entry.driver_model.roles
            self._take_turns(link, place, SWEEP_PATIENCE_S if sweeps else PATIENCE_S)
        return entry.driver_model.build(link)

    def _parts_of(self, sweeper: str) -> Parts:
        entry = self.programme.bench.sweepers[sweeper]
        supply, voltage, shunt = entry.supply[0], entry.voltage[0], entry.current[0]
        supplier = self.programme.instruments[supply.instrument]
        model = supplier.driver_model if supplier.has_driver else None
        stressing = {
            slot.source.instrument for slot in self.programme.bench.slots().values() if slot.source
        }
        return Parts(
            supply=self.drivers[supply.instrument],
            output=supply.number,
            least_a=model.min_current_a if model else 0.0,
            owns_watchdog=model is not None
            and model.has_watchdog
            and supply.instrument not in stressing,
            voltmeter=self.drivers[voltage.instrument],
            voltage_channel=voltage.number,
            shunt_meter=self.drivers[shunt.instrument],
            shunt_channel=shunt.number,
            shunt_ohm=entry.shunt_ohm,
        )

    @property
    def serials(self) -> dict[str, str]:
        return {name: link.serial for name, link in self.links.items() if link.serial}

    def identities(self) -> list[Identity]:
        """Of the instruments that have answered."""
        return [
            Identity(name, entry.model, entry.address, text)
            for name, entry in self.programme.instruments.items()
            if name in self.links and (text := self.links[name].identity)
        ]

    def insist_on(self, serials: Mapping[str, str]) -> None:
        """Speak to no other instruments than these, or than those that the bench file names."""
        for name, link in self.links.items():
            link.serial = (
                self.programme.instruments[name].serial or serials.get(name) or link.serial
            )

    def connect(self, names: Container[str] | None = None) -> dict[str, InstrumentError]:
        """Try these or all, and return those that failed. Connecting changes nothing."""
        failures = {}
        connections = {
            name: link.connect
            for name, link in self.links.items()
            if names is None or name in names
        }
        for name, error in side_by_side(self._clock, connections).items():
            if not isinstance(error, InstrumentError):
                raise error
            failures[name] = error
        return failures

    def close(self) -> None:
        for link in self.links.values():
            link.close()
        for use in self._shared_uses():
            use.close()


def _turn_on_the_line(turns: Turns) -> AbstractContextManager[None]:
    return turns.turn(object())


def _close(link: Link) -> None:
    link.close()
    if link.shared_use:
        link.shared_use.close()


def _needed(programme: Programme) -> list[str]:
    """The instruments come first, as the ovens and the sweepers are made of them."""
    bench, slots = programme.bench, programme.slots.values()
    used = {name for slot in slots for name in slot.instruments}
    ovens = [name for name, oven in bench.ovens.items() if name in used and oven.thermocouple]
    return [*programme.instruments, *ovens, *(name for name in bench.sweepers if name in used)]


def _opener_of(name: str, entry: Instrument, opener: Opener) -> Callable[[str], Transport]:
    """A link may ask for a second port of its instrument, and a rehearsal must get that too."""
    return lambda address: opener(name, entry.model_copy(update={"address": address}))
