"""Stanford Research Systems PS310, PS325 and PS350 high-voltage supplies.

They speak no SCPI and have no error queue. The trip bits of the status byte clear when they are
read, so every reading of it goes through `_latch_trips`. *CLS is never sent.
"""

from collections.abc import Sequence
from functools import partial

from drivers import replies, scpi
from drivers.connection.link import Link
from drivers.errors import WrongPolarity
from drivers.model import Model
from drivers.outputs import fault_in, off_after_error
from drivers.roles import SourceReading

# *STB?
_TRIPS = {2: "over-voltage", 4: "over-current"}
_IN_LIMIT, _ON = 8, 128
# *ESR?
_EXECUTION_ERROR, _COMMAND_ERROR = 16, 32
_UNEXPLAINED = "a trip, its front switch or a power cut"
_TOP_SHARE = 1.05  # of the rated current: the highest that the limit can be set
_CHECKS, _CHECK_S = 25, 0.2


class SrsPs300:
    def __init__(self, link: Link, rated_a: float, rated_v: float) -> None:
        self._link = link
        self._rated_a, self._rated_v = rated_a, rated_v
        self._left_on = False
        self._trip: str | None = None
        self._trip_reported = False

    def apply_voltage(self, voltage_v: float, limit_a: float) -> None:
        """Returns at the voltage, or after a trip on the way there, which `read_outputs` shows."""
        if not (0 < abs(voltage_v) <= self._rated_v and 0 < limit_a <= self._rated_a):
            raise self._link.rejected(f"cannot give {voltage_v:g} V at {limit_a:g} A")
        with self._link.lock, off_after_error(lambda: self.switch_off([1])):
            self._link.run(lambda: self._apply(voltage_v, limit_a))

    def switch_off(self, channels: Sequence[int]) -> None:
        if channels:
            self._link.run(self._switch_off)

    def read_outputs(self, channels: Sequence[int]) -> list[SourceReading]:
        """A trip is reported until the next `apply_voltage`, and at least once."""
        return [self._link.run(self._read)] * len(channels) if channels else []

    def _apply(self, voltage_v: float, limit_a: float) -> None:
        link = self._link
        if self._left_on:  # on a second try, a trip in the first must not be cleared
            self._status()
            if not self._left_on and not self._trip_reported:
                return
        self._switch_off()
        if self._trip_reported:
            self._trip = None
        if link.ask("SMOD?", replies.flag):
            raise link.rejected(
                "its voltage is under rear-panel control: switch that off at its rear"
            )
        link.ask("*ESR?", replies.integer)  # so that no command is blamed for an older error
        # The limit lies above the trip, or the supply would sag where it should trip.
        most_a = min(2 * limit_a, _TOP_SHARE * self._rated_a)
        currents = f"ILIM {scpi.argument(most_a)}", f"ITRP {scpi.argument(limit_a)}"
        if self._errors("TMOD 0", "TCLR", "VSET 0", *currents) or link.ask("TMOD?", replies.flag):
            raise link.rejected(f"it refused to trip at {limit_a:g} A and stay off")
        self._set_voltage(voltage_v)
        self._switch_on(voltage_v)

    def _set_voltage(self, voltage_v: float) -> None:
        most_v = voltage_v * min(1.05, self._rated_v / abs(voltage_v))
        errors = self._errors(f"VLIM {most_v:.0f}", f"VSET {voltage_v:.0f}")
        if errors == _EXECUTION_ERROR:  # within the rating, only the sign can be wrong
            raise self._wrong_polarity(voltage_v)
        found_v = self._link.ask("VSET?", replies.number)
        if found_v * voltage_v < 0:
            raise self._wrong_polarity(voltage_v)
        if errors or abs(found_v - voltage_v) > 1:
            raise self._link.rejected(f"it is set to {found_v:g} V after {voltage_v:g} V was sent")

    def _switch_on(self, voltage_v: float) -> None:
        link = self._link
        self._left_on = True
        status = link.ask("*STB?", self._latch_trips, after=["HVON"])
        for _ in range(_CHECKS):
            if status & sum(_TRIPS):
                self._left_on = False
                return
            found_v = link.ask("VOUT?", replies.number)
            if status & _ON and abs(found_v - voltage_v) <= 0.02 * abs(voltage_v) + 2:
                return
            link.timing.sleep(_CHECK_S)
            status = link.ask("*STB?", self._latch_trips)
        if not status & _ON:
            self._left_on = False
            raise link.rejected("it does not switch on: put its HIGH VOLTAGE switch in the middle")
        raise link.rejected(f"it gives {found_v:g} V where {voltage_v:g} V was set")

    def _switch_off(self) -> None:
        """The command goes first and alone, so that no state of the supply can hold it up."""
        self._left_on = False
        for _ in range(_CHECKS):
            if not self._link.ask("*STB?", self._latch_trips, after=["HVOF"]) & _ON:
                return
            self._link.timing.sleep(_CHECK_S)
        raise self._link.rejected("it stays on: switch the high voltage off at its front")

    def _read(self) -> SourceReading:
        voltage_v = self._link.ask("VOUT?", replies.decimal_measurement)
        current_a = self._link.ask("IOUT?", replies.decimal_measurement)
        status = self._status()  # last, so that it explains the readings before it
        fault, self._trip_reported = self._trip, True
        if status & _ON:
            self._trip = None
        return SourceReading(voltage_v, current_a, bool(status & _ON and status & _IN_LIMIT), fault)

    def _status(self) -> int:
        status = self._link.ask("*STB?", self._latch_trips)
        if self._left_on and not status & _ON:
            # The bits may have gone with a reply that was lost.
            self._left_on = False
            self._trip, self._trip_reported = self._trip or _UNEXPLAINED, False
        return status

    def _latch_trips(self, reply: str) -> int:
        status = replies.integer(reply)
        if trip := fault_in(status, _TRIPS):
            self._trip, self._trip_reported = trip, False
        return status

    def _errors(self, *commands: str) -> int:
        events = self._link.ask("*ESR?", replies.integer, after=commands)
        return events & (_EXECUTION_ERROR | _COMMAND_ERROR)

    def _wrong_polarity(self, voltage_v: float) -> WrongPolarity:
        return WrongPolarity(
            f"{self._link}: cannot give {voltage_v:+g} V. Once it is off and discharged, turn the"
            f" polarity selector at its rear to {'NEG' if voltage_v < 0 else 'POS'}"
        )


def _model(number: int, rated_a: float, rated_v: float) -> Model:
    return Model(
        name=f"srs-ps{number}",
        roles=frozenset({"high-voltage"}),
        identity_pattern=f"PS{number}",
        driver=partial(SrsPs300, rated_a=rated_a, rated_v=rated_v),
        greet=lambda _: None,
        channels=(1,),
        envelope=((rated_a, rated_v),),
    )


MODELS = (
    _model(310, 0.02, 1250.0),
    _model(325, 0.01, 2500.0),
    _model(350, 0.005, 5000.0),
)
