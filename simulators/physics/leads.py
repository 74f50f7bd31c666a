"""What an output really reaches through the relays and the leads, however they are wired."""

from simulators.physics.bench_state import BenchState
from simulators.physics.cell import Cell
from simulators.physics.circuit import Circuit
from simulators.physics.load import LEADS_OHM, Branch, Load, SenseFault
from simulators.physics.module import Module

_BREAKDOWN_S = 1 / 300e3


class Leads:
    def __init__(self, state: BenchState) -> None:
        self._state = state
        self._relays = state.relays
        self._sensed_as: dict[Cell, Cell] = {}
        """The cell whose sense pair a cell has, where that is not its own."""

    def cross_sense(self, one: Cell, other: Cell) -> None:
        pairs = self._sensed_as
        pairs[one], pairs[other] = pairs.get(other, other), pairs.get(one, one)

    def on_bus(self, cell: Cell) -> bool:
        return self._relays.on_bus(cell.wiring) and not self._has("force-lead-open", cell)

    def string(self, circuit: Circuit) -> list[Branch]:
        """An output's own cells, if they close its circuit. A short across the leads skips one."""
        cells = [cell for cell in circuit.string if not self._has("source-lead-short", cell)]
        broken = any(self._has("source-lead-open", cell) for cell in circuit.string)
        joined = all(self._relays.on_source(cell.wiring) for cell in cells)
        return [cells] if circuit.string and joined and not broken else []

    def load(self, circuit: Circuit) -> Load:
        """What the relays put on an output that is on."""
        branches = self.string(circuit) + self._bus_branches(circuit)
        # Nobody can know of a stuck relay before probing for it.
        meant = [
            each for each in branches if each and not self._relays.stuck_on_bus(each[0].wiring)
        ]
        if len(meant) > 1:
            slots = ", ".join(cell.wiring.slot for branch in meant for cell in branch)
            self._state.violate(f"{circuit.port[0]} was on with several cells connected: {slots}")
        branches = [branch for branch in branches if not any(map(self._is_open, branch))]
        cells = [self._state.updated(cell) for branch in branches for cell in branch]
        backwards = frozenset(cell for cell in cells if self._is_reversed("force", cell))
        two_wire = Load(branches, LEADS_OHM + circuit.shunt_ohm, backwards)
        drive = circuit.drive
        if drive is None or not drive.remote_sense:
            return two_wire
        sensed = self._sensed(circuit)
        driven = [cell for cell in sensed if cell in cells or self.on_bus(cell)]
        sensed_v: float | None
        if not sensed and drive.falls_back:
            return two_wire
        if not sensed or any(self._has("sense-lead-short", cell) for cell in sensed):
            sensed_v = 0.0
        elif not driven:
            sensed_v = self._sense_pair_v(circuit, sensed[0])
        elif self._is_reversed("force", driven[0]) != self._is_reversed("sense", driven[0]):
            sensed_v = None
        else:
            return Load(branches, 0.0, backwards)
        return Load(branches, 0.0, backwards, SenseFault(drive.ceiling_v, sensed_v))

    def sense_bus_v(self, circuit: Circuit) -> float:
        """What a meter finds there."""
        volts = [self._sense_pair_v(circuit, cell) for cell in self._sensed(circuit)]
        return sum(volts) / len(volts) if volts else 0.0

    def leakage_s(self, module: Module) -> float:
        """From a module's leads to earth, by way of its frame and the resistor there."""
        self._state.updated(module)
        to_frame_s = module.leakage_s + _BREAKDOWN_S * self._has("leakage", module)
        return 1 / (1 / to_frame_s + module.wiring.leakage_ohm)

    def _sensed(self, circuit: Circuit) -> list[Cell]:
        """The cells whose sense pair reaches the sweeper. The pairs meet only at a cell."""
        return [
            cell
            for cell in circuit.swept
            if self._relays.on_sense_bus(self._sensed_as.get(cell, cell).wiring)
            and not (self._has("sense-lead-open", cell) or self._has("empty-slot", cell))
        ]

    def _sense_pair_v(self, circuit: Circuit, cell: Cell) -> float:
        if self._has("sense-lead-short", cell):
            return 0.0
        if cell.is_open and self.on_bus(cell):
            return circuit.point.voltage_v
        volts = self._state.updated(cell).voltage_v
        return -volts if self._is_reversed("sense", cell) else volts

    def _bus_branches(self, circuit: Circuit) -> list[Branch]:
        state = self._state
        branches: list[Branch] = []
        for cell in filter(self.on_bus, circuit.swept):
            source = state.circuit(cell.wiring.source)
            source.advance(state.time_s)
            on_source = self._relays.on_source(cell.wiring)
            if not on_source or (source is not circuit and source.drive is None):
                branches.append([cell])
            elif source is not circuit:
                state.violate(f"{circuit.port[0]} met the live supply of {cell.wiring.slot}")
        return branches

    def _is_open(self, cell: Cell) -> bool:
        return cell.is_open or self._has("empty-slot", cell)

    def _is_reversed(self, pair: str, cell: Cell) -> bool:
        return self._has(f"{pair}-reversed", cell) != self._has("reversed", cell)

    def _has(self, kind: str, cell: Cell) -> bool:
        return self._state.faults.has(kind, cell.wiring.slot)
