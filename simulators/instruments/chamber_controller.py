"""What the chamber controllers that speak no SCPI share: a set point, a start and a sensor."""

from simulators.physics.humidity import ROOM_PCT
from simulators.physics.world import World
from simulators.protocols.instrument import Instrument

_NOISE_K = 0.01


class ChamberController(Instrument):
    """`identity` has the four fields of *IDN?, and each family tells of them what it can."""

    def __init__(self, name: str, world: World, identity: str) -> None:
        super().__init__(name, world, identity)
        self._chamber = world.chamber(name)
        self.set_point_c = world.physics.ambient_c
        self.set_point_pct = ROOM_PCT
        self.running = False

    def power_off(self) -> None:
        self._steer(self.set_point_c, running=False)

    @property
    def _serial(self) -> str:
        return self.identity.split(",")[2]

    @property
    def _sensor_failed(self) -> bool:
        return self._chamber.stale_c is not None

    def _air_c(self) -> float:
        if self._chamber.stale_c is not None:
            return self._chamber.stale_c
        return self._noise(self._chamber.at(self.world.time_s).air_c, _NOISE_K)

    def _humidity_pct(self) -> float:
        return self._chamber.humidity.at(self.world.time_s)

    def _humidify(self, set_point_pct: float, *, commanded: bool = True) -> None:
        self.set_point_pct = set_point_pct
        goal_pct = set_point_pct if self.running else ROOM_PCT
        self.world.humidify(self.name, goal_pct, commanded=commanded)

    def _steer(self, set_point_c: float, running: bool) -> None:
        """A chamber that stands still keeps its set point, and drifts to the room's."""
        self.set_point_c, self.running = set_point_c, running
        self.world.steer(self.name, set_point_c if running else self.world.physics.ambient_c)
        self._humidify(self.set_point_pct, commanded=False)
