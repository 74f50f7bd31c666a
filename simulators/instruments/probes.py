"""What a meter finds on one of its channels, whatever its make."""

from collections.abc import Callable

from simulators.physics.wiring import Port
from simulators.physics.world import World
from simulators.protocols.scpi import OVERLOAD

_THERMOCOUPLE_V_K = 41e-6
_TOP_OF_TYPE_K_C = 1370.0
_LOW_BY_K = 8.0
_NOISE_K = 0.01
_NOISE_V = 5e-6
_INPUT_NOISE_V = 1e-6

Noise = Callable[[float, float], float]


def temperature_c(world: World, port: Port, noise: Noise) -> float:
    celsius = world.frozen_c.get(port, world.thermocouple_c(port))
    if celsius is None or world.faults.has("thermocouple-open", port):
        return OVERLOAD
    if world.faults.has("thermocouple-zero", port):
        return 0.0
    if port in world.spikes_due or world.faults.has("thermocouple-spike", port):
        world.spikes_due.discard(port)
        return _TOP_OF_TYPE_K_C
    if world.faults.has("thermocouple-low", port):
        celsius -= _LOW_BY_K
    return round(celsius if port in world.frozen_c else noise(celsius, _NOISE_K), 3)


def voltage_v(world: World, port: Port, noise: Noise, overload_v: float) -> float:
    if port in world.inputs:
        volts = world.inputs[port](noise(0.0, _INPUT_NOISE_V))
        return volts if abs(volts) <= overload_v else OVERLOAD
    celsius = world.thermocouple_c(port)
    if celsius is None:
        volts = world.channel_v(port) or 0.0
    else:
        volts = (celsius - world.physics.ambient_c) * _THERMOCOUPLE_V_K
    return noise(volts, _NOISE_V) if abs(volts) <= overload_v else OVERLOAD
