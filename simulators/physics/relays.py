"""Where the relays were told to be, where they are, and what that joins a cell to."""

from simulators.physics.timeline import Timeline
from simulators.physics.wiring import Port, Wiring

RELAY_PARTS = {"relay": "force_relay", "sense-relay": "sense_relay", "bus-relay": "bus_relay"}
"""How the name of a fault calls each relay of a slot."""


class Relays:
    def __init__(self, faults: Timeline) -> None:
        self._faults = faults
        self.commanded: set[Port] = set()
        self.closed: set[Port] = set()

    def follow(self, relay: Port) -> None:
        """Moves a relay to where it was told to be, unless it is stuck where it is."""
        closed = relay in self.closed
        state = "closed" if closed else "open"
        stuck = any(self._faults.has(f"{kind}-stuck-{state}", relay) for kind in RELAY_PARTS)
        if closed != (relay in self.commanded) and not stuck:
            self.closed ^= {relay}

    def passes(self, relay: Port | None) -> bool:
        return relay is None or relay in self.closed

    def on_source(self, slot: Wiring) -> bool:
        return slot.force_relay not in self.closed

    def on_bus(self, slot: Wiring) -> bool:
        return self.passes(slot.force_relay) and self.passes(slot.bus_relay)

    def on_sense_bus(self, slot: Wiring) -> bool:
        joined = self.passes(slot.sense_relay or slot.force_relay) and self.passes(slot.bus_relay)
        return joined and not self._faults.has("sense-common-open", slot.sense_common)

    def stuck_on_bus(self, slot: Wiring) -> bool:
        """Whether its force relay is closed though commanded open."""
        return slot.force_relay in self.closed and slot.force_relay not in self.commanded
