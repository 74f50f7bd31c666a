import json

import pytest

from rig import open_run
from rig.errors import Refused
from rig.simulation.rehearsal import rehearse
from rig.store.folder import RunFolder
from tests.rig.imported import altrig
from tests.rig.lab import smoke_setup
from tests.rig.programmes import DAMP_HEAT, setup_of


def life_data(path, seed, over_sockets):
    setup = smoke_setup(
        plan={'end_after = "20 s"': 'end_after = "5 s"'},
        bench={'"watlow-f4t",': '"watlow-f4t", write_pause = "0 s",', '"9 s"': '"3 s"'},
    )
    rehearse(setup, RunFolder(path), seed, over_sockets=over_sockets)
    return open_run(path).query("SELECT * FROM life_data")


@pytest.mark.parametrize("over_sockets", [False, True])
def test_a_seed_gives_the_same_life_data_and_another_seed_does_not(tmp_path, over_sockets):
    first, again, other = (
        life_data(tmp_path / str(index), seed, over_sockets) for index, seed in enumerate((4, 4, 5))
    )
    assert first == again != other


def test_an_interrupted_rehearsal_starts_anew(tmp_path):
    setup, ticks = smoke_setup(), iter(range(1000))
    rehearse(setup, RunFolder(tmp_path), 1, interrupted=lambda: next(ticks) > 3)
    assert open_run(tmp_path).status()["state"] == "interrupted"
    rehearse(setup, RunFolder(tmp_path), 1)
    run = open_run(tmp_path)
    assert run.status()["state"] == "finished"
    assert len(run.query("SELECT * FROM events WHERE kind = 'start'")) == 1


def test_a_rehearsal_measures_and_resumes_in_the_place_of_a_person(tmp_path):
    ageing = 'device = "silicon-cell"\nscale = "10 h"\nreference_c = 85\nheat_alone = 1'
    rehearse(setup_of(DAMP_HEAT, "", "", simulation=ageing), RunFolder(tmp_path), 1)
    run = open_run(tmp_path)
    assert run.status()["state"] == "finished"
    rows = run.query("SELECT stress_h, value FROM measurements WHERE cell = 'A01'")
    assert [row["stress_h"] for row in rows] == pytest.approx([0, 2, 4], abs=0.001)
    truth = json.loads((tmp_path / "truth.json").read_text())["cells"]["A01"]
    assert rows[-1]["value"] / rows[0]["value"] == pytest.approx(truth["power_fraction"], abs=0.003)
    assert len((tmp_path / "simulated-power.csv").read_text().splitlines()) == 1 + 3 * 3
    own, simulated = tmp_path / "own.csv", tmp_path / "simulated-power.csv"
    own.write_text("cell,taken_at,ff_pct\nA01,2020-01-05,79")
    altrig("import", tmp_path, own)
    own.write_text("cell,taken_at,pmax_w\nA01,2020-01-05,9\nA01,2099-01-05,4.4")
    with pytest.raises(Refused, match="has simulated values of pmax_w") as refusal:
        altrig("import", tmp_path, own)
    assert str(refusal.value).endswith(f"altrig import {tmp_path} {simulated} --withdraw")
    altrig("import", tmp_path, simulated, "--withdraw")
    assert run.query("SELECT value FROM measurements") == [{"value": 79}]
    assert "2 values of pmax_w" in altrig("import", tmp_path, own)
    with pytest.raises(Refused, match="has your own values of pmax_w"):
        altrig("import", tmp_path, simulated)


@pytest.mark.parametrize(
    "changes",
    [
        {"tables": "", "simulation": "heat_alone = 1"},
        {"simulation": 'heat_alone = 1\ndevice = "silicon-cell"'},
        {},
    ],
)
def test_a_rehearsal_that_nothing_would_end_is_refused(tmp_path, changes):
    group = 'junction_c = 85\ncycle = "1 h"\ncurrent_a = 0\nforward_voltage_v = 2.5'
    with pytest.raises(Refused, match=r"end_after: missing.*never end"):
        rehearse(setup_of(group, **changes), RunFolder(tmp_path / "run"), 1)
    assert not (tmp_path / "run").exists()
