"""What all the parts of one group's thread work with."""

from rig.control.alarms import Alarms
from rig.control.bench.instruments import Instruments
from rig.control.bench.station import Station
from rig.control.clock import Clock
from rig.control.group.pace import Pace
from rig.control.group.state import GroupState
from rig.control.units.ledger import Ledger
from rig.plan.programme import Programme
from rig.store.writer import Store


class GroupContext:
    def __init__(
        self, programme: Programme, name: str, instruments: Instruments, store: Store, clock: Clock
    ) -> None:
        self.programme = programme
        """An amendment replaces it while the group runs, so read it afresh each time. One that
        changes the group itself, or its interlocks, has the whole context built anew."""
        self.group = programme.group(name)
        self.instruments = instruments
        self.store = store
        self.station = Station(programme, self.group, instruments, clock)
        self.ledger = Ledger(programme, self.group, store, clock)
        self.state = GroupState(store, name)
        self.pace = Pace(self.group.poll_s, clock)
        self.alarms = Alarms(store, name)


class GroupPart:
    """Gives a part of the group's thread short names for its context."""

    def __init__(self, context: GroupContext) -> None:
        self._context = context
        self._group = context.group
        self._station = context.station
        self._ledger = context.ledger
        self._state = context.state
        self._pace = context.pace
        self._alarms = context.alarms
        self._clock = context.pace.clock

    @property
    def _programme(self) -> Programme:
        return self._context.programme
