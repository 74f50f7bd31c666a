"""Plays every role in a rehearsal, for an instrument whose own protocol has no simulator."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from drivers.connection.link import SCPI, Link
from drivers.model import Model
from drivers.roles import ChamberReading, SourceReading, SweepPoint

_RISE_S = 3.0


def standing_in(model: Model) -> Model:
    """With the model's own roles, channels and ratings."""
    return replace(
        model,
        identity_pattern="Stand-in",
        driver=partial(StandIn, has_watchdog=model.has_watchdog),
        greet=lambda _: None,
        dialect=replace(SCPI, write_pause_s=0.0),
    )


class StandIn:
    def __init__(self, link: Link, has_watchdog: bool) -> None:
        self._link = link
        self._has_watchdog = has_watchdog

    def set_temperature(self, set_point_c: float) -> None:
        self._call("steer", set_point_c)

    def read_climate(self) -> ChamberReading:
        return ChamberReading(*self._call("climate"))

    def set_humidity(self, set_point_pct: float) -> None:
        self._call("humidify", set_point_pct)

    def read_humidity_pct(self) -> float | None:
        return float(self._call("humidity"))

    def apply_voltage(self, voltage_v: float, limit_a: float) -> None:
        self._call("bias", voltage_v, limit_a)
        self._link.timing.sleep(_RISE_S)

    def switch_on(self, channels: Sequence[int], current_a: float, limit_v: float) -> None:
        self._call("on", list(channels), current_a, limit_v)

    def set_levels(self, channel: int, current_a: float, limit_v: float) -> None:
        self._call("levels", channel, current_a, limit_v)

    def switch_off(self, channels: Sequence[int]) -> None:
        self._call("off", list(channels))

    def read_outputs(self, channels: Sequence[int]) -> list[SourceReading]:
        return [SourceReading(*each) for each in self._call("outputs", list(channels))]

    def set_watchdog(self, delay_s: float | None) -> bool:
        return self._has_watchdog and bool(self._call("watchdog", delay_s))

    def sweep(
        self, currents_a: Sequence[float], limit_v: float, delay_s: float, nplc: float
    ) -> list[SweepPoint]:
        return self._sweep(currents_a, limit_v, delay_s + nplc / 50, four_wire=True)

    def sweep_two_wire(
        self, currents_a: Sequence[float], limit_v: float, delay_s: float, nplc: float
    ) -> list[SweepPoint]:
        return self._sweep(currents_a, limit_v, delay_s + nplc / 50, four_wire=False)

    def stop_sweep(self) -> None:
        self._call("off", [1])

    def close_relays(self, channels: Sequence[int]) -> None:
        self._call("relays", list(channels), True)

    def open_relays(self, channels: Sequence[int]) -> None:
        self._call("relays", list(channels), False)

    def read_temperatures_c(self, channels: Sequence[int]) -> list[float | None]:
        return list(self._call("temperatures", list(channels)))

    def read_voltages_v(self, channels: Sequence[int]) -> list[float | None]:
        return list(self._call("voltages", list(channels)))

    def _sweep(
        self, currents_a: Sequence[float], limit_v: float, point_s: float, four_wire: bool
    ) -> list[SweepPoint]:
        arguments = (list(map(float, currents_a)), limit_v, point_s, four_wire)
        points = self._call("sweep", *arguments, busy_s=point_s * len(currents_a))
        return [SweepPoint(*point) for point in points]

    def _call(self, *call: object, busy_s: float = 0.0) -> Any:
        """The reply repeats the call, which ties the two together."""
        message = json.dumps(call)

        def parse(reply: str) -> Any:
            if not reply.startswith(message):
                raise ValueError("the reply to another question")
            return json.loads(reply.removeprefix(message))

        return self._link.run(lambda: self._link.ask(message, parse, busy_s=busy_s))
