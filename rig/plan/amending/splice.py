"""The programme of a test that is amended: what its groups have had, and then the new plan.

A plan says only what is to come, so the record's programme is the one place that keeps a level
which a group has left.
"""

from collections.abc import Iterator, Mapping

from rig.plan.programme import Group, Programme
from rig.plan.sequence import ROUNDING_S, Repeat


def splice(old: Programme, new: Programme, ages_s: Mapping[str, float]) -> Programme:
    """`new` has every group of `old`. They keep their order, and added ones come after them."""
    kept = [_group(group, new.group(group.name), ages_s[group.name]) for group in old.groups]
    added = [group for group in new.groups if group.name not in ages_s]
    return new.changed(groups=(*kept, *added))


def _group(old: Group, new: Group, age_s: float) -> Group:
    """Its slots are the record's, as cells may have been put into spare ones."""
    past = [repeat for start_s, repeat in _with_starts(old) if start_s < age_s - ROUNDING_S]
    planned = list(_with_starts(new))
    over = sum((repeat.until_s or 0.0) <= age_s + ROUNDING_S for repeat in new.sequence[:-1])
    start_s, present = planned[over]
    if past and start_s < age_s - ROUNDING_S and _level(past[-1]) == _level(present):
        past.pop()  # it goes on, under the new plan
    elif past:
        past[-1] = past[-1].changed(until_s=age_s)
    return new.changed(slots=old.slots, sequence=(*past, *new.sequence[over:]))


def _with_starts(group: Group) -> Iterator[tuple[float, Repeat]]:
    starts_s = [0.0, *(repeat.until_s or 0.0 for repeat in group.sequence[:-1])]
    return zip(starts_s, group.sequence, strict=True)


def _level(repeat: Repeat) -> list[object]:
    return [(s.climate, s.output.current_a, s.output.voltage_v) for s in repeat.segments]
