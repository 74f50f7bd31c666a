"""What a unit does for the others of its series string."""

from rig.store.states import UnitState, Verdict


def carries_current(state: UnitState, mode: str | None) -> bool:
    """Of those that are out of the test, only a short does."""
    if state in (UnitState.OK, UnitState.EXCLUDED):
        return mode in (None, Verdict.SHORT, Verdict.SHUNT)
    is_bad = state in (UnitState.FAILED, UnitState.REJECTED)
    return is_bad and mode in (Verdict.SHORT, Verdict.SHUNT)
