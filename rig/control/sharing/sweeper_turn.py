"""The turn at a sweeper: first among a test's groups, and then among the tests on the computer.

Each relay is noted before it closes. So whoever comes after a test that died in its turn knows
what it left on the bus, and opens that and nothing else.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

from drivers.sharing.locks import Locks
from drivers.sharing.shared_use import SharedUse
from rig.control.clock import Clock
from rig.plan.bench.schema import Bench
from rig.plan.places import places
from rig.plan.values import Channel

Meanwhile = Callable[[], None]
"""What a group does while it waits for its turn at a sweeper."""

ClearBus = Callable[[Sequence[Channel], bool], None]
"""Stops the sweeper and opens these relays. It is told whether they were noted as closed."""

SWEEP_PATIENCE_S = 120.0
"""For whoever has nothing to do while another test sweeps."""


class SweeperTurn:
    def __init__(
        self, sweeper: str, bench: Bench, clock: Clock, locks: Locks | None, clear_bus: ClearBus
    ) -> None:
        """With no `locks` the sweeper is this test's alone."""
        self._own = clock.lock()
        self._locks = locks
        self._clear_bus = clear_bus
        self._sweeper = sweeper
        self.follow(bench)
        output = bench.sweeping_output(sweeper)
        self.name = f"the bus of {self._places[output.instrument]} output {output.number}"
        self.shared: SharedUse | None = None
        if locks:
            self.shared = SharedUse(
                self.name, locks, clock, lambda: self._own, patience_s=SWEEP_PATIENCE_S
            )
        self._closed: set[tuple[str, int]] | None = None
        """By place and number, as the note has them. None if there is no note."""
        self._is_inherited = False

    def follow(self, bench: Bench) -> None:
        """An amendment may add to it."""
        slots = [slot for slot in bench.slots().values() if slot.fixture.sweeper == self._sweeper]
        self._chambers = {r: s.fixture.chamber for s in slots for r in s.cell_relays + s.bus_relays}
        """Of each of its relays."""
        self._places = places(bench)

    @contextmanager
    def to_sweep(self, meanwhile: Meanwhile | None = None) -> Iterator[None]:
        """With nothing on the bus that another test has left there."""
        with self.to_disconnect(meanwhile):
            if self._is_inherited:
                self._clear_bus(self._left_closed(), self._closed is not None)
                # A switch that this bench file lacks is left to the look at the empty bus.
                self._closed, self._is_inherited = self._closed or set(), False
                self._write()
            yield

    @contextmanager
    def to_disconnect(self, meanwhile: Meanwhile | None = None) -> Iterator[None]:
        with self._own.queueing(meanwhile or (lambda: None)):
            if self.shared and self.shared.take(meanwhile=meanwhile):
                self._closed, self._is_inherited = self._read(), True
            yield

    def note(self, relays: Iterable[Channel], may_be_closed: bool) -> None:
        """Within the turn."""
        own = {(self._places[r.instrument], r.number) for r in relays if r in self._chambers}
        if own and self._closed is not None:
            self._closed = self._closed | own if may_be_closed else self._closed - own
            self._write()

    def _left_closed(self) -> list[Channel]:
        if self._closed is None:  # then any, of the chambers that a test has ever claimed
            chambers = {c for c in set(self._chambers.values()) if self._read_note(self._places[c])}
            return sorted(relay for relay, own in self._chambers.items() if own in chambers)
        names = {place: name for name, place in self._places.items()}
        return [Channel(names[at], number) for at, number in sorted(self._closed) if at in names]

    def _read(self) -> set[tuple[str, int]] | None:
        text = self._read_note(self.name)
        with suppress(ValueError, TypeError):  # a death may cut it short
            return {(str(place), int(number)) for place, number in json.loads(text or "")}
        return None

    def _read_note(self, name: str) -> str | None:
        return self._locks.read(name) if self._locks else None

    def _write(self) -> None:
        if self._locks:
            self._locks.write(self.name, json.dumps(sorted(self._closed or ())))
