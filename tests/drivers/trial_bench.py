"""One simulated instrument of any model, with loads on its first channels."""

from drivers.conformance.role_checks import Trial
from simulators.models import build_instrument
from simulators.physics.wiring import Physics, Wiring
from simulators.physics.world import World
from tests.drivers.scripted import Timing


class TrialBench(Timing):
    """Its clock moves only when someone sleeps."""

    def __init__(self, model, simulated=None):
        super().__init__()
        channels = list(model.channels)
        self.trial = trial = Trial(
            outputs=channels[:2] if "source" in model.roles else (),
            relays=channels[:2] if "switch" in model.roles else (),
            thermocouples=self._last_card(channels)[:2] if "meter" in model.roles else (),
            humidity="humidity" in model.roles,
        )
        sweeper = "unit" if "sweeper" in model.roles else "sweeper"
        wiring = [
            _slot(f"A{n}", ("unit", n), sweeper if n == 1 else "sweeper", None)
            for n in trial.outputs
        ]
        wiring += [_slot(f"T{n}", ("supply", n), sweeper, ("unit", n)) for n in trial.thermocouples]
        wiring = wiring or [_slot("S", ("smu", 1), sweeper, None)]
        physics = Physics(never_fail=tuple(slot.slot for slot in wiring))
        self.world = World(wiring, physics, seed=1, now_s=self.now_s)
        self.instrument = build_instrument(simulated or model.name, "unit", self.world)

    def now_s(self):
        return sum(self.slept_s)

    @staticmethod
    def _last_card(channels):
        return [channel for channel in channels if channel // 100 == channels[-1] // 100]


def _slot(name, source, sweeper, thermocouple):
    # On a supply, a relay at rest keeps the cell off the sweeper's bus.
    relay = None if sweeper == "unit" else ("switch", source[1])
    return Wiring(name, "oven", source, sweeper, relay, None, None, thermocouple, "air", 0.0, 0.0)
