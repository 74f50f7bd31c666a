"""A high-voltage output, and the modules that hang on it in parallel."""

from simulators.physics.lag import Lag
from simulators.physics.module import CHARGE_LAG_S, Module
from simulators.physics.wiring import Port
from simulators.physics.world import World

_SHORT_S = 1.0
_NO_BLEEDER_LAG_S = 300.0


class Bias:
    def __init__(self, world: World, port: Port) -> None:
        self._world = world
        self._circuit = world.circuit(port)
        self._circuit.on_change = self._follow
        self.output = Lag(world.time_s, 0.0, 0.0, CHARGE_LAG_S)

    def set_voltage(self, volts: float) -> None:
        world = self._world
        slow = not volts and world.faults.has("slow-discharge", self._circuit.port[0])
        lag_s = _NO_BLEEDER_LAG_S if slow else CHARGE_LAG_S
        if (volts, lag_s) != (self.output.goal, self.output.lag_s):
            self.output = self.output.towards(world.time_s, volts, lag_s)
            self._follow()

    def load_s(self) -> float:
        """The conductance on the output."""
        modules = self._modules()
        shorts = sum(self._has("source-lead-short", module) for module in modules)
        fed = filter(self._feeds, modules)
        return _SHORT_S * shorts + sum(map(self._world.leads.leakage_s, fed))

    def _follow(self) -> None:
        """A module that is taken off the output carries its charge along, and then loses it."""
        world = self._world
        for module in self._modules():
            world.updated(module)
            fed = self._feeds(module)
            module.charge = self.output if fed else module.charge.towards(world.time_s, 0.0)
            if module.is_high and world.leads.on_bus(module):
                world.violate(f"{module.wiring.sweeper} met high voltage at {module.wiring.slot}")
            elif module.is_high and world.relays.on_sense_bus(module.wiring):
                world.violate(f"the sense bus met high voltage at {module.wiring.slot}")

    def _modules(self) -> list[Module]:
        return [cell for cell in self._circuit.string if isinstance(cell, Module)]

    def _feeds(self, module: Module) -> bool:
        cut = self._has("source-lead-open", module) or self._has("empty-slot", module)
        return self._world.relays.on_source(module.wiring) and not cut

    def _has(self, kind: str, module: Module) -> bool:
        return self._world.faults.has(kind, module.wiring.slot)
