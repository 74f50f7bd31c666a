"""Whether a plan keeps within its bench's limits, its instruments' ratings and its own limits."""

import math
from collections import defaultdict
from collections.abc import Iterator

from drivers.model import Model
from rig.plan.bench.schema import Bench
from rig.plan.plan import GroupTable, Plan
from rig.plan.problems import KeyPath, Problem
from rig.plan.programme import Group, Programme
from rig.plan.sequence import Segment
from rig.plan.values import Channel

POLLS_PER_WATCHDOG = 1.5
_MAX_WATCHDOG_S = 3600.0
# With no measurement the plan's temperature is the one that is fitted, so it must be the dial's.
_UNMEASURED_WITHIN_K = 1.0


def limit_problems(plan: Plan, bench: Bench) -> Iterator[Problem]:
    limits = bench.limits
    for key, asked, limit, allowed in (
        *((key, asked, "max_current_a", limits.max_current_a) for key, asked in _currents(plan)),
        (
            ("sweep", "max_current_a"),
            plan.sweep.max_current_a if plan.sweep else 0.0,
            "max_current_a",
            limits.max_current_a,
        ),
        (("stress", "limit_v"), plan.stress.limit_v, "max_voltage_v", limits.max_voltage_v),
    ):
        if 0 < allowed < asked:  # a bench that gives no limit has no source and no sweeper
            yield Problem(key, f"{asked:g} is over the bench's {limit} of {allowed:g}")
    if not plan.stress.limit_v and (plan.sweep or any(asked for _, asked in _currents(plan))):
        yield Problem(("stress", "limit_v"), "missing")
    watchdog_s = plan.stress.watchdog_s
    if watchdog_s is not None and not 1 <= watchdog_s <= _MAX_WATCHDOG_S:
        yield Problem(("stress", "watchdog"), "must be from 1 s to 1 h")


def _currents(plan: Plan) -> Iterator[tuple[KeyPath, float]]:
    """Those that the plan gives, but for its steps', which are held against their group's."""
    yield ("stress", "current_a"), plan.stress.current_a
    for index, group in enumerate(plan.groups):
        yield ("groups", index, "current_a"), group.current_a or 0.0
        for number, segment in enumerate(group.segments):
            yield ("groups", index, "segments", number, "current_a"), segment.current_a or 0.0


def rating_problems(plan: Plan, programme: Programme) -> Iterator[Problem]:
    bench, slots = programme.bench, programme.slots.values()
    swept_by = {slot.fixture.sweeper for slot in slots} - {""}
    asked: dict[tuple[KeyPath, float], set[Channel]] = defaultdict(set)
    for index, (table, group) in enumerate(zip(plan.groups, programme.groups, strict=True)):
        sources = {slot.source for slot in programme.slots_of(group) if slot.source}
        own: KeyPath = ("stress",) if table.current_a is None else ("groups", index)
        for current_a in {group.output.current_a, *(s.output.current_a for s in group.segments)}:
            key = (*own, "current_a") if current_a == plan.current_of(table) else ("groups",)
            asked[key, current_a] |= sources if current_a else set()
    if plan.sweep:
        outputs = set(map(bench.sweeping_output, swept_by))
        asked[("sweep", "max_current_a"), plan.sweep.max_current_a] = outputs
    for (key, current_a), channels in asked.items():
        models = _models(bench, channels)
        causes = {_beyond_rating(model, current_a, plan.stress.limit_v) for model in models}
        yield from (Problem(key, cause) for cause in sorted(filter(None, causes)))


def _models(bench: Bench, channels: set[Channel]) -> list[Model]:
    """Each once, as every step's current is held against them."""
    models = (bench.instruments[n].driver_model.on_channel(c) for n, c in channels)
    return list({model.name: model for model in models}.values())


def _beyond_rating(model: Model, current_a: float, limit_v: float) -> str | None:
    if not model.min_current_a <= current_a <= model.max_current_a:
        span = f"{model.min_current_a:g} to {model.max_current_a:g} A"
        if math.isinf(model.max_current_a):
            span = f"{model.min_current_a:g} A or more"
        return f"a {model.name} gives {span}, not {current_a:g}"
    if limit_v > (most_v := model.max_voltage_v(current_a)):
        return f"at {current_a:g} A a {model.name} gives {most_v:g} V, less than stress.limit_v"
    return None


def heat_problems(
    table: GroupTable, programme: Programme, group: Group, at: KeyPath
) -> Iterator[Problem]:
    for key, segment in _temperature_keys(table, group):
        yield from _segment_heat_problems(programme, group, segment, (*at, *key))


def _temperature_keys(table: GroupTable, group: Group) -> list[tuple[KeyPath, Segment]]:
    if table.segments:
        return [(("segments", n, "temperature_c"), s) for n, s in enumerate(group.segments)]
    if table.steps:
        return [(("steps", n, "junction_c"), s) for n, s in enumerate(group.stresses)]
    return [(("junction_c",), group.stresses[0])]


def _segment_heat_problems(
    programme: Programme, group: Group, stress: Segment, at: KeyPath
) -> Iterator[Problem]:
    limits, package_c = programme.bench.limits, programme.interlocks.max_junction_c
    set_point_c, hottest_c = stress.climate.air_c, stress.hottest_c
    if hottest_c >= package_c:
        cause = f"puts a junction at {hottest_c:g} °C; stress.max_junction_c is {package_c:g} °C"
        yield Problem(at, cause)
    if not limits.min_chamber_c <= set_point_c <= limits.max_chamber_c:
        span = f"{limits.min_chamber_c:g} to {limits.max_chamber_c:g} °C"
        cause = f"needs the chamber at {set_point_c:g} °C; the bench allows {span}"
        yield Problem(at, cause)
    oven = programme.oven_of(group)
    within_k = (
        programme.settle.chamber_within_k if programme.is_measured(group) else _UNMEASURED_WITHIN_K
    )
    if oven and abs(oven.dial_c - set_point_c) > within_k:
        cause = f"needs the oven at {set_point_c:g} °C, and its dial_c is {oven.dial_c:g}"
        yield Problem(at, cause)


def group_problems(programme: Programme, group: Group, at: KeyPath) -> Iterator[Problem]:
    limit_v, watchdog_s = programme.interlocks.limit_v, group.output.watchdog_s
    by_source = {slot.source or slot.name: slot for slot in programme.slots_of(group)}
    strings = [programme.string_of(group, slot) for slot in by_source.values()]
    inside = set(group.slots)
    if outside := [name for string in strings for name in string if name not in inside]:
        yield Problem((*at, "slots"), f"must include {outside[0]}, which is in series with them")
    is_driven = bool(group.output.current_a)
    needed_v = (max(map(len, strings)) if is_driven else 1) * group.forward_voltage_v
    if not needed_v and (is_driven or programme.sweep):
        yield Problem((*at, "forward_voltage_v"), "missing")
    elif needed_v >= limit_v > 0:
        cause = f"the source needs {needed_v:g} V, and stress.limit_v is {limit_v:g}"
        yield Problem((*at, "forward_voltage_v"), cause)
    if watchdog_s is not None and group.poll_s * POLLS_PER_WATCHDOG > watchdog_s:
        # Rounded down, so that the advice is accepted if it is followed.
        longest = f"{math.floor(100 * watchdog_s / POLLS_PER_WATCHDOG) / 100:g} s"
        yield Problem((*at, "poll"), f"must be at most {longest}, as it feeds stress.watchdog")
    if (group.end_after_failures or 0) > len(group.slots):
        yield Problem((*at, "end_after_failures"), f"the group has {len(group.slots)} cells")
