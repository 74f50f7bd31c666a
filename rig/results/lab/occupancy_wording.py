"""Who holds a chamber, and until when, in words."""

from rig.plan.values import in_ranges
from rig.results.forecast.ends import describe_doubt, describe_end
from rig.results.lab.occupancy import Chamber, Holder, Occupancy, Slots
from rig.results.wording import counted, sentence
from rig.store.states import ENDED

_USES = {
    "free": "free",
    "loaded": "in use",
    "spare": "spare, for this test alone (altrig add)",
    "waiting": "held with the chamber",
}


def describe_occupancy(occupancy: Occupancy) -> str:
    free, chambers = occupancy.free_chambers, len(occupancy.chambers)
    if not free:
        return "No chamber is free"
    slots = counted(occupancy.free_slots, "slot")
    verb = "is" if free == 1 else "are"
    return f"{free} of {counted(chambers, 'chamber')} {verb} free, with {slots}"


def describe_chamber(chamber: Chamber) -> str:
    return "held" if chamber.holders else "free" if chamber.free_slots else "no free source"


def describe_slots(slots: Slots) -> str:
    """As in "A01-A04: 4 slots, free"."""
    sources = " and ".join(dict.fromkeys(source.name for source in slots.held_sources))
    use = f"waiting for {sources}" if sources else _USES[slots.use]
    return f"{in_ranges(slots.names)}: {counted(len(slots.names), 'slot')}, {use}"


def describe_wait(holder: Holder) -> list[str]:
    """When it will let go, and then what that must be read with."""
    group, due = holder.group, describe_end(holder.end)
    to_come = [sentence(due), *describe_doubt(holder.end)]
    has_ended, phase = group.phase in ENDED, group.phase.capitalize()
    if by := holder.locked_out_by:
        locked = f"Locked out by {by}, until that is lifted at the rig's computer."
        return [locked] if has_ended else [locked, *to_come]
    if not has_ended:
        return to_come
    if not holder.is_read:
        return [f"{phase}, but no controller is there to read it off and cool."]
    air = [] if group.chamber_c is None else [f"Its air is at {group.chamber_c:.0f} °C."]
    return [f"{phase}, and free once it is read off and cool.", *air]
