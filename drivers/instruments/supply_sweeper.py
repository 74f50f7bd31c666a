"""A sweeper made of a supply, and a meter that reads the sense pair and a shunt.

It works from the highest current down, as the supply's capacitor then empties into the load
quickly, where a small current would fill it slowly. The supply forces each current that it can.
Below its smallest, the voltage is stepped down instead, with that smallest current as the guard.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from drivers.connection.link import Timing
from drivers.errors import Rejected
from drivers.outputs import is_off, off_after_error
from drivers.roles import AdjustableSource, CurrentSource, Meter, SourceReading, SweepPoint

_WATCHDOG_S = 10.0
_SETTLING_S = 0.1
_TRIES = 6
_STEP_A = 0.002
_READ_BACK_A = 0.02  # how far a supply's own reading may be out
_LEAST_V = 0.05  # that a supply can be set to
_NOISE_V, _MOST_OFFSET_V = 1e-6, 2e-5  # across the shunt
_NEAR_SHARE = 0.12
_MOST_TRIM_SHARE = 0.02
# The current goes as the voltage to an exponent, 1 through a shunt and higher through diodes.
_FIRST_EXPONENT, _MOST_EXPONENT = 8.0, 40.0


@dataclass(frozen=True)
class Parts:
    supply: CurrentSource
    output: int
    least_a: float
    """The smallest current that the supply can be set to."""
    owns_watchdog: bool
    """A watchdog covers a whole mainframe, so one that also stresses cells keeps the plan's."""
    voltmeter: Meter
    voltage_channel: int
    shunt_meter: Meter
    shunt_channel: int
    shunt_ohm: float


class SupplySweeper:
    def __init__(self, name: str, parts: Parts, timing: Timing) -> None:
        self._name, self._parts, self._timing = name, parts, timing
        self._armed = False
        self.runs_on_s = 0.0
        """For how long its watchdog would leave the last sweep's current on. Zero with none."""

    def sweep(
        self, currents_a: Sequence[float], limit_v: float, delay_s: float, nplc: float
    ) -> list[SweepPoint]:
        """Each point is as measured, near the current asked. The meter keeps its own `nplc`."""
        parts = self._parts
        if not isinstance(parts.supply, AdjustableSource):
            raise Rejected(f"{self._name}: its supply cannot change its levels while it is on")
        if not all(current_a > 0 for current_a in currents_a):
            raise Rejected(f"{self._name}: a supply sweeps forward currents only")
        if not currents_a:
            return []
        falling_a = sorted(set(currents_a), reverse=True)
        downward = _DownwardSweep(self._name, parts, parts.supply, self._timing, limit_v, delay_s)
        with off_after_error(self.stop_sweep):
            if parts.owns_watchdog:
                self._armed = parts.supply.set_watchdog(_WATCHDOG_S + delay_s)
                self.runs_on_s = self._armed * (_WATCHDOG_S + delay_s + 1.0)
            points = dict(zip(falling_a, downward.points(falling_a), strict=True))
        self.stop_sweep()
        return [points[current_a] for current_a in currents_a]

    def stop_sweep(self) -> None:
        supply, outputs = self._parts.supply, [self._parts.output]
        supply.switch_off(outputs)
        for _ in range(3 * _TRIES):
            if is_off(supply.read_outputs(outputs)[0]):
                if self._armed:
                    self._armed = supply.set_watchdog(None)
                return
            self._timing.sleep(_SETTLING_S)
        raise Rejected(f"{self._name}: its supply was switched off, and still measures as on")


@dataclass
class _DownwardSweep:
    """One sweep. It leaves the output on."""

    name: str
    parts: Parts
    levels: AdjustableSource
    timing: Timing
    limit_v: float
    delay_s: float
    zero_v: float = 0.0

    def points(self, falling_a: Sequence[float]) -> Iterator[SweepPoint]:
        parts, top_a = self.parts, falling_a[0]
        # A few microvolts in the meter's wiring are as much as the smallest currents give.
        _, offset_v = self._read_meters()
        self.zero_v = offset_v if offset_v and abs(offset_v) < _MOST_OFFSET_V else 0.0
        forced_a = [current_a for current_a in falling_a if current_a >= parts.least_a]
        stepped_a = falling_a[len(forced_a) :]
        parts.supply.switch_on([parts.output], max(top_a, parts.least_a), self.limit_v)
        point, _ = self._settled()
        if forced_a:
            point = self._trimmed(point, top_a)
            yield point
        for current_a in forced_a[1:]:
            self.levels.set_levels(parts.output, current_a, self.limit_v)
            # Once it is clear of the limit, every smaller current is too.
            point = self._settled()[0] if point.at_limit else self._measure()
            yield point
        if stepped_a:
            self.levels.set_levels(parts.output, parts.least_a, self.limit_v)
            yield from self._stepped(stepped_a, top_a)
        if falling_a[1:] or stepped_a:
            self._read_supply()  # a trip on the way would have passed for a curve

    def _trimmed(self, point: SweepPoint, top_a: float) -> SweepPoint:
        """A supply may give a little less than it is set to, and the curve must reach its top."""
        set_a, most_a = top_a, top_a * (1 + _MOST_TRIM_SHARE) + _READ_BACK_A
        for _ in range(_TRIES - 2):
            if point.at_limit or _amperes(point) >= top_a:
                break
            set_a = min(set_a + top_a - _amperes(point) + _STEP_A, most_a)
            self.levels.set_levels(self.parts.output, set_a, self.limit_v)
            point, _ = self._settled()
        return replace(point, at_limit=point.at_limit and _amperes(point) < top_a)

    def _stepped(self, falling_a: Sequence[float], top_a: float) -> Iterator[SweepPoint]:
        """It steers by the supply's own voltage, so that a broken sense pair cannot mislead it."""
        noise_a = _NOISE_V / self.parts.shunt_ohm
        first, ceiling_v = self._settled()
        point, set_v, exponent = replace(first, at_limit=False), ceiling_v, _FIRST_EXPONENT
        for wanted_a in falling_a:
            if first.at_limit and _amperes(first) < wanted_a:
                yield first
                continue
            least_a = top_a if wanted_a == top_a else -math.inf
            aim_a = max(wanted_a, least_a * (1 + _NEAR_SHARE / 2))
            tried = []
            for _ in range(_TRIES):
                from_v, from_a = set_v, max(_amperes(point), noise_a)
                set_v = max(min(from_v * (aim_a / from_a) ** (1 / exponent), ceiling_v), _LEAST_V)
                self.levels.set_levels(self.parts.output, self.parts.least_a, set_v)
                tried.append(point := self._measure())
                found_a = _amperes(point)
                if min(found_a, from_a) > 10 * noise_a and abs(from_v - set_v) > 0.002 * set_v:
                    slope = math.log(found_a / from_a) / math.log(set_v / max(from_v, 1e-3))
                    exponent = min(max(slope, 1.0), _MOST_EXPONENT)
                near = abs(found_a - wanted_a) <= _NEAR_SHARE * wanted_a + 2 * noise_a
                if (near and found_a >= least_a) or set_v == from_v:
                    break
            enough = [each for each in tried if _amperes(each) >= least_a]
            yield min(enough or [first], key=lambda each: abs(_amperes(each) - wanted_a))

    def _settled(self) -> tuple[SweepPoint, float]:
        """A point on which the shunt and the supply agree, and the supply's own voltage."""
        for _ in range(_TRIES):
            point, own = self._measure(), self._read_supply()
            found_a, own_a = _amperes(point), own.current_a or 0.0
            if abs(found_a - own_a) <= _NEAR_SHARE * abs(own_a) + _READ_BACK_A:
                return replace(point, at_limit=own.at_limit), min(own.voltage_v or 0, self.limit_v)
        raise Rejected(
            f"{self.name}: its shunt reads {found_a:.3g} A where its supply gives {own_a:.3g} A:"
            " check shunt_ohm, and the shunt's wires"
        )

    def _measure(self) -> SweepPoint:
        self.timing.sleep(max(self.delay_s, _SETTLING_S))
        voltage_v, shunt_v = self._read_meters()
        if shunt_v is None:
            raise Rejected(f"{self.name}: its shunt gives no reading")
        return SweepPoint(voltage_v, (shunt_v - self.zero_v) / self.parts.shunt_ohm, False)

    def _read_meters(self) -> list[float | None]:
        parts = self.parts
        if parts.voltmeter is parts.shunt_meter:
            return parts.voltmeter.read_voltages_v([parts.voltage_channel, parts.shunt_channel])
        volts = parts.voltmeter.read_voltages_v([parts.voltage_channel])
        return volts + parts.shunt_meter.read_voltages_v([parts.shunt_channel])

    def _read_supply(self) -> SourceReading:
        (own,) = self.parts.supply.read_outputs([self.parts.output])
        if own.fault:
            raise Rejected(f"{self.name}: its supply was cut in a sweep, by {own.fault}")
        # On, it holds either its voltage or its current.
        if not own.at_limit and abs(own.current_a or 0) < self.parts.least_a / 2:
            raise Rejected(f"{self.name}: its supply went off in a sweep")
        return own


def _amperes(point: SweepPoint) -> float:
    return point.current_a or 0.0
