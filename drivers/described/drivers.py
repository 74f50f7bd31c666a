"""The roles that a description can play."""

from collections.abc import Sequence
from typing import Generic, TypeVar

from drivers.connection.link import Link
from drivers.described import schema, templates
from drivers.described.quantities import Place, Quantities, with_place
from drivers.described.text import Text
from drivers.errors import InstrumentError
from drivers.outputs import reaches_limit
from drivers.roles import ChamberReading, SourceReading

OUTPUT, RELAY = ("supply", "output"), ("relays", "relay")
SET_CURRENT, SET_VOLTAGE = ("supply", "set_current"), ("supply", "set_voltage")
CURRENT, VOLTAGE = ("supply", "current"), ("supply", "voltage")
AIR, SET_POINT = ("controller", "air"), ("controller", "set_point")
SENSOR_ERROR = ("controller", "sensor_error")

_STEP_A, _STEP_V, _STEP_K = 0.005, 0.05, 0.5


_Table = TypeVar("_Table", schema.Supply, schema.Controller, schema.Relays)


class Described(Generic[_Table]):
    def __init__(
        self, link: Link, table: _Table, description: schema.Description, place: Place
    ) -> None:
        self.quantities = Quantities(link, description, place)
        self._link = link
        self._table: _Table = table


class Supply(Described[schema.Supply]):
    def switch_on(self, channels: Sequence[int], current_a: float, limit_v: float) -> None:
        ordered, table = sorted(set(channels)), self._table

        def operation() -> None:
            # Off first: clearing a protection may restore the state that it interrupted.
            self._switch_off(ordered)
            for channel in ordered:
                self._set_up(channel)
                self.quantities.set(SET_VOLTAGE, table.set_voltage, channel, limit_v, _STEP_V)
                self.quantities.set(SET_CURRENT, table.set_current, channel, current_a, _STEP_A)
            self.quantities.switch(OUTPUT, table.output, ordered, on=True)

        if channels:
            self._link.run(operation)

    def switch_off(self, channels: Sequence[int]) -> None:
        ordered = sorted(set(channels))
        try:
            if channels:
                self._link.run(lambda: self._switch_off(ordered))
        except InstrumentError as refusal:
            if isinstance(refusal.__cause__, OSError):
                raise
            # It answers, so though its switch does not work, its settings may.
            try:
                self._link.run(lambda: self._turn_down(ordered))
                outcome = "its limits were turned down instead"
            except InstrumentError as error:
                outcome = f"nor can its limits be turned down: {error}"
            refusal.args = (f"{refusal}; {outcome}",)
            raise

    def read_outputs(self, channels: Sequence[int]) -> list[SourceReading]:
        if not channels:
            return []
        # The lock is not held meanwhile, so another group can switch off.
        self._link.timing.sleep(self._table.read_delay_s)
        return self._link.run(lambda: [self._read(channel) for channel in channels])

    def set_watchdog(self, delay_s: float | None) -> bool:
        return False

    def _switch_off(self, channels: Sequence[int]) -> None:
        self.quantities.switch(OUTPUT, self._table.output, channels, on=False)

    def _turn_down(self, channels: Sequence[int]) -> None:
        table = self._table
        for channel in channels:
            self.quantities.set(SET_VOLTAGE, table.set_voltage, channel, 0.0, _STEP_V)
            self.quantities.set(
                SET_CURRENT, table.set_current, channel, table.min_current_a, _STEP_A
            )

    def _set_up(self, channel: int) -> None:
        access, table = self.quantities.access, self._table
        if table.set_up and isinstance(access, Text):
            commands = [templates.fill(text, channel) for text in table.set_up]
            with with_place(self.quantities.place, ("supply", "set_up")):
                if access.read_state(table.output, channel, commands):
                    self._switch_off([channel])
                    raise self._link.rejected(f"its set-up has switched output {channel} on")

    def _read(self, channel: int) -> SourceReading:
        read = self.quantities.read
        voltage_v = read(VOLTAGE, channel)
        is_on = read(OUTPUT, channel)
        current_a = read(CURRENT, channel)
        if not is_on and current_a is not None and abs(current_a) <= self._table.zero_current_a:
            current_a = 0.0
        limit_v = read(SET_VOLTAGE, channel) if is_on else None
        at_limit = limit_v is not None and reaches_limit(voltage_v, limit_v)
        return SourceReading(voltage_v, current_a, at_limit, None)


class Controller(Described[schema.Controller]):
    def set_temperature(self, set_point_c: float) -> None:
        setting = self._table.set_point
        self._link.run(lambda: self.quantities.set(SET_POINT, setting, 1, set_point_c, _STEP_K))

    def read_climate(self) -> ChamberReading:
        return self._link.run(self._read_climate)

    def _read_climate(self) -> ChamberReading:
        air_c = self.quantities.read(AIR)
        has_failed = (
            self._table.sensor_error is not None and self.quantities.read(SENSOR_ERROR) != 0
        )
        if (set_point_c := self.quantities.read(SET_POINT)) is None:
            raise self._link.rejected("it tells no set point")
        return ChamberReading(None if has_failed else air_c, set_point_c)


class Relays(Described[schema.Relays]):
    def close_relays(self, channels: Sequence[int]) -> None:
        self._move(sorted(set(channels)), on=True)

    def open_relays(self, channels: Sequence[int]) -> None:
        self._move(sorted(set(channels)), on=False)

    def _move(self, channels: list[int], on: bool) -> None:
        if channels:
            self._link.run(lambda: self.quantities.switch(RELAY, self._table.relay, channels, on))
            # What is read back is the order. The contact follows it.
            self._link.timing.sleep(self._table.move_s)
