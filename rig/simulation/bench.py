"""A simulated bench, wired as a bench file says."""

import json
import math
import random
from collections.abc import Callable
from pathlib import Path

from rig.errors import Refused
from rig.plan.bench.faults import objections
from rig.plan.bench.schema import Bench, Slot
from rig.plan.bench.simulation import Simulation
from rig.simulation.instruments import join_lines, simulate, simulator_name
from rig.system import when_free
from simulators.faults import Injector
from simulators.physics.wiring import UNWIRED, Assembly, Physics, Wiring
from simulators.physics.world import World


class SimulatedBench:
    def __init__(self, bench: Bench, seed: int, now_s: Callable[[], float]) -> None:
        wiring = [_wiring(bench, slot, seed) for slot in bench.slots().values()]
        assemblies = [
            Assembly(name, each.supply[0], each.voltage[0], each.current[0], each.shunt_ohm)
            for name, each in bench.sweepers.items()
        ]
        self.world = World(wiring, _physics(bench.simulation), seed, now_s, assemblies)
        self.instruments = {
            name: simulate(name, entry, self.world) for name, entry in bench.instruments.items()
        }
        join_lines(bench.instruments, self.instruments)
        for name, oven in bench.ovens.items():
            self.world.ovens |= dict.fromkeys(oven.thermocouple, self.world.chamber(name))
            self.world.steer(name, oven.dial_c)
        self._bench = bench
        models = {name: simulator_name(entry) for name, entry in bench.instruments.items()}
        self._injector = Injector(self.world, self.instruments, models)
        start_s = self.world.time_s
        for fault in bench.simulation.faults:
            self.inject(fault.kind, fault.target, start_s + fault.at_s, fault.lasts_s)

    def inject(self, kind: str, target: str, at_s: float, lasts_s: float | None = None) -> None:
        """`at_s` is on the world's clock, and a time that has passed means now."""
        causes = [
            f"{key}: {cause}" for key, cause in objections(self._bench, kind, target, lasts_s)
        ]
        if not math.isfinite(at_s):
            causes.append(f"at: must be a time, not {at_s}")
        if lasts_s is not None and not lasts_s >= 0:
            causes.append(f"lasts: must be zero or longer, not {lasts_s}")
        if causes:
            raise Refused("\n".join(causes))
        self._injector.inject(kind, target, at_s, lasts_s)

    def true_k_w(self, slot: str) -> float:
        """The hidden thermal resistance from its junction to its sensor."""
        wiring = self.world.cells[slot].cell.wiring
        beyond_k_w = wiring.carrier_to_air_k_w if wiring.sensor == "air" else 0.0
        return wiring.junction_to_carrier_k_w + beyond_k_w

    def write_truth(self, path: Path) -> None:
        draft = path.with_name(f"{path.name}.new")
        truth = self.world.truth() | {"violations": self.world.violations}
        draft.write_text(json.dumps(truth), encoding="utf-8")
        when_free(draft.replace, path)


def _physics(simulation: Simulation) -> Physics:
    values = dict(vars(simulation))
    del values["faults"], values["thermal_spread"]
    return Physics(scale_h=values.pop("scale_s") / 3600, **values)


def _wiring(bench: Bench, slot: Slot, seed: int) -> Wiring:
    fixture, spread = slot.fixture, bench.simulation.thermal_spread
    sweeper, sweeper_channel = (
        bench.sweeping_output(fixture.sweeper) if fixture.sweeper else UNWIRED
    )
    # A hidden spread lies around the fixture's values, so that measuring it does not move it.
    nominal = fixture if spread else slot
    rng = random.Random(f"{seed}/thermal/{slot.name}")
    # A bench with its sensor in the air gives only the whole path, so it is split evenly.
    in_air = fixture.sensor == "air"
    to_carrier_k_w = nominal.junction_to_sensor_k_w / (2 if in_air else 1)
    return Wiring(
        slot.name,
        fixture.chamber,
        slot.source or UNWIRED,
        sweeper,
        slot.force_relay,
        slot.sense_relay,
        slot.bus_relay,
        slot.thermocouple,
        fixture.sensor,
        to_carrier_k_w * (1 + rng.uniform(-spread, spread)),
        (nominal.junction_to_air_k_w - to_carrier_k_w) * (1 + rng.uniform(-spread, spread)),
        slot.door,
        sweeper_channel,
        slot.leakage,
        fixture.leakage_ohm,
        slot.oxygen,
        fixture.oxygen_pct_per_v,
    )
