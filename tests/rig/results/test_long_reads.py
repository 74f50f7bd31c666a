"""What readers work out from every sweep or poll, and keep."""

import shutil
import time

import pytest

from benchmarks.campaign.benches import pid_setup
from rig import open_run
from rig.results.iv.trends import cell_trend
from rig.store.history.temperatures import junction_history
from rig.store.states import Entry
from rig.store.units import paths
from rig.store.units.ledger import LedgerEntry, add_entries
from rig.store.writer import Store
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


def test_a_history_of_temperatures_follows_its_record_and_no_other(tmp_path):
    def history(path):
        with open_run(path).snapshot() as record:
            return [column.tolist() for column in junction_history(record, 1)]

    def poll(path, polls):
        with Store(path / "run.sqlite", time.time, durable=False) as store:
            for age_h, junction_c in polls:
                ages = age_h, age_h, 0.0
                entry = LedgerEntry(1, Entry.POLL, 0.0, *ages, None, True, None, False)
                store.once(add_entries, [entry._replace(junction_c=junction_c)])

    run = Lab(tmp_path / "run").folder.path
    poll(run, [(0.2, 30.0), (0.6, 60.0), (1.2, 85.0)])
    shutil.copytree(run, tmp_path / "backup")
    assert history(run) == [[0.2, 0.6, 1.2], [30, 60, 85]]
    poll(run, [(1.7, 85.5), (2.0, 70.0), (2.5, 40.0)])  # a steady hour is one spell
    assert history(run) == history(run) == [[0.2, 0.6, 1.7, 2.0, 2.5], [30, 60, 85.25, 70, 40]]

    shutil.copy(tmp_path / "backup/run.sqlite", run)
    poll(run, [(1.7, 50.0), (2.0, 70.0), (2.6, 40.0)])
    assert history(run) == [[0.2, 0.6, 1.2, 1.7, 2.0, 2.6], [30, 60, 85, 50, 70, 40]]
