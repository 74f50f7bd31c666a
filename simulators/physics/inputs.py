"""What else a meter can be wired to: leakage resistors, oxygen analysers and a supply's sweeps."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from simulators.physics.bench_state import BenchState
from simulators.physics.cell import Cell
from simulators.physics.leads import Leads
from simulators.physics.module import Module
from simulators.physics.wiring import Assembly, Port, Wiring

PURGED_PCT, AIR_PCT = 0.2, 20.9

Input = Callable[[float], float]
"""Takes the meter's noise, and gives its reading in volts."""


@dataclass
class TraceSeen:
    """A sweeping supply's time from switch-on to switch-off."""

    time_s: float
    sweeper: str
    """As the bench names the assembly."""
    slots: tuple[str, ...] = ()
    """The modules that were really on it at any time."""
    volts: list[float] = field(default_factory=list)
    """Each reading of the sense bus, rounded as it is sent."""


def wire_inputs(
    state: BenchState,
    leads: Leads,
    cells: Sequence[Cell],
    assemblies: Sequence[Assembly],
    traces_seen: deque[TraceSeen],
) -> dict[Port, Input]:
    inputs: dict[Port, Input] = {}
    for wiring in (cell.wiring for cell in cells):
        if wiring.oxygen is not None:
            inputs[wiring.oxygen] = partial(_oxygen_v, state, wiring)
        if wiring.leakage is not None:
            sharing = [cell for cell in cells if cell.wiring.leakage == wiring.leakage]
            inputs[wiring.leakage] = partial(_leakage_v, state, leads, sharing)
    for assembly in assemblies:
        tracer = _Tracer(state, leads, assembly, traces_seen)
        inputs[assembly.voltage], inputs[assembly.current] = tracer.sense_v, tracer.shunt_v
    return inputs


def _oxygen_v(state: BenchState, wiring: Wiring, noise_v: float) -> float:
    leaks = state.faults.has("oxygen-leak", wiring.chamber)
    return (AIR_PCT if leaks else PURGED_PCT) / wiring.oxygen_pct_per_v + noise_v


def _leakage_v(state: BenchState, leads: Leads, cells: Sequence[Cell], noise_v: float) -> float:
    """It has the sign of the bias."""
    return noise_v + sum(
        leads.leakage_s(cell) * cell.charge.at(state.time_s) * cell.wiring.leakage_ohm
        for cell in cells
        if isinstance(cell, Module)
    )


class _Tracer:
    def __init__(
        self, state: BenchState, leads: Leads, assembly: Assembly, traces_seen: deque[TraceSeen]
    ) -> None:
        self._state = state
        self._leads = leads
        self._traces_seen = traces_seen
        self._name = assembly.name
        self._circuit = state.circuit(assembly.supply)
        self._circuit.shunt_ohm = assembly.shunt_ohm
        self._circuit.on_change = self._follow
        self._trace: TraceSeen | None = None

    def sense_v(self, noise_v: float) -> float:
        self._circuit.advance(self._state.time_s)
        volts = self._leads.sense_bus_v(self._circuit) + noise_v
        if self._trace is not None:
            self._trace.volts.append(float(f"{volts:.8E}"))
        return volts

    def shunt_v(self, noise_v: float) -> float:
        self._circuit.advance(self._state.time_s)
        return self._circuit.point.current_a * self._circuit.shunt_ohm + noise_v

    def _follow(self) -> None:
        if self._circuit.drive is None:
            self._trace = None
            return
        if self._trace is None:
            self._trace = TraceSeen(self._state.time_s, self._name)
            self._traces_seen.append(self._trace)
        slots = (cell.wiring.slot for cell in filter(self._leads.on_bus, self._circuit.swept))
        self._trace.slots = tuple(dict.fromkeys([*self._trace.slots, *slots]))
