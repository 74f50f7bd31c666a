"""What the drivers of outputs share: judging a reading, and switching off after an error."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from drivers.errors import InstrumentError
from drivers.roles import SourceReading

# What the controller takes for off.
OFF_A, OFF_V = 0.02, 0.5

_AT_LIMIT_V = 0.05  # wider than the setting and read-back errors together, at a cell's voltage
_AT_LIMIT_SHARE = 0.005


def is_off(reading: SourceReading) -> bool:
    if reading.current_a is None or reading.voltage_v is None:
        return False
    return abs(reading.current_a) < OFF_A and abs(reading.voltage_v) < OFF_V


def reaches_limit(voltage_v: float | None, limit_v: float) -> bool:
    """For a supply with no status bit that can be trusted to mean constant voltage."""
    least_v = max(_AT_LIMIT_V, (1 - _AT_LIMIT_SHARE) * limit_v - _AT_LIMIT_V)
    return voltage_v is not None and voltage_v >= least_v


def fault_in(register: int, faults: Mapping[int, str]) -> str | None:
    """The words for the bits that are set in a status register."""
    return ", ".join(name for bits, name in faults.items() if register & bits) or None


@contextmanager
def off_after_error(switch_off: Callable[[], None]) -> Iterator[None]:
    """The first error is the one that is raised, with a note if switching off fails too."""
    try:
        yield
    except BaseException as error:
        try:
            switch_off()
        except InstrumentError as failure:
            error.add_note(f"The output may still be on: {failure}")
        raise
