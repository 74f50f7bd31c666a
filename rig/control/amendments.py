"""What may change in a test that has begun: its end and its cycle, but never the stress."""

from collections.abc import Iterator

from rig.control.unit import HOUR_S
from rig.errors import Refused
from rig.plan.document import KeyPath, Problem, spell
from rig.plan.load import changed_keys
from rig.plan.programme import Group
from rig.plan.setup import Setup
from rig.store.groups import have_ended
from rig.store.record import Record
from rig.store.states import UnitState
from rig.store.units import read_units
from rig.store.writer import Store

_TABLES = ("name", "use", "guess", "degradation", "settle", "backup")
_GROUP_KEYS = ("cycle", "poll", "end_after", "end_after_failures")


def check_amendment(old: Setup, new: Setup, store: Store, live: bool) -> list[str]:
    """The keys that change."""
    plan_keys, bench_keys = changed_keys(old, new)
    refusals = [
        new.plan_file.describe(_plan_problems(plan_keys, new, store)),
        new.bench_file.describe(_bench_problems(bench_keys, live)),
    ]
    if any(refusals):
        raise Refused("\n".join(filter(None, refusals)))
    return [spell(key) for key in plan_keys + bench_keys]


def _plan_problems(keys: list[KeyPath], new: Setup, store: Store) -> Iterator[Problem]:
    for key in keys:
        if key[0] == "groups" and key[-1] in _GROUP_KEYS:
            if cause := store.once(_too_late, new.programme.groups[int(key[1])]):
                yield Problem(key, cause)
        elif key[0] not in _TABLES:
            allowed = f"{', '.join(_TABLES)}, and a group's {', '.join(_GROUP_KEYS)}"
            yield Problem(key, f"cannot change once a test has begun; these can: {allowed}")


def _too_late(record: Record, group: Group) -> str | None:
    if have_ended(record, group.name):
        return f"group {group.name} has ended, for good"
    units = read_units(record, group.name)
    age_s = HOUR_S * max(unit.stress_h for unit in units)
    failed = sum(unit.state is UnitState.FAILED for unit in units)
    past_time = group.end_after_s and group.end_after_s <= age_s
    if past_time or (group.end_after_failures and group.end_after_failures <= failed):
        return f"group {group.name} is past that end already: to cut it short, use altrig stop"
    return None


def _bench_problems(keys: list[KeyPath], live: bool) -> Iterator[Problem]:
    for key in keys:
        if key[0] != "instruments":
            yield Problem(key, "cannot change once a test has begun; only the instruments can")
        elif live:
            yield Problem(key, "can change only while no controller runs: end it with Ctrl-C first")
