import os
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from rig import open_run
from rig.errors import Refused
from rig.store import tables
from rig.store.reader import sqlite_uri
from rig.store.states import Entry
from rig.store.units.ledger import LedgerEntry, add_entries
from rig.store.units.rows import read_units
from rig.store.writer import Store, StoreError
from rig.system import is_network_mount
from tests.rig.lab import Lab

VIEWS = {
    "cells": "cell, group_name, serial, lot, state, stress_h",
    "life_data": "cell, group_name, temperature_c, lower_h, upper_h",
    "sweeps": "sweep_id, cell, taken_at, stress_h, temperature_c, verdict",
    "sweep_points": "sweep_id, point, voltage_v, current_a",
    "events": "at, level, kind, message",
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    labels = "[cells]\nA01 = { serial = \"O'Neil; --\", lot = 'W12' }\n\n[use]"
    lab = Lab(tmp_path_factory.mktemp("run #1 100%"), plan={"[use]": labels})
    lab.run()
    return lab.folder.path


@pytest.fixture
def run(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "copy"))


@pytest.mark.parametrize("view", VIEWS)
def test_the_views_work_from_a_bare_client(finished, view):
    with closing(sqlite3.connect(finished / "run.sqlite")) as client:
        assert len(client.execute(f"SELECT {VIEWS[view]} FROM {view}").fetchall()) >= 8


def test_labels_times_and_points_are_kept(finished):
    record = open_run(finished)
    assert record.query("SELECT serial, lot FROM cells WHERE cell = 'A01'") == [
        {"serial": "O'Neil; --", "lot": "W12"}
    ]
    first = datetime.fromisoformat(record.query("SELECT at FROM events")[0]["at"])
    assert first == datetime.fromtimestamp(1.8e9, UTC)
    counts = record.query("SELECT DISTINCT count(*) AS n FROM sweep_points GROUP BY sweep_id")
    assert counts == [{"n": 25}]


@pytest.mark.parametrize("change", ["DELETE FROM point_log", "UPDATE ledger SET min_h = 0"])
def test_the_record_is_append_only(run, change):
    refused = pytest.raises(sqlite3.IntegrityError, match="append-only")
    with closing(sqlite3.connect(run / "run.sqlite")) as client, refused:
        client.execute(change)


def test_a_failed_transaction_leaves_nothing_and_the_store_goes_on(run):
    event = {"level": "info", "kind": "test", "message": "kept"}
    with Store(run / "run.sqlite", lambda: 0.0) as store:
        with pytest.raises(StoreError), store.transaction() as record:
            record.add(tables.events, **event | {"message": "lost"})
            record.add(tables.events, **event | {"message": None})
        with store.transaction() as record:
            record.add(tables.events, **event)
        assert store._sqlite.execute("PRAGMA synchronous").fetchall() == [(2,)]
        assert store._sqlite.execute("PRAGMA journal_mode").fetchall() == [("wal",)]
    assert open_run(run).query("SELECT message FROM events WHERE kind = 'test'") == [
        {"message": "kept"}
    ]


def test_a_finished_run_opens_from_a_read_only_folder(run, monkeypatch):
    for side_file in run.glob("run.sqlite-*"):
        side_file.unlink()
    before = sorted(run.iterdir())
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    assert open_run(run).status()["state"] == "finished"
    assert sorted(run.iterdir()) == before


def test_a_run_that_is_missing_damaged_or_newer_is_refused(run, tmp_path):
    with pytest.raises(Refused, match="is not a run"):
        open_run(tmp_path / "nowhere")
    with closing(sqlite3.connect(run / "run.sqlite")) as client, client:
        client.execute("UPDATE alembic_version SET version_num = '99'")
    with pytest.raises(Refused, match="format 99, from a newer altrig"):
        open_run(run)
    (run / "run.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(Refused, match="cannot be read as a run"):
        open_run(run)


def test_a_network_drive_is_known_by_its_nearest_mount():
    mounts = (
        "/dev/a / ext4 rw\nnas:/x /mnt/lab\\040share nfs4 rw\n/dev/b /mnt/lab\\040share/ssd xfs rw"
    )
    assert is_network_mount(Path("/mnt/lab share/runs/1"), mounts)
    assert not is_network_mount(Path("/mnt/lab share/ssd/1"), mounts)
    assert not is_network_mount(Path("/home/runs"), mounts)


def test_sqlite_takes_the_uri_of_a_windows_share(finished):
    # On POSIX //tmp/run is /tmp/run, so the first folder can stand for a server.
    share = (finished / "run.sqlite").as_uri().replace("file:///", "file://")
    with closing(sqlite3.connect(f"{sqlite_uri(share)}?mode=ro", uri=True)) as record:
        assert record.execute("SELECT count(*) FROM cells").fetchone() == (8,)


def test_an_sqlite_that_is_too_old_is_named_and_writes_nothing(run, tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 17))
    with pytest.raises(Refused, match=r"needs SQLite 3\.25"):
        open_run(run)
    with pytest.raises(Refused, match=r"needs SQLite 3\.25"):
        Store(tmp_path / "new.sqlite", lambda: 0.0)
    assert not (tmp_path / "new.sqlite").exists()


def test_long_work_on_a_disk_that_answers_is_not_one_call_that_hangs(run):
    with Store(run / "run.sqlite", lambda: 0.0, durable=False) as store:
        with store.using_disk():
            (before,) = store.disk_calls.values()
            store.once(lambda record: record.last_id(tables.events))
            (after,) = store.disk_calls.values()
        assert (after is before, store.disk_calls) == (False, {})


def test_units_that_nothing_measures_are_read_without_going_through_their_polls(tmp_path):
    """As in damp heat, where no poll can see a unit good."""
    polls = [
        LedgerEntry(unit, Entry.POLL, 0.0, n / 100, n / 100, 0.0, 85.0, True, None, False)
        for n in range(2000)
        for unit in range(1, 6)
    ]
    store = Store(tmp_path / "run.sqlite", lambda: 0.0, durable=False)
    with store, store.transaction() as record:
        for number in range(1, 6):
            record.add(tables.units, name=f"A{number}", group_name="A", planned_c=85.0)
        add_entries(record, polls)
        steps = []
        record.sqlite.set_progress_handler(lambda: steps.append(1), 1)
        assert [(u.stress_h, u.last_good_h) for u in read_units(record)] == [(19.99, 0)] * 5
        assert len(steps) < len(polls) / 4


def test_cells_of_a_group_that_the_plan_lacks_are_damage(run):
    with closing(sqlite3.connect(run / "run.sqlite")) as client, client:
        client.execute("INSERT INTO cell_log VALUES (99, 0, 'Z01', 'Z', NULL, NULL, 100)")
    with pytest.raises(Refused, match="is damaged: its cells are not in its plan's groups"):
        open_run(run).status()
