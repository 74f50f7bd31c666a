"""The words that the record uses for the state of cells, groups and runs."""

from collections.abc import Collection
from enum import StrEnum
from typing import Literal


class CellState(StrEnum):
    OK = "ok"
    FAILED = "failed"
    SUSPECT = "suspect"
    """The bench may have caused what was seen. Censored until a person rules."""
    REJECTED = "rejected"
    """Bad before any stress, and never fitted."""
    REMOVED = "removed"
    """Taken out of the test, and censored there."""
    EXCLUDED = "excluded"
    """Left out of the fit by a person."""


class Verdict(StrEnum):
    """What one measurement says of a cell."""

    GOOD = "good"
    SHUNT = "shunt"
    SHORT = "short"
    OPEN = "open"
    INVALID = "invalid"
    """The instrument did not do what was asked, so nothing is known of the cell."""
    BAD_TEMPERATURE = "bad-temperature"
    """The cell is good, and its temperature reading is not to be believed."""


class Phase(StrEnum):
    WAITING = "waiting"
    HEAT = "heat"
    RAMP = "ramp"
    SOAK = "soak"
    STRESS = "stress"
    SETTLE = "settle"
    MEASURE = "measure"
    RECOVERING = "recovering"
    """Made safe after a fault, and about to try again."""
    TRIPPED = "tripped"
    """Made safe after a fault, until a person resumes it."""
    PAUSED = "paused"
    INTERRUPTED = "interrupted"
    STOPPED = "stopped"
    FINISHED = "finished"


ACTIVE = (
    *(Phase.HEAT, Phase.RAMP, Phase.SOAK, Phase.STRESS),
    *(Phase.SETTLE, Phase.MEASURE, Phase.RECOVERING),
)
HELD = (Phase.TRIPPED, Phase.PAUSED)
ENDED = (Phase.STOPPED, Phase.FINISHED)
AT_REST = HELD + ENDED

LONGEST_REST_POLL_S = 60.0
"""A group with no stress on is read at its own poll, and at least this often."""


RunState = Literal["running", "paused", "interrupted", "stopped", "finished"]


def run_state(phases: Collection[str], live: bool) -> RunState:
    """A run has finished only if every one of its groups met the plan's own end."""
    if all(phase in ENDED for phase in phases):
        return "stopped" if Phase.STOPPED in phases else "finished"
    if not live:
        return "interrupted"
    return "paused" if all(phase in AT_REST for phase in phases) else "running"
