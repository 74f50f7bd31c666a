"""Whether each instrument of a bench could be reached where its file says."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from drivers.connection.serial_ports import is_pattern
from drivers.connection.transport import gpib_board
from drivers.sharing.address_lock import normalise_address
from rig.plan.bench.connection_rules import (
    Objection,
    connection_objections,
    has_unit_address,
    sharing_objections,
)
from rig.plan.bench.instrument import Instrument
from rig.plan.problems import Problem

_VISA_ADDRESS = re.compile(r"(TCPIP|ASRL|GPIB|USB).+::(SOCKET|INSTR)", re.IGNORECASE)


def no_address(address: str) -> str | None:
    if _VISA_ADDRESS.fullmatch(address) and address.isprintable() and len(address) <= 200:
        return "** cannot stand in a pattern" if "**" in address else None
    return 'not a VISA address, such as "TCPIP::host::5025::SOCKET" or "ASRL3::INSTR"'


def whereabouts(entry: Instrument) -> str:
    """What no two instruments share. Those that are found by identity may share a pattern."""
    return f"{entry.model} number {entry.serial}" if is_pattern(entry.address) else entry.address


def sharing(instruments: Mapping[str, Instrument]) -> list[list[str]]:
    """The names on each line, adapter or GPIB bus that has several."""
    names = defaultdict(list)
    for name, entry in instruments.items():
        if board := gpib_board(entry.address):
            names[board].append(name)
        elif entry.unit is not None and not is_pattern(entry.address):
            names[normalise_address(entry.address)].append(name)
    return [each for each in names.values() if len(each) > 1]


def address_problems(instruments: Mapping[str, Instrument]) -> Iterator[Problem]:
    owners: dict[str, str] = {}
    for name, entry in instruments.items():
        if cause := no_address(entry.address):
            yield Problem(("instruments", name, "address"), cause)
        elif is_pattern(entry.address) and not (entry.serial or "").strip("0"):
            cause = "a pattern needs the unit's serial; one that has none needs a fixed port"
            yield Problem(("instruments", name, "address"), cause)
        else:
            objections = list(connection_objections(entry))
            owner = owners.setdefault(normalise_address(whereabouts(entry)), name)
            if owner != name and not objections:
                objections += _clashes(name, owner, instruments)
            yield from (Problem(("instruments", name, key), why) for key, why in objections)
    yield from _sharing_problems(instruments)


def _clashes(name: str, owner: str, instruments: Mapping[str, Instrument]) -> Iterator[Objection]:
    """Of an entry that has the address of an earlier one."""
    entry, other = instruments[name], instruments[owner]
    if is_pattern(entry.address):
        yield "serial", f"is the serial of {owner} too"
    elif entry.unit is None or other.unit is None:
        could_share = all(each.adapter or has_unit_address(each) for each in (entry, other))
        advice = "; to share a line, give each its unit" if could_share else ""
        yield "address", f"is the address of {owner} too{advice}"


def _sharing_problems(instruments: Mapping[str, Instrument]) -> Iterator[Problem]:
    for names in sharing(instruments):
        entries = {name: instruments[name] for name in names}
        for name, (key, why) in sharing_objections(entries):
            yield Problem(("instruments", name, key), why)
    patterns: dict[str, str] = {}
    for name, entry in instruments.items():
        if is_pattern(entry.address) and entry.unit is not None:
            other = patterns.setdefault(entry.address, name)
            if instruments[other].unit != entry.unit:
                cause = f"a line that it shares with {other} needs a fixed port, not a pattern"
                yield Problem(("instruments", name, "address"), cause)
