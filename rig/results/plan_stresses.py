"""The stresses other than temperature that a plan applies, and what they mean for its fit."""

import math

import numpy as np

from analysis.life.design import Term
from analysis.life.levels import stress_levels
from rig.plan.programme import Group, Programme
from rig.results.model_flags import term_for
from rig.store.stresses import planned_levels

# By their columns in `life_data`.
STRESSES = {"humidity_pct": "humidity", "voltage_v": "voltage", "current_a": "current"}


def applied(group: Group) -> dict[str, float]:
    """NaN for one that nothing controls, or that the group's steps change."""
    off = {"humidity_pct": math.nan, "voltage_v": 0.0, "current_a": 0.0}
    return {
        name: math.nan if len(levels) > 1 else levels.pop() or off[name]
        for name, levels in planned_levels(group).items()
    }


def plan_terms(programme: Programme) -> tuple[Term, ...]:
    """Those in which the groups differ. Life is stated at the level that the plan gives to all."""
    if obstacle(programme):
        return ()
    output, by_group = programme.groups[0].output, list(map(applied, programme.groups))
    use = {
        "humidity_pct": programme.humidity_pct,
        "voltage_v": output.voltage_v,
        "current_a": output.current_a,
    }
    levels = {name: np.array([group[name] for group in by_group]) for name in STRESSES}
    return tuple(
        term_for(name, use[name] or values[0], values)
        for name, values in levels.items()
        if np.isfinite(values).all() and stress_levels(values).any()
    )


def obstacle(programme: Programme) -> str | None:
    own = [planned_levels(group) for group in programme.groups]
    if changed := [word for name, word in STRESSES.items() if any(len(g[name]) > 1 for g in own)]:
        return (
            f"the steps change the {' and the '.join(changed)}, and cumulative exposure is fitted"
            " only for temperature"
        )
    if len({None in group["humidity_pct"] for group in own}) > 1:
        return "the humidity of some groups is controlled, and that of the others is not known"
    return None


def scope(programme: Programme) -> str | None:
    """Where damp heat and a bias are no terms of the model, it says nothing of other levels."""
    stress, terms = programme.groups[0].stresses[0], {t.name for t in plan_terms(programme)}
    if (voltage_v := stress.output.voltage_v) is None or obstacle(programme):
        return None
    levels = {
        "humidity_pct": f"{stress.climate.humidity_pct:g} % RH",
        "voltage_v": f"{voltage_v:g} V",
    }
    fixed = [level for name, level in levels.items() if name not in terms]
    return f"Results hold only at {' and '.join(fixed)}." if fixed else None
