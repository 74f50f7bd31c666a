import json
import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from rig import open_run
from rig.plan.load import load_setup
from rig.plan.programme import Programme
from rig.store.folder import FORMAT_VERSIONS
from rig.store.reader import stored_setup
from tests.promises.stored_runs import RELEASED, stored, unpack
from tests.rig.lab import Lab

LOGS = ("sweeps", "sweep_points", "readings", "chamber_readings", "events")
each_format = pytest.mark.parametrize("version", RELEASED)


def as_written(folder, sql):
    with closing(sqlite3.connect(folder / "run.sqlite")) as record:
        record.row_factory = sqlite3.Row
        return [dict(row) for row in record.execute(sql)]


def assert_begins_with(rows, written):
    """Rows and columns may have been added."""
    assert written
    assert [{key: row[key] for key in written[0]} for row in rows[: len(written)]] == written


def migrations(**attributes):
    config = Config(attributes=attributes)
    config.set_main_option("script_location", "rig.store:migrations")
    return config


def test_every_revision_is_a_format_that_opens():
    revisions = ScriptDirectory.from_config(migrations()).walk_revisions()
    assert tuple(each.revision for each in revisions)[::-1] == FORMAT_VERSIONS


@each_format
def test_a_released_revision_is_frozen(version, tmp_path):
    engine = sa.create_engine(f"sqlite:///{tmp_path / 'run.sqlite'}", poolclass=sa.NullPool)
    with engine.begin() as connection:
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        command.upgrade(migrations(connection=connection), version)

    def schema(folder):
        rows = as_written(folder, "SELECT name, sql FROM sqlite_master WHERE sql IS NOT NULL")
        return {row["name"]: row["sql"].split() for row in rows}

    assert schema(tmp_path) == schema(unpack(version, tmp_path / "stored"))


@each_format
def test_a_stored_run_opens_whole(version, tmp_path):
    run = open_run(unpack(version, tmp_path))
    for view in ("cells", "life_data", "sweeps", "sweep_points", "readings"):
        assert_begins_with(getattr(run, view)(), as_written(tmp_path, f"SELECT * FROM {view}"))
    truth = json.loads((stored(version) / "truth.json").read_text(encoding="utf-8"))
    failed_at_h = {name: cell["failed_at_h"] for name, cell in truth["cells"].items()}
    failures = [life for life in run.life_data() if life["upper_h"] is not None]
    assert {life["cell"] for life in failures} == {name for name, h in failed_at_h.items() if h}
    assert all(life["lower_h"] <= failed_at_h[life["cell"]] <= life["upper_h"] for life in failures)
    assert run.simulated is False
    status = run.status()
    assert (status["state"], status["simulated"]) == ("interrupted", False)
    assert (status["fit"]["status"], status["fit"]["failures"]) == ("ok", len(failures))


def test_a_run_of_format_2_keeps_its_labels_and_measurements(tmp_path):
    run = open_run(unpack("2", tmp_path))
    assert run.query("SELECT cell, serial, lot FROM cells WHERE lot IS NOT NULL") == [
        {"cell": "A01", "serial": "0071", "lot": "W12"}
    ]
    assert run.query("SELECT serial, stress_h, quantity, value FROM measurements") == [
        {"serial": "0071", "stress_h": 0, "quantity": "pmax_w", "value": 4.2}
    ]


def as_far_as(read, written):
    """Without the keys that a later release has added."""
    if isinstance(written, dict):
        return {key: as_far_as(read[key], value) for key, value in written.items()}
    if isinstance(written, list):
        return [as_far_as(*pair) for pair in zip(read, written, strict=True)]
    return read


def test_a_stored_programme_of_each_kind_is_read_whole():
    paths = sorted(stored("2").glob("programmes/*.json"))
    assert len(paths) == 7
    for path in paths:
        text = path.read_text(encoding="utf-8")
        written = json.loads(text)
        assert as_far_as(json.loads(Programme.from_json(text).to_json()), written) == written


@each_format
def test_a_stored_run_resumes_to_its_end(version, tmp_path):
    lab = Lab(tmp_path, setup=load_setup(stored(version) / "plan.toml"), simulated=False)
    lab.folder.database.unlink()
    unpack(version, tmp_path)
    before = {view: as_written(tmp_path, f"SELECT * FROM {view}") for view in LOGS}
    failures = as_written(tmp_path, "SELECT * FROM life_data WHERE upper_h IS NOT NULL")
    lab.setup = stored_setup(lab.folder.database)
    lab.clock.sleep(3600)

    lab.run()

    assert lab.state() == "finished"
    assert (lab.world.truth()["energised"], lab.world.violations) == ([], [])
    assert len(lab.events("gap")) == 1
    assert lab.events("internal") == []
    for view, written in before.items():
        rows = lab.record.query(f"SELECT * FROM {view}")
        assert len(rows) > len(written)
        assert_begins_with(rows, written)
    lives = {life["cell"]: life for life in lab.record.life_data()}
    assert_begins_with([lives[life["cell"]] for life in failures], failures)
    for survivor in ("A04", "B04"):  # the plan's 20 s, with those before the cut counted
        assert 20 <= lives[survivor]["lower_h"] * 3600 < 21
