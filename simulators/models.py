"""The instruments that can be simulated, by the names that a bench file gives their models.

Each module in `instruments` offers its own, as `MODELS`.
"""

import pkgutil
from collections.abc import Callable
from importlib import import_module

from simulators import instruments
from simulators.physics.world import World
from simulators.protocols.instrument import Instrument

MODELS: dict[str, Callable[[str, World], Instrument]] = {
    name: build
    for module in pkgutil.iter_modules(instruments.__path__, f"{instruments.__name__}.")
    for name, build in getattr(import_module(module.name), "MODELS", {}).items()
}


def build_instrument(model: str, name: str, world: World) -> Instrument:
    """An instrument as it is at power-up. `name` is what the world's wiring calls it."""
    if model not in MODELS:
        raise ValueError(f"{name}: no simulator for {model!r}; there are {', '.join(MODELS)}")
    with world.lock:
        return MODELS[model](name, world)
