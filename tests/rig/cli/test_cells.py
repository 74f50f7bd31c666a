"""Replacing, moving and labelling cells, as a person does it."""

import pytest

from rig.report.run_report import write_run_report
from tests.docs.pages import PAGES, commands
from tests.rig.cli.commands import Lab as Terminal
from tests.rig.control.test_cells import SMALL, paused
from tests.rig.lab import IMMORTAL, Lab
from tests.rig.report.pages import text_of


def labels(run):
    return {row["cell"]: (row["serial"], row["lot"]) for row in run.query("SELECT * FROM cells")}


def test_the_two_lives_of_a_slot_are_apart_in_sql_the_fit_and_the_report(tmp_path):
    lab, true_h = Lab(tmp_path / "run", SMALL, IMMORTAL), {}

    def replace():
        true_h["A01"] = lab.world.truth()["cells"]["A01"]["stress_h"]
        lab.world.replace("A01")

    value = {"cell": "A01", "taken_s": lab.clock.utc_s() + 3, "quantity": "pmax_w", "value": 0.2}
    script = {
        2.2: lab.order("pause"),
        3.2: lab.order("import", source="flasher", rows=[value]),
        3.4: lab.order("rule", cells=["A01"], ruling="failed", reason="cracked", mode="crack"),
        3.6: replace,
        3.8: lab.order("add", slot="A01", serial="<b>W12</b>"),
        5.0: lab.order("resume"),
    }
    lab.run(at=script, tick_s=0.1)
    assert (lab.refusals(), lab.state()) == ([], "finished")
    lab.assert_true_to_the_world()
    true_h["A01b"] = lab.world.truth()["cells"]["A01"]["stress_h"]
    old, new = lab.record.query("SELECT * FROM life_data WHERE cell LIKE 'A01%' ORDER BY cell")
    assert (old["mode"], old["upper_h"]) == ("crack", pytest.approx(true_h["A01"], rel=0.2))
    assert (new["upper_h"], new["lower_h"]) == (None, pytest.approx(true_h["A01b"], rel=0.1))
    assert [row["cell"] for row in lab.record.query("SELECT * FROM measurements")] == ["A01"]
    fit = lab.record.status()["fit"]
    assert (fit["units"], fit["failures"]) == (4, 1)
    write_run_report(lab.record, tmp_path / "report.html")
    report = text_of((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "A01 A left – – failed" in report
    assert "A01b A A01 <b>W12</b> – working" in report


@pytest.fixture
def desk(tmp_path):
    return paused(tmp_path / "RUN").record, Terminal(tmp_path).here()


def test_the_manuals_commands_on_cells(desk, tmp_path):
    run, terminal = desk
    table = "Serials\n\nSlot;Serial No.;Batch;Box\nA01;W12-032;;x\nA04;00731;7;y\n"
    (tmp_path / "serials.csv").write_text(table, encoding="utf-16")
    shown = (c for c in commands(PAGES["operating"]) if c.split()[1] in ("add", "move", "label"))
    for line in ("altrig rule RUN A01 failed --reason x", *shown):
        done = terminal.altrig(line.removeprefix("altrig "))
        assert done.returncode == 0, done.stderr
    assert labels(run) == {
        "A01": (None, None),
        "A02": ("00731", "7"),
        "A03": ("W12-017", None),
        "A01b": ("W12-032", "W12"),
    }
    told = "SELECT message FROM events WHERE kind = 'label'"
    assert "A01b given serial W12-032 in place of W12-031 by" in run.query(told)[1]["message"]
    assert "already" in terminal.altrig("label RUN --table serials.csv").stdout
    assert len(run.query(told)) == 3


def test_a_table_of_labels_is_taken_whole_or_not_at_all(desk, tmp_path):
    run, terminal = desk

    def label(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return terminal.altrig("label RUN --table t.csv")

    assert label("cell,serial\nA01,1.0\nA02,2.0\n").returncode == 0
    assert label("cell,serial\nA01,2\nA02,1\n").returncode == 0
    for text, cause in {
        "cell,serial\nA03,x\nA9,y\n": "t.csv, line 3: the test has no cell A9",
        "cell,serial\nA03,01\n": "line 2: the serial 1 is that of A02",
        "cell,serial\nA03,x\nA03,y\n": "line 3: A03 is there twice",
        "cell,serial\nA03,1.23E+11\n": "line 2, column 'serial': '1.23E+11' has lost its digits",
        "serial,lot\nx,y\n": "has no cell or slot column",
        "A03,x\n": "holds no rows under two of the headings",
    }.items():
        done = label(text)
        assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    assert labels(run) == {"A01": ("2", None), "A02": ("1", None), "A03": (None, None)}
    assert "either a CELL" in terminal.refusal("label RUN A01")
