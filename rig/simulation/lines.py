"""Puts simulated instruments on the lines and adapters that their bench has them share."""

from collections.abc import Mapping

from drivers.connection.transport import gpib_board
from rig.plan.bench.address_rules import sharing
from rig.plan.bench.instrument import Instrument
from rig.simulation.instruments import has_simulator
from simulators.prologix import PrologixAdapter
from simulators.protocols.instrument import Instrument as Simulator
from simulators.shared_line import SharedLine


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
