"""What preflight can find wrong with a slot, and what to do about it."""

from dataclasses import dataclass, field

from rig.plan.bench.schema import Slot

_GO_ON = "or take the slot out of its group's slots in the plan, and test the others"
# The cause and the remedy, by kind.
_WORDS = {
    "empty": (
        "no cell: the slot is empty, or the cell or its force pair is open",
        f"Seat a sound cell, {_GO_ON}",
    ),
    "no-cell-on-source": (
        "source {slot.source} drives no current: a slot is empty, or a cell or lead is open or"
        " reversed",
        f"Check each, {_GO_ON}",
    ),
    "short": ("the cell is shorted", f"Replace it, {_GO_ON}"),
    "no-current": (
        "no current: the slot is empty, its force pair open or reversed, or its relay stuck open",
        f"Check each, {_GO_ON}",
    ),
    "short-or-reversed": (
        "it is shorted, or reversed so that its bypass diodes conduct",
        f"Check + and - of its leads. Replace it, {_GO_ON}",
    ),
    "reversed": ("the cell is reversed", "Swap + and - of its force pair and its sense pair"),
    "force-reversed": ("the force pair is reversed", "Swap + and - of the force pair at the cell"),
    "force-open": (
        "the force lead to the sweeper is open",
        "Check the wires from relay {slot.force_relay} to the bus",
    ),
    "force-stuck-open": (
        "force relay {slot.force_relay} is stuck open",
        "Check its coil's supply, or replace it",
    ),
    "force-stuck-closed": ("force relay {slot.force_relay} is stuck closed", "Replace it"),
    "sense-reversed": ("the sense pair is reversed", "Swap + and - of the sense pair at the cell"),
    "sense-open": (
        "the sense pair is open{other}",
        "Check both sense wires, and any sense relay and its card's common",
    ),
    "sense-common-open": (
        "the sense pair is open, as are all on the bank {other}",
        "Wire that bank's common to the sense bus (a 34901A has two), and check the bus",
    ),
    "sense-short": ("the sense pair is shorted", "Part the two sense wires"),
    "sense-crossed": ("the sense pair is crossed with {other}'s", "Exchange the two sense pairs"),
    "sense-stuck-closed": (
        "sense relay {slot.sense_relay} is stuck closed",
        "Use another channel, or replace the card",
    ),
    "source-open": (
        "the lead from source {slot.source} is open or reversed",
        "Check the wires from the source to the relay",
    ),
    "source-short": (
        "the leads of source {slot.source} are shorted",
        "Part the wires from the source",
    ),
    "source-crossed": (
        "source {slot.source} is crossed: it feeds {other}",
        "Wire each source as the wiring list says",
    ),
    "source-weak": (
        "source {slot.source} cannot give the plan's current and voltage limit",
        "Use a stronger channel or module",
    ),
    "bus-open": (
        "no cell of this bus reaches the sweeper",
        "Check any bus relay, which may be stuck open, and the sweeper's leads and terminals",
    ),
    "bus-stuck-closed": ("bus relay {slot.bus_relay} is stuck closed", "Replace it"),
    "bus-loaded": (
        "the bus has a load with every cell's relay open",
        "Look for a stuck force relay, or a short on the bus",
    ),
    "bus-missing": (
        "its SMU is source and sweeper, and could not find a stuck relay",
        "Give the fixture a bus_relay",
    ),
    "leakage-wrong": (
        "leakage channel {slot.leakage} reads {other} with the high voltage off",
        "Check its resistor, and that the frame has no other way to earth",
    ),
    "thermocouple-open": ("thermocouple {slot.thermocouple} is open", "Mend it, or plug it in"),
    "thermocouple-wrong": (
        "thermocouple {slot.thermocouple} reads {other}",
        "Check that it is type K, and on this slot",
    ),
}


@dataclass(frozen=True)
class WiringFault:
    kind: str
    cause: str
    remedy: str


@dataclass(eq=False)
class SlotResult:
    slot: Slot
    sweeper_v: float | None = None
    source_v: float | None = None
    """Of its whole string."""
    sensor_c: float | None = None
    leakage_a: float | None = None
    faults: list[WiringFault] = field(default_factory=list)
    untested: str | None = None
    """Why part of its wiring could not be proved."""
    unproved_sense: bool = False
    """An open sense pair would have passed."""

    def add_fault(self, kind: str, other: str = "") -> None:
        cause, remedy = (text.format(slot=self.slot, other=other) for text in _WORDS[kind])
        self.faults.append(WiringFault(kind, cause, remedy))
