"""The keys in which two setups differ."""

import tomllib
from collections.abc import Iterator
from typing import Any

from rig.plan.bench.instrument import Instrument
from rig.plan.plan import Plan
from rig.plan.problems import KeyPath
from rig.plan.setup import Setup


def changed_keys(old: Setup, new: Setup) -> tuple[list[KeyPath], list[KeyPath]]:
    """The keys of the plan, and of the bench, whose meaning differs.

    They are places in the new files. An entry that has been taken out has that of its list.
    """
    plan_keys = [key for key in _differences(old.plan, new.plan, ()) if key[0] != "bench"]
    plan_keys += [
        key
        for key in _given_at_default(old, new)
        if not any(other[: len(key)] == key for other in plan_keys)
    ]
    bench_keys = [key for key in _differences(old.bench, new.bench, ()) if key[0] != "simulation"]
    return plan_keys, bench_keys


def _given_at_default(old: Setup, new: Setup) -> Iterator[KeyPath]:
    """Keys that change the programme by being given or left out, whatever their values."""
    before, now = old.programme, new.programme
    if before.has_warranty != now.has_warranty:
        yield "use", "warranty_years"
    given_once = old.plan.use.model_fields_set ^ new.plan.use.model_fields_set
    for key in ("junction_error_k", "group_error_k"):
        if key in given_once and getattr(before.use, key) != getattr(now.use, key):
            yield "use", key
    climates = {group.name: group.inspected_at for group in before.groups}
    if _measurement_given(old.plan) != _measurement_given(new.plan) and any(
        group.name in climates and group.inspected_at != climates[group.name]
        for group in now.groups
    ):
        yield ("measurement",)


def _measurement_given(plan: Plan) -> tuple[bool, set[str]]:
    return "measurement" in plan.model_fields_set, plan.measurement.model_fields_set


def _differences(old: Any, new: Any, at: KeyPath) -> Iterator[KeyPath]:
    if old == new:
        return
    if hasattr(type(old), "model_fields") and type(old) is type(new):
        for name, field in type(old).model_fields.items():
            key = (*at, field.alias or name)
            pair = getattr(old, name), getattr(new, name)
            if isinstance(old, Instrument) and name == "description":
                before, now = (tomllib.loads(text or "") for text in pair)
                if before != now and old.model == new.model:
                    yield *at, "model"
            else:
                yield from _differences(*pair, at=key)
    elif isinstance(old, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), (*at, name))
    elif isinstance(old, list) and isinstance(new, list):
        earlier, entries = _by_identity(old), _by_identity(new)
        if earlier.keys() - entries.keys():
            yield at
        for index, (identity, entry) in enumerate(entries.items()):
            yield from _differences(earlier.get(identity), entry, (*at, index))
    else:
        yield at


def _by_identity(entries: list[Any]) -> dict[object, Any]:
    """A group is known by its name and a fixture by its slots, wherever they stand in the file."""
    return {
        getattr(entry, "name", None) or getattr(entry, "slots", index): entry
        for index, entry in enumerate(entries)
    }
