"""The simulator that plays each instrument of a bench, and the lines that they share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from drivers.connection.transport import gpib_board
from rig.plan.bench.address_rules import sharing
from rig.plan.bench.instrument import Instrument
from rig.plan.bench.schema import Bench
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.plan.values import Table
from simulators.models import MODELS, build_instrument
from simulators.physics.world import World
from simulators.prologix import PrologixAdapter
from simulators.protocols.instrument import Instrument as Simulator
from simulators.shared_line import SharedLine

_STAND_IN = "stand-in"


def has_simulator(entry: Instrument) -> bool:
    return entry.model in MODELS.keys() - {_STAND_IN}


def simulator_name(entry: Instrument) -> str:
    return entry.model if has_simulator(entry) else _STAND_IN


def with_stand_ins(setup: Setup) -> Setup:
    """For a rehearsal. Each has a line of its own, and the run records that it stood in."""
    instruments = {
        name: entry if has_simulator(entry) else _standing_in(entry, number)
        for number, (name, entry) in enumerate(setup.bench.instruments.items(), 1)
    }
    if instruments == setup.bench.instruments:
        return setup
    # Made anew, as a copy would keep what the programme has cached.
    bench = Bench.model_construct(**{**_fields(setup.bench), "instruments": instruments})
    programme = Programme.model_construct(**{**_fields(setup.programme), "bench": bench})
    return replace(setup, programme=programme)


def _fields(table: Table) -> dict[str, Any]:
    return {name: getattr(table, name) for name in type(table).model_fields}


def _standing_in(entry: Instrument, number: int) -> Instrument:
    plain = Instrument(model=entry.model, address=f"TCPIP::stand-in::{number}::SOCKET")
    kept = {key: getattr(entry, key) for key in ("calibrated", "cards", "description")}
    return plain.model_copy(update={**kept, "stands_in": True})


def simulate(name: str, entry: Instrument, world: World) -> Simulator:
    simulator = build_instrument(simulator_name(entry), name, world)
    simulator.line.is_serial = entry.address.upper().startswith("ASRL")
    simulator.unit_address = entry.unit
    simulator.is_modbus_tcp = entry.modbus == "tcp"
    if entry.cards:
        simulator.fit_cards(entry.cards)
    return simulator


def join_lines(entries: Mapping[str, Instrument], simulators: Mapping[str, Simulator]) -> None:
    """Connecting to any instrument of a line then reaches the whole line."""
    entries = {name: entry for name, entry in entries.items() if has_simulator(entry)}
    lines = sharing(entries)
    lines += [[name] for name in entries if not any(name in names for names in lines)]
    for names in lines:
        first = entries[names[0]]
        if first.adapter:
            PrologixAdapter({entries[name].unit or 0: simulators[name] for name in names})
        elif len(names) > 1 and not gpib_board(first.address):
            SharedLine([simulators[name] for name in names])
