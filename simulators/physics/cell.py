"""One cell: how warm it is, and how much of its hidden life it has used."""

import math
import random
from collections.abc import Callable, Sequence

from simulators.physics.chamber import SETTLED_K, Chamber, lag_step_s
from simulators.physics.diode import BOLTZMANN_EV_K, ZERO_C_K, Array, Diode
from simulators.physics.humidity import REFERENCE_PCT, wet_below_c
from simulators.physics.swings import Swings
from simulators.physics.wiring import Physics, Wiring

PROBE_S = 1.0
"""A current that could be a probe's is stress only once it has stayed on for this long."""

_OF_THE_SLOT = ("wiring", "chamber", "on_dew", "charge")


class Cell:
    """A cell at its own `time_s`, which trails the world's until something asks about it."""

    shorts_when_worn = True
    """False for a unit that only fades."""
    short_ohm = 0.1
    fault_shunt_ohm = 100.0

    def __init__(
        self, wiring: Wiring, chamber: Chamber, physics: Physics, seed: str, now_s: float
    ) -> None:
        self.wiring = wiring
        self.chamber = chamber
        self._physics = physics
        life_h, self.diode = self._draw(random.Random(f"{seed}/cell/{wiring.slot}"))
        self.life_s = 3600 * life_h
        """At the reference temperature and current."""
        if wiring.slot in physics.never_fail:
            self.life_s = math.inf
        self._unshunted_diode = self.diode
        self._shunt_ohm = math.inf
        self.is_open = False
        self.time_s = now_s
        self.current_a = 0.0
        self.voltage_v = 0.0
        self.stress_s = 0.0
        self.failed_at_s: float | None = None
        self._rise_k = 0.0
        self._list_ends_s = now_s
        self._probed_s = 0.0
        self._life_left_s = self.life_s if self.shorts_when_worn else math.inf
        self._wear_rate = 0.0
        self._equivalent_s = 0.0
        self._mounted_s = now_s
        self._failed_after_s: float | None = None
        self._swings = Swings(self.carrier_c, physics.coffin_manson_exponent)
        self._cycles_used = 0.0
        self._is_wet = False
        self.on_dew: Callable[[], None] = lambda: None

    @property
    def carrier_c(self) -> float:
        return self.chamber.at(self.time_s).carrier_c + self._rise_k

    @property
    def junction_c(self) -> float:
        power_w = self.current_a * self.voltage_v
        return self.carrier_c + self.wiring.junction_to_carrier_k_w * power_w

    @property
    def is_energised(self) -> bool:
        return bool(self.current_a)

    @property
    def is_high(self) -> bool:
        """Whether it holds high voltage, or is about to."""
        return False

    @property
    def worn_out(self) -> bool:
        return self._life_left_s < 1e-9

    @property
    def settled(self) -> bool:
        """Whether its temperature and its rate of wear stay put for as long as its current does."""
        still = self.time_s >= self.chamber.settled_at_s and abs(self._gap_k()) < SETTLED_K
        return still and self._humidity_step_s() == math.inf

    def history(self) -> dict[str, float | None]:
        """A short is placed by its hours under current, and by its hours since it was put in."""
        return {
            "stress_h": self.stress_s / 3600,
            "failed_at_h": _hours(self.failed_at_s),
            "failed_after_h": _hours(self._failed_after_s),
            "equivalent_h": self._equivalent_s / 3600,
            "cycles": self._swings.cycles,
        }

    def pmax_w(self) -> float:
        return 0.0 if self.is_open else self._lit_w()

    def become(self, other: "Cell") -> None:
        """Leads and relays know a slot by this object, so it takes on each cell put there."""
        vars(self).update({k: v for k, v in vars(other).items() if k not in _OF_THE_SLOT})

    def voltage_at(self, current_a: float) -> float:
        self._refresh_diode()
        return self.diode.voltage_v(current_a, self.carrier_c, self.wiring.junction_to_carrier_k_w)

    def voltages_at(self, currents_a: Array) -> Array:
        self._refresh_diode()
        heating_k_w = self.wiring.junction_to_carrier_k_w
        return self.diode.voltages_v(currents_a, self.carrier_c, heating_k_w)

    def carry(self, current_a: float, voltage_v: float) -> None:
        """Takes up an operating point."""
        self.current_a, self.voltage_v = current_a, voltage_v
        if current_a == 0:
            self._probed_s = 0.0
        self._wear_rate = self._wear_rate_now()

    def time_to_failure_s(self) -> float:
        """If nothing changes."""
        return self._life_left_s / self._wear_rate if self._wear_rate else math.inf

    def longest_step_s(self) -> float:
        """For how long the rate of wear is nearly a straight line."""
        step_s = min(self.chamber.longest_step_s(self.time_s), self.time_to_failure_s())
        step_s = min(step_s, self._humidity_step_s())
        gap_k = abs(self._gap_k())
        if gap_k < SETTLED_K:
            return step_s
        return min(step_s, lag_step_s(gap_k, self.chamber.carrier_lag_s))

    def drift(self, to_s: float) -> None:
        """Spends time on no output."""
        while (from_s := self.time_s) < to_s:
            self._wear_rate = self._wear_rate_now()
            step_s = min(to_s - from_s, self.longest_step_s())
            # Time moves by one tick at least, however large the clock's reading is.
            next_s = min(to_s, max(from_s + step_s, math.nextafter(from_s, to_s)))
            self.age(next_s, step_s, settled=False, maybe_probe=False)
            if self.worn_out:
                self.short()

    def age(self, to_s: float, step_s: float, *, settled: bool, maybe_probe: bool) -> None:
        """Spends one step. `step_s` may be finer than the clock can tell."""
        if settled:
            self.time_s = to_s
            self._wear(self._wear_rate * step_s)
        else:
            self._follow(to_s)
            self._wear((self._wear_rate + self._wear_rate_now()) / 2 * step_s)
        if self.current_a > 0:
            self._probed_s += step_s
            if not maybe_probe or self._probed_s >= PROBE_S:
                self.stress_s += self._probed_s
                self._probed_s = 0.0
        self._note_temperature()

    def run_list(
        self, currents_a: Sequence[float], point_s: float, read_at_s: float
    ) -> list[float]:
        """The voltage `read_at_s` into each point, as die and carrier follow at their own pace.

        It is worked out at once, and the carrier stays as it ends until that time has come.
        """
        base_c = self.carrier_c - self._rise_k
        die_k = self.junction_c - self.carrier_c
        readings_v = []
        for current_a in currents_a:
            for is_read, step_s in ((True, read_at_s), (False, point_s - read_at_s)):
                junction_c = base_c + self._rise_k + die_k
                power_w = current_a * self.diode.voltage_v(current_a, junction_c)
                die_gap_k = self.wiring.junction_to_carrier_k_w * power_w - die_k
                carrier_gap_k = self.wiring.carrier_to_air_k_w * power_w - self._rise_k
                die_k -= die_gap_k * math.expm1(-step_s / self._physics.die_lag_s)
                self._rise_k -= carrier_gap_k * math.expm1(-step_s / self.chamber.carrier_lag_s)
                junction_c = base_c + self._rise_k + die_k
                worn_s = self._wear_rate_at(current_a, junction_c) * step_s
                self._wear(min(worn_s, self._life_left_s))
                if is_read:
                    readings_v.append(self.diode.voltage_v(current_a, junction_c))
        self._list_ends_s = self.time_s + len(currents_a) * point_s
        return readings_v

    def shunt(self, ohm: float) -> None:
        """Replaces any earlier shunt, but does not mend a short."""
        if self.failed_at_s is None:
            self._shunt_ohm = ohm
            self._set_diode(self._unshunted_diode)

    def short(self) -> None:
        if self.failed_at_s is None:
            self.shunt(self.short_ohm)
            self.failed_at_s = self.stress_s
            self._failed_after_s = self.time_s - self._mounted_s
            self._life_left_s = math.inf

    def _draw(self, rng: random.Random) -> tuple[float, Diode]:
        """Its life in hours, and its diode when new."""
        return rng.weibullvariate(self._physics.scale_h, self._physics.shape), Diode.drawn(rng)

    def _set_diode(self, diode: Diode) -> None:
        """Takes on another diode, and keeps its shunt."""
        self._unshunted_diode = diode
        self.diode = diode.shunted(self._shunt_ohm)

    def _refresh_diode(self) -> None:
        """For a unit that fades, and whose diode is slow to work out."""

    def _lit_w(self) -> float:
        return self.diode.power_w()

    def _follow(self, to_s: float) -> None:
        """Lets the carrier follow the power that the cell now takes."""
        from_s = max(self.time_s, min(self._list_ends_s, to_s))
        decay = math.exp((from_s - to_s) / self.chamber.carrier_lag_s)
        self._rise_k += self._gap_k() * (1 - decay)
        self.time_s = to_s

    def _note_temperature(self) -> None:
        self._swings.follow(self.junction_c)
        physics = self._physics
        if physics.scale_cycles is not None:
            used = self._swings.damage / physics.reference_swing_k**physics.coffin_manson_exponent
            self._wear((used - self._cycles_used) * 3600 * physics.scale_h / physics.scale_cycles)
            self._cycles_used = used
        if self._meets_dew():
            _, air_c, carrier_c = self.chamber.at(self.time_s)
            dew_c = wet_below_c(air_c, self.chamber.humidity.at(self.time_s))
            was_wet, self._is_wet = self._is_wet, carrier_c + self._rise_k < dew_c - 1e-9
            if self._is_wet and not was_wet:
                self.on_dew()

    def _meets_dew(self) -> bool:
        return self.chamber.humidity.is_controlled

    def _humidity_step_s(self) -> float:
        if not (self._physics.humidity_exponent or self._meets_dew()):
            return math.inf
        return self.chamber.humidity.longest_step_s(self.time_s)

    def _wear(self, equivalent_s: float) -> None:
        self._equivalent_s += equivalent_s
        self._life_left_s -= equivalent_s

    def _gap_k(self) -> float:
        return self.wiring.carrier_to_air_k_w * self.current_a * self.voltage_v - self._rise_k

    def _wear_rate_now(self) -> float:
        if self.current_a <= 0 and not self._physics.heat_alone:
            return 0.0
        return self._wear_rate_at(max(self.current_a, 0.0), self.junction_c)

    def _wear_rate_at(self, current_a: float, junction_c: float) -> float:
        """Seconds of life used each second: by Arrhenius and Peck, and linear in current."""
        physics = self._physics
        alone, reference_a = physics.heat_alone, physics.reference_current_a
        acting_a = alone * reference_a + (1 - alone) * current_a
        rate = self._acceleration(junction_c) * acting_a / reference_a
        if physics.humidity_exponent:
            damp = self.chamber.humidity.at(self.time_s) / REFERENCE_PCT
            rate *= damp**physics.humidity_exponent
        return rate

    def _acceleration(self, junction_c: float) -> float:
        physics = self._physics
        inverse_k = 1 / (physics.reference_c + ZERO_C_K) - 1 / (junction_c + ZERO_C_K)
        return math.exp(physics.activation_energy_ev / BOLTZMANN_EV_K * inverse_k)


def _hours(seconds: float | None) -> float | None:
    return None if seconds is None else seconds / 3600
