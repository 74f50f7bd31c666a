"""The stresses other than temperature that a plan applies, and what they mean for its fit."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from analysis.life.design import Term
from analysis.life.levels import SAME_LEVEL_K, SAME_LEVEL_SHARE
from rig.files.export.life_layouts import SWING
from rig.plan.fitting.levels import planned_levels
from rig.plan.fitting.terms import term_for
from rig.plan.programme import Group, Programme

# By their columns in `life_data`.
STRESSES = {"humidity_pct": "humidity", "voltage_v": "voltage", "current_a": "current"}


def applied(group: Group) -> dict[str, float]:
    """The level of each stress. It is NaN if nothing controls it, or if steps change it."""
    off = {"humidity_pct": math.nan, "voltage_v": 0.0, "current_a": 0.0}
    return {
        name: math.nan if len(levels) > 1 else levels.pop() or off[name]
        for name, levels in planned_levels(group).items()
    }


def plan_terms(programme: Programme) -> tuple[Term, ...]:
    """A term for each stress in which the groups differ. Life is stated at the plan's own level."""
    if obstacle(programme):
        return ()
    by_group = list(map(applied, programme.groups))
    use = {
        "humidity_pct": programme.humidity_pct,
        "voltage_v": programme.groups[0].output.voltage_v,
        "current_a": programme.current_a,
    }
    levels = {name: np.array([group[name] for group in by_group]) for name in STRESSES}
    return tuple(
        term_for(name, use[name] or values[0], values)
        for name, values in levels.items()
        if np.isfinite(values).all() and np.ptp(values) > SAME_LEVEL_SHARE * abs(values).max()
    )


def swing_terms(programme: Programme, swings_k: Mapping[str, float]) -> tuple[Term, ...]:
    """The Coffin-Manson term. With no swing in use, life is stated at the test's mildest."""
    if not programme.counts_cycles or obstacle(programme):
        return ()
    return (Term(SWING, programme.use.swing_k or float(f"{min(swings_k.values()):.4g}")),)


def obstacle(programme: Programme) -> str | None:
    """Why no life model can be fitted to this test, if that is so."""
    groups = programme.groups
    if len({group.counts_cycles for group in groups}) > 1:
        return "some groups age by thermal cycles and the others by the hour, and no law joins them"
    own = [planned_levels(group) for group in groups]
    if changed := [word for name, word in STRESSES.items() if any(len(g[name]) > 1 for g in own)]:
        return (
            f"the {'steps' if programme.stress_changes else 'segments'} change the"
            f" {' and the '.join(changed)}, and cumulative exposure is fitted only for temperature"
        )
    if len({None in group["humidity_pct"] for group in own}) > 1:
        return "the humidity of some groups is controlled, and that of the others is not known"
    # Where all are switched alike, so is the error of a mean temperature, and the law holds for it.
    if len(set(map(_switching, groups))) > 1:
        for group in groups:
            if (change_k := junction_change_k(group)) > SAME_LEVEL_K:
                return (
                    f"the current of group {group.name} is switched, which moves its junctions by"
                    f" {change_k:.0f} K, and the other groups are not switched alike"
                )
    return None


def is_switched(group: Group) -> bool:
    """Whether its current changes from segment to segment."""
    return any(len({s.output.current_a for s in each.segments}) > 1 for each in group.sequence)


def junction_change_k(group: Group) -> float:
    """How far switching its current moves its junctions, in air at one temperature."""
    if group.counts_cycles or not is_switched(group):
        return 0.0
    return float(np.ptp([segment.junction_c for segment in group.segments]))


def _switching(group: Group) -> tuple[tuple[float, float], ...]:
    segments = group.segments if is_switched(group) else []
    return tuple((segment.output.current_a, segment.duration_s) for segment in segments)


def scope(programme: Programme) -> str | None:
    """What the model leaves out, and so says nothing of."""
    if obstacle(programme):
        return None
    said = [*_fixed_levels(programme), *_switched_currents(programme), *_cycles(programme)]
    return " ".join(said) or None


def _fixed_levels(programme: Programme) -> Iterator[str]:
    terms, own = {term.name for term in plan_terms(programme)}, applied(programme.groups[0])
    levels = {name: x for name, x in own.items() if name not in terms and not math.isnan(x)}
    units = {"humidity_pct": "% RH", "voltage_v": "V"}
    # The report names the plan's own current, and a switched one has a sentence to itself.
    if levels.get("current_a") != programme.current_a and not is_switched(programme.groups[0]):
        units["current_a"] = "A"
    fixed = " and ".join(f"{levels[n]:g} {unit}" for n, unit in units.items() if levels.get(n))
    parts = [f"at {fixed}"] * bool(fixed)
    if levels.get("current_a") == levels.get("voltage_v") == 0:
        parts.append("with no current or bias")
    if parts:
        yield f"Results hold only {', '.join(parts)}."


def _switched_currents(programme: Programme) -> Iterator[str]:
    if not (switched := list(filter(is_switched, programme.groups))):
        return
    levels = ", ".join(f"{applied(g)['current_a']:.3g} A in group {g.name}" for g in switched)
    taken = "largest" if programme.counts_cycles else "mean"
    yield (
        f"A current that goes on and off is fitted as its {taken} ({levels}), so any harm of the"
        " switching itself is not told apart."
    )
    if max(map(junction_change_k, switched)) > SAME_LEVEL_K:
        yield "Temperatures are means over on and off, and results hold only for such switching."


def _cycles(programme: Programme) -> Iterator[str]:
    if not programme.counts_cycles:
        return
    ends = [rounds.ends for group in programme.groups if (rounds := group.sequence[0].rounds)]
    traits: dict[str, set[object]] = {
        "hottest temperature": {hot.junction_c for _, hot in ends},
        "dwells": {(cold.duration_s, hot.duration_s) for cold, hot in ends},
        "ramps": {tuple(s.climate.ramp_c_per_min for s in g.segments) for g in programme.groups},
    }
    if unlike := [name for name, values in traits.items() if len(values) > 1]:
        yield (
            f"The groups' cycles differ in their {' and '.join(unlike)}, and the fit takes in only"
            " the swing."
        )
