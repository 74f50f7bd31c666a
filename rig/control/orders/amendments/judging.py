"""Changes to how units are measured and judged. Every life must stay under one criterion."""

from analysis.life.data import ZERO_C_IN_K
from rig.control.orders.amendments.proposal import GroupSoFar, Proposal, Remarks
from rig.control.units.unit import names
from rig.plan.plan import Failure
from rig.plan.problems import Problem
from rig.plan.programme import Criterion, Group
from rig.store.states import UnitState, Verdict
from rig.store.units.rows import UnitRow
from rig.store.units.sweeps import SweepRow, read_sweeps

# A junction's voltage falls in a line from its band gap at 0 K, which is under this many times its
# forward voltage.
_GAP_PER_FORWARD_V = 2.0


def remarks(proposal: Proposal) -> Remarks:
    yield from _of_the_sweep(proposal)
    yield from _of_sudden_failure(proposal)
    yield from _of_the_threshold(proposal)
    for so_far in proposal.so_far.values():
        if so_far.baselines:
            yield from _of_sweeps_at_a_new_level(proposal, so_far)


def _of_the_sweep(proposal: Proposal) -> Remarks:
    if not (keys := proposal.keys_under("sweep")):
        return
    programme = proposal.programme
    if keys == [("sweep",)]:
        yield Problem(keys[0], "cannot come or go, as a baseline is a sweep before any stress")
        return
    for name, so_far in proposal.so_far.items():
        top_a = so_far.group.top_current_a
        if so_far.baselines and programme.group(name).top_current_a != top_a:
            cause = f"would move group {name}'s sweeps off {top_a:g} A, where its baselines are"
            yield Problem(("sweep", "max_current_a"), cause)
    is_followed = _follows_sweeps(programme.criterion) and proposal.has_begun
    for key in keys:
        if is_followed and key[-1] in ("delay", "nplc"):
            yield Problem(key, "changes how far a sweep warms a unit, which would read as ageing")
    yield (
        "Sweeps change from the next one. Each is still held against its baseline at the same two"
        " currents, and no earlier verdict changes."
        + " Other points can move a curve a little: look for a jump in the paths here."
        * is_followed
    )


def _of_sudden_failure(proposal: Proposal) -> Remarks:
    if not (keys := proposal.keys_under("failure")):
        return
    swept = [so_far for so_far in proposal.so_far.values() if so_far.baselines]
    if swept and ("failure", "probe_current_a") in keys:
        yield Problem(("failure", "probe_current_a"), "cannot change: the baselines are at it")
    old, new = proposal.old.programme.criterion.sudden, proposal.programme.criterion.sudden
    differing = [
        unit
        for so_far in swept
        for unit in so_far.units
        if _is_judged_otherwise(proposal, unit, so_far.baselines.get(unit.name), old, new)
    ]
    if differing:
        cause = "and lives under two criteria cannot be fitted together: rule on each first"
        yield Problem(keys[0], f"would have judged {names(differing)} otherwise, {cause}")
    yield (
        "The new [failure] would have ended the same lives at the same sweeps, so all stay under"
        " one criterion."
    )


def _is_judged_otherwise(
    proposal: Proposal, unit: UnitRow, baseline: SweepRow | None, old: Failure, new: Failure
) -> bool:
    """A person's ruling stands under either."""
    if baseline is None or (unit.author and unit.state is not UnitState.OK):
        return False
    later = [sweep for sweep in read_sweeps(proposal.record, unit.id) if sweep.id > baseline.id]
    return any(
        _fails(sweep, baseline, old) != _fails(sweep, baseline, new)
        for sweep in later
        if sweep.verdict in (Verdict.GOOD, Verdict.SHUNT, Verdict.SHORT)
    )


def _fails(sweep: SweepRow, baseline: SweepRow, rule: Failure) -> bool:
    is_short = (sweep.top_v or 0.0) < rule.short_below * (baseline.top_v or 0.0)
    is_shunted = (sweep.probe_v or 0.0) < rule.shunt_below * (baseline.probe_v or 0.0)
    return is_short or (rule.shunt_fails and is_shunted)


def _of_the_threshold(proposal: Proposal) -> Remarks:
    if not proposal.keys_under("degradation"):
        return
    if proposal.programme.criterion.threshold is None:
        yield "With no [degradation], only sudden failures end a life, from the start of the test."
        return
    yield (
        "Every path is judged again from its start under the new [degradation], so lives that have"
        " ended can change."
        + " A threshold that is chosen after seeing the paths is no test of them."
        * proposal.has_begun
    )


def _of_sweeps_at_a_new_level(proposal: Proposal, so_far: GroupSoFar) -> Remarks:
    """Where a group is swept at its own level, a step moves every voltage off its baseline."""
    old, criterion = so_far.group, proposal.programme.criterion
    group = proposal.programme.group(old.name)
    swept_c = [_swept_c(old)[0], *_swept_c(group)]
    at_fault = [
        *proposal.keys_under("degradation"),
        *proposal.keys_under("failure"),
        *(proposal.own_keys(old.name) if _swept_c(group) != _swept_c(old) else ()),
    ]
    if not at_fault or len(set(swept_c)) == 1:
        return
    if _follows_sweeps(criterion):
        cause = f"group {old.name} is swept at its own level, where a step would read as ageing"
        yield Problem(at_fault[0], f"[degradation] cannot be followed across a step: {cause}")
    rise_k = max(swept_c) - swept_c[0]
    share = rise_k / (swept_c[0] + ZERO_C_IN_K)
    baselines = so_far.baselines.values()
    if any(_fails(_warmed(each, group, share), each, criterion.sudden) for each in baselines):
        cause = f"swept {rise_k:g} K above their baselines, group {old.name}'s sound cells"
        yield Problem(at_fault[-1], f"{cause} could fail by [failure]: relax that, or step less")
    if _swept_c(group) != _swept_c(old):
        yield f"Group {old.name} is swept at its level, so its voltages jump at the step."


def _follows_sweeps(criterion: Criterion) -> bool:
    return criterion.threshold is not None and not criterion.threshold.is_imported


def _swept_c(group: Group) -> list[float]:
    return [repeat.inspect.climate.air_c for repeat in group.sequence]


def _warmed(sweep: SweepRow, group: Group, rise_share: float) -> SweepRow:
    gap_v = _GAP_PER_FORWARD_V * group.forward_voltage_v
    top_v, probe_v = (v and v - (gap_v - v) * rise_share for v in (sweep.top_v, sweep.probe_v))
    return sweep._replace(top_v=top_v, probe_v=probe_v)
