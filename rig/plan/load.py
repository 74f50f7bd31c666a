"""From files to a checked setup, with all of their problems reported at once."""

from collections.abc import Mapping
from pathlib import Path

from rig.errors import Refused, setting
from rig.plan.bench.descriptions import read_descriptions
from rig.plan.bench.model_rules import missing_drivers
from rig.plan.bench.rules import bench_problems
from rig.plan.bench.schema import Bench
from rig.plan.compiler import compile_programme
from rig.plan.document import Document
from rig.plan.plan import Plan
from rig.plan.problems import Problem
from rig.plan.programme import Programme
from rig.plan.rules.plan import plan_problems
from rig.plan.setup import Setup
from rig.system import quoted


def load_setup(plan_path: Path) -> Setup:
    """`plan_path` is the plan, or the folder that holds a plan.toml."""
    plan_file = Document.find(plan_path, "plan.toml")
    path = bench_path(plan_file)
    try:
        bench_file = Document.read(path)
    except Refused as refusal:
        raise Refused(plan_file.describe_first([Problem(("bench",), str(refusal))])) from None
    return parse_setup(plan_file, bench_file)


def bench_path(plan_file: Document) -> Path:
    """It needs no sound plan, so that the faults of both files can be shown together."""
    refuse_bench_as_plan(plan_file)
    name = plan_file.values.get("bench", "bench.toml")
    if not isinstance(name, str) or "\0" in name:
        cause = 'must be the name of a file, such as "bench.toml"'
        raise Refused(plan_file.describe([Problem(("bench",), cause)]))
    return Path(plan_file.name).parent / name


def refuse_bench_as_plan(plan_file: Document) -> None:
    if "fixtures" in plan_file.values and "groups" not in plan_file.values:
        raise Refused(f"{plan_file.name}: is a bench, and a plan is needed here")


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
    plan_file.refuse_any(plan_problems(plan, bench))
    return Setup(compile_programme(plan, bench), plan_file, bench_file)


def compile_stored(plan_toml: str, bench_toml: str) -> Programme:
    """For a run of format 1, which has only its files. They were checked when it began."""
    plan = Document("plan", plan_toml).parse(Plan)
    return compile_programme(plan, Document("bench", bench_toml).parse(Bench))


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
    bench_file.refuse_any(bench_problems(bench))
    return bench


def refuse_placeholders(setup: Setup) -> None:
    cause = "is a placeholder: fill in the instrument's address"
    names = [name for name, entry in setup.programme.instruments.items() if entry.is_placeholder]
    if names:
        problems = (Problem(("instruments", name, "address"), cause) for name in names)
        raise Refused(setup.bench_file.describe_first(problems)).advising(
            f"To rehearse the test with no instruments: altrig run {quoted(setup.plan_file.name)}"
            f" {setting('out')} rehearsal {setting('simulate')}"
        )


def refuse_missing_drivers(setup: Setup) -> None:
    """A stored run may name a lab's own driver that has been uninstalled since."""
    setup.bench_file.refuse_any(missing_drivers(setup.programme.instruments))
