"""Changes to the interlocks and to the pace of a test, none of which the analysis rests on."""

from rig.control.orders.amendments.proposal import Proposal, Remarks
from rig.plan.problems import Problem
from rig.store.states import UnitState


def remarks(proposal: Proposal) -> Remarks:
    if proposal.keys_under("stress"):
        yield "The new limits hold from now. They change no stress, and no result."
    if proposal.keys_under("stress", "limit_v"):
        yield from _of_the_voltage_limit(proposal)
    for name in proposal.so_far:
        if any(key[2] in ("cycle", "repeat", "poll") for key in proposal.own_keys(name)):
            yield f"Group {name} is read at a new pace, which sets how closely a failure is dated."
    if proposal.keys_under("use"):
        yield "Every result is stated anew by [use]. No life changes."


def _of_the_voltage_limit(proposal: Proposal) -> Remarks:
    """The plan's rules know only a typical unit."""
    programme = proposal.programme
    for name, so_far in proposal.so_far.items():
        tops_v = {
            unit.slot: so_far.baselines[unit.name].top_v or 0.0
            for unit in so_far.units_in(UnitState.OK)
            if unit.slot and unit.name in so_far.baselines
        }
        strings = (programme.string_of(so_far.group, programme.slots[slot]) for slot in tops_v)
        most_v = max((sum(tops_v.get(slot, 0.0) for slot in each) for each in strings), default=0.0)
        if most_v and most_v >= programme.interlocks.limit_v:
            cause = f"group {name} took {most_v:.2f} V at its baseline, and would read as open"
            yield Problem(("stress", "limit_v"), cause)
