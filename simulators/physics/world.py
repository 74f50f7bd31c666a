"""The one physical world that all the instruments of a bench share."""

import math
import random
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from simulators.physics.bench_state import BenchState
from simulators.physics.cell import Cell
from simulators.physics.cell_handle import CellHandle
from simulators.physics.chamber import Chamber
from simulators.physics.circuit import Circuit, Drive
from simulators.physics.inputs import TraceSeen, wire_inputs
from simulators.physics.leads import Leads
from simulators.physics.load import Demand, Point
from simulators.physics.module import Module
from simulators.physics.silicon_cell import SiliconCell
from simulators.physics.space_cell import SpaceCell
from simulators.physics.sweeps import MAX_SWEEPS_SEEN, Sweeps
from simulators.physics.wiring import Assembly, Physics, Port, Wiring

DOOR_SHUT_V = 5.0

# An output that gives its own cell less than this share of the reference current may be probing.
_PROBE_SHARE = 0.05
# The most that a Keithley 2461 bears between force and sense. Cells are taken to bear it too.
_HARMLESS_V = 5.0
_DEVICES = {"cell": Cell, "module": Module, "space-cell": SpaceCell, "silicon-cell": SiliconCell}


class World(BenchState):
    """Chambers, cells and relays. Each part moves on only when something concerns it.

    `truth`, `setpoint_c`, `violations`, `sweeps_seen`, `traces_seen`, `cells`, `replace` and
    `move` are for any thread. The rest is for instruments and faults, which hold `lock` and `tick`
    for each message.
    """

    def __init__(
        self,
        wiring: Sequence[Wiring],
        physics: Physics,
        seed: int,
        now_s: Callable[[], float],
        assemblies: Sequence[Assembly] = (),
    ) -> None:
        super().__init__(now_s)
        self.physics = physics
        self.traces_seen: deque[TraceSeen] = deque(maxlen=MAX_SWEEPS_SEEN)
        self.leads = Leads(self)
        self.sweeps = Sweeps(self, self.leads)
        self.sweeps_seen = self.sweeps.seen
        self.ovens: dict[Port, Chamber] = {}
        """By the thermocouple that hangs in each one's air."""
        self.frozen_c: dict[Port, float | None] = {}
        self.spikes_due: set[Port] = set()
        """Thermocouples whose next reading alone is wild."""
        self._seed = seed
        self._drawn: Counter[str] = Counter()
        self._chambers: dict[str, Chamber] = {}
        self._doors = {slot.door for slot in wiring}
        self._on_relay: defaultdict[Port, list[Cell]] = defaultdict(list)
        self._on_thermocouple: defaultdict[Port, list[Cell]] = defaultdict(list)
        self._cells = [self._mount(slot) for slot in wiring]
        self.cells = {
            cell.wiring.slot: CellHandle(cell, self, self.changing) for cell in self._cells
        }
        self.inputs = wire_inputs(self, self.leads, self._cells, assemblies, self.traces_seen)

    def truth(self) -> dict[str, Any]:
        """What has really happened to the cells, up to now."""
        with self.lock:
            self.tick()
            for circuit in self._circuits.values():
                circuit.advance(self.time_s)
            for cell in self._cells:
                self.updated(cell)
            return {
                "energised": [cell.wiring.slot for cell in self._cells if cell.is_energised],
                "cells": {cell.wiring.slot: cell.history() for cell in self._cells},
            }

    def replace(self, slot: str) -> None:
        """Takes out whatever is in a slot, and puts in a new cell."""
        with self.lock:
            self.tick()
            self.renew(slot)

    def move(self, slot: str, to: str) -> None:
        """Carries a cell to another slot, whose own is thrown away, and leaves its slot empty."""
        if slot == to:
            raise ValueError(f"the cell is in {to} already")
        with self.lock:
            self.tick()
            cell = self.cells[slot].cell
            with self.changing([cell]):
                self.faults.count("empty-slot", slot, +1)
            self._fill(to, cell)
            with self.changing([cell]):
                cell.become(self._new_cell(cell.wiring))

    def renew(self, slot: str) -> None:
        """`replace`, at the time that the world has got to."""
        self._fill(slot, self._new_cell(self.cells[slot].cell.wiring))

    def setpoint_c(self, chamber: str) -> float:
        """What a chamber was last asked for and still remembers, whatever its heater does."""
        with self.lock:
            self.tick()
            return self._chambers[chamber].setpoint_c

    def noise(self, instrument: str) -> random.Random:
        """A stream of its own, so that traffic to one instrument never changes another's."""
        return random.Random(f"{self._seed}/instrument/{instrument}")

    def chamber(self, name: str) -> Chamber:
        if name not in self._chambers:
            self._chambers[name] = Chamber(self.physics, self.time_s)
        return self._chambers[name]

    def cells_in(self, chamber: str) -> list[Cell]:
        return [cell for cell in self._cells if cell.wiring.chamber == chamber]

    def steer(self, name: str, setpoint_c: float, ramp_c_per_min: float = math.inf) -> None:
        """Gives a chamber a new set point."""
        with self.changing(self.cells_in(name)):
            self.chamber(name).steer(self.time_s, setpoint_c, ramp_c_per_min)

    def humidify(self, name: str, setpoint_pct: float, *, commanded: bool = True) -> None:
        humidity = self.chamber(name).humidity
        with self.changing(self.cells_in(name)):
            humidity.is_controlled |= commanded
            humidity.steer(self.time_s, setpoint_pct)

    def set_drive(self, port: Port, drive: Drive | None) -> None:
        """Switches an output on, changes it, or (None) switches it off."""
        circuit = self.circuit(port)
        circuit.advance(self.time_s)
        if drive != circuit.drive:
            reached = [*circuit.string, *filter(self.leads.on_bus, circuit.swept)]
            with self.changing(reached, circuit):
                circuit.drive = drive

    def read(self, port: Port) -> Point:
        """What an output sees now."""
        circuit = self.circuit(port)
        circuit.advance(self.time_s)
        return circuit.load.as_sensed(circuit.point)

    def sweep(self, port: Port, demands: Sequence[Demand]) -> list[Point]:
        """What an output that is on would see at each demand. It does the cells no harm."""
        circuit = self.circuit(port)
        circuit.advance(self.time_s)
        points = circuit.load.points(demands)
        if circuit.load.sense_fault is None:
            return points
        for demand, point in zip(demands, points, strict=True):
            self._check_limit(circuit, demand, point)
        return list(map(circuit.load.as_sensed, points))

    def is_closed(self, relay: Port) -> bool:
        return relay in self.relays.closed

    def set_relay(self, relay: Port, closed: bool) -> None:
        if closed == (relay in self.relays.commanded):
            return
        cells = self._on_relay.get(relay, [])
        own = [cell for cell in cells if cell.wiring.bus_relay != relay]
        with self.changing(cells):
            high = any(cell.is_high for cell in own)
            loaded = self._carries_current(relay, cells)
            swept = any(map(self.sweeps.is_being_swept, cells))
            self.relays.commanded ^= {relay}
            self.relays.follow(relay)
        if high or any(cell.is_high for cell in own):
            self.violate(f"relay {relay[1]} of {relay[0]} moved under high voltage")
        elif loaded or self._carries_current(relay, cells):
            self.violate(f"relay {relay[1]} of {relay[0]} moved under current")
        elif swept or any(map(self.sweeps.is_being_swept, cells)):
            self.violate(f"relay {relay[1]} of {relay[0]} moved during a sweep")

    def thermocouple_c(self, port: Port) -> float | None:
        """None where no thermocouple is wired."""
        if port in self.ovens:
            return self.ovens[port].at(self.time_s).air_c
        cells = self._on_thermocouple.get(port)
        if not cells:
            return None
        total_c = 0.0
        for cell in cells:
            if cell.wiring.sensor == "air":
                total_c += cell.chamber.at(self.time_s).air_c
            else:
                total_c += self.updated(cell).carrier_c
        return total_c / len(cells)

    def channel_v(self, port: Port) -> float | None:
        """The voltage of the door contact or the sense pair on this channel, if there is one."""
        if port in self._doors:
            return 0.0 if self.faults.has("door-open", port) else DOOR_SHUT_V
        for cell in self._on_relay.get(port, []):
            if cell.wiring.sense_relay == port:
                shorted = self.faults.has("sense-lead-short", cell.wiring.slot)
                return 0.0 if shorted else self.updated(cell).voltage_v
        return None

    @contextmanager
    def changing(self, cells: Iterable[Cell], *also: Circuit) -> Iterator[None]:
        """Brings these cells up to now before a change, and works out the currents after it."""
        circuits = dict.fromkeys(also)
        for cell in cells:
            circuits.update(dict.fromkeys(self._circuits_of(self.updated(cell))))
        for circuit in circuits:
            circuit.advance(self.time_s)
        yield
        loads = [(each, each.drive, self.leads.load(each)) for each in circuits if each.drive]
        for circuit in circuits:
            circuit.disconnect()
        for circuit, drive, load in loads:
            flows_a = load.point(drive.demand).current_a
            small = flows_a < _PROBE_SHARE * self.physics.reference_current_a
            own = any(branch in load.branches for branch in self.leads.string(circuit))
            circuit.connect(load, self.time_s, maybe_probe=small or (drive.can_probe and not own))
            if load.sense_fault:
                self._check_limit(circuit, drive.demand, circuit.point)
        for circuit in circuits:
            circuit.on_change()

    def cross(self, part: str, one: Cell, other: Cell) -> None:
        """Two cells exchange their "source", "sense" or "thermocouple" leads. Twice undoes it."""
        with self.changing([one, other]):
            if part == "sense":
                self.leads.cross_sense(one, other)
                return
            ports = getattr(one.wiring, part), getattr(other.wiring, part)
            for cell, old, new in ((one, *ports), (other, *ports[::-1])):
                self._wired_to(part, old).remove(cell)
                self._wired_to(part, new).append(cell)
                cell.wiring = replace(cell.wiring, **{part: new})

    def _check_limit(self, circuit: Circuit, demand: Demand, point: Point) -> None:
        volts = abs(point.voltage_v)
        if volts > max(demand.voltage_v, _HARMLESS_V):
            self.violate(
                f"{circuit.port[0]} drove {volts:.3g} V, past its limit of {demand.voltage_v:g} V,"
                " as its sense pair missed the load"
            )

    def _note_dew(self, wiring: Wiring) -> None:
        if not self.faults.has("runaway", wiring.chamber):
            self.violate(f"{wiring.slot} was colder than the dew point of {wiring.chamber}")

    def _wired_to(self, part: str, port: Port) -> list[Cell]:
        return self.circuit(port).string if part == "source" else self._on_thermocouple[port]

    def _new_cell(self, wiring: Wiring) -> Cell:
        """Each draws from a stream of its own, whatever has happened in other slots."""
        earlier = self._drawn[wiring.slot]
        self._drawn[wiring.slot] += 1
        seed = f"{self._seed}/{earlier}" if earlier else str(self._seed)
        device = _DEVICES[self.physics.device]
        return device(wiring, self.chamber(wiring.chamber), self.physics, seed, self.time_s)

    def _fill(self, slot: str, cell: Cell) -> None:
        place = self.cells[slot].cell
        with self.changing([place]):
            place.become(cell)
            while self.faults.has("empty-slot", slot):
                self.faults.count("empty-slot", slot, -1)

    def _mount(self, wiring: Wiring) -> Cell:
        cell = self._new_cell(wiring)
        cell.on_dew = partial(self._note_dew, wiring)
        source, sweeper = self._circuits_of(cell)
        source.string.append(cell)
        sweeper.swept.append(cell)
        for relay in {wiring.force_relay, wiring.sense_relay, wiring.bus_relay}:
            if relay is not None:
                self._on_relay[relay].append(cell)
        if wiring.thermocouple is not None:
            self._on_thermocouple[wiring.thermocouple].append(cell)
        return cell

    def _carries_current(self, relay: Port, cells: Iterable[Cell]) -> bool:
        return any(
            cell.wiring.force_relay == relay
            or (cell.wiring.bus_relay == relay and cell in self._circuits_of(cell)[1].cells)
            for cell in cells
            if cell.current_a
        )
