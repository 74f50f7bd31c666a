import shutil
import sqlite3
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest

from rig import open_run
from rig.errors import Refused
from rig.store import tables
from rig.store.files.backup import BackupSchedule, back_up
from tests.rig import outside
from tests.rig.outside import UTC_S

record = outside.record
DAY_S = 86400


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_copy_under_a_busy_writer_has_whole_transactions_and_attachments(record, tmp_path):
    (record.folder.path / "attachments").mkdir()
    (record.folder.path / "attachments" / "el.png").write_bytes(b"image")
    over = threading.Event()

    def commit(count):
        with record.store.transaction() as rows:
            rows.add_all(
                tables.events, [{"level": "info", "kind": "k", "message": "x" * 99}] * count
            )

    def write():
        while not over.is_set():
            commit(7)

    commit(70_000)
    writer = threading.Thread(target=write)
    writer.start()
    try:
        back_up(record.folder, tmp_path / "copy")
    finally:
        over.set()
        writer.join()
    copy = open_run(tmp_path / "copy")
    count = copy.query("SELECT count(*) AS n FROM events")[0]["n"]
    assert count >= 70_000
    assert count % 7 == 0
    assert copy.status()["state"] == "interrupted"
    assert copy.query("PRAGMA journal_mode") == [{"journal_mode": "delete"}]
    assert names(tmp_path / "copy") == ["attachments", "run.sqlite"]
    assert (tmp_path / "copy" / "attachments" / "el.png").read_bytes() == b"image"


@pytest.mark.parametrize(
    ("out", "cause"),
    [("empty", "exists"), ("run", "exists"), ("no/such", "No such"), ("run/attachments", "among")],
)
def test_a_bad_target_is_refused(record, tmp_path, out, cause):
    (tmp_path / "empty").mkdir()
    with pytest.raises(Refused, match=cause):
        back_up(record.folder, tmp_path / out)
    assert names(tmp_path) == ["empty", "run"]


def test_a_copy_never_fills_the_disk_under_the_run(record, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50e6))
    with pytest.raises(Refused, match="50 MB is free"):
        back_up(record.folder, tmp_path / "copy")


def test_a_damaged_record_leaves_no_copy(tmp_path):
    folder = outside.Record(tmp_path / "run").folder
    with closing(sqlite3.connect(folder.database)) as client:
        sql = "SELECT rootpage, page_size FROM sqlite_master, pragma_page_size WHERE name = ?"
        page, size = client.execute(sql, ["cell_log"]).fetchone()
    with folder.database.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)
    with pytest.raises(Refused, match=r"run.sqlite: is damaged"):
        back_up(folder, tmp_path / "copy")
    assert names(tmp_path) == ["run"]


def test_the_schedule_survives_restarts_and_removes_only_its_own_old_copies(record, tmp_path):
    copies = tmp_path / "copies"
    for name in ("run-other-20200101T000000Z", "run-id-keep", ".run-id-1.partial"):
        (copies / name).mkdir(parents=True)
    for half_day in range(10):
        schedule = BackupSchedule(record.folder, "id", copies, DAY_S)
        assert schedule.step(0, UTC_S + half_day * DAY_S / 2) is None
    newest = [f"run-id-202701{day}T080000Z" for day in (17, 18, 19)]  # UTC_S is on the 15th
    assert names(copies) == [*newest, "run-id-keep", "run-other-20200101T000000Z"]


def test_a_missing_drive_is_a_problem_until_it_is_back_and_used(record, tmp_path):
    schedule = BackupSchedule(record.folder, "id", tmp_path / "drive" / "copies", DAY_S)
    problems = [schedule.step(hour * 3600, UTC_S) for hour in range(30)]
    (problem,) = set(problems)
    assert "the backup failed" in problem
    (tmp_path / "drive").mkdir()
    assert schedule.step(30 * 3600, UTC_S) is None
    assert len(names(tmp_path / "drive" / "copies")) == 1
