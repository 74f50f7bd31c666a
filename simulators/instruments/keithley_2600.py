"""The Keithley 2600B SourceMeters, after their Reference Manual.

A line is worked out at once, however long it would take. So that "abort" can still catch it
midway, the state at each of its measurements is kept.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from simulators.instruments.keithley_2600_channel import Buffer, Channel, Entry
from simulators.instruments.smu import TO_1_A, Rating, point_time_s
from simulators.physics.load import Demand
from simulators.physics.world import World
from simulators.protocols import lua
from simulators.protocols.tsp import Attribute, TspError, TspInstrument, Value

_IDENTITY = "Keithley Instruments Inc., Model {}, 1234567, 3.3.5"
_OVER_TEMPERATURE = 4096
_CONSTANTS = {
    "OUTPUT_DCAMPS": 0,
    "OUTPUT_DCVOLTS": 1,
    "OUTPUT_OFF": 0,
    "OUTPUT_ON": 1,
    "OUTPUT_HIGH_Z": 2,
    "SENSE_LOCAL": 0,
    "SENSE_REMOTE": 1,
    "AUTORANGE_OFF": 0,
    "AUTORANGE_ON": 1,
}


class _Moment(NamedTuple):
    """While a measurement is being made."""

    until_s: float
    channel: Channel
    settings: dict[str, float]
    names: lua.Scope


class Keithley2600(TspInstrument):
    def __init__(self, name: str, world: World, rating: Rating, smus: tuple[str, ...]) -> None:
        super().__init__(name, world, _IDENTITY.format(rating.model))
        self.channels = {
            smu: Channel(world, (name, number), rating, self._noise)
            for number, smu in enumerate(smus, start=1)
        }
        self._buffers: dict[object, Buffer] = {}
        """By the table that stands for each."""
        self._moments: list[_Moment] = []
        self._add("localnode.model", rating.model)
        self._add("localnode.linefreq", 50)
        self._add("printbuffer", self._print_buffer)
        for smu, channel in self.channels.items():
            self._add_channel(smu, channel)

    def power_off(self) -> None:
        super().power_off()
        self._moments = []
        for buffer in self._buffers.values():
            buffer.entries = []

    def _add_channel(self, smu: str, channel: Channel) -> None:
        for word, value in _CONSTANTS.items():
            self._add(f"{smu}.{word}", value)
        for name in channel.settings:
            read = partial(channel.__getitem__, name)
            self._add(f"{smu}.{name}", Attribute(read, partial(channel.set, name)))
        output = Attribute(lambda: int(channel.is_on), partial(self._switch, channel))
        self._add(f"{smu}.source.output", output)
        self._add(f"{smu}.reset", channel.reset)
        self._add(f"{smu}.abort", lambda: None)  # of the trigger model, which is never started
        for quantities in ("i", "v", "iv"):
            self._add(f"{smu}.measure.{quantities}", partial(self._measure, channel, quantities))
        condition = f"status.{{}}.instrument.{smu}.condition"
        self._add(condition.format("measurement"), Attribute(lambda: channel.limit_bits))
        overheated = Attribute(lambda: _OVER_TEMPERATURE * channel.is_overheated)
        self._add(condition.format("questionable"), overheated)
        for name in ("nvbuffer1", "nvbuffer2"):
            self._add_buffer(smu, name)

    def _add_buffer(self, smu: str, name: str) -> None:
        path, buffer = f"{smu}.{name}", Buffer()
        self._add(f"{path}.clear", lambda: buffer.entries.clear())
        self._add(f"{path}.n", Attribute(lambda: len(buffer.entries)))
        self._value(f"{path}.appendmode", buffer.appends, is_reset=False)
        self._value(f"{path}.collecttimestamps", buffer.has_timestamps, is_reset=False)
        self._value(f"{path}.fillmode", Value(0, 0, 1), is_reset=False)

        def column(read: Callable[[Entry], float]) -> lua.Scope:
            return {n: read(entry) for n, entry in enumerate(buffer.entries, start=1)}

        def timestamps() -> lua.Scope | None:
            if not buffer.has_timestamps.value:
                return None
            return column(lambda entry: entry.time_s - buffer.entries[0].time_s)

        self._add(f"{path}.readings", Attribute(lambda: column(lambda entry: entry.reading)))
        self._add(f"{path}.statuses", Attribute(lambda: column(lambda entry: entry.status)))
        self._add(f"{path}.timestamps", Attribute(timestamps))
        self._buffers[self._commands.names()[smu].get(name)] = buffer

    def _run_line(self, line: str) -> None:
        super()._run_line(line)
        for channel in self.channels.values():
            channel.finish_list()

    def _reset(self) -> None:
        super()._reset()
        for channel in self.channels.values():
            channel.reset()

    def _switch(self, channel: Channel, state: float) -> None:
        if state == 1:
            self._moments = []
        channel.switch(state)

    def _abort(self) -> None:
        """The outputs stay as they are at that moment."""
        moments, self._moments = self._moments, []
        now = next((each for each in moments if self.world.time_s < each.until_s), None)
        self.world.sweeps.end(self.name)
        if now is not None:
            self._globals = now.names
            for name, value in now.settings.items():
                now.channel.settings[name].value = value
            now.channel.switch(1)

    def _measure(self, channel: Channel, quantities: str, *tables: object) -> tuple[float, ...]:
        if len(tables) > len(quantities) or not all(
            isinstance(table, type(self._commands)) and table in self._buffers for table in tables
        ):
            raise TspError(1401)
        buffers = [self._buffers[table] for table in tables]
        for buffer in buffers:
            if not buffer.appends.value:
                buffer.entries.clear()
        delay_s = max(0, channel["source.delay"]) + max(0, channel["measure.delay"])
        point_s = point_time_s(delay_s, channel["measure.nplc"]) + self.world.physics.reading_lag_s
        for _ in range(int(channel["measure.count"]) if buffers else 1):
            self._busy_s += point_s
            both = channel.measure(self.world.time_s + self._busy_s, point_s)
            entries = [both["iv".index(quantity)] for quantity in quantities]
            for buffer, entry in zip(buffers, entries, strict=False):
                buffer.entries.append(entry)
        if buffers and channel.is_on:
            settings = {name: setting.value for name, setting in channel.settings.items()}
            until_s = self.world.time_s + self._busy_s
            self._moments.append(_Moment(until_s, channel, settings, dict(self._globals)))
        return tuple(entry.reading for entry in entries)

    def _print_buffer(self, first: object, last: object, *columns: object) -> None:
        tables = [column for column in columns if isinstance(column, dict)]
        if not tables or len(tables) < len(columns):
            raise TspError(1401)
        start, end = lua.number(first), lua.number(last)
        if not all(start in table and end in table for table in tables):
            raise TspError(4900)
        values = [table[n] for n in range(int(start), int(end) + 1) for table in tables]
        is_ascii = self._format.value == 1
        self._print(", ".join(map(self._text, values)) if is_ascii else "#0" + "\xbf" * len(values))


_40_V = Rating("", (1e-7, 1e-6, *TO_1_A, 3), (0.1, 1, 6, 40), (Demand(1.01, 40), Demand(3.03, 6)))
_200_V = Rating(
    "", (1e-7, 1e-6, *TO_1_A, 1.5), (0.2, 2, 20, 200), (Demand(0.101, 200), Demand(1.515, 20))
)
_LOW_CURRENT = replace(_200_V, current_ranges_a=(1e-9, 1e-8, *_200_V.current_ranges_a))
_ONE, _TWO = ("smua",), ("smua", "smub")
MODELS = {
    f"keithley-{number}": partial(
        Keithley2600, rating=replace(rating, model=f"{number}B"), smus=smus
    )
    for number, rating, smus in (
        (2601, _40_V, _ONE),
        (2602, _40_V, _TWO),
        (2604, _40_V, _TWO),
        (2611, _200_V, _ONE),
        (2612, _200_V, _TWO),
        (2614, _200_V, _TWO),
        (2634, _LOW_CURRENT, _TWO),
        (2635, _LOW_CURRENT, _ONE),
        (2636, _LOW_CURRENT, _TWO),
    )
}
