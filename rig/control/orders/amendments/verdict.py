"""A test that ends in a verdict. No amendment may let what has been seen choose it."""

from statistics import fmean

from analysis.degradation.crossings import are_past, share_used
from analysis.planning.qualification import FULL_LENGTH, Trial
from rig.control.orders.amendments.proposal import Proposal, Remarks
from rig.control.units.unit import names
from rig.plan.plan import Degradation, Qualification, Use
from rig.plan.problems import Problem
from rig.plan.programme import Group
from rig.store.lives import read_measured_lives
from rig.store.states import DEGRADED, UnitState
from rig.store.units.paths import measured_path
from rig.store.units.rows import UnitRow

_DAYS_PER_YEAR = 365


def remarks(proposal: Proposal) -> Remarks:
    if (assumed := proposal.old.programme.criterion.qualification) and proposal.has_begun:
        yield from _of_a_qualification(proposal, assumed)
    rule = proposal.old.programme.criterion.threshold
    if rule and rule.pass_fail and proposal.has_begun:
        yield from _of_a_pass_or_fail(proposal, rule)


def _of_a_pass_or_fail(proposal: Proposal, rule: Degradation) -> Remarks:
    """A fail that is on the record stays. The verdict itself names what else was amended."""
    failed = [life for life in read_measured_lives(proposal.record) if life.upper_h is not None]
    crossed = [life.unit for life in failed if life.mode == DEGRADED]
    new = proposal.programme.criterion.threshold
    if failed and (new is None or not new.pass_fail or (crossed and _is_laxer(new, rule))):
        cause = f"could undo the fail of {names([life.unit for life in failed])}"
        yield Problem(proposal.keys_under("degradation")[0], f"{cause}, which has been seen")
    moved = [
        name
        for name, so_far in proposal.so_far.items()
        if _exposure(proposal.programme.group(name)) != _exposure(so_far.group)
    ]
    # One reading past the threshold is no crossing once a later one is within it.
    unsure = [unit for unit in crossed if not _is_confirmed(proposal, unit, rule)]
    if len(unsure) == len(failed):
        for unit in (unit for unit in unsure if unit.group_name in moved):
            cause = f"{unit.name} has failed by its newest value alone, which a later may undo"
            advice = "rule it failed first, and the fail stands"
            yield Problem(proposal.own_keys(unit.group_name)[0], f"{cause}: {advice}")
    if failed and (moved or proposal.keys_under("degradation")):
        yield "The test has failed, and that stands."
    elif moved or proposal.keys_under("degradation"):
        yield (
            "The pass or fail is then by the new plan, and says that this was amended. A pass needs"
            " the whole of the new exposure, and a value measured after it."
        )


def _is_laxer(new: Degradation, old: Degradation) -> bool:
    is_the_same = (new.measure, new.photocurrent_a) == (old.measure, old.photocurrent_a)
    return not (is_the_same and 0 < (new.threshold - 1) / (old.threshold - 1) <= 1)


def _exposure(group: Group) -> object:
    return group.last_age_s, group.end_after_cycles, group.stresses[-1].junction_c


def _is_confirmed(proposal: Proposal, unit: UnitRow, rule: Degradation) -> bool:
    path = measured_path(proposal.record, unit.id, rule)
    past = are_past(path.age_h, share_used(path.fraction, rule.threshold))
    return unit.state is UnitState.FAILED or bool(past[:-1].any())


def _of_a_qualification(proposal: Proposal, assumed: Qualification) -> Remarks:
    (so_far,), (group,) = proposal.so_far.values(), proposal.programme.groups
    for key in proposal.keys_under("failure"):
        yield Problem(key, "cannot change in a qualification, whose verdict counts failures by it")
    if proposal.keys_under("use"):
        yield "The verdict is then on a target that was set after the test began."
    old_h, new_h = ((each.last_age_s or 0.0) / 3600 for each in (so_far.group, group))
    if old_h == new_h:
        return
    aged_c = [unit.temperature_c for unit in so_far.units if unit.last_good_h] or [group.junction_c]
    needed_h = _length_h(proposal.old.programme.use, assumed, fmean(aged_c))
    key = (*proposal.place_of(group.name), "end_after")
    has_news = so_far.has_finished or so_far.units_in(UnitState.FAILED, UnitState.SUSPECT)
    if old_h < FULL_LENGTH * needed_h and old_h < new_h <= needed_h / FULL_LENGTH:
        yield (
            f"At the temperature achieved the qualification needs {needed_h:,.4g} h. That does not"
            " depend on its failures, so its verdict keeps its risks."
        )
    elif has_news:
        cause = "a length that is set after failures or the end have been seen picks the verdict"
        most = f"give it the {needed_h:,.4g} h that it needs, within a tenth"
        advice = most if old_h < FULL_LENGTH * needed_h else "qualify new cells in another run"
        yield Problem(key, f"{cause}: {advice}")
    else:
        yield "No cell has failed so far. The verdict's lines and risks move with the new length."


def _length_h(use: Use, assumed: Qualification, junction_c: float) -> float:
    use_h = use.warranty_years * _DAYS_PER_YEAR * use.hours_per_day
    ranges = (assumed.lowest_ev, assumed.highest_ev), (assumed.lowest_shape, assumed.highest_shape)
    return Trial(junction_c, use.temperature_c, use_h, use.fraction, *ranges).length_h
