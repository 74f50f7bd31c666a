"""A stored run is never checked again against today's rules or the installed drivers."""

import pytest

from drivers.registry import MODELS
from rig.control.offline import Access, carry_out
from rig.plan.problems import Problem
from rig.store.orders import Pause
from tests.promises.stored_runs import unpack
from tests.rig.lab import Lab


def uninstall(monkeypatch, model):
    monkeypatch.delitem(MODELS._models, model)


@pytest.mark.parametrize("version", ["1", "2"])
def test_an_old_run_opens_without_its_driver_and_under_stricter_rules(lab, version, monkeypatch):
    if version == "1":
        unpack("1", lab.folder / "run")
    else:
        Lab(lab.folder / "run", simulated=False).run()
    uninstall(monkeypatch, "keysight-n6700")
    monkeypatch.setattr("rig.plan.load.plan_problems", lambda *_: [Problem(("name",), "new rule")])
    for line in (
        "report run --out run.html",
        "note run dusty",
        "export run --out export",
        "fit run",
    ):
        assert lab.here().altrig(line).returncode == 0, line
    if version == "2":
        assert lab.here().altrig("stop run --yes").returncode == 0


def test_a_run_cannot_carry_on_without_its_driver_and_the_rest_is_made_safe(tmp_path, monkeypatch):
    lab = Lab(tmp_path, simulated=False)
    lab.run(for_s=5)
    lab.world.steer("chamber_a", 120)
    uninstall(monkeypatch, "keysight-n6700")

    carry_out(lab.folder, Pause(author="kim"), Access(lab.clock, lab.open))

    assert lab.world.setpoint_c("chamber_a") == 25
    assert lab.health()["level"] == "danger"
    assert "the driver for keysight-n6700 is not installed" in lab.alarms()["unsafe"]["message"]
