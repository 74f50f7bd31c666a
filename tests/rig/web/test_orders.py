"""Orders over HTTP: who may give them, and what becomes of each."""

import asyncio
import base64
import html
import re
import shutil
import time

import httpx
import pytest

from rig.errors import Halted
from rig.plan.presets import write_preset
from rig.web.app import create_app
from tests.rig.cli.commands import Lab as Terminal
from tests.rig.lab import IMMORTAL, Lab

VIEWER, OPERATOR = "a-viewers-own-token", "the-operators-token"
HERE = "http://127.0.0.1:8750"
API, PAGE = "/api/runs/run/orders", "/runs/run/orders"
PAUSE = {"order": "pause", "group": "A", "by": "Ana"}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def basic(token):
    return {"Authorization": "Basic " + base64.b64encode(f"any:{token}".encode()).decode()}


def client_of(folder, token=None, operator_token=OPERATOR):
    application = httpx.ASGITransport(create_app([folder], token, operator_token))

    async def answer(request):
        reply = await application.handle_async_request(request)
        return httpx.Response(reply.status_code, headers=reply.headers, content=await reply.aread())

    transport = httpx.MockTransport(lambda request: asyncio.run(answer(request)))
    return httpx.Client(transport=transport, base_url=HERE, headers=bearer(OPERATOR))


def file(name, text):
    return {"name": name, "base64": base64.b64encode(text.encode()).decode()}


@pytest.fixture
def lab(tmp_path):
    """A rehearsal with no controller, whose orders are carried out at once."""
    return Lab(tmp_path / "run", bench=IMMORTAL)


@pytest.fixture
def operator(lab, tmp_path):
    return client_of(tmp_path)


@pytest.mark.parametrize("token", [None, VIEWER])
def test_only_the_operators_token_from_this_origin_gives_an_order(lab, tmp_path, token):
    client, own = client_of(tmp_path, token), bearer(OPERATOR)
    del client.headers["Authorization"]
    refused = [
        ({}, 401),
        (bearer(OPERATOR[:-1]), 401),
        (bearer(VIEWER), 403 if token else 401),
        (basic(VIEWER), 403 if token else 401),
        (basic(OPERATOR), 401),
        ({"Cookie": f"token={OPERATOR}"}, 401),
        (own | {"Origin": "http://other.example"}, 403),
        (own | {"Origin": "http://127.0.0.1:8751"}, 403),
        (own | {"Origin": "null"}, 403),
        (own | {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 403),
        *([] if token else [(own | {"Host": "rebound.example"}, 403)]),
    ]
    for path in (API, PAGE, "/launches", "/runs/run/launches"):
        for headers, code in refused:
            reply = client.post(path, json=PAUSE, headers=headers)
            assert reply.status_code == code, headers
            assert "Basic" not in reply.headers.get("www-authenticate", "")
        assert client.options(path, headers={"Origin": "http://other.example"}).status_code == 405
    assert lab.events("pause") == []
    assert client.get("/api/runs", headers=basic(OPERATOR)).status_code == (401 if token else 200)
    reply = client.post(API, json=PAUSE, headers=own | {"Origin": HERE})
    assert reply.json()["message"].startswith("group A paused by Ana")
    assert [(e["group_name"], e["author"]) for e in lab.events("pause")] == [("A", "Ana")]


def test_without_operate_there_is_no_order_and_no_form(lab, tmp_path):
    client = client_of(tmp_path, operator_token=None)
    assert client.post(API, json=PAUSE).status_code == 405
    assert client.get("/runs/run/operate/pause").status_code == 404
    assert "/operate/" not in client.get("/runs/run").text
    assert lab.events("pause") == []


def test_operate_needs_a_token_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("ALTRIG_TOKEN", VIEWER)
    for token, cause in (
        ("", "set ALTRIG_OPERATOR_TOKEN"),
        ("hunter2", "16 or"),
        (VIEWER, "differ"),
    ):
        monkeypatch.setenv("ALTRIG_OPERATOR_TOKEN", token)
        said = Terminal(tmp_path).here().refusal("serve . --operate --port 0")
        assert cause in said
        assert not token or token not in said


def test_each_order_is_recorded_with_its_name(lab, operator):
    lab.run(for_s=4)
    (alarm,) = lab.health()["alarms"]
    table = file("flash.csv", "cell,taken_at,pmax_w\nB01,2027-01-15 08:00:03Z,1.5\n")
    orders = [
        {"order": "acknowledge", "alarm_id": alarm["id"]},
        {"order": "pause", "group": "A"},
        {"order": "rule", "cells": ["A01"], "ruling": "removed", "reason": "for EL"},
        {"order": "move", "cell": "A02", "slot": "A01"},
        {"order": "add", "slot": "A02", "serial": " S9 ", "lot": "W1"},
        {"order": "note", "text": "Dark", "cell": "A02", "files": [file("a.txt", "1")]},
        {"order": "import", "table": table},
        {"order": "resume", "group": "A"},
        {"order": "stop"},
    ]
    for order in orders:
        assert operator.get(f"/runs/run/operate/{order['order']}").status_code == 200
        if order["order"] in ("rule", "move", "add", "resume", "stop"):
            unconfirmed = operator.post(PAGE, json=order | {"by": "Ana"})
            assert (unconfirmed.status_code, lab.events(order["order"])) == (422, [])
        reply = operator.post(PAGE, json=order | {"by": "Ana", "confirmed": True})
        assert reply.status_code == 200, reply.text
        assert {event["author"] for event in lab.events(order["order"])} == {"Ana"}
    assert [row["slot"] for row in lab.record.cells() if row["serial"] == "S9"] == ["A02"]
    assert [row["value"] for row in lab.record.measurements("B01")] == [1.5]
    assert re.search(r"(?<![-/])flash\.csv", lab.events("import")[0]["message"])
    assert lab.state() == "stopped"


def test_no_request_lifts_a_lock_out(lab, operator):
    operator.post(API, json=PAUSE | {"lock_out": True, "reason": "hands in"})
    for order in ({"order": "unlock"}, {"order": "resume", "lock_out": False}, {"order": "amend"}):
        assert operator.post(API, json=order | {"by": "Ben"}).status_code == 422
    reply = operator.post(API, json={"order": "resume", "by": "Ben"})
    assert (reply.status_code, "locked out by Ana: hands in" in reply.text) == (409, True)
    assert "locked out by Ana" in operator.get("/runs/run/operate/resume").text


def test_a_bad_order_is_explained_and_leaves_nothing(lab, operator):
    note = {"order": "note", "text": "x", "by": "Ana"}
    bad_table = {"order": "import", "by": "Ana", "table": file("../t.csv", "a,b\n1,2\n")}
    for order, code, cause in (
        ({"order": "stop", "groop": "A", "by": "Ana"}, 422, "groop"),
        ({"order": "stop", "group": "", "by": "Ana"}, 422, "group"),
        ({"order": "stop", "by": " "}, 422, "by"),
        (PAUSE | {"group": "Z"}, 409, "no group is named Z"),
        (note | {"attachment": "../../secret"}, 422, "attachment"),
        (note | {"files": [{"name": "a", "base64": "A"}]}, 422, "base64"),
        (note | {"files": [{"name": "a", "base64": "some text!!!"}]}, 422, "base64"),
        (note | {"cell": "Z9", "files": [file("a", "1")]}, 409, "no cell Z9"),
        (bad_table, 409, '"../t.csv'),
    ):
        reply = operator.post(API, json=order)
        assert (reply.status_code, cause in reply.text) == (code, True), reply.text
    kind = {"Content-Type": "application/json"}
    for body in (b"{", b"[" * 100_000, rb'{"order": "\ud800"}', rb'{"order": "stop", "\ud800": 1}'):
        assert operator.post(API, content=body, headers=kind).status_code in (400, 422)
    assert operator.post(API, content=iter([b"{}"]), headers=kind).status_code == 411
    assert operator.post(API, headers={"Content-Length": str(70 * 10**6)}).status_code == 413
    assert operator.post("/api/runs/other/orders", json=PAUSE).status_code == 404
    assert lab.record.query("SELECT * FROM events WHERE author IS NOT NULL") == []
    assert list(lab.folder.path.glob("attachments/*")) == []


def test_an_order_that_the_rig_does_not_confirm_is_not_done(lab, operator, monkeypatch):
    monkeypatch.setattr("rig.operating.delivery.PATIENCE_S", 0.1)
    with lab.folder.claim():  # as a controller that hangs
        reply = operator.post(API, json={"order": "note", "text": "x", "by": "Ana"})
    assert (reply.status_code, "gives no answer" in reply.text) == (503, True)


def test_each_alarm_has_the_buttons_for_its_action(lab, operator):
    lab.bench.inject("open", "A02", 1.5)
    lab.run(at={3: lab.order("pause", group="A")}, for_s=4)
    links = re.findall(r'href="/runs/run/operate/(.*?)"', operator.get("/runs/run").text)
    acknowledgements = {f"acknowledge?alarm={alarm['id']}" for alarm in lab.health()["alarms"]}
    others = {"pause", "carry-on", "rule?cell=A02", "move?cell=A02", "resume?group=A"}
    assert set(map(html.unescape, links)) == others | acknowledgements


def test_a_start_is_refused_before_anything_is_launched(lab, operator, tmp_path, monkeypatch):
    def launched(*_):
        raise Halted("launched")

    monkeypatch.setattr("rig.operating.launching.Launch", launched)
    write_preset("smoke", tmp_path)
    start = {"order": "start", "plan": "plan.toml", "name": "new", "by": "Ana", "confirmed": True}
    for change, cause in (
        ({"confirmed": False}, "is shut"),
        ({"order": "check", "confirmed": False}, "is shut"),
        ({"plan": f"../{tmp_path.name}/plan.toml"}, "has no plan"),
        ({"name": "../new"}, "cannot be a run's name"),
        ({"name": "run.sqlite"}, "cannot be a run's name"),
        ({"name": "run"}, "exists already"),
        ({}, "launched"),
    ):
        assert cause in operator.post("/launches", json=start | change).json()["detail"]
    assert not (tmp_path / "new").exists()

    shutil.copytree(lab.folder.path, tmp_path / "copy")
    lab.run(for_s=1)
    for run, confirmed, cause in (("run", 0, "shut"), ("copy", 1, "older"), ("run", 1, "launched")):
        reply = operator.post(f"/runs/{run}/launches", json={"by": "Ana", "confirmed": confirmed})
        assert cause in reply.json()["detail"]


def test_the_preflights_refusal_is_passed_on_and_frees_the_name(tmp_path):
    write_preset("cpv-life", tmp_path)  # whose addresses are placeholders
    operator = client_of(tmp_path)
    start = {"order": "start", "plan": "plan.toml", "name": "new", "by": "Ana", "confirmed": True}
    path = operator.post("/launches", json=start).json()["progress"]
    while (progress := operator.get(path).json())["state"] == "waiting":
        time.sleep(0.1)
    assert (progress["state"], "is a placeholder" in progress["message"]) == ("refused", True)
    assert not (tmp_path / "new").exists()
