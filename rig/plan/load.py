"""From files to a checked setup, with all that is wrong said at once."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from rig.errors import Refused, setting
from rig.plan.bench.descriptions import read_descriptions
from rig.plan.bench.instrument import Instrument
from rig.plan.bench.model_rules import missing_drivers
from rig.plan.bench.rules import bench_problems
from rig.plan.bench.schema import Bench
from rig.plan.compiler import compile_programme
from rig.plan.document import Document, KeyPath, Problem
from rig.plan.plan import Plan
from rig.plan.programme import Programme
from rig.plan.rules.plan import plan_problems
from rig.plan.setup import Setup


def load_setup(plan_path: Path) -> Setup:
    """`plan_path` is the plan, or the folder that holds a plan.toml."""
    plan_file = Document.find(plan_path, "plan.toml")
    if "fixtures" in plan_file.values and "groups" not in plan_file.values:
        raise Refused(f"{plan_file.name}: is a bench, and a plan is needed here")
    bench_name = plan_file.values.get("bench", "bench.toml")
    if not isinstance(bench_name, str) or "\0" in bench_name:
        cause = 'must be the name of a file, such as "bench.toml"'
        raise Refused(plan_file.describe([Problem(("bench",), cause)]))
    try:
        bench_file = Document.read(Path(plan_file.name).parent / bench_name)
    except Refused as refusal:
        raise Refused(plan_file.describe_first([Problem(("bench",), str(refusal))])) from None
    return parse_setup(plan_file, bench_file)


def parse_setup(
    plan_file: Document, bench_file: Document, descriptions: Mapping[str, str] | None = None
) -> Setup:
    """Without `descriptions`, those that the bench names are read from beside it."""
    refusals = []
    try:
        plan = plan_file.parse(Plan)
    except Refused as refusal:
        refusals.append(str(refusal))
    try:
        bench = parse_bench(bench_file, descriptions)
    except Refused as refusal:
        refusals.append(str(refusal))
    if refusals:
        raise Refused("\n".join(refusals))
    _refuse_any(plan_file, plan_problems(plan, bench))
    return Setup(compile_programme(plan, bench), plan_file, bench_file)


def compile_stored(plan_toml: str, bench_toml: str) -> Programme:
    """For a run of format 1, which has only its files. They were checked when it began."""
    plan, bench = (
        Document("plan", plan_toml).parse(Plan),
        Document("bench", bench_toml).parse(Bench),
    )
    return compile_programme(plan, bench)


def parse_bench(bench_file: Document, descriptions: Mapping[str, str] | None = None) -> Bench:
    if "groups" in bench_file.values and "fixtures" not in bench_file.values:
        raise Refused(f"{bench_file.name}: is a plan, and a bench is needed here")
    bench = bench_file.parse(Bench)
    if descriptions is None:
        models = {name: entry.model for name, entry in bench.instruments.items()}
        descriptions = read_descriptions(bench_file, models)
    for name, entry in bench.instruments.items():
        if text := descriptions.get(entry.model):
            bench.instruments[name] = entry.model_copy(update={"description": text})
    _refuse_any(bench_file, bench_problems(bench))
    return bench


def refuse_placeholders(setup: Setup) -> None:
    cause = (
        "is a placeholder: fill in the instrument's address, "
        f"or rehearse with run {setting('simulate')}"
    )
    names = [name for name, entry in setup.programme.instruments.items() if entry.is_placeholder]
    _refuse_any(setup.bench_file, (Problem(("instruments", n, "address"), cause) for n in names))


def refuse_missing_drivers(setup: Setup) -> None:
    """A stored run may name a lab's own driver that has been uninstalled since."""
    _refuse_any(setup.bench_file, missing_drivers(setup.programme.instruments))


def changed_keys(old: Setup, new: Setup) -> tuple[list[KeyPath], list[KeyPath]]:
    """The keys of the plan, and of the bench, whose meaning differs. Layout and comments aside.

    They are places in the new files. An entry that has been taken out has that of its list.
    """
    return (
        [key for key in _differences(old.plan, new.plan, ()) if key[0] != "bench"],
        [key for key in _differences(old.bench, new.bench, ()) if key[0] != "simulation"],
    )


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


def _refuse_any(document: Document, problems: Iterable[Problem]) -> None:
    if description := document.describe_first(problems):
        raise Refused(description)
