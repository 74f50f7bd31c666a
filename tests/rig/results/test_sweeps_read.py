"""What readers work out from sweeps."""

import shutil

import pytest

from benchmarks.campaign.benches import pid_setup
from rig.results.trends import cell_trend
from rig.store import paths
from tests.rig.lab import Lab


def test_a_sweep_with_every_point_at_the_limit_has_no_parameters(tmp_path):
    lab = Lab(tmp_path / "run")
    lab.run(at={2: lab.world.cells["A02"].open}, for_s=6)
    first, *_, last = cell_trend(lab.record, "A02", 25)
    assert (first.verdict, last.sweep_verdict) == ("ok", "open")
    assert (last.verdict, last.rs_ohm) == ("too-few-points", None)


def test_a_sweeps_power_is_worked_out_once_and_never_given_to_another(tmp_path, monkeypatch):
    worked_out, max_power_w = [], paths.max_power_w
    monkeypatch.setattr(paths, "max_power_w", lambda *a: worked_out.append(a) or max_power_w(*a))
    left = []
    for seed in (1, 2):  # in the same folder, with the same ids
        lab = Lab(tmp_path / "run", setup=pid_setup(), seed=seed)
        lab.run(for_s=4 * 3600, tick_s=5)
        lab.record.lives()
        worked_out.clear()
        fraction = lab.record.lives().aged[0].path[1, -1]
        assert worked_out == []
        left.append(lab.world.truth()["cells"]["A01"]["power_fraction"])
        assert fraction == pytest.approx(left[-1], rel=0.02)
        shutil.rmtree(lab.folder.path)
    assert left[0] != pytest.approx(left[1], rel=0.05)
