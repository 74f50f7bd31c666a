"""A run's history, as its pages, its figures and its report give it."""

import base64
import html
import io
import json
import re
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest
from PIL import Image
from typer.testing import CliRunner

from rig.cli.main import app
from rig.report import photographs
from rig.report.run_report import write_run_report
from tests.rig.lab import IMMORTAL, Lab
from tests.rig.report.pages import text_of
from tests.rig.store.format_1 import as_format_1
from tests.rig.troubled import BEGAN_S, DEAD_FOR_S, KILLED_AT_S, SILENT_FOR_S, SILENT_FROM_S

KILLED = [KILLED_AT_S, KILLED_AT_S + DEAD_FOR_S]
OUTAGE = (
    r"outage the controller died, and nothing was read for 5 h, from 2027-01-15 08:00:4[34] UTC"
)


@pytest.fixture(scope="module")
def client(serving, troubled, tmp_path_factory):
    """It serves the run as the first release would have written it too, as `old`."""
    old = as_format_1(troubled.folder.path, tmp_path_factory.mktemp("web") / "old")
    with closing(sqlite3.connect(old / "run.sqlite")) as record, record:
        record.execute("DROP TRIGGER event_log_no_update")
        record.execute("UPDATE event_log SET cell = NULL WHERE kind = 'shunt'")
    with serving(troubled.folder.path, old) as client:
        yield client


@pytest.fixture(scope="module")
def report(troubled):
    write_run_report(troubled.record, troubled.folder.report)
    page = troubled.folder.report.read_text("utf-8")
    return re.sub(r"(?s)<script>.*?</script>", "", page, count=1)


def rows(client, path):
    page = client.get(f"/runs/{path}").text
    return [text_of(row) for row in re.findall(r'(?s)<li id="\w+-\d+">(.*?)</li>', page)]


def trace(figure, name):
    return next((each for each in figure["data"] if each["name"] == name), None)


def seconds(stamp):
    return datetime.fromisoformat(f"{stamp}Z").timestamp() - BEGAN_S


def breaks_s(line):
    """The readings on either side of each, in seconds from the start."""
    at = [at for at, y in enumerate(line["y"]) if y is None]
    return [seconds(line["x"][each + side]) for each in at for side in (-1, 1)]


@pytest.mark.parametrize("run", ["troubled", "old"])
def test_an_outage_is_dated_at_its_start_and_has_its_length(client, run):
    listed = rows(client, f"{run}/events")
    (outage,) = (row for row in listed if " outage " in row)
    assert re.match(rf"2027-01-15 08:00:4[34] UTC {OUTAGE} to 2027-01-15 13:00:44 UTC", outage)
    assert [row[:19] for row in listed] == sorted((row[:19] for row in listed), reverse=True)
    within = "from_at=2027-01-15T10:00Z&to_at=2027-01-15T11:00Z"
    assert rows(client, f"{run}/events?{within}") == [outage]


def test_the_record_of_a_restart_tells_of_the_outage(troubled):
    first, second = (event["message"] for event in troubled.events("start"))
    assert "reading" not in first
    assert re.search(r", 5 h after the last reading at 2027-01-15 08:00:4[34] UTC$", second)


@pytest.mark.parametrize("run", ["troubled", "old"])
def test_a_chambers_line_breaks_only_where_it_was_not_read(client, run):
    silent = [SILENT_FROM_S, SILENT_FROM_S + SILENT_FOR_S]
    for group, expected_s in (("A", KILLED), ("B", silent + KILLED)):  # A was paused, and read
        figure = client.get(f"/api/runs/{run}/figures/chamber?group={group}").json()
        for name in ("Air", "Set point"):
            assert breaks_s(trace(figure, name)) == pytest.approx(expected_s, abs=3)
        ends_s = sorted(set(map(seconds, trace(figure, "Not read")["x"])))
        assert ends_s == pytest.approx(breaks_s(trace(figure, "Air")), abs=0.01)


def test_a_zoom_into_an_outage_still_shows_it(client):
    within = "from_at=2027-01-15T10:00Z&to_at=2027-01-15T11:00Z"
    figure = client.get(f"/api/runs/troubled/figures/chamber?group=A&{within}").json()
    assert trace(figure, "Not read")["text"][0] == "Not read for 5 h"


def test_a_pause_breaks_a_cells_line_by_date_and_not_by_age(client, troubled):
    by_age, by_date = (
        client.get(f"/api/runs/troubled/figures/voltage?cell=A01&by={by}").json()
        for by in ("age", "date")
    )
    assert trace(by_age, "Under stress, at its source")["y"].count(None) == 1
    before, after, *killed = breaks_s(trace(by_date, "Under stress, at its source"))
    assert before < 5.1 and 9 < after < 15 and killed == pytest.approx(KILLED, abs=6)
    assert trace(by_date, "Not read")["y"].count(None) == 1
    swept = [sweep["taken_at"] for sweep in troubled.record.sweeps("A01")]
    assert [f"{x}Z" for x in trace(by_date, "Swept, at the probe current")["x"]] == swept


@pytest.mark.parametrize("run", ["troubled", "old"])
def test_a_shunt_is_beside_its_cells_state_and_in_its_events(client, run):
    assert "Cell B03 ok partly shunted" in text_of(client.get(f"/runs/{run}/cell?name=B03").text)
    assert "partly shunted" not in client.get(f"/runs/{run}/cell?name=B02").text
    assert "B02 B03 shunted B04" in text_of(client.get(f"/runs/{run}").text)
    (own,) = rows(client, f"{run}/cell?name=B03")
    assert "B03 is partly shunted" in own
    assert rows(client, f"{run}/events?cell=B03") == [f"{own} See B03"]


def test_each_bad_curve_has_its_own_colour_and_name(client):
    curves = client.get("/api/runs/troubled/figures/curves?cell=B03").json()["data"]
    assert sum("shunt" in curve["name"] for curve in curves) >= 3
    assert (
        len({c["line"]["color"] for c in curves}) == len({c["name"] for c in curves}) == len(curves)
    )


@pytest.mark.parametrize("path", ["cell?name=A02", "events"])
def test_a_note_has_its_author_and_its_files(client, troubled, path):
    (note,) = (row for row in rows(client, f"troubled/{path}") if "Dark spot" in row)
    assert re.search("Dark spot by kim .*el.png cut.png iv.csv gone.png is no longer there", note)
    image, _ = re.findall(r'<img src="(.*?)"', client.get(f"/runs/troubled/{path}").text)
    assert client.get(image).content == (troubled.folder.path / "attachments/el.png").read_bytes()


@pytest.mark.parametrize(
    ("asked", "sql", "outages"),
    [
        ("level=warning", "level IN ('warning', 'error')", 1),
        ("level=error", "level = 'error'", 0),
        ("group=A&cell=", "group_name IS NOT 'B'", 1),
        ("group=B&level=info", "group_name IS NOT 'A' AND level = 'info'", 0),
        ("from_at=2027-01-15&to_at=2027-01-15", "1", 1),
        ("to_at=2027-01-15T17:00:06%2B09:00", "at <= '2027-01-15T08:00:06.000Z'", 0),
    ],
)
def test_a_search_is_paged_both_ways_with_every_event_once(
    client, troubled, monkeypatch, asked, sql, outages
):
    def walk(query, link):
        while query:
            page = client.get(f"/runs/troubled/events{html.unescape(query[0])}").text
            yield re.findall(r'<li id="(\w+)-(\d+)"', page)
            query = re.findall(rf'href="([^"]*)">{link} events', page)

    monkeypatch.setattr("rig.web.pages.run._EVENTS_A_PAGE", 4)
    expected = troubled.record.query(f"SELECT event_id FROM events WHERE {sql} ORDER BY 1 DESC")
    back = [row for page in walk([f"?{asked}"], "Older") for row in page]
    forth = [row for page in walk([f"?{asked}&after=0"], "Newer") for row in page[::-1]]
    assert [{"event_id": int(id_)} for kind, id_ in back if kind == "event"] == expected != []
    assert (len(back), forth[::-1]) == (len(expected) + outages, back)


@pytest.mark.parametrize(
    ("path", "code", "reason"),
    [
        ("events?cell=Z9", 404, "no cell Z9"),
        ("events?group=Z", 404, "no group Z"),
        ("events?to_at=2027-02-30", 422, "to_at"),
        ("events?from_at=0001-01-01T00:00%2B09:00", 422, "the year must be"),
        ("chambers?from_at=2027-02-02&to_at=2027-02-01", 422, "ends before it begins"),
        ("cell?name=A01&by=mood", 422, "by"),
    ],
)
def test_a_bad_link_is_explained(client, path, code, reason):
    response = client.get(f"/runs/troubled/{path}")
    assert (response.status_code, reason in text_of(response.text)) == (code, True)


def test_the_report_has_the_outage_the_shunt_and_breaks_with_or_without_scripts(report):
    assert re.search(OUTAGE, text_of(report))
    assert "B03 B – – working, partly shunted" in text_of(report)
    figures = re.search(r'(?s)<script id="figures".*?>(.*?)</script>', report)[1]
    air = trace(json.loads(figures, parse_constant=pytest.fail)["chamber_2"], "Air")
    assert air["y"].count(None) == 2
    still = re.search(r'(?s)id="chamber_2">(.*?)</figure>', report)[1]
    *_, line = re.findall(rf'd="(.*?)" fill="none" stroke="{air["line"]["color"]}"', still)
    assert (line.count("M"), "Not read" in still) == (3, True)
    *_, steps = re.findall(r'd="(.*?)" fill="none" stroke="#616e7c"', still)
    ends = [re.findall(r"([\d.]+) [\d.]+(?:M|$)", path) for path in (line, steps)]
    assert ends[0] == ends[1]


def test_the_report_holds_a_notes_image_scaled_down(report, troubled, monkeypatch):
    (source,) = re.findall(r'<img src="data:image/jpeg;base64,(.*?)"', report)
    image = Image.open(io.BytesIO(base64.b64decode(source)))
    assert (image.size, image.getpixel((9, 9))) == ((900, 300), (128, 128, 128))
    for words in ("Dark spot (kim)", "cut.png (it cannot be read", "iv.csv", "gone.png (it is no"):
        assert words in text_of(report)
    monkeypatch.setattr(photographs, "MOST_BYTES", 0)
    ((first, *_),) = photographs.files_of(troubled.record).values()
    assert (first.source, "no room" in first.remark) == (None, True)


def test_an_event_about_several_cells_is_among_those_of_each(serving, tmp_path):
    lab = Lab(tmp_path / "run", bench=IMMORTAL)
    script = {
        1: lab.order("pause", group="A"),
        2: lab.panel("supply_a", "VOLT 4,(@1:2);:CURR 1,(@1:2);:OUTP ON,(@1:2)"),
    }
    lab.run(at=script, for_s=4)
    (tmp_path / "t.csv").write_text(
        "cell,taken_at,pmax_w\nA02,2027-01-15T08:00:03Z,3\nA03,2027-01-15T08:00:03Z,3\n"
    )
    assert (
        CliRunner().invoke(app, ["import", str(lab.folder.path), str(tmp_path / "t.csv")]).exit_code
        == 0
    )
    with serving(lab.folder.path) as client:
        found = {
            c: [row.split()[3] for row in rows(client, f"run/cell?name={c}")]
            for c in ("A01", "A02", "A03", "A04")
        }
        by_date = client.get("/api/runs/run/figures/measured?cell=A02&by=date").json()
    assert found == {
        "A01": ["switched-on"],
        "A02": ["import", "switched-on"],
        "A03": ["import"],
        "A04": [],
    }
    assert by_date["data"][0]["x"] == ["2027-01-15T08:00:00.000"]
