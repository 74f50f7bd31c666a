"""A folder of plans and runs, and what lies outside it."""

import shutil

import pytest

from rig.errors import Refused
from rig.operating.lab_folder import LabFolder
from rig.plan.presets import write_preset


@pytest.fixture
def lab(tmp_path):
    for place in ("lab/smoke", "outside"):
        write_preset("smoke", tmp_path / place)
    return LabFolder(tmp_path.resolve() / "lab")


def test_runs_show_as_they_appear_and_keep_their_ids(lab, serving, finished):
    def copy(place):
        shutil.copytree(finished.folder.path, lab.path / place)

    def listed():
        return {run["id"]: run["problem"] for run in client.get("/api/runs").json()["runs"]}

    with serving(lab.path) as client:
        assert (client.get("/").status_code, listed()) == (200, {})
        copy("smoke/run")
        assert listed() == {"run": None}
        for place in ("2027/a/run", "backups/run-0123abcd-20270115T080000Z", ".draft.partial"):
            copy(place)
        (lab.path / "linked").symlink_to(finished.folder.path)
        assert listed() == {"a-run": None, "run": None}
        (lab.path / "smoke/run/run.sqlite").unlink()
        (lab.path / "smoke/run/run.sqlite").symlink_to(finished.folder.database)
        assert "leads out of the lab's folder" in listed()["run"]
        assert client.get("/api/runs/run/cells").status_code == 503


def test_only_plans_inside_the_folder_are_plans(lab):
    plan = lab.path / "smoke/plan.toml"
    shutil.copy(plan, lab.path / "smoke/hot.toml")
    (lab.path / "run/attachments").mkdir(parents=True)
    shutil.copy(plan, lab.path / "run/attachments/plan.toml")
    (lab.path / "link.toml").symlink_to(lab.path.parent / "outside/plan.toml")
    (lab.path / "link").symlink_to(lab.path.parent / "outside")
    assert lab.plans() == ["smoke/hot.toml", "smoke/plan.toml"]
    assert lab.load_plan("smoke/hot.toml").programme.name == "Smoke test"
    for name in ("../outside/plan.toml", "link.toml", "link/plan.toml", str(plan), "\0"):
        with pytest.raises(Refused, match="has no plan"):
            lab.load_plan(name)


@pytest.mark.parametrize(
    ("file", "old", "new", "key"),
    [
        ("plan.toml", '= "bench.toml"', '= "../../outside/bench.toml"', "bench"),
        ("plan.toml", '= "bench.toml"', '= "link/bench.toml"', "bench"),
        ("bench.toml", '"keithley-2460"', '"link/smu.toml"', "instruments.smu.model"),
        ("plan.toml", "[use]", '[backup]\nfolder = "../../outside"\n[use]', "backup.folder"),
    ],
)
def test_a_plan_may_name_nothing_outside(lab, file, old, new, key):
    (lab.path / "smoke/link").symlink_to(lab.path.parent / "outside")
    path = lab.path / "smoke" / file
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(Refused, match=rf"{file}.*{key}.*leads out of the lab's folder"):
        lab.check_backup(lab.load_plan("smoke/plan.toml"), lab.path / "run")
