"""The profile that a group really had, from its units' own readings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from analysis.cell.thermal_cycles import longest_stay, ramp_rates, time_while
from analysis.life.data import Floats
from analysis.life.fit import Interval
from rig.plan.outputs import OFF_CURRENT_A
from rig.plan.programme import Group, Programme
from rig.plan.sequence import Rounds
from rig.results.programme_wording import listed_segments
from rig.results.result import Result
from rig.store.climates import gases_under_stress_pct
from rig.store.history.polls import Polls, polled_extremes, read_polls
from rig.store.record import Record
from rig.store.setups import read_programme
from rig.store.states import UnitState
from rig.store.units.cycles import read_counted_cycles, read_cycles
from rig.store.units.rows import UnitRow, read_units

_ROUNDS_DRAWN = 3


class Cycling(Result):
    counted: Interval
    uncounted: Interval
    """Begun, and then cut short or not held at both ends."""
    coldest_c: Interval
    hottest_c: Interval
    cold_dwell_h: Interval
    hot_dwell_h: Interval
    heating_k_h: Interval
    cooling_k_h: Interval


class Excerpt(NamedTuple):
    """A few rounds of one unit."""

    cell: str
    polls: Polls


class Profile(NamedTuple):
    """Each pair is the lowest and the highest, over the group's units and their cycles."""

    plan: Group
    within_k: float
    """How near to a temperature a unit counts as being at it."""
    stress_h: Interval
    at_level_h: Interval
    junction_c: Interval
    humidity_pct: Interval
    voltage_v: Interval
    least_current_a: float | None
    """A reading below this is of no current. None where no source was read."""
    current_a: Interval
    """While it flowed."""
    flowing_h: Interval
    flowing_at_c: Interval
    cycling: Cycling | None
    excerpt: Excerpt | None


def read_profiles(record: Record) -> list[Profile]:
    """Of a test that is passed by keeping to its profile, or in which that is more than a level."""
    programme = read_programme(record)
    threshold = programme.criterion.threshold
    if not (threshold and threshold.pass_fail) and not any(map(listed_segments, programme.groups)):
        return []
    return [_profile(record, programme, group) for group in programme.groups]


def _profile(record: Record, programme: Programme, group: Group) -> Profile:
    units = [u for u in read_units(record, group.name) if u.state is not UnitState.REJECTED]
    within_k, rounds = programme.settle.dwell_within_k, group.sequence[0].rounds
    extremes = polled_extremes(record, group.name)
    levels_c = np.array([segment.junction_c for segment in group.segments if segment.duration_s])
    halves_a = [segment.output.current_a / 2 for segment in group.segments]
    least_a = min([OFF_CURRENT_A, *filter(None, halves_a)])
    found: dict[str, list[float]] = defaultdict(list)
    cycled: list[Cycling] = []
    for unit in units:
        polls = read_polls(record, unit.id)
        is_at_level = (abs(polls.junction_c[:, None] - levels_c) <= within_k).any(axis=1)
        is_flowing = abs(polls.current_a) >= least_a
        found["at_level_h"].append(time_while(polls.stress_h, is_at_level))
        found["flowing_h"].append(time_while(polls.stress_h, is_flowing))
        found["current_a"] += _known(lowest_and_highest(polls.current_a[is_flowing]))
        found["flowing_at_c"] += _known(lowest_and_highest(polls.junction_c[is_flowing]))
        if rounds and group.counts_cycles:
            cycled.append(_cycling(record, programme, group, rounds, unit, polls))
    return Profile(
        plan=group,
        within_k=within_k,
        stress_h=lowest_and_highest([unit.stress_h for unit in units]),
        junction_c=extremes.junction_c,
        humidity_pct=gases_under_stress_pct(record, group.name)[0],
        voltage_v=extremes.voltage_v,
        least_current_a=None if extremes.current_a[0] is None else least_a,
        cycling=_over_all(cycled) if group.counts_cycles else None,
        excerpt=_excerpt(record, group, units),
        at_level_h=lowest_and_highest(found["at_level_h"]),
        flowing_h=lowest_and_highest(found["flowing_h"]),
        current_a=lowest_and_highest(found["current_a"]),
        flowing_at_c=lowest_and_highest(found["flowing_at_c"]),
    )


def _cycling(
    record: Record, programme: Programme, group: Group, rounds: Rounds, unit: UnitRow, polls: Polls
) -> Cycling:
    count, counted = read_cycles(record, unit.id), read_counted_cycles(record, unit.id)
    cold_c, hot_c = (end.junction_c for end in rounds.ends)
    within_k = programme.settle.dwell_within_k
    each_cycle = [polls.between(cycle.began_h, cycle.ended_h) for cycle in counted]
    rates_k_h = _ramps_k_h(polls, cold_c, hot_c, programme.longest_silence_s(group))
    return Cycling(
        counted=(count.least, count.least),
        uncounted=(count.most - count.least, count.most - count.least),
        coldest_c=lowest_and_highest([cycle.coldest_c for cycle in counted]),
        hottest_c=lowest_and_highest([cycle.hottest_c for cycle in counted]),
        cold_dwell_h=lowest_and_highest(
            [longest_stay(p.stress_h, p.junction_c <= cold_c + within_k) for p in each_cycle]
        ),
        hot_dwell_h=lowest_and_highest(
            [longest_stay(p.stress_h, p.junction_c >= hot_c - within_k) for p in each_cycle]
        ),
        heating_k_h=lowest_and_highest(rates_k_h[rates_k_h > 0]),
        cooling_k_h=lowest_and_highest(-rates_k_h[rates_k_h < 0]),
    )


def _ramps_k_h(polls: Polls, cold_c: float, hot_c: float, silence_s: float) -> Floats:
    """An inspection, a pause or a crash leaves a silence, and no ramp is timed across one."""
    is_read = np.isfinite(polls.junction_c)
    hours, celsius = polls.utc_s[is_read] / 3600, polls.junction_c[is_read]
    steps_s = np.diff(hours) * 3600
    breaks = np.flatnonzero((steps_s > silence_s) | (steps_s <= 0)) + 1
    spells = zip(np.split(hours, breaks), np.split(celsius, breaks), strict=True)
    return np.concatenate([ramp_rates(*spell, cold_c, hot_c) for spell in spells])


def _excerpt(record: Record, group: Group, units: Sequence[UnitRow]) -> Excerpt | None:
    """The first rounds of its oldest unit."""
    segments = listed_segments(group)
    if not segments or not units:
        return None
    unit = max(units, key=lambda each: round(each.stress_h, 1))
    until_h = _ROUNDS_DRAWN * sum(segment.duration_s for segment in segments) / 3600
    if group.counts_cycles:
        drawn = read_counted_cycles(record, unit.id)[:_ROUNDS_DRAWN]
        until_h = drawn[-1].ended_h if drawn else group.cycle_s / 3600
    return Excerpt(unit.name, read_polls(record, unit.id).between(0, until_h))


def _over_all(units: Sequence[Cycling]) -> Cycling:
    return Cycling(
        **{
            name: lowest_and_highest([end for unit in units for end in _known(getattr(unit, name))])
            for name in Cycling.model_fields
        }
    )


def _known(ends: Iterable[float | None]) -> list[float]:
    return [end for end in ends if end is not None]


def lowest_and_highest(values: Iterable[float]) -> Interval:
    """Of those that are finite."""
    known = values if isinstance(values, np.ndarray) else np.fromiter(values, np.float64)
    known = known[np.isfinite(known)]
    return (float(known.min()), float(known.max())) if len(known) else (None, None)
