"""The rows that an order carries. They are apart from their readers, which load pandas."""

from dataclasses import dataclass

POWER = "pmax_w"
"""The quantity that a solar simulator gives."""
# So that a controller is never kept from a pause for more than a moment.
MOST_VALUES = 10_000


@dataclass(frozen=True, kw_only=True)
class MeasuredRow:
    """A value that was measured away from the rig."""

    serial: str | None = None
    cell: str | None = None
    """One of the two is enough. If both are given they must agree."""
    taken_s: float
    """Since 1970, in UTC."""
    within_s: float = 0.0
    """How much later it may have been taken: a day, if only the date is known."""
    quantity: str
    value: float
    place: str = ""
    """Where the table has it, such as line 7."""


@dataclass(frozen=True, kw_only=True)
class LabelRow:
    """A unit, by its name or else by the slot that it is in now. None leaves a label as it is."""

    cell: str | None = None
    slot: str | None = None
    serial: str | None = None
    lot: str | None = None
    place: str = ""
    """The file and the line, for a message."""
