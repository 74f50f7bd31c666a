"""A Modbus relay board of no particular make. Coil 0 is channel 1, and no relay latches."""

from collections.abc import Sequence

from simulators.physics.world import World
from simulators.protocols.modbus import BAD_ADDRESS, ModbusUnit, Refusal


class ModbusRelays(ModbusUnit):
    """A coil reads as it was told, whatever its contact does."""

    functions = (1, 5)

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, "Modbus,relays,,")
        self._coils = [False] * 8

    def fit_cards(self, cards: Sequence[Sequence[int]]) -> None:
        """A board's coils have no gaps, so it has all of them up to the last that is named."""
        self._coils = [False] * max(max(card) for card in cards)

    def power_off(self) -> None:
        for coil in range(len(self._coils)):
            self._write_coil(coil, False)

    def _read_coils(self, first: int, count: int) -> Sequence[bool]:
        if first + count > len(self._coils):
            raise Refusal(BAD_ADDRESS)
        return self._coils[first : first + count]

    def _write_coil(self, coil: int, on: bool) -> None:
        if coil >= len(self._coils):
            raise Refusal(BAD_ADDRESS)
        self._coils[coil] = on
        self.world.set_relay((self.name, coil + 1), on)


MODELS = {
    "modbus-relays": ModbusRelays,
}
