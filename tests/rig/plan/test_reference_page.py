import re
from pathlib import Path

import pytest

from rig.plan import plan
from rig.plan.bench import schema as bench
from rig.plan.bench import simulation
from rig.plan.bench.instrument import Instrument
from rig.plan.values import Table, written_keys

PAGE = Path(__file__).parents[3] / "docs/reference/plan-and-bench.md"
HEADINGS = {
    plan.Plan: "plan.toml",
    plan.Stress: "[stress]",
    plan.Settle: "[settle]",
    plan.Sweep: "[sweep]",
    plan.Failure: "[failure]",
    plan.Measurement: "[measurement]",
    plan.Degradation: "[degradation]",
    plan.Step: "[[groups.steps]]",
    plan.SegmentTable: "[[groups.segments]]",
    plan.Use: "[use]",
    plan.Qualification: "[qualification]",
    plan.Guess: "[guess]",
    plan.Backup: "[backup]",
    plan.GroupTable: "[[groups]]",
    plan.Labels: "[cells]",
    bench.Bench: "bench.toml",
    bench.Limits: "[limits]",
    Instrument: "[instruments]",
    bench.Oven: "[ovens]",
    bench.SupplySweeper: "[sweepers]",
    bench.Fixture: "[[fixtures]]",
    bench.Thermal: "[thermal]",
    simulation.Simulation: "[simulation]",
    simulation.Fault: "[[simulation.faults]]",
}
MODULES = [module.__name__ for module in (plan, bench, simulation)]
WRITTEN = [t for t in Table.__subclasses__() if t.__module__ in MODULES]
WRITTEN.append(Instrument)


@pytest.mark.parametrize("table", WRITTEN, ids=lambda table: table.__name__)
def test_the_page_lists_the_keys_of_each_table_and_which_are_required(table):
    sections = re.split(r"(?m)^#+ ", PAGE.read_text(encoding="utf-8"))
    (section,) = (text for text in sections if text.startswith(f"`{HEADINGS[table]}`\n"))
    rows = re.findall(r"(?m)^\| `(\w+)` \| (.*?) \|", section)
    assert {key: default == "required" for key, default in rows} == {
        key: field.is_required() for key, field in written_keys(table).items()
    }
