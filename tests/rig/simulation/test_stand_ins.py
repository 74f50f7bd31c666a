"""Any bench can be rehearsed, with every role played by a stand-in."""

import json
from dataclasses import replace

import pytest

from drivers.conformance.suite import conform
from drivers.connection.link import Link
from drivers.instruments.stand_in import standing_in
from drivers.registry import MODELS
from rig import open_run
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.rehearsal import rehearse
from rig.store.folder import RunFolder
from tests.drivers.trial_bench import TrialBench
from tests.rig.cli.commands import Lab


@pytest.mark.parametrize(
    "name", ["watlow-f4t", "keysight-n6700", "keysight-34970", "keithley-2460", "srs-ps350"]
)
def test_a_stand_in_keeps_the_promises_of_each_role(name):
    model = standing_in(MODELS[name])
    bench = TrialBench(model, "stand-in")
    found = conform(
        model,
        bench.trial,
        lambda _: MemoryTransport(bench.instrument, bench),
        lambda opener: Link("unit", "memory", opener, bench),
    )
    assert {result.breach for result in found} == {None}


def test_a_bench_of_a_labs_own_drivers_rehearses_true_to_its_cells(tmp_path, monkeypatch):
    plan, bench = read_preset("smoke")
    text = bench.text
    for name in ("watlow-f4t", "keysight-n6700", "keysight-34970", "keithley-2460"):
        own = replace(MODELS[name], name=f"lab-{name}")
        monkeypatch.setitem(MODELS._models, own.name, own)
        text = text.replace(name, own.name)
    rehearse(parse_setup(plan, replace(bench, text=text)), RunFolder(tmp_path / "run"), seed=1)
    run = open_run(tmp_path / "run")
    assert run.status()["state"] == "finished"
    assert sum(cell["state"] == "failed" for cell in run.cells()) >= 4
    Lab(tmp_path).assert_lives_hold(json.loads((tmp_path / "run" / "truth.json").read_text()))
    said = " ".join(Lab(tmp_path).here().altrig("status run").stdout.split())
    assert "tries the plan, and not" in said
    assert len(run.status()["stand_ins"]) == 6
    Lab(tmp_path).here().altrig("report run --out report.html")
    assert "tries the plan, and not" in (tmp_path / "report.html").read_text(encoding="utf-8")
