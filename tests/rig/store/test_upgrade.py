"""A run of format 1 is read as it is, and upgraded only by a command that must write."""

import ast
import io
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from rig import open_run
from rig.control.offline import Access, carry_out
from rig.control.session import Host
from rig.control.start import run_test
from rig.errors import Halted
from rig.operating import delivery
from rig.operating.orders import give
from rig.plan.load import load_setup
from rig.report.run_report import write_run_report
from rig.results.export import export_run
from rig.store import tables, writer
from rig.store.files.inbox import Inbox
from rig.store.folder import FolderBusy, RunFolder
from rig.store.migrations import versions
from rig.store.orders import Note, Pause, Stop
from rig.store.views import ALL, PUBLIC
from rig.store.writer import Store, StoreError
from tests.promises.stored_runs import stored, unpack
from tests.rig.lab import Lab
from tests.rig.store.format_1 import format_of, rows_of

# Each child is killed at a random one of SQLite's steps, with so small a cache that the
# transaction has spilt into the log by then. The last few get as far as the commit.
KILLS = """
import os, random, shutil, signal, sys
from pathlib import Path
from rig.store import writer

original, connect, steps = Path(sys.argv[1]), writer._connect, 0

def upgrade(name, last_step):
    def step():
        global steps
        steps += 1
        if steps == last_step:
            os.kill(os.getpid(), signal.SIGKILL)

    def doomed(*arguments):
        connection = connect(*arguments)
        connection.execute("PRAGMA cache_size = 1")
        connection.set_progress_handler(step, 1)
        return connection

    writer._connect = doomed
    folder = shutil.copytree(original, original.with_name(name))
    return writer.Store(folder / "run.sqlite", lambda: 0.0, durable=False)

upgrade("whole", None).close()
for number, last_step in enumerate(random.Random(1).sample(range(1, int(1.1 * steps)), 50)):
    if (child := os.fork()) == 0:
        steps = 0
        upgrade(f"killed-{number}", last_step)
        os.kill(os.getpid(), signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
"""


@pytest.fixture
def old(tmp_path):
    return unpack("1", tmp_path / "old")


@pytest.fixture
def under_stress(tmp_path, monkeypatch):
    """The stored run, whose controller died with the current on. An upgrade fails, and notes
    what was on when it began."""
    lab = Lab(tmp_path / "run", setup=load_setup(stored("1") / "plan.toml"), simulated=False)
    lab.folder.database.unlink()
    unpack("1", lab.folder.path)
    for line in ("VOLT 4,(@1)", "CURR 1,(@1)", "OUTP ON,(@1)"):
        lab.panel("supply_a", line)()
    lab.clock.sleep(1)
    assert lab.world.truth()["energised"] == ["A01"]
    lab.on_at_upgrade = []

    def fail(_record):
        lab.on_at_upgrade.append(lab.world.truth()["energised"])
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr("rig.store.upgrade.upgrade", fail)
    return lab


def everything(folder):
    """The rows of every table that format 1 has, and of every public view as far as it had it."""
    logs = [name for name in tables.metadata.tables if f'"{name}"' in _STORED and name != "setups"]
    setups = rows_of(folder, "setups", "id, utc_s, plan_toml, bench_toml")
    lives = [row[:5] for row in rows_of(folder, "life_data")]
    views = [name for name in PUBLIC if f"CREATE VIEW {name} " in _STORED]
    assert len(views) == 7
    whole = {name: rows_of(folder, name) for name in (*logs, *views)}
    cells = [row[:10] for row in whole["cells"]]
    return whole | {"setups": setups, "life_data": lives, "cells": cells}


_STORED = (stored("1") / "run.sql").read_text(encoding="utf-8")


def test_reading_changes_no_byte(old, tmp_path):
    before = (old / "run.sqlite").read_bytes()
    run = open_run(old)
    assert run.status()["fit"]["status"] == "ok"
    assert len(run.query("SELECT * FROM cells")) == len(run.cells()) == 8
    write_run_report(run, tmp_path / "report.html")
    export_run(run, tmp_path / "export")
    assert (old / "run.sqlite").read_bytes() == before
    assert all(log.stat().st_size == 0 for log in old.glob("*-wal"))


def test_an_upgraded_run_has_every_row_and_the_same_answers(old):
    rows, status = everything(old), open_run(old).status()
    lives = open_run(old).query("SELECT * FROM life_data")
    assert len(rows["ledger"]) > 100 and {life["current_a"] for life in lives} == {3.2}
    Store(old / "run.sqlite", lambda: 0.0, durable=False).close()
    assert format_of(old) == "2"
    assert (everything(old), open_run(old).status()) == (rows, status)
    assert rows_of(old, "life_data") == [tuple(life.values()) for life in lives]
    programme = load_setup(stored("1") / "plan.toml").programme
    assert rows_of(old, "programmes", "setup_id, programme_json") == [(1, programme.to_json())]
    assert [row[2:4] for row in rows_of(old, "placements")] == [
        (row[0], row[2]) for row in rows["cell_log"]
    ]


def test_the_migrations_make_the_tables_that_are_defined(tmp_path):
    Store(tmp_path / "run.sqlite", lambda: 0.0, durable=False).close()
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as client:
        names = client.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        made = {
            name: {row[1] for row in client.execute(f"PRAGMA table_info({name})")}
            for (name,) in names
            if name != "alembic_version"
        }
    assert made == {n: {c.name for c in table.c} for n, table in tables.metadata.tables.items()}


def test_the_migrations_make_the_views_that_are_defined(tmp_path):
    Store(tmp_path / "run.sqlite", lambda: 0.0, durable=False).close()
    made = rows_of(tmp_path, "sqlite_master WHERE type = 'view'", "sql")
    assert [sql.split() for (sql,) in made] == [
        f"CREATE VIEW {view.name} AS {view.sql}".split() for view in ALL
    ]


def test_no_migration_uses_code_that_may_change():
    imported = set()
    for file in Path(versions.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    assert imported == {"typing", "sqlalchemy", "alembic"}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the kills need fork")
def test_an_upgrade_that_is_killed_at_50_points_loses_no_row(old):
    rows, lives = everything(old), open_run(old).life_data()
    subprocess.run([sys.executable, "-c", KILLS, old], check=True)
    killed = list(old.parent.glob("killed-*"))
    spilt = sum((folder / "run.sqlite-wal").stat().st_size > 0 for folder in killed)
    assert (len(killed), {format_of(folder) for folder in killed}) == (50, {"1", "2"})
    assert spilt > 25
    for folder in killed:
        assert everything(folder) == rows
    for folder in killed[::10]:
        Store(folder / "run.sqlite", lambda: 0.0, durable=False).close()
        assert (format_of(folder), open_run(folder).life_data()) == ("2", lives)


@pytest.mark.parametrize("spare_pages", [0, 3, 9])
def test_a_full_disk_leaves_the_old_format_whole(old, spare_pages, monkeypatch):
    rows, connect = everything(old), writer._connect

    def cramped(*arguments):
        connection = connect(*arguments)
        (pages,) = connection.execute("PRAGMA page_count").fetchone()
        connection.execute(f"PRAGMA max_page_count = {pages + spare_pages}")
        return connection

    monkeypatch.setattr(writer, "_connect", cramped)
    with pytest.raises(StoreError, match="disk is full"):
        Store(old / "run.sqlite", lambda: 0.0, durable=False)
    assert (format_of(old), everything(old)) == ("1", rows)


def test_a_run_that_a_controller_holds_is_not_upgraded(old):
    with RunFolder(old).claim(), pytest.raises(FolderBusy):
        carry_out(RunFolder(old), Note(author="kim", text="dusty"), Access(None, None))
    assert format_of(old) == "1"


def test_an_order_is_posted_as_the_first_release_reads_it(old):
    Inbox(RunFolder(old)).post(Pause(author="kim", id="7"))
    posted = json.loads((old / "inbox" / "7.order").read_text(encoding="utf-8"))
    details = {"group": None, "reason": None}
    assert posted == {"kind": "pause", "author": "kim", "details": details, "id": "7"}


@pytest.mark.parametrize("order", [Pause, Stop])
def test_an_order_makes_safe_before_its_upgrade(under_stress, order):
    lab = under_stress
    with pytest.raises(Halted, match="not on the record, but the stress is measured off"):
        carry_out(lab.folder, order(author="kim"), Access(lab.clock, lab.open))
    assert lab.on_at_upgrade == [[]]


def test_a_restart_makes_safe_before_its_upgrade(under_stress, monkeypatch):
    lab = under_stress
    monkeypatch.setattr("rig.control.start.Guardian", lambda _: io.StringIO())
    with pytest.raises(Halted, match="disk is full"):
        run_test(lab.setup, lab.folder, Host(lab.clock, lab.open))
    assert lab.on_at_upgrade[0] == []
    assert format_of(lab.folder.path) == "1"


def test_a_pause_does_not_wait_for_another_commands_upgrade(under_stress, monkeypatch):
    lab = under_stress
    monkeypatch.setattr("rig.control.bench.connections.open_visa", lab.open)
    monkeypatch.setattr("rig.control.clock.RealClock", lambda: lab.clock)
    monkeypatch.setattr(delivery, "PATIENCE_S", 0.0)
    with lab.folder.claim(), pytest.raises(Halted, match="no answer"):
        give(lab.folder, Pause(author="kim"), print, print)
    assert lab.world.truth()["energised"] == []
