"""Holding an amendment against a run's record, which it only reads."""

from dataclasses import dataclass, replace

from rig.control.orders.amendments import ends, fixed, judging, levels, limits, verdict
from rig.control.orders.amendments.proposal import Proposal
from rig.errors import Refused
from rig.plan.document import Document
from rig.plan.load import parse_setup, refuse_placeholders
from rig.plan.problems import Problem, spell
from rig.plan.programme import Group, Programme
from rig.plan.setup import Setup
from rig.store.orders import Amend
from rig.store.record import Record
from rig.store.runs import read_run
from rig.store.states import Phase

_RULES = ends, levels, judging, limits, verdict
_NO_EFFECT = "No life changes, and no result."


@dataclass(frozen=True)
class Amendment:
    setup: Setup
    """With the programme that is to run, which keeps the levels that groups have left."""
    changes: list[str]
    """The keys. None changes if the plan is the one that runs already."""
    effects: list[str]
    added: list[Group]
    reopened: list[Group]
    disturbed: set[str]
    """The groups that are made safe for it, and begin again with an inspection."""
    starts_paused: bool
    """A person has paused every group that was going, and may have a hand in any chamber."""


def setup_of(order: Amend) -> Setup:
    return parse_setup(Document(*order.plan), Document(*order.bench), order.descriptions)


def review(record: Record, old: Setup, new: Setup, live: bool) -> Amendment:
    """Raises Refused, with every reason."""
    proposal = Proposal(record, old, new)
    changes = [spell(key) for key in proposal.plan_keys + proposal.bench_keys]
    if not changes:
        return Amendment(old, [], [], [], [], set(), starts_paused=False)
    _refuse(new, list(fixed.plan_problems(proposal)), list(fixed.bench_problems(proposal, live)))
    if proposal.added and not read_run(record).simulated:
        refuse_placeholders(new)
    remarks = [remark for rule in _RULES for remark in rule.remarks(proposal)]
    _refuse(new, [remark for remark in remarks if isinstance(remark, Problem)], [])
    effects = [remark for remark in remarks if isinstance(remark, str)] or [_NO_EFFECT]
    going = [s for s in proposal.so_far.values() if not s.has_finished]
    holds = {so_far.held for so_far in going} - {Phase.STOPPED}
    reopened, is_paused = ends.reopened(proposal), holds == {Phase.PAUSED}
    if is_paused and (starting := proposal.added + reopened):
        waiting = ", ".join(group.name for group in starting)
        effects.append(f"The test is paused, so group {waiting} waits to be resumed too.")
    return Amendment(
        replace(new, programme=proposal.programme),
        changes,
        effects,
        proposal.added,
        reopened,
        _disturbed(old.programme, proposal.programme),
        is_paused,
    )


def _refuse(setup: Setup, of_the_plan: list[Problem], of_the_bench: list[Problem]) -> None:
    if of_the_plan or of_the_bench:
        refusals = setup.plan_file.describe(of_the_plan), setup.bench_file.describe(of_the_bench)
        raise Refused("\n".join(filter(None, refusals)))


def _disturbed(old: Programme, new: Programme) -> set[str]:
    def common(programme: Programme) -> object:
        return programme.interlocks, programme.sweep, programme.criterion.sudden

    return {g.name for g in old.groups if common(old) != common(new) or g != new.group(g.name)}
