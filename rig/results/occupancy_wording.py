"""Who holds a chamber, and until when, in words."""

import re

from rig.results.forecast.ends import describe_doubt, describe_end
from rig.results.occupancy import Chamber, Holder, Occupancy, Slots
from rig.store.states import ENDED

_NUMBERED = re.compile(r"(.*?)(\d{1,9})")
_USES = {
    "free": "free",
    "loaded": "in use",
    "spare": "spare, for this test alone (altrig add)",
    "waiting": "empty, and held with the chamber",
}


def describe_occupancy(occupancy: Occupancy) -> str:
    free, chambers = occupancy.free_chambers, len(occupancy.chambers)
    if not free:
        return "No chamber is free"
    slots = _count(occupancy.free_slots, "slot")
    return (
        f"{free} of {_count(chambers, 'chamber')} {'is' if free == 1 else 'are'} free, with {slots}"
    )


def describe_chamber(chamber: Chamber) -> str:
    return "held" if chamber.holders else "free" if chamber.free_slots else "no free source"


def describe_slots(slots: Slots) -> str:
    """As in "A01-A04: 4 slots, free"."""
    sources = " and ".join(dict.fromkeys(source.name for source in slots.held_sources))
    use = f"waiting for {sources}" if sources else _USES[slots.use]
    return f"{in_ranges(slots.names)}: {_count(len(slots.names), 'slot')}, {use}"


def describe_wait(holder: Holder) -> list[str]:
    """When it will let go, and then what that must be read with."""
    group = holder.group
    if group.phase not in ENDED:
        due = describe_end(holder.end)
        return [f"{due[0].upper()}{due[1:]}.", *describe_doubt(holder.end)]
    ended = group.phase.capitalize()
    if not holder.is_read:
        return [f"{ended}, but no controller is there to read it off and cool."]
    air = [] if group.chamber_c is None else [f"Its air is at {group.chamber_c:.0f} °C."]
    return [f"{ended}, and free once it is read off and cool.", *air]


def in_ranges(names: list[str]) -> str:
    """As a plan would list them: A01, A02, A03 and B07 are "A01-A03, B07"."""
    ranges: list[list[str]] = []
    for name in names:
        if ranges and name == _next_name(ranges[-1][-1]):
            ranges[-1][1:] = [name]
        else:
            ranges.append([name])
    return ", ".join("-".join(ends) for ends in ranges)


def _next_name(name: str) -> str | None:
    found = _NUMBERED.fullmatch(name)
    return found[1] + str(int(found[2]) + 1).zfill(len(found[2])) if found else None


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
