"""Measurements from elsewhere, and failures that only a person saw, against the true ages."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig import open_run
from rig.errors import Refused
from rig.files.units.rows import MeasuredRow
from rig.operating.orders import give
from rig.store.folder import RunFolder
from rig.store.orders import Import, Rule
from rig.store.states import Ruling
from tests.promises.stored_runs import unpack
from tests.rig.imported import BEGAN_S, Copy, altrig, stamp
from tests.rig.lab import IMMORTAL, Lab

SERIALS = (
    '[cells]\nA01.serial = "0071"\nA02.serial = "W-2"\nA03.serial = "W-3"\nA04.serial = "W-3"\n'
)
THRESHOLD = '[degradation]\nmeasure = "pmax_w"\nthreshold = 0.95\nmax_extrapolation = 1\n'
POLL_H = 0.25 / 3600


def paused_twice(path, plan):
    """Group A rests from 5 to 10 s and from 15 to 20 s, and ends after 12 s of stress."""
    short = {'end_after = "20 s"': 'end_after = "12 s"', "points = 25": "points = 10"}
    lab = Lab(path, short | plan, IMMORTAL)
    lab.true_h = {}

    def note_age(at_s):
        return lambda: lab.true_h.update({at_s: lab.world.truth()["cells"]["A01"]["stress_h"]})

    live = Import(
        author="kim",
        source="live",
        rows=[MeasuredRow(cell="B01", taken_s=BEGAN_S - 60, quantity="pmax_w", value=4.0)],
    )
    script = {at_s: lab.order("pause", group="A") for at_s in (5, 15)}
    script |= {at_s: lab.order("resume", group="A") for at_s in (10, 20)}
    script |= {at_s: note_age(at_s) for at_s in (4.5, 8, 18)} | {6: lambda: lab.inbox.post(live)}
    lab.run(at=script)
    note_age(99)()
    assert lab.state() == "finished"
    return lab


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return paused_twice(tmp_path_factory.mktemp("lab"), {"[use]": f"{SERIALS}{THRESHOLD}[use]"})


@pytest.fixture
def copy(lab, tmp_path):
    return Copy(lab, tmp_path)


def about(true_h):
    """The ledger loses up to a poll at each end of a spell of stress."""
    return pytest.approx(true_h, abs=4 * POLL_H)


def test_a_live_controller_takes_an_import(lab):
    (row,) = lab.record.measurements()
    assert (row["cell"], row["stress_h"], row["value"]) == ("B01", 0, 4.0)


def test_each_value_is_at_the_age_that_its_cell_had(lab, copy):
    said = copy.measure("A01", {-9e6: 5, 4.5: 5, 8: 5, 18: 5, 99: 5})
    for row, true_h in zip(copy.run.measurements("A01"), [0, *lab.true_h.values()], strict=True):
        assert row["stress_h"] <= true_h + 1e-12 <= row["stress_max_h"] + 2e-12
        assert row["stress_h"] == about(true_h)
    assert "has A01 (line 3) in the running test" in said


def test_a_table_that_is_saved_again_adds_nothing(copy):
    copy.give("serial,taken_at,pmax_w,ff\n0071,2027-01-14T09:30:15Z,4.123456789,0.8\n")
    before = copy.run.query("SELECT * FROM events"), copy.run.measurements()
    said = copy.give("Serial;Date (UTC);Pmax (mW);FF\n71;14.01.2027 09:30;4123,457;0,8\n")
    assert "nothing imported" in said and "'71' for 0071" in said
    assert (copy.run.query("SELECT * FROM events"), copy.run.measurements()) == before


@pytest.mark.parametrize("written", ["00.123456", "00.123"])
def test_a_time_that_a_table_has_rounded_is_the_same_time(copy, written):
    """As in a rehearsal's own table, and in an export."""
    copy.give("cell,taken_at,pmax_w\nA01,2027-01-14T09:30:00.1234564Z,5\n")
    rounded = f"cell,taken_at,pmax_w\nA01,2027-01-14T09:30:{written}Z,5\n"
    assert "nothing imported" in copy.give(rounded)
    copy.give(rounded, "--withdraw")
    assert copy.run.measurements("A01") == []


def test_another_value_for_the_same_time_is_refused_until_the_first_is_withdrawn(copy):
    copy.measure("A01", {-1: 5, 8: 0.49})
    assert copy.life("A01")[2] == "degraded"
    corrected = f"cell,taken_at,pmax_w\nA01,{stamp(8)},4.9\n"
    with pytest.raises(Refused, match=r"line 2: A01 has pmax_w = 4.9 here, and 0.49 .*--withdraw"):
        copy.give(corrected)
    assert "No longer past the threshold: A01" in copy.give(corrected, "--withdraw")
    copy.give(corrected)
    assert [row["value"] for row in copy.run.measurements("A01")] == [5, 4.9]
    assert copy.life("A01")[1] is None


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("W2,2027-01-14,5", "line 3: no cell has the serial 'W2'; did you mean W-2"),
        ("W-l,2027-01-14,5", "no cell has the serial 'W-l'; the serials are .*W-2, W-3"),
        ("W-3,2027-01-14,5", "line 3: 'W-3' is the serial of A03 and A04"),
        ("B01,2027-01-14,5", "line 3: .* goes in a column named cell"),
        ("W-2,2027-01-15,5", "line 3: A02 could have been measured then at two ages, 0 s and 12 s"),
        ("0071,2027-01-14,6", "line 3: .* for the same time on line 2"),
    ],
)
def test_one_doubtful_row_refuses_the_table_whole(copy, row, cause):
    with pytest.raises(Refused, match=cause):
        copy.give(f"serial,taken_at (UTC),pmax_w\n0071,2027-01-14,5\n{row}\n")
    assert len(copy.run.measurements()) == 1


def test_imported_power_decides_who_has_failed(lab, copy):
    copy.measure("A01", {-1: 5, 8: 4.93, 18: 4.86, 99: 4.7})
    copy.measure("A02", {-1: 5, 18: 4.8})
    assert "no pmax_w from before the stress" in copy.measure("A03", {99: 1})
    assert copy.life("A01") == (about(lab.true_h[18]), about(lab.true_h[99]), "degraded")
    assert copy.life("A02") == (about(lab.true_h[18]), None, None)
    assert copy.life("A03") is None
    assert copy.run.status()["groups"][0]["failed"] == 1


@pytest.mark.parametrize("ruled_first", [False, True])
def test_a_ruled_failure_lies_between_a_pass_and_a_fail(lab, copy, ruled_first):
    if ruled_first:
        copy.rule("A01", "failed", "--mode", "crack")
        assert copy.life("A01") == (0, about(lab.true_h[99]), "crack")
    copy.measure("A01", {-1: 5, 8: 4.9, 18: 4.7, 99: 4.5})
    if not ruled_first:
        copy.rule("A01", "failed", "--mode", "crack")
    assert copy.life("A01") == (about(lab.true_h[8]), about(lab.true_h[18]), "crack")
    assert copy.life("A01")[1] >= lab.true_h[18] - 1e-12


def test_a_pass_at_the_age_of_the_ruling_does_not_close_the_interval(lab, copy):
    copy.measure("A01", {-1: 5, 18: 5, 99: 5})
    copy.rule("A01", "failed")
    assert copy.life("A01") == (about(lab.true_h[18]), about(lab.true_h[99]), None)
    copy.rule("A01", "sound")
    assert copy.life("A01") == (about(lab.true_h[99]), None, None)


def test_with_no_threshold_a_ruled_failure_is_anywhere_before_the_ruling(tmp_path):
    lab = Lab(tmp_path, {'end_after = "20 s"': 'end_after = "6 s"'}, IMMORTAL)
    crack = {"ruling": "failed", "reason": "EL", "mode": "short"}
    lab.inbox.prepare()
    lab.order("rule", cells=["B01"], **crack)()
    lab.run(at={5: lab.order("rule", cells=["A01"], **crack)})
    ruled, truth = lab.cell("A01"), lab.world.truth()["cells"]
    assert (ruled["lower_h"], ruled["mode"]) == (0, "short")
    assert truth["A01"]["stress_h"] <= ruled["upper_h"] < 5 / 3600
    assert (lab.cell("B01")["state"], lab.cell("B01")["lower_h"]) == ("rejected", None)
    exposure = lab.record.exposure()
    assert exposure.doubtful_h.sum() == pytest.approx(ruled["upper_h"])


def test_a_run_of_format_1_with_no_threshold_takes_an_import_and_is_fitted_by_it(tmp_path):
    old = unpack("1", tmp_path / "old")
    assert open_run(old).measurements() == []
    table = tmp_path / "flashes.csv"
    table.write_text("cell,taken_at,pmax_w,ff\nB04,2020-01-01,5,0.8\n", encoding="utf-8")
    altrig("import", old, table)
    last = open_run(old).sweeps("B04")[-1]
    table.write_text(f"cell,taken_at,pmax_w,ff\nB04,{last['taken_at']},4,0.79\n", encoding="utf-8")
    altrig("import", old, table)
    for flags, upper_h in (((), last["stress_h"]), (("--measure", "ff"), None)):
        answer = json.loads(altrig("degradation", old, "--threshold", 0.9, "--json", *flags))
        assert {unit["unit"]: unit["upper_h"] for unit in answer["units"]}["B04"] == upper_h
    with pytest.raises(Refused, match="--measure takes one of pmax_w, ff"):
        altrig("degradation", old, "--threshold", 0.9, "--measure", "voc_v")


def test_an_export_has_the_values_and_importing_it_adds_nothing(copy, tmp_path):
    copy.measure("A01", {-1: 5, 8: 4.9})
    altrig("export", copy.path, "--out", tmp_path / "out")
    said = altrig("import", copy.path, tmp_path / "out" / "measurements.csv")
    assert "nothing imported" in said and "3 already on the record" in said


def test_the_report_that_a_run_has_left_is_rewritten_with_what_is_imported(copy):
    (report := copy.path / "report.html").write_text("as the run left it")
    copy.measure("A01", {-60: 5, 99: 4})
    assert "flashes.csv" in report.read_text(encoding="utf-8")


def test_a_slow_report_does_not_replace_that_of_a_later_order(copy, monkeypatch):
    folder, has_read, is_overtaken = RunFolder(copy.path), threading.Event(), threading.Event()
    folder.report.touch()

    def write(run, path):
        excluded = run.query("SELECT cell FROM cells WHERE state = 'excluded'")
        if not has_read.is_set():
            has_read.set()
            is_overtaken.wait(1)
        path.write_text(str(len(excluded)))

    def exclude(cell):
        give(
            folder,
            Rule(author="kim", cells=[cell], ruling=Ruling.EXCLUDED, reason="bent"),
            print,
            print,
        )

    monkeypatch.setattr("rig.report.run_report.write_run_report", write)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(exclude, "A01")
        assert has_read.wait(60)
        exclude("A02")
        is_overtaken.set()
        first.result()
    assert folder.report.read_text() == "2"
