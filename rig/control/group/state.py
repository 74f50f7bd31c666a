"""A group's phase. It changes only as `rig.store.states.CHANGES` allows, and only on the record."""

from rig.store.groups import PhaseEntry, add_phase, read_phase_entry
from rig.store.states import CHANGES, Phase
from rig.store.writer import Store


class GroupState:
    def __init__(self, store: Store, group_name: str) -> None:
        self._store = store
        self._group_name = group_name
        entry = store.once(read_phase_entry, group_name)
        self.phase, self.cycle, self.reason = entry.phase, entry.cycle, entry.reason
        self.safe_to_open = entry.safe_to_open
        """What the record says. `RestWatch` decides it anew at each reading."""

    def enter(self, phase: Phase, reason: str | None = None, safe_to_open: bool = False) -> None:
        if phase is not self.phase and phase not in CHANGES[self.phase]:
            raise RuntimeError(f"group {self._group_name} cannot go from {self.phase} to {phase}")
        entry = PhaseEntry(phase=phase, cycle=self.cycle, reason=reason, safe_to_open=safe_to_open)
        self._store.once(add_phase, self._group_name, entry)
        self.phase, self.reason, self.safe_to_open = phase, reason, safe_to_open
