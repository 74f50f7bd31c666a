"""A described instrument's quantities, by their keys. Nothing is set without being read back."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from drivers import scpi
from drivers.connection.link import Link
from drivers.described.registers import Registers
from drivers.described.schema import Description, Key, Reading, Setting, State
from drivers.described.text import Text
from drivers.errors import InstrumentError, Rejected

Place = Callable[[Key], str | None]
"""Says where a key stands in a lab's file. A built-in description has no such place."""

_RETRIES, _RETRY_S = 3, 0.2
_READ_BACK_SHARE = 0.01


@contextmanager
def with_place(place: Place, key: Key) -> Iterator[None]:
    """Adds to an error the place of this key in a lab's file, as the mistake may be there."""
    try:
        yield
    except InstrumentError as error:
        if (where := place(key)) and f"[{where.partition(':')[0]}" not in str(error):
            error.args = (f"{error} [{where}]",)
        raise


class Quantities:
    """All but `read_all` belong inside `Link.run`."""

    def __init__(self, link: Link, description: Description, place: Place) -> None:
        self.link = link
        self.place = place
        self.access = Registers(link) if description.is_modbus else Text(link, description.line)
        self.identity_key = description.identity_key
        self._quantities = description.quantities
        self._channels = range(1, description.channels + 1)

    def read_all(self) -> dict[Key, list[float | None]]:
        """Every quantity on every channel. It changes nothing."""
        return self.link.run(
            lambda: {key: [self.read(key, c) for c in self._channels] for key in self._quantities}
        )

    def places_of(self, names: Sequence[str]) -> list[str]:
        keys = [key for name in names for key in self._quantities if key[-1] == name]
        return [place for key in keys if (place := self.place(key))]

    def read(self, key: Key, channel: int = 1) -> float | None:
        quantity = self._quantities[key]
        with with_place(self.place, self._key_in_file(key, "ask")):
            if isinstance(quantity, Reading | Setting):
                return self.access.read_number(quantity, channel)
            return self.access.read_state(quantity, channel)

    def set(self, key: Key, setting: Setting, channel: int, value: float, step: float) -> None:
        """`step` is how far the instrument may round."""
        if not math.isfinite(value):
            raise ValueError(f"{value} cannot be sent to an instrument")
        slack = step + _READ_BACK_SHARE * abs(value)

        def is_taken(found: float | None) -> bool:
            return found is not None and abs(found - value) <= slack

        with with_place(self.place, self._key_in_file(key, "send")):
            found = self.access.set_number(setting, channel, value)
            for _ in self._attempts():
                if is_taken(found) or is_taken(found := self.read(key, channel)):
                    return
            reads = "no value" if found is None else f"{found:g}"
            cause = f"{key[-1]} reads {reads} after {value:g} was written"
            raise self.link.rejected(cause, scpi.OUT_OF_RANGE)

    def switch(self, key: Key, state: State, channels: Sequence[int], on: bool) -> None:
        """A channel that does not obey holds up none of the others."""
        word, refusals = "on" if on else "off", []

        def obeys(channel: int) -> bool:
            try:
                return self.access.set_state(state, channel, on) == on
            except Rejected as refusal:
                refusals.append(refusal)
                return False

        with with_place(self.place, self._key_in_file(key, word)):
            for _ in self._attempts():
                if not (channels := [channel for channel in channels if not obeys(channel)]):
                    return
            listed = ", ".join(map(str, channels))
            raise (refusals or [self.link.rejected(f"{key[-1]} {listed} did not switch {word}")])[0]

    def _attempts(self) -> Iterator[None]:
        """A slow instrument tells its old state for a moment."""
        yield
        for _ in range(_RETRIES):
            self.link.timing.sleep(_RETRY_S)
            yield

    def _key_in_file(self, key: Key, name: str) -> Key:
        if isinstance(self.access, Text):
            return *key, name
        quantity = self._quantities[key]
        if name == "send" and isinstance(quantity, Setting) and quantity.write:
            return *key, "write"
        given = quantity.model_dump(by_alias=True, exclude_unset=True)
        return *key, next(each for each in ("register", "input_register", "coil") if each in given)
