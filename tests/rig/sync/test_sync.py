import json
import re
import shutil
import sqlite3
import subprocess
import sys
import traceback
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import select
from typer.testing import CliRunner

from rig import open_run
from rig.cli.main import app
from rig.errors import Halted, Refused
from rig.store import tables
from rig.store.views import PUBLIC as DEFINED
from rig.store.writer import Store
from rig.sync import mirror as mirroring
from rig.sync import schema
from rig.sync.mirror import FOLLOW_EVERY_S, Mirror
from rig.sync.server import Server
from tests.rig.lab import IMMORTAL, Lab
from tests.rig.outside import wait_for
from tests.rig.store.format_1 import as_format_1
from tests.rig.sync.cluster import PASSWORD

PUBLIC = "cells life_data sweeps sweep_points readings chamber_readings events"


def sync(run, url, *flags):
    arguments = ["sync", str(run), "--to", url, "--json", *flags]
    return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)


VIEWS = list(DEFINED.values())


def ask(url, statement, *parameters):
    with psycopg.connect(url) as link:
        cursor = link.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else None


def note(run, message):
    with Store(run / "run.sqlite", lambda: 1.9e9, durable=False) as s, s.transaction() as rows:
        rows.add(tables.events, level="info", kind="note", message=message)


def assert_equal_rows(run, url, but=""):
    """Every column that the record has, so one that is not mirrored fails here."""
    record = open_run(run)
    run_id = record.query("SELECT uuid FROM run")[0]["uuid"]
    for view in {*PUBLIC.split(), *(view.name for view in VIEWS)} - {but}:
        names = [row["name"] for row in record.query(f"PRAGMA table_info({view})")]
        here = Counter(
            tuple(
                datetime.fromisoformat(value) if value and re.search("(^|_)at$", name) else value
                for name, value in row.items()
            )
            for row in record.query(f"SELECT * FROM {view}")
        )
        there = ask(url, f"SELECT {', '.join(names)} FROM {view} WHERE run_id = %s", run_id)
        assert Counter(there) == here, view


def use_views(monkeypatch, views):
    for module in (schema, mirroring):
        monkeypatch.setattr(module, "PUBLIC", {view.name: view for view in views})


@contextmanager
def stuck_midway(url, writers):
    """The chambers' are written last, so a sync that waits on this lock has a page half written."""
    waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
    with closing(psycopg.connect(url)) as link:
        link.execute("LOCK altrig_chamber_readings")
        yield lambda: wait_for(lambda: link.execute(waiting).fetchone() == (writers,))


@pytest.fixture
def small_pages(monkeypatch):
    views = [replace(v, log=v.log and replace(v.log, ids_per_page=37)) for v in VIEWS]
    use_views(monkeypatch, views)


def test_a_sync_copies_every_row_and_the_next_only_what_is_new(run, url, small_pages):
    first = sync(run, url)
    assert first["state"] == "finished"
    assert first["new_rows"] > 1000
    assert sync(run, url)["new_rows"] == 0
    note(run, "later")
    assert sync(run, url)["new_rows"] == 1
    assert_equal_rows(run, url)
    listed = ask(url, "SELECT run_id::text, run_name, simulated, synced_at <= now() FROM runs")
    assert listed == [(first["run_id"], open_run(run).status()["name"], True, True)]


def test_imported_values_reach_the_server_and_leave_it_when_withdrawn(run, url, tmp_path):
    (table := tmp_path / "flashes.csv").write_text("cell,taken_at,pmax_w\nA01,2026-01-05,4.41\n")
    for flags, values in (((), [(4.41,)]), (["--withdraw"], [])):
        CliRunner().invoke(app, ["import", str(run), str(table), *flags], catch_exceptions=False)
        sync(run, url)
        assert ask(url, "SELECT value FROM measurements WHERE taken_at < '2026-02-01'") == values


def test_three_rigs_and_a_duplicate_meet_an_empty_server_at_once(finished, url, small_pages):
    mirrors = [Mirror(open_run(run), Server(url)) for run in [*finished, finished[0]]]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(Mirror.once, mirrors))
    for run in finished:
        assert_equal_rows(run, url)


def test_three_syncs_killed_midway_leave_equal_rows_when_started_again(finished, url):
    with Server(url).connect() as connection:
        schema.prepare(connection)
    command = [sys.executable, "-c", "from rig.cli.main import main; main()", "sync", "--to", url]
    with stuck_midway(url, 3) as wait:
        processes = [subprocess.Popen([*command, run]) for run in finished]
        try:
            wait()
        finally:
            for process in processes:
                process.kill()
                process.wait()
    assert ask(url, "SELECT count(*) FROM sweeps") == [(0,)]
    for run in finished:
        sync(run, url)
        assert_equal_rows(run, url)


def test_three_followers_outlive_a_server_killed_midway(finished, url, cluster, small_pages):
    with Server(url).connect() as connection:
        schema.prepare(connection)
    said, back = [], []

    def follow(run):
        Mirror(open_run(run), Server(url)).follow(lambda _: wait_for(lambda: back), said.append)

    with ThreadPoolExecutor(3) as pool:
        with stuck_midway(url, 3) as wait:
            followers = pool.map(follow, finished)
            wait()
            cluster.kill()
        cluster.start()
        back.append(True)
        list(followers)
    assert len(said) == 3
    assert PASSWORD not in str(said)
    for run in finished:
        assert_equal_rows(run, url)


def test_an_interrupted_copy_says_so_and_carries_on(run, url, small_pages, monkeypatch):
    record, calls = open_run(run), iter(range(2))
    groups = record.groups
    monkeypatch.setattr(record, "groups", lambda: (next(calls), groups())[1])
    with pytest.raises(StopIteration):
        Mirror(record, Server(url)).once()
    assert ask(url, "SELECT state, synced_at FROM runs") == [("copying", None)]
    assert ask(url, "SELECT count(*) FROM chamber_readings") == [(2 * 37,)]
    sync(run, url)
    assert_equal_rows(run, url)


def test_following_tracks_a_live_run_and_backs_off_while_shut_out(tmp_path, cluster):
    lab, sleeps, states = Lab(tmp_path / "run"), [], []
    cluster.execute("CREATE DATABASE late ALLOW_CONNECTIONS false")
    url = cluster.url("postgres", PASSWORD, "late")

    def look():
        sync(lab.folder.path, url)
        assert_equal_rows(lab.folder.path, url)
        states.extend(ask(url, "SELECT state FROM runs"))

    def sleep(seconds):
        sleeps.append(seconds)
        if len(sleeps) == 8:
            cluster.execute("ALTER DATABASE late ALLOW_CONNECTIONS true")
        elif len(sleeps) == 9:
            lab.run(at={5: look})

    Mirror(lab.record, Server(url)).follow(sleep, lambda _: None)
    assert sleeps == [1, 2, 4, 8, 16, 32, 60, 60, FOLLOW_EVERY_S]
    assert states + ask(url, "SELECT state FROM runs") == [("running",), ("finished",)]
    assert_equal_rows(lab.folder.path, url)


def test_a_later_release_upgrades_the_mirror_and_an_earlier_still_writes(run, url, monkeypatch):
    earlier = [
        replace(view, query=select(*(c for c in view.typed.c if c.name != "verdict")))
        if view.name != "life_data"
        else replace(view, query=select(*list(view.typed.c)[:5]))  # as it was first released
        for view in VIEWS
        if view.name != "chamber_readings"
    ]
    use_views(monkeypatch, earlier)
    sync(run, url)
    ask(url, "CREATE VIEW a_users_own AS SELECT cell FROM sweeps")
    for views in (VIEWS, earlier):
        use_views(monkeypatch, views)
        sync(run, url)
        if views is earlier:  # it writes this view anew, with the columns that it knows
            assert len(ask(url, "SELECT lower_h FROM life_data WHERE current_a IS NULL")) == 8
        assert_equal_rows(run, url, but="life_data" if views is earlier else "")


def test_a_mirror_of_format_1_carries_on_after_the_upgrade_and_has_the_crossings(url, tmp_path):
    rule = '[degradation]\nmeasure = "voltage"\nthreshold = 0.99999\npath = "t"\n\n[use]'
    lab = Lab(tmp_path / "new", plan={"[use]": rule}, bench=IMMORTAL)
    lab.run()
    crossed = [(cell["cell"],) for cell in lab.record.cells() if cell["mode"] == "degraded"]
    old = as_format_1(lab.folder.path, tmp_path / "old")
    sync(old, url)
    assert ask(url, "SELECT cell FROM cells WHERE state = 'failed' ORDER BY 1") == crossed != []
    note(old, "this upgrades it")
    assert sync(old, url)["new_rows"] == 1
    assert_equal_rows(old, url)


def test_awkward_text_stays_text(run, url):
    text = '=1+1 \'); "%s" {} \\N\n\\.\n\t<b>σ🔥'
    note(run, f"{text}\0end")
    sync(run, url)
    assert sync(run, url)["new_rows"] == 0
    assert ask(url, "SELECT message FROM events WHERE kind = 'note'") == [(f"{text}\ufffdend",)]


def test_a_backup_that_is_behind_or_has_diverged_does_no_harm(run, url, tmp_path):
    backup = shutil.copytree(run, tmp_path / "backup")
    note(run, "only in the original")
    sync(run, url)
    with pytest.raises(Refused, match="backup: is behind"):
        sync(backup, url)
    for message in ("restored", "and longer than the original"):
        note(backup, message)
        with pytest.raises(Refused, match="backup: has diverged"):
            sync(backup, url, "--follow")
    assert_equal_rows(run, url)

    for _ in range(2):
        sync(backup, url, "--replace")
    assert_equal_rows(backup, url)
    assert ask(url, "SELECT count(*) FROM altrig_runs") == [(2,)]
    assert ask(url, "SELECT count(*) FROM altrig_events WHERE message ~ '^only in'") == [(1,)]


@pytest.mark.parametrize("cause", ["is not a run", "cannot be read", "newer altrig"])
def test_a_missing_damaged_or_newer_run_is_refused_and_left_alone(run, url, cause):
    database = run / "run.sqlite"
    if cause == "is not a run":
        database = database.rename(run / "other")
    elif cause == "cannot be read":
        database.write_bytes(database.read_bytes()[:20_000])
    else:
        with closing(sqlite3.connect(database)) as link, link:
            link.execute("UPDATE alembic_version SET version_num = '99'")
    before = database.read_bytes()
    with pytest.raises(Refused, match=cause):
        sync(run, url, "--follow")
    assert database.read_bytes() == before
    assert ask(url, "SELECT to_regclass('runs')") == [(None,)]


def test_somebody_elses_view_is_not_replaced(run, url):
    ask(url, "CREATE VIEW events AS SELECT 'theirs' AS whose")
    with pytest.raises(Refused, match='"events" already exists'):
        sync(run, url)
    assert ask(url, "SELECT whose, to_regclass('runs') FROM events") == [("theirs", None)]


def test_a_wrong_password_is_reported_and_not_shown(run, cluster):
    with pytest.raises(Halted, match="password authentication failed") as caught:
        sync(run, cluster.url("postgres", "sesame", "postgres"))
    assert "sesame" not in "".join(traceback.format_exception(caught.value, limit=0))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "mysql://me:sesame@127.0.0.1/lab",
        "postgresql://me:open@sesame@127.0.0.1/lab",
        "postgresql://me:12/sesame@127.0.0.1/lab",
        "postgresql://me:sesame%zz@127.0.0.1/lab",
        "postgresql://me:sesame%ff@127.0.0.1/lab",
        "postgresql://me:sesame/lab",
    ],
)
def test_a_bad_url_is_refused_and_not_shown(text):
    with pytest.raises(Refused, match=r"^to: expected") as caught:
        Server(text)
    assert "sesame" not in "".join(traceback.format_exception(caught.value, limit=0))


def test_without_psycopg_the_command_names_the_install_line(run, url, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(Refused, match=re.escape('pip install ".[postgres]"')):
        sync(run, url)


def test_the_manual_works_as_written(cluster, tmp_path):
    page = (Path(__file__).parents[3] / "docs/how-to/many-rigs.md").read_text(encoding="utf-8")
    roles, *queries = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    roles += "ALTER ROLE altrig PASSWORD 'a@/%'; ALTER ROLE grafana PASSWORD 'g';"
    psql = [cluster.programs / "psql", "-Xqv", "ON_ERROR_STOP=1"]
    admin = cluster.url("postgres", PASSWORD, "postgres")
    subprocess.run([*psql, admin], input=roles, text=True, check=True)
    lab = Lab(tmp_path / "run", simulated=False)
    lab.run(for_s=5)
    sync(lab.folder.path, cluster.url("altrig", "a%40%2F%25", "lab"))

    reader = cluster.url("grafana", "g", "lab")
    span = r"\1 BETWEEN '2020-01-01' AND '2040-01-01'"
    rigs, cells, air = (ask(reader, re.sub(r"\$__timeFilter\((\w+)\)", span, q)) for q in queries)
    assert [row[1] for row in rigs] == ["interrupted"]
    assert [row[1:3] for row in cells] == [("A", 4), ("B", 4)]
    assert len(air) == len(lab.record.query("SELECT * FROM chamber_readings")) > 0
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        ask(reader, "DELETE FROM altrig_cells")
