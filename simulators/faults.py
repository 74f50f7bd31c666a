"""Makes things go wrong, each at its own time."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import partial

from simulators.instruments.keysight_n6700 import KeysightN6700
from simulators.instruments.srs_ps300 import SrsPs300
from simulators.instruments.tdk_genesys import TdkGenesys
from simulators.models import build_instrument
from simulators.physics.cell import Cell
from simulators.physics.relays import RELAY_PARTS
from simulators.physics.wiring import Port
from simulators.physics.world import World
from simulators.protocols.instrument import Instrument
from simulators.protocols.session import REPLY_FAULTS

LOW_CURRENT_SHARE = 0.8
RUNAWAY_C = 300.0

_MOMENTARY = ("dropped-link", "power-cycle", "over-voltage", "new-cell")
_OTHER_SERIAL = "99999"
_STUCK = {
    f"{kind}-stuck-{state}": part
    for kind, part in RELAY_PARTS.items()
    for state in ("closed", "open")
}
_MISWIRED = (
    "empty-slot",
    "reversed",
    "force-reversed",
    "sense-reversed",
    "force-lead-open",
    "sense-lead-open",
    "sense-lead-short",
    "sense-common-open",
)
_CROSSED = ("source-crossed", "sense-crossed", "thermocouple-crossed")
# A fault of a part that slots may share is a fault of them all.
_PARTS = {
    **_STUCK,
    "thermocouple-open": "thermocouple",
    "thermocouple-frozen": "thermocouple",
    "thermocouple-zero": "thermocouple",
    "thermocouple-spike": "thermocouple",
    "thermocouple-low": "thermocouple",
    "sense-common-open": "sense_common",
    "low-current": "source",
    "door-open": "door",
}

_Effect = Callable[[str, str, bool], None]
"""Takes the kind, the target, and whether the fault begins or ends."""


class Injector:
    """Trusts its caller that a target suits its kind."""

    def __init__(
        self, world: World, instruments: Mapping[str, Instrument], models: Mapping[str, str]
    ) -> None:
        self._world = world
        self._instruments = instruments
        self._models = models
        self.effects: dict[str, _Effect | None] = {
            # These need no change of state: whatever they concern looks them up.
            **dict.fromkeys(("silent", *REPLY_FAULTS, "door-open")),
            **dict.fromkeys(("thermocouple-open", "thermocouple-zero", "oxygen-leak")),
            **dict.fromkeys(("thermocouple-spike", "thermocouple-low")),
            "dropped-link": lambda _kind, name, _begins: instruments[name].line.drop(),
            "power-cycle": self._power,
            "swapped": self._swap,
            "runaway": self._heater,
            "heater-dead": self._heater,
            "sensor-error": self._chamber_sensor,
            "humidity-dead": self._humidifier,
            "inhibit": self._protection,
            "over-voltage": self._protection,
            "polarity-reversed": self._protection,
            "slow-discharge": self._protection,
            "thermocouple-frozen": self._freeze,
            "new-cell": self._renew,
            **dict.fromkeys(("short", "shunt", "open", "low-current", "leakage"), self._rewire),
            **dict.fromkeys(("source-lead-open", "source-lead-short"), self._rewire),
            **dict.fromkeys((*_STUCK, *_MISWIRED), self._rewire),
            **dict.fromkeys(_CROSSED, self._cross),
        }

    def inject(self, kind: str, target: str, at_s: float, lasts_s: float | None = None) -> None:
        """A time that has passed means now."""
        world = self._world
        with world.lock:
            world.tick()
            at_s = max(at_s, world.time_s)
            if lasts_s is None and kind in REPLY_FAULTS:
                waiting = self._instruments[target].line.next_replies
                world.faults.schedule(at_s, partial(waiting.append, kind))
                return
            if lasts_s is None and kind == "thermocouple-spike":
                world.faults.schedule(at_s, partial(world.spikes_due.add, self._part(kind, target)))
                return
            if lasts_s is None:
                lasts_s = 0.0 if kind in _MOMENTARY else math.inf
            world.faults.schedule(at_s, partial(self._count, kind, target, +1))
            world.faults.schedule(at_s + lasts_s, partial(self._count, kind, target, -1))
            world.tick()

    def _count(self, kind: str, target: str, step: int) -> None:
        part: Hashable = self._part(kind, target) if kind in _PARTS else target
        if self._world.faults.count(kind, part, step) and (effect := self.effects[kind]):
            effect(kind, target, step > 0)

    def _cell(self, slot: str) -> Cell:
        return self._world.cells[slot].cell

    def _part(self, kind: str, slot: str) -> Port:
        port: Port = getattr(self._cell(slot).wiring, _PARTS[kind])
        return port

    def _power(self, _kind: str, name: str, begins: bool) -> None:
        instrument = self._instruments[name]
        instrument.line.cut()
        if begins:
            instrument.power_off()
        else:
            instrument.power_on()

    def _swap(self, _kind: str, name: str, begins: bool) -> None:
        """The other unit is wired to nothing here, and the bench's own goes on out of reach."""
        world, line = self._world, self._instruments[name].line
        line.cut()
        line.unit = self._instruments[name]
        if begins:
            elsewhere = World([], world.physics, 0, lambda: world.time_s)
            line.unit = other = build_instrument(self._models[name], name, elsewhere)
            own = self._instruments[name]
            other.unit_address, other.is_modbus_tcp = own.unit_address, own.is_modbus_tcp
            maker, model, _, firmware = other.identity.split(",", 3)
            other.identity = ",".join((maker, model, _OTHER_SERIAL, firmware))

    def _heater(self, _kind: str, name: str, _begins: bool) -> None:
        world = self._world
        range_c = (-math.inf, math.inf)
        if world.faults.has("heater-dead", name):
            range_c = (-math.inf, world.physics.ambient_c)
        elif world.faults.has("runaway", name):
            range_c = (RUNAWAY_C, math.inf)
        with world.changing(world.cells_in(name)):
            world.chamber(name).confine(world.time_s, *range_c)

    def _chamber_sensor(self, _kind: str, name: str, begins: bool) -> None:
        chamber = self._world.chamber(name)
        chamber.stale_c = chamber.at(self._world.time_s).air_c if begins else None

    def _humidifier(self, _kind: str, name: str, begins: bool) -> None:
        humidity = self._world.chamber(name).humidity
        humidity.is_dead = begins
        self._world.humidify(name, humidity.setpoint_pct, commanded=False)

    def _protection(self, kind: str, target: str, _begins: bool) -> None:
        name = target if target in self._instruments else target.rpartition(":")[0]
        supply = self._instruments[name]
        if isinstance(supply, KeysightN6700 | SrsPs300 | TdkGenesys):
            supply.apply_faults()

    def _freeze(self, kind: str, slot: str, begins: bool) -> None:
        port = self._part(kind, slot)
        if begins:
            self._world.frozen_c[port] = self._world.thermocouple_c(port)
        else:
            del self._world.frozen_c[port]

    def _renew(self, _kind: str, slot: str, begins: bool) -> None:
        if begins:
            self._world.renew(slot)

    def _cross(self, kind: str, pair: str, _begins: bool) -> None:
        one, other = (self._cell(slot.strip()) for slot in pair.split(","))
        self._world.cross(kind.removesuffix("-crossed"), one, other)

    def _rewire(self, kind: str, slot: str, begins: bool) -> None:
        """Faults that move currents. The leads' own need only the circuits worked out again."""
        world, cell = self._world, self._cell(slot)
        with world.changing([cell]):
            match kind:
                case "short":
                    cell.short()
                case "shunt":
                    cell.shunt(cell.fault_shunt_ohm if begins else math.inf)
                case "open":
                    cell.is_open = begins
                case "low-current":
                    world.circuit(cell.wiring.source).share = LOW_CURRENT_SHARE if begins else 1.0
                case _ if kind in _STUCK:
                    world.relays.follow(self._part(kind, slot))
        if isinstance(supply := self._instruments.get(cell.wiring.source[0]), SrsPs300):
            supply.apply_faults()
