"""A Keithley 2700, or a 2750 where the bench has cards beyond its two slots."""

from collections.abc import Sequence
from functools import partial

from simulators.instruments.keithley_cards import Mainframe, listing
from simulators.physics.world import World
from simulators.protocols.scpi import OVERLOAD, Choice, Flag, Number, ScpiError, keyword, string

_IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL {},1234567,B09  /A02"
_INPUT_BYTES = 256
_ELEMENTS = ("READing", "CHANnel", "UNITs", "RNUMber", "TSTamp", "LIMits")
_FACTORY_ELEMENTS = frozenset({"READ", "UNIT", "RNUM", "TST"})
_SENSE = "[:SENSe[1]]"


class Keithley2700(Mainframe):
    """It starts as it leaves the factory: measuring without end, and with units in its replies."""

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, _IDENTITY.format(2700), error_depth=10)
        self.line.serial_buffer_bytes = _INPUT_BYTES
        self._function = "VOLT"
        self._elements = _FACTORY_ELEMENTS
        self._on("*OPT?", self._options)
        self._on(":SYSTem:FRSWitch?", lambda: str(int(not self.rear_terminals)))
        self._on(":ROUTe:CLOSe?", lambda: listing(filter(self._measures, self._closed)))
        self._on(":ROUTe:MULTiple:CLOSe:STATe?", self._states)
        self._setting(":ROUTe:SCAN:LSELect", Choice("NONE", "INTernal"))
        self._continuous = self._setting(":INITiate:CONTinuous", Flag(True))
        self._samples = self._setting(":SAMPle:COUNt", Number(1, 1, 55_000, whole=True))
        self._setting(":FORMat[:DATA]", Choice("ASCii"))
        self._on(":FORMat:ELEMents", self._choose_elements)
        self._on(f"{_SENSE}:FUNCtion", self._choose_function)
        self._on(":CONFigure:VOLTage[:DC]", partial(self._configure, "VOLT"))
        self._on(":CONFigure:TEMPerature", partial(self._configure, "TEMP"))
        self._on(":READ?", self._read)
        temperature = f"{_SENSE}:TEMPerature"
        self._setting(f"{temperature}:TRANsducer", Choice("TCouple"))
        self._setting(f"{temperature}:TCouple[:TYPE]", Choice("K"))
        self._finds_open = self._setting(f"{temperature}:TCouple:ODETect", Flag())
        self._junction = self._setting(
            f"{temperature}[:TCouple]:RJUNction:RSELect", Choice("SIMulated", "INTernal")
        )
        self._unit = self._setting(":UNIT:TEMPerature", Choice("C", "F"))

    def fit_cards(self, cards: Sequence[Sequence[int]]) -> None:
        if any(channel // 100 > self.slots for card in cards for channel in card):
            self.slots, self.identity = 5, _IDENTITY.format(2750)
        super().fit_cards(cards)

    def _format_error(self, code: int, text: str) -> str:
        return f'{code},"{text}"'

    def _reset(self) -> None:
        super()._reset()
        self._function, self._elements = "VOLT", _FACTORY_ELEMENTS

    def _options(self) -> str:
        cards = map(self.cards.get, range(1, self.slots + 1))
        return ",".join(card.model if card else "NONE" for card in cards)

    def _states(self, channels: str) -> str:
        return ",".join(str(int(channel in self._closed)) for channel in self._listed(channels))

    def _choose_elements(self, first: str, *rest: str) -> None:
        self._elements = frozenset(keyword(text, *_ELEMENTS) for text in (first, *rest))

    def _choose_function(self, name: str) -> None:
        self._function = keyword(string(name), "VOLTage[:DC]", "TEMPerature")

    def _configure(self, function: str) -> None:
        """The function's settings go back to their defaults."""
        self._function, self._continuous.value = function, False
        if function == "TEMP":
            self._finds_open.reset()
            self._junction.reset()

    def _read(self) -> str:
        if self._continuous.value:
            raise ScpiError(-213)
        return ",".join(self._reading() for _ in range(int(self._samples.value)))

    def _reading(self) -> str:
        value, unit = (self._voltage_v(), "VDC") if self._function == "VOLT" else self._degrees()
        text = "+9.9E37" if value == OVERLOAD else f"{value:+.8E}"
        extras = {
            "TST": f",{self.world.uptime_s:+.3f}SECS",
            "RNUM": ",+00001RDNG#",
            "CHAN": f",{self._system_channel or 0:03}",
            "LIM": ",0000LIMITS",
        }
        shown = [unit] * ("UNIT" in self._elements)
        return "".join([text, *shown, *(extras[each] for each in extras if each in self._elements)])

    def _degrees(self) -> tuple[float, str]:
        celsius = self._temperature_c(
            finds_open=self._finds_open.value, has_own_junction=self._junction.value == "INT"
        )
        if self._unit.value == "F" and celsius != OVERLOAD:
            return 1.8 * celsius + 32, "F"
        return celsius, self._unit.value


MODELS = {
    "keithley-2700": Keithley2700,
}
