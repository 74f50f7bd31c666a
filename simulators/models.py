"""The instruments that can be simulated, by the names that a bench file gives their models."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from simulators.instruments.bench_supply import BenchSupply, Hmp4040, KeysightE36300, RigolDp800
from simulators.instruments.daq6510 import Daq6510
from simulators.instruments.espec import Espec
from simulators.instruments.instrument import Instrument
from simulators.instruments.keithley_2400 import Keithley2400
from simulators.instruments.keithley_touch import KeithleyTouch
from simulators.instruments.keysight_34970 import Keysight34970
from simulators.instruments.keysight_b2900 import KeysightB2900
from simulators.instruments.keysight_n6700 import N6756A, KeysightN6700
from simulators.instruments.smu import Rating
from simulators.instruments.srs_ps300 import SrsPs300
from simulators.instruments.watlow_f4 import WatlowF4
from simulators.instruments.watlow_f4t import WatlowF4T
from simulators.instruments.weiss import Weiss
from simulators.physics.load import Demand
from simulators.physics.world import World

_TO_1_A = (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0)
_CORNERS_20_W = (Demand(0.105, 210), Demand(1.05, 21))
_CORNERS_100_W = (Demand(1.05, 105), Demand(4.2, 21), Demand(5.25, 10.5), Demand(7.35, 7.35))

_2400 = Rating(
    "2400", (1e-6, *_TO_1_A), (0.2, 2, 20, 200), _CORNERS_20_W, (20, 40, 60, 80, 100, 120, 160)
)
_2420 = Rating(
    "2420",
    (*_TO_1_A, 3),
    (0.2, 2, 20, 60),
    (Demand(1.05, 63), Demand(3.15, 21)),
    (6, 12, 18, 24, 30, 36, 48),
)
_2440 = Rating(
    "2440",
    (*_TO_1_A, 5),
    (0.2, 2, 10, 40),
    (Demand(1.05, 42), Demand(5.25, 10.5)),
    (4, 8, 12, 16, 20, 24, 32),
)
_2450 = Rating(
    "2450",
    (1e-8, 1e-7, 1e-6, *_TO_1_A),
    (0.02, 0.2, 2, 20, 200),
    _CORNERS_20_W,
    (2, 5, 10, *range(20, 181, 20)),
)
_2460 = Rating(
    "2460",
    (1e-6, *_TO_1_A, 4, 5, 7),
    (0.2, 2, 7, 10, 20, 100),
    _CORNERS_100_W,
    (2, 5, 10, 20, 40, 60, 80),
)
_2461 = replace(_2460, model="2461")


def _supply(
    family: type[BenchSupply], model: str, *channels: tuple[float, float]
) -> Callable[[str, World], Instrument]:
    """Each channel is given by the most amperes and volts that it can be set to."""
    return partial(family, model=model, ratings=[Demand(*most) for most in channels])


MODELS: dict[str, Callable[[str, World], Instrument]] = {
    "watlow-f4t": WatlowF4T,
    "watlow-f4": WatlowF4,
    "espec": Espec,
    "weiss-simserv": Weiss,
    "keysight-n6700": KeysightN6700,
    "keysight-n6756": partial(KeysightN6700, fitting=N6756A),
    "srs-ps310": partial(SrsPs300, model="PS310", most_v=1250, most_a=0.020),
    "srs-ps325": partial(SrsPs300, model="PS325", most_v=2500, most_a=0.010),
    "srs-ps350": partial(SrsPs300, model="PS350", most_v=5000, most_a=0.005),
    "keysight-34970": Keysight34970,
    "keithley-2400": partial(Keithley2400, rating=_2400),
    "keithley-2420": partial(Keithley2400, rating=_2420),
    "keithley-2440": partial(Keithley2400, rating=_2440),
    "keithley-2450": partial(KeithleyTouch, rating=_2450),
    "keithley-2460": partial(KeithleyTouch, rating=_2460),
    "keithley-2461": partial(KeithleyTouch, rating=_2461),
    "keysight-b2900": KeysightB2900,
    "keithley-daq6510": Daq6510,
    "keysight-e36312": _supply(KeysightE36300, "E36312A", (5.15, 6.18), *[(1.03, 25.75)] * 2),
    "keysight-e36313": _supply(KeysightE36300, "E36313A", (10.3, 6.18), *[(2.06, 25.75)] * 2),
    "rohde-schwarz-hmp4040": _supply(Hmp4040, "HMP4040", *[(10.01, 32.05)] * 4),
    "rigol-dp831": _supply(RigolDp800, "DP831", (5.3, 8.4), (2.1, 32)),
    "rigol-dp832": _supply(RigolDp800, "DP832", (3.2, 32), (3.2, 32), (3.2, 5.3)),
}


def build_instrument(model: str, name: str, world: World) -> Instrument:
    """An instrument as it is at power-up. `name` is what the world's wiring calls it."""
    if model not in MODELS:
        raise ValueError(f"{name}: no simulator for {model!r}; there are {', '.join(MODELS)}")
    with world.lock:
        return MODELS[model](name, world)
