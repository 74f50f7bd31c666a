"""What a test uses of a bench, under names that are the same in every bench file that has it.

A chamber or a source is one test's at a time, as any traffic feeds a source's watchdog. All else
is taken in turns.
"""

from drivers.connection.transport import gpib_board
from drivers.sharing.address_lock import normalise_address
from rig.plan.bench.address_rules import sharing, whereabouts
from rig.plan.bench.schema import Bench
from rig.plan.programme import Group, Programme


def places(bench: Bench) -> dict[str, str]:
    """The place of each instrument and oven, by its name."""
    lines, found = shared_lines(bench), {}
    for name, entry in bench.instruments.items():
        unit = f" unit {entry.unit}" if name in lines and entry.unit is not None else ""
        found[name] = normalise_address(whereabouts(entry)) + unit
    for name, oven in bench.ovens.items():
        # It has no address, and many a bench calls its oven "oven".
        slots = [slot for slot in bench.slots().values() if slot.fixture.chamber == name]
        wired = [each for slot in slots for each in slot.instruments]
        wired += [channel.instrument for channel in oven.thermocouple]
        beside = min((found[each] for each in wired if each in bench.instruments), default="")
        found[name] = f"oven {name} beside {beside}"
    return found


def shared_lines(bench: Bench) -> dict[str, str]:
    """The line, adapter or GPIB bus of each instrument that is not alone on it."""
    entries = bench.instruments
    addresses = {name: entries[name].address for names in sharing(entries) for name in names}
    return {name: gpib_board(at) or normalise_address(at) for name, at in addresses.items()}


def held_by(programme: Programme, group: Group) -> dict[str, str]:
    """The places of its chamber and its sources, by name. A source that sweeps for it is one."""
    bench, slots = programme.bench, programme.slots_of(group)
    names = [slots[0].fixture.chamber, *(slot.source.instrument for slot in slots if slot.source)]
    swept_by = (bench.sweeping_output(s.fixture.sweeper) for s in slots if s.fixture.sweeper)
    sources = _sources(bench)
    names += [output.instrument for output in swept_by if output.instrument in sources]
    found = places(bench)
    return {name: found[name] for name in names}


def places_of(programme: Programme, group: Group) -> set[str]:
    """The places of all that the group uses."""
    own = programme.changed(groups=(group,))
    return {*held_by(own, group).values(), *taken_in_turns(own).values()}


def taken_in_turns(programme: Programme) -> dict[str, str]:
    """The places of its sweepers, switches and meters, by name."""
    bench, found = programme.bench, places(programme.bench)
    held = _sources(bench) | {fixture.chamber for fixture in bench.fixtures}
    return {name: found[name] for name in programme.instruments if name not in held}


def _sources(bench: Bench) -> set[str]:
    return {channel.instrument for fixture in bench.fixtures for channel in fixture.source}
