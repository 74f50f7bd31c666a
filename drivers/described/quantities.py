"""What every described instrument shares: nothing is set without being read back."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from drivers.connection.link import Link
from drivers.described.registers import Registers
from drivers.described.schema import Description, Key, Reading, Setting, State
from drivers.described.text import Text
from drivers.errors import InstrumentError, Rejected

Place = Callable[[Key], str | None]
"""Says where a key stands in a lab's file. A built-in description has no such place."""

_LOOKS_AGAIN, _LOOK_S = 3, 0.2
_READ_BACK_SHARE = 0.01
_OUT_OF_RANGE = -222  # as SCPI has it, by which preflight knows a supply that is too weak


@contextmanager
def naming(place: Place, key: Key) -> Iterator[None]:
    """Adds to an error the line that is wrong, if it is the description that is."""
    try:
        yield
    except InstrumentError as error:
        if (where := place(key)) and f"[{where.partition(':')[0]}" not in str(error):
            error.args = (f"{error} [{where}]",)
        raise


class Unit:
    """A quantity is named by its key. All but `survey` belong inside `Link.run`."""

    def __init__(self, link: Link, description: Description, place: Place) -> None:
        self.link = link
        self.place = place
        self.access = Registers(link) if description.is_modbus else Text(link, description.line)
        self.identity_key = description.identity_key
        self._quantities = description.quantities
        self._channels = range(1, description.channels + 1)

    def survey(self) -> dict[Key, list[float | None]]:
        """Every quantity on every channel. It changes nothing."""
        return self.link.run(
            lambda: {key: [self.read(key, c) for c in self._channels] for key in self._quantities}
        )

    def places_of(self, names: Sequence[str]) -> list[str]:
        keys = [key for name in names for key in self._quantities if key[-1] == name]
        return [place for key in keys if (place := self.place(key))]

    def read(self, key: Key, channel: int = 1) -> float | None:
        quantity = self._quantities[key]
        with naming(self.place, self._part(key, "ask")):
            if isinstance(quantity, Reading | Setting):
                return self.access.read_number(quantity, channel)
            return self.access.read_state(quantity, channel)

    def set(self, key: Key, setting: Setting, channel: int, value: float, step: float) -> None:
        """`step` is how far the instrument may round."""
        if not math.isfinite(value):
            raise ValueError(f"{value} cannot be sent to an instrument")
        slack = step + _READ_BACK_SHARE * abs(value)
        with naming(self.place, self._part(key, "send")):
            found = self.access.set_number(setting, channel, value)
            for _ in self._looks():
                if found is not None and abs(found - value) <= slack:
                    return
                found = self.read(key, channel)
            reads = "no value" if found is None else f"{found:g}"
            cause = f"{key[-1]} reads {reads} after {value:g} was written"
            raise self.link.rejected(cause, _OUT_OF_RANGE)

    def switch(self, key: Key, state: State, channels: Sequence[int], on: bool) -> None:
        """A channel that does not obey holds up none of the others."""
        word, refusals = "on" if on else "off", []

        def obeys(channel: int) -> bool:
            try:
                return self.access.set_state(state, channel, on) == on
            except Rejected as refusal:
                refusals.append(refusal)
                return False

        with naming(self.place, self._part(key, word)):
            for _ in self._looks():
                if not (channels := [channel for channel in channels if not obeys(channel)]):
                    return
            listed = ", ".join(map(str, channels))
            raise (refusals or [self.link.rejected(f"{key[-1]} {listed} did not switch {word}")])[0]

    def _looks(self) -> Iterator[None]:
        """A slow instrument tells its old state for a moment."""
        yield
        for _ in range(_LOOKS_AGAIN):
            self.link.timing.sleep(_LOOK_S)
            yield

    def _part(self, key: Key, name: str) -> Key:
        if isinstance(self.access, Text):
            return *key, name
        quantity = self._quantities[key]
        if name == "send" and isinstance(quantity, Setting) and quantity.write:
            return *key, "write"
        given = quantity.model_dump(by_alias=True, exclude_unset=True)
        return *key, next(each for each in ("register", "input_register", "coil") if each in given)
