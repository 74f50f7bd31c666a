"""The kinds of event. Their words are in the `events` view and in `health`, and are promised."""

from enum import StrEnum
from typing import Literal, NewType

Severity = Literal["info", "warning", "error"]


class Kind(StrEnum):
    # The course of a test
    START = "start"
    END = "end"
    STEP = "step"
    GAP = "gap"
    CLOCK = "clock"
    GUARDIAN = "guardian"
    REFUSED = "refused"
    KNOWN_BENCH = "known-bench"
    RECOVERED = "recovered"
    SAFE_TO_OPEN = "safe-to-open"
    STOPPED = "stopped"
    FINISHED = "finished"
    GIVEN_BACK = "given-back"
    HANDED_OVER = "handed-over"

    # Units
    FAILURE = "failure"
    SUSPECT = "suspect"
    REJECTED = "rejected"
    SHUNT = "shunt"
    BAD_TEMPERATURE = "bad-temperature"

    # Orders, and a file in the inbox that is no valid order
    PAUSE = "pause"
    RESUME = "resume"
    UNLOCK = "unlock"
    STOP = "stop"
    NOTE = "note"
    RULE = "rule"
    IMPORT = "import"
    ADD = "add"
    MOVE = "move"
    LABEL = "label"
    AMEND = "amend"
    ACKNOWLEDGE = "acknowledge"
    ORDER = "order"

    # Conditions that a group may be in
    UNSAFE = "unsafe"
    CHAMBER_LOST = "chamber-lost"
    NOT_COOLING = "not-cooling"
    TOO_COLD = "too-cold"
    UNREAD = "unread"
    OVEN = "oven"
    SWITCHED_ON = "switched-on"
    SENSOR_OFFSET = "sensor-offset"
    CYCLE_MISSED = "cycle-missed"
    INSPECTION = "inspection"
    PAUSED = "paused"

    # Why a group was made safe
    INSTRUMENT = "instrument"
    SOURCE = "source"
    SWEEPER = "sweeper"
    RELAY = "relay"
    SENSOR = "sensor"
    CHAMBER = "chamber"
    TOO_HOT = "too-hot"
    DOOR = "door"
    DEW = "dew"
    OXYGEN = "oxygen"
    LEAKAGE = "leakage"
    POLARITY = "polarity"
    SUSPECTS = "suspects"
    BASELINE = "baseline"
    WIRING = "wiring"
    DISK = "disk"
    INTERNAL = "internal"
    TRIP = "trip"

    # Faults of the controller's housekeeping
    DISK_CHECK = "disk-check"
    INBOX = "inbox"
    SHARING = "sharing"
    TURN = "turn"
    NO_GUARDIAN = "no-guardian"
    BACKUP = "backup"
    ALERTS = "alerts"
    HEARTBEAT = "heartbeat"
    CHORE = "chore"


Cleared = NewType("Cleared", str)
"""The kind of the event that ends an alarm."""


def cleared(kind: str) -> Cleared:
    """It takes any text, as another release may have raised an alarm that this does not know."""
    return Cleared(f"{kind}-cleared")
