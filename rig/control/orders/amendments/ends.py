"""Moving a group's end, which may start one that has finished again."""

from itertools import compress

from rig.control.orders.amendments.fixed import ENDS
from rig.control.orders.amendments.proposal import GroupSoFar, Proposal, Remarks
from rig.plan.problems import KeyPath, Problem
from rig.plan.programme import Group
from rig.plan.sequence import ROUNDING_S
from rig.plan.values import format_duration
from rig.store.states import Phase, UnitState
from rig.store.stopping_rules import read_watch_margin

_AFTER_LOOKING = (
    "The fit takes each life as it is, whenever the test ends. But a bound's confidence is for an"
    " end that was fixed beforehand: moving the end until the bound clears a target overstates it."
)


def remarks(proposal: Proposal) -> Remarks:
    has_seen_data = False
    for name, so_far in proposal.so_far.items():
        group, keys = proposal.programme.group(name), proposal.own_keys(name)
        if not keys:
            continue
        is_moved = group.ends != so_far.group.ends
        key = next((key for key in keys if _is_an_end(key)), keys[0])
        if so_far.held is Phase.STOPPED:
            yield Problem(key, f"group {name} was stopped, for good")
        elif so_far.is_handed_over:
            yield Problem(
                key, f"group {name} has ended, and another test has had its chamber or a source"
            )
        elif so_far.has_finished and not _has_living(so_far):
            yield f"Group {name} has no cell left to test, and stays finished."
        elif so_far.has_finished and (not is_moved or _is_past(so_far, group)):
            yield Problem(key, f"group {name} has finished: to go on, give it a later end")
        elif is_moved and _is_past(so_far, group):
            cause = f"group {name} is past that end already: to cut it short, use altrig stop"
            yield Problem(key, cause)
        elif is_moved:
            has_seen_data |= so_far.age_s > 0
            yield _describe(so_far, group)
    if has_seen_data and not (proposal.programme.criterion.qualification or _may_look(proposal)):
        yield _AFTER_LOOKING
    use, was = proposal.programme.use, proposal.old.programme.use
    if use.target_years and use.claim != was.claim and proposal.has_begun:
        yield "Its verdict will say that the target was set or changed in mid-test."
    if use.end_when_shown and (use.claim != was.claim or not was.end_when_shown):
        yield "The rig ends the test for good once the target is shown, which may be at once."


def reopened(proposal: Proposal) -> list[Group]:
    """Of a proposal that no rule refuses."""
    return [
        proposal.programme.group(name)
        for name, so_far in proposal.so_far.items()
        if so_far.has_finished and proposal.own_keys(name) and _has_living(so_far)
    ]


def _describe(so_far: GroupSoFar, group: Group) -> str:
    end_s, cycles, failures = group.ends
    ends = [end_s and format_duration(end_s), cycles and f"{cycles} cycles"]
    ends.append(failures and f"{failures} have failed")
    end = " or ".join(str(each) for each in ends if each) or "all have failed"
    if not so_far.has_finished:
        return f"Group {group.name} ends after {end}."
    age = f"{so_far.cycles} cycles" if group.counts_cycles else format_duration(so_far.age_s)
    return (
        f"Group {group.name} had finished. It is heated and stressed again, from its age of {age},"
        f" and ends after {end}. Its rest counts as no age, and as no healing."
        + " If an inspection is due at this age, it first waits for that."
        * group.has_person
    )


def _may_look(proposal: Proposal) -> bool:
    """Whether the stopping rule's bound holds by now, whenever the test ends."""
    if read_watch_margin(proposal.record) is None:
        return False
    # Imported here, as they load slowly and most runs have no stopping rule.
    from analysis.planning.stopping import COOL_FAILURES, are_coolest
    from rig.plan.fitting.stopping import why_no_early_look

    if why_no_early_look(proposal.programme):
        return False
    groups = list(proposal.so_far.values())
    coolest = compress(groups, are_coolest([each.group.junction_c for each in groups]))
    return sum(len(each.units_in(UnitState.FAILED)) for each in coolest) >= COOL_FAILURES


def _is_an_end(key: KeyPath) -> bool:
    return key[2] in (*ENDS, "steps")


def _is_past(so_far: GroupSoFar, group: Group) -> bool:
    reached = so_far.age_s + ROUNDING_S, so_far.cycles, len(so_far.units_in(UnitState.FAILED))
    return any(end and end <= now for end, now in zip(group.ends, reached, strict=True))


def _has_living(so_far: GroupSoFar) -> bool:
    return any(unit.slot for unit in so_far.units_in(UnitState.OK, UnitState.SUSPECT))
