import csv
import json
import os
import re
import shutil
import sqlite3
import subprocess
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from analysis import fit_life
from rig import open_run
from rig.cli.main import app
from rig.errors import Refused
from rig.files.export.about import About
from rig.files.export.life_layouts import life_layout
from rig.files.export.sheets import write_csv
from rig.files.lives.reader import read_life_table
from rig.results import export
from rig.store import tables
from rig.store.views import PUBLIC
from rig.store.writer import Store
from tests.rig.lab import Lab

PAGE = (Path(__file__).parents[3] / "docs/reference/querying.md").read_text(encoding="utf-8")
NOTES = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "{=1}", "<r>a & b</r>", '<b>"O\'N",\n°C</b>']
GUARDED = ["'=1+1", "'+1", "'-1", "'@SUM(A1)", "' =1", *NOTES[5:]]
LIFE_FILES = ["life_data.csv", *(f"life_data_{p}.csv" for p in ("minitab", "jmp", "r")), "run.xlsx"]


def altrig(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_sheet(folder, name):
    with CalamineWorkbook.from_path(folder / "run.xlsx") as book:
        columns, *rows = book.get_sheet_by_name(name, load_merged_cells=False).to_python()
    return [dict(zip(columns, row, strict=True)) for row in rows]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    plan = {'name = "A"': "name = '=\"<i>A\"; 1,5'", "temperature_c = 80": "temperature_c = 65"}
    lab = Lab(tmp_path_factory.mktemp("run"), plan)
    lab.run()
    table = tmp_path_factory.mktemp("tester") / "flashes.csv"
    table.write_text("cell,taken_at,pmax_w\nA01,2026-01-05,4.41\n", encoding="utf-8")
    altrig("import", lab.folder.path, table)
    with Store(lab.folder.database, lambda: 1.9e9) as store, store.transaction() as record:
        for note in NOTES:
            record.add(tables.events, level="info", kind="note", message=note, author="kim")
    return lab.record


@pytest.fixture(scope="module")
def out(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    assert altrig("export", run.folder.path, "--out", folder).startswith("Simulated run")
    return folder


@pytest.fixture
def small_pages(monkeypatch):
    for name, view in PUBLIC.items():
        if view.log:
            monkeypatch.setitem(PUBLIC, name, replace(view, log=replace(view.log, ids_per_page=37)))


@pytest.mark.parametrize("view", ["sweeps", "sweep_points", "readings"])
def test_pages_make_up_the_view_for_all_cells_or_one(run, view, small_pages):
    whole = pd.DataFrame(run.query(f"SELECT * FROM {view}"))
    key = whole.columns[0]
    whole = whole.sort_values(key, kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(pd.DataFrame(getattr(run, view)()), whole)
    owner = "readings" if view == "readings" else "sweeps"
    ids = {row[key] for row in run.query(f"SELECT * FROM {owner} WHERE cell = 'B02'")}
    assert ids
    assert getattr(run, view)("B02") == [row for row in getattr(run, view)() if row[key] in ids]


def test_a_slip_is_not_blamed_on_the_record(run):
    with pytest.raises(Refused, match="has no cell 'a1'"):
        run.sweeps("a1")
    with pytest.raises(Refused, match="the query fails: no such column: age"):
        run.query("SELECT age FROM cells")


def test_the_manual_lists_the_views_and_its_examples_run(run):
    listed = dict(re.findall(r"^\| `(\w+)` \| `(\w+, [\w, ]+)`", PAGE, re.MULTILINE))
    columns = {view: run.query("SELECT name FROM pragma_table_info(?)", view) for view in PUBLIC}
    assert listed == {v: ", ".join(row["name"] for row in rows) for v, rows in columns.items()}
    questions = re.findall(r"```sql\n(.*?)```", PAGE, re.DOTALL)
    assert len(questions) == 10
    with closing(sqlite3.connect(run.folder.database)) as client:
        for sql in questions:
            assert client.execute(sql).fetchall(), sql
    (example,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    exec(example.replace('"smoke/run"', repr(str(run.folder.path))), names := {})
    assert (len(names["cells"]), names["lives"].upper_h.dtype) == (8, float)
    assert set(names["curves"].cell) == {"A01"}


@pytest.mark.parametrize("view", [name for name in PUBLIC if name != "cycles"])  # it has none
def test_each_view_is_exported_whole(run, out, view):
    numbers = pd.DataFrame(run.query(f"SELECT * FROM {view}")).select_dtypes("number")
    written = pd.read_csv(out / f"{view}.csv")
    pd.testing.assert_frame_equal(written[numbers.columns], numbers, rtol=1e-12, atol=1e-15)
    assert len(read_sheet(out, view)) == len(numbers)


def test_text_stays_text(out):
    assert [row["message"] for row in read_csv(out / "events.csv")[-len(NOTES) :]] == GUARDED
    assert [row["message"] for row in read_sheet(out, "events")[-len(NOTES) :]] == NOTES
    with zipfile.ZipFile(out / "run.xlsx") as book:
        assert not any(re.search(rb"<f[ >]", book.read(part)) for part in book.namelist())
    for name in LIFE_FILES[:-1]:
        assert read_csv(out / name)[0]["group_name"] == '\'="<i>A"; 1,5'


@pytest.mark.parametrize("name", LIFE_FILES)
def test_an_export_gives_the_runs_own_fit(run, out, name):
    own, again = run.status()["fit"], json.loads(altrig("fit", out / name, "--json"))
    assert own["status"] == "ok"
    for key in ("units", "failures", "intercept", "slope", "sigma", "log_likelihood"):
        assert again[key] == pytest.approx(own[key], rel=1e-7)
    assert again["bound"] == own["bound"]
    table = read_life_table(out / name)
    assert (table.warnings, list(table.data.group_name)) == ([], list(run.lives().lives.group_name))
    assert (table.about.simulated, table.about.options["use_c"]) == (True, 65)
    assert list(table.data.mode) == [life["mode"] or "" for life in run.life_data()]
    assert {name: set(of) for name, of in table.data.stresses.items()} == {"current_a": {3.2}}


def test_life_data_has_the_mode_and_the_planned_stresses_alike_in_sql_and_python(run):
    lives = run.life_data()
    assert lives == run.query("SELECT * FROM life_data")
    assert {(life["upper_h"] is None, life["mode"]) for life in lives} == {
        (True, None),
        (False, "short"),
    }
    assert {tuple(life.values())[-7:] for life in lives} == {(3.2, *[None] * 4, 1, None)}


def test_groups_at_different_currents_are_fitted_alike_from_the_export(tmp_path):
    step = '\nsteps = [{ lasts = "20 s", current_a = 2.5 }]'
    lab = Lab(tmp_path / "run", plan={'name = "A"': f'name = "A"{step}'})
    lab.run()
    lives = lab.record.query("SELECT * FROM life_data")
    assert lives == lab.record.life_data()
    assert {(life["group_name"], life["current_a"]) for life in lives} == {("A", 2.5), ("B", 3.2)}
    export.export_run(lab.record, tmp_path)
    # Two groups cannot tell the current from the temperature, so one of the two is given.
    own = json.loads(altrig("fit", lab.folder.path, "--ea", 1.58, "--json"))
    assert own["terms"]["current_a"]["use"] == 3.2 and own["bound"]["lower_h"]
    for name in ("life_data.csv", "run.xlsx"):
        again = json.loads(altrig("fit", tmp_path / name, "--ea", 1.58, "--json"))
        assert again["bound"]["lower_h"] == pytest.approx(own["bound"]["lower_h"], rel=1e-6)
        assert again["bound"]["doubts"] == own["bound"]["doubts"]
        assert again["log_likelihood"] == pytest.approx(own["log_likelihood"])
        assert (again["unit_name"], again["use"]["has_warranty"]) == ("cell", True)


def test_an_export_of_the_first_release_reads_as_it_did(out, tmp_path):
    pd.read_csv(out / "life_data.csv").iloc[:, :5].to_csv(tmp_path / "life_data.csv", index=False)
    (tmp_path / "about.csv").write_text("altrig_export,value\nsimulated,no\nfit.use_c,65\n")
    table = read_life_table(tmp_path / "life_data.csv")
    assert (table.about, table.warnings) == (About(False, {"use_c": 65}), [])
    assert (table.data.units, table.data.stresses, table.data.mode) == (8, {}, None)


def test_another_table_in_the_folder_is_not_taken_for_the_runs(out, tmp_path):
    shutil.copy(out / "about.csv", tmp_path)
    assert read_life_table(shutil.copy(out / "life_data.csv", tmp_path / "x.csv")).about == About()


@pytest.mark.parametrize(("program", "missing"), [("minitab", "*"), ("jmp", ""), ("r", "NA")])
def test_an_open_end_is_the_programs_missing_value(program, missing, tmp_path):
    cell = {"cell": "A01", "group_name": "A", "temperature_c": 150.0, "serial": "S1"}
    cell |= {"lot": "W12", "mode": "short", "current_a": 3.2, "humidity_pct": 85, "voltage_v": None}
    cell |= {"temperature_measured": 1, "lower_cycles": None, "upper_cycles": None, "swing_k": None}
    lives = [cell | {"lower_h": 0.0, "upper_h": 2.5}, cell | {"lower_h": 3.5, "upper_h": None}]
    write_csv(path := tmp_path / "lives.csv", life_layout(program, lives, False))
    assert path.read_text().splitlines()[1:] == [
        f"{ages},150.0,A,A01,measured,S1,W12,short,3.2,85,{missing},1{f',{missing}' * 3}"
        for ages in (f"{missing},2.5", f"3.5,{missing}")
    ]
    data = read_life_table(path).data
    assert (list(data.lower_h), list(data.upper_h)) == ([0, 3.5], [2.5, float("inf")])


def test_survreg_takes_the_r_layout_as_the_manual_says(run, tmp_path):
    if not shutil.which("Rscript") and not os.environ.get("CI"):
        pytest.skip("R is not installed")
    lives = run.life_data()
    lives[0]["lower_h"] = 0.0
    write_csv(tmp_path / "life_data_r.csv", life_layout("r", lives, True))
    (script,) = re.findall(r"```r\n(.*?)```", PAGE, re.DOTALL)
    (tmp_path / "fit.R").write_text(f"{script}cat(coef(fit), fit$scale, fit$loglik[2])")
    printed = subprocess.check_output(["Rscript", "--vanilla", "fit.R"], cwd=tmp_path, text=True)
    frame = pd.DataFrame(lives)
    own = fit_life(frame.lower_h, frame.upper_h.fillna(float("inf")), frame.temperature_c)
    expected = [own.intercept, own.slope, own.sigma, own.log_likelihood]
    assert list(map(float, printed.split())) == pytest.approx(expected, rel=1e-4)


def test_a_live_export_is_of_one_instant_and_holds_no_cursor(tmp_path, monkeypatch, small_pages):
    lab = Lab(tmp_path / "run")
    lab.run(for_s=8)
    before = {view: len(lab.record.query(f"SELECT * FROM {view}")) for view in PUBLIC}
    cells = lab.record.cells()

    def carry_on(rows):
        yield next(rows)
        lab.run(for_s=8)
        with closing(sqlite3.connect(lab.folder.database, timeout=0)) as client:
            assert client.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone() == (0, 0, 0)
        yield from rows

    def write(path, sheet):
        is_events = path.name == "events.csv"
        return write_csv(path, sheet._replace(rows=carry_on(sheet.rows)) if is_events else sheet)

    monkeypatch.setattr(export, "write_csv", write)
    assert export.export_run(lab.record, tmp_path / "out") == before
    assert (
        len(lab.record.sweeps()) > before["sweeps"] == len(read_sheet(tmp_path / "out", "sweeps"))
    )
    ages_h = [row["stress_h"] for row in read_sheet(tmp_path / "out", "cells")]
    assert ages_h == pytest.approx([cell["stress_h"] for cell in cells])


def test_a_view_too_long_for_a_sheet_is_left_to_its_csv(run, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", 8)
    assert "they are in sweeps.csv" in altrig("export", run.folder.path, "--out", tmp_path)
    assert "they are in sweeps.csv" in read_sheet(tmp_path, "sweeps")[0]["note"]
    assert len(read_sheet(tmp_path, "cells")) == 8
    assert read_sheet(tmp_path, "about")[0]["value"].startswith("Simulated run")


def test_nothing_is_overwritten(run, tmp_path):
    (tmp_path / "run.xlsx").write_text("mine")
    with pytest.raises(Refused, match=r"run\.xlsx: exists already"):
        export.export_run(run, tmp_path)
    with pytest.raises(Refused, match="cannot be written"):
        export.export_run(run, tmp_path / "run.xlsx")
    assert contents(tmp_path) == {tmp_path / "run.xlsx": b"mine"}


def make_newer(database):
    with closing(sqlite3.connect(database)) as client, client:
        client.execute("UPDATE alembic_version SET version_num = '99'")


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (Path.unlink, "is not a run"),
        (lambda path: os.truncate(path, 0), "cannot be read as a run"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "cannot be read as a run"),
        (lambda path: path.write_text("no database" * 99), "cannot be read as a run"),
        (make_newer, "format 99, from a newer altrig"),
    ],
)
def test_a_missing_damaged_or_newer_run_is_refused_and_left(run, tmp_path, harm, message):
    altrig("backup", run.folder.path, "--out", copy := tmp_path / "run")
    with closing(sqlite3.connect(copy / "run.sqlite")) as client:
        client.execute("PRAGMA journal_mode = WAL")
    harm(copy / "run.sqlite")
    before = contents(tmp_path)
    with pytest.raises(Refused, match=message):
        open_run(copy)
    for command in ("status", "fit", "export", "report", "backup"):
        flags = [] if command in ("status", "fit") else ["--out", tmp_path / "out.html"]
        with pytest.raises(Refused, match=message):
            altrig(command, copy, *flags)
    assert contents(tmp_path) == before


def test_damage_that_is_met_midway_leaves_no_half_export(run, tmp_path):
    altrig("backup", run.folder.path, "--out", copy := tmp_path / "run")
    data = (copy / "run.sqlite").read_bytes()
    with closing(sqlite3.connect(copy / "run.sqlite")) as client:
        (root,) = client.execute("SELECT rootpage FROM sqlite_master WHERE name = 'point_log'")
        (size,) = client.execute("PRAGMA page_size").fetchone()
    # In an interior page, the first cell's pointer is at byte 12 and the cell names its child.
    page = data[(root[0] - 1) * size :]
    child = int.from_bytes(page[int.from_bytes(page[12:14]) :][:4])
    (copy / "run.sqlite").write_bytes(
        data[: (child - 1) * size] + bytes(size) + data[child * size :]
    )
    before = contents(tmp_path)
    with pytest.raises(Refused, match="cannot be read as a run"):
        altrig("export", copy, "--out", tmp_path / "out")
    assert contents(tmp_path) == before
