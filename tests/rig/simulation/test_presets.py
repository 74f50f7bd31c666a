"""The presets of fixed length, cut short. `benchmarks.rehearsals` has them whole."""

import json

import pytest

from rig import open_run
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.results.history.account import read_account
from rig.simulation.rehearsal import rehearse
from rig.store.folder import RunFolder
from tests.rig.lab import edited

ONE_CELL = {"A01-A04": "A01", "points = 30": "points = 15"}
SHORT = {
    "thermal-cycling": ONE_CELL | {"cycles = 200": "cycles = 1"},
    "damp-heat": {'"500 h"': '"1 h"', '"1000 h"': '"2 h"'},
    "current-soak": ONE_CELL | {'"324 h"': '"1 h"'},
}


@pytest.mark.parametrize("name", SHORT)
def test_it_fits_a_screen_and_rehearses_to_a_pass_with_no_harm(name, tmp_path):
    plan, bench = read_preset(name)
    assert len(plan.text.splitlines()) <= 42
    rehearse(parse_setup(edited(plan, SHORT[name]), bench), RunFolder(tmp_path / "run"), seed=1)
    run = open_run(tmp_path / "run")
    status = run.status()
    assert read_account(run).faults == []
    assert (status["health"]["alarms"], status["pass_fail"]["verdict"]) == ([], "pass")
    assert json.loads((tmp_path / "run" / "truth.json").read_text())["violations"] == []
