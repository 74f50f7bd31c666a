import html
import json
import re
import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from rig.web.lab import Lab
from tests.promises.stored_runs import unpack


def test_a_run_is_the_json_of_status(client, finished):
    assert [run["id"] for run in client.get("/api/runs").json()["runs"]] == ["smoke"]
    assert client.get("/api/runs/smoke").json() == json.loads(json.dumps(finished.record.status()))


@pytest.mark.parametrize(
    ("path", "only", "sql"),
    [
        ("events", {}, "events ORDER BY event_id"),
        ("readings", {"cell": "B04"}, "readings WHERE cell = 'B04' ORDER BY reading_id"),
        ("sweeps", {}, "sweeps ORDER BY sweep_id"),
        ("chamber-readings", {"group": "A"}, "chamber_readings WHERE group_name = 'A' ORDER BY 1"),
    ],
)
def test_pages_give_every_row_once(client, finished, path, only, sql):
    expected = finished.record.query(f"SELECT * FROM {sql}")
    rows, after = [], 0
    while after is not None:
        asked = only | {"after": after, "limit": len(expected) // 3}
        page = client.get(f"/api/runs/smoke/{path}", params=asked).json()
        rows, after = rows + page["items"], page["next"]
    assert rows == expected


def test_use_conditions_can_be_changed(client):
    plan = client.get("/api/runs/smoke/fit").json()["use"]
    halved = client.get("/api/runs/smoke/fit?hours_per_day=4").json()["use"]
    assert halved["quantile_years"] == pytest.approx(2 * plan["quantile_years"])


@pytest.mark.parametrize("percent", ["99.9", "0.0001"])
def test_the_ends_of_the_forms_fraction_have_figures(client, percent):
    page = client.get(f"/runs/smoke/reliability?percent={percent}").text
    sources = re.findall(r'data-source="(.*?)"', page)
    assert [client.get(html.unescape(each)).status_code for each in sources] == [200] * 5


@pytest.mark.parametrize(
    ("path", "code", "reason"),
    [
        ("other", 404, "no run other"),
        ("smoke/readings?cell=' OR 1 --", 404, "no cell ' OR 1 --"),
        ("smoke/figures/chamber?group=Z", 404, "no group Z"),
        ("smoke/figures/pie", 404, "no figure pie"),
        ("smoke/sweeps/99999", 404, "no sweep 99999"),
        ("smoke/events?limit=5001", 422, "limit"),
        (f"smoke/events?after={2**63}", 422, "after"),
        ("smoke/fit?use_c=nan", 422, "use_c"),
        ("smoke/figures/voltage?cell=A01&from_h=0&to_h=inf", 422, "to_h"),
    ],
)
def test_a_bad_request_is_explained(client, path, code, reason):
    response = client.get(f"/api/runs/{path}")
    assert (response.status_code, reason in response.json()["detail"]) == (code, True)


def test_every_described_address_answers_with_a_schema(client):
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        assert "$ref" in methods["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        assert client.get(path.format(run_id="smoke", sweep_id=1, name="hazard")).status_code == 200


def test_the_schema_has_every_key_of_a_status_and_lets_keys_be_added(client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    status = client.get("/api/runs/smoke").json()
    parts = {"Status": status, "Fit": status["fit"], "GroupStatus": status["groups"][0]}
    for name, part in parts.items():
        assert list(schemas[name]["properties"]) == list(part)
    assert [name for name, s in schemas.items() if s.get("additionalProperties") is False] == []


def test_the_schema_of_a_row_has_every_column_and_says_which_may_be_null(client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    for name, path in {"Cell": "cells", "Reading": "readings", "Point": "sweeps/1"}.items():
        row = client.get(f"/api/runs/smoke/{path}").json()["items"][0]
        assert list(schemas[name]["properties"]) == list(row)
    point = schemas["Point"]["properties"]
    assert point["at_limit"]["type"] == "integer"
    assert point["voltage_v"]["anyOf"] == [{"type": "number"}, {"type": "null"}]


def test_the_hint_to_acknowledge_a_danger_can_be_typed_as_it_stands(serving, tmp_path):
    folder = unpack("1", tmp_path.resolve() / "cut off")
    with serving(folder, tmp_path / "another") as client:
        for page in ("/", "/runs/cut-off"):
            typed = re.search(r"not acknowledged: (.*?)</p>", client.get(page).text)[1]
            assert shlex.split(html.unescape(typed)) == ["altrig", "acknowledge", str(folder), "1"]


def test_unreadable_runs_are_explained_and_left_alone(serving, finished, tmp_path):
    for name in ("damaged", "newer"):
        shutil.copytree(finished.folder.path, tmp_path / name)
    (tmp_path / "damaged/run.sqlite").write_bytes(b"not a database" * 500)
    with closing(sqlite3.connect(tmp_path / "newer/run.sqlite")) as record, record:
        record.execute("UPDATE alembic_version SET version_num = '99'")
    before = {path: path.read_bytes() for path in tmp_path.glob("*/run.sqlite")}
    reasons = {"missing": "is not a run", "damaged": "cannot be read", "newer": "newer altrig"}

    with serving(finished.folder.path, *(tmp_path / name for name in reasons)) as client:
        listed = {run["id"]: run for run in client.get("/api/runs").json()["runs"]}
        lab_page = client.get("/").text
        for name, reason in reasons.items():
            assert reason in listed[name]["problem"]
            assert reason in lab_page
            for path in (f"/runs/{name}", f"/api/runs/{name}"):
                response = client.get(path)
                assert (response.status_code, reason in response.text) == (503, True)
        assert "The test has finished" in lab_page
        assert client.get("/runs/smoke").status_code == 200
    assert {path: path.read_bytes() for path in tmp_path.glob("*/run.sqlite")} == before
    assert not (tmp_path / "missing").exists()


def test_ids_are_distinct_and_safe_in_an_address():
    paths = ["/a/run", "/b/run", "/b/run/run.sqlite", "/c/lot #7?", "/c/lot 7"]
    assert list(Lab(list(map(Path, paths))).paths) == ["a-run", "b-run", "lot-7", "lot-7-2"]
