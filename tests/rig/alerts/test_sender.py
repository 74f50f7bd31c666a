import logging
from itertools import pairwise

import pytest
from typer.testing import CliRunner

from rig import open_run
from rig.alerts.cursors import Cursor
from rig.alerts.delivery import ALERT_URLS, read_destinations
from rig.alerts.sender import Unrecorded, open_senders
from rig.cli.main import app
from tests.rig import outside
from tests.rig.outside import SECRET, UTC_S, listening

server, record = outside.server, outside.record
DAY_S = 86400


class Post:
    """One life of the senders, in a time of the test's own."""

    def __init__(self, record, at_s=0):
        self.now_s = at_s
        self.unrecorded = Unrecorded()
        now = Cursor(len(open_run(record.folder.path).query("SELECT * FROM events")), UTC_S + at_s)
        destinations, _ = read_destinations()
        self.senders = open_senders("T", record.folder, destinations, self.unrecorded, "id", now)

    def wait(self, seconds, tick_s=5):
        for _ in range(seconds // tick_s):
            self.now_s += tick_s
            for sender in self.senders:
                sender.step(self.now_s, UTC_S + self.now_s)


def texts(server):
    return [
        [line.partition(" UTC ")[2] for line in message["message"].splitlines()]
        for message in server.messages
    ]


def test_news_within_seconds_is_one_message_and_routine_is_none(server, record):
    record.say("before alerts were set up")
    post = Post(record)
    record.say("A01 failed")
    post.wait(5)
    record.say("cycle 3", "info", "cycle")
    record.say("too hot", "error", "trip")
    kinds = ["finished", "stopped", "end", "safe-to-open", "recovered"]
    for kind in kinds:
        record.say(kind, "info", kind)
    post.wait(60)
    assert texts(server) == [["warning: A01 failed", "error: too hot", *kinds]]
    assert server.messages[0]["title"] == "altrig: trip and 6 more: T"


def test_a_flood_is_one_short_message_that_keeps_the_error_and_counts_the_rest(server, record):
    post = Post(record)
    record.say("the stress may still be on", "error")
    for number in range(300):
        record.say(f"{number} {'x' * 1000}")
    post.wait(60)
    (body,) = (message["message"] for message in server.messages)
    assert len(body) < 2000
    assert "the stress may still be on" in body
    assert "warning: 299 " in body
    assert f"And {301 - body.count(' UTC ')} more" in body


def test_a_dead_destination_is_retried_ever_less_often_up_to_a_limit(server, record):
    post, server.status, tried_s = Post(record), 500, {}
    record.say("A01 failed")
    while post.now_s < 3000:
        post.wait(5)
        tried_s.setdefault(server.tries, post.now_s)
    waits_s = [later - earlier for earlier, later in pairwise(tried_s.values())]
    assert waits_s == [10, 15, 30, 60, 120, 240, 480, 600, 600, 600]
    server.status = 200
    post.wait(1200, 60)
    assert texts(server) == [["warning: A01 failed"]]


@pytest.mark.parametrize("mended", ["", "-mended"])
def test_what_one_missed_survives_a_restart_and_no_other_hears_it_twice(
    server, record, monkeypatch, mended
):
    with listening() as dead:
        dead.status = 500
        monkeypatch.setenv(ALERT_URLS, f"{dead.url} {server.url}")
        post = Post(record)
        record.say("A01 failed")
        post.wait(60)
        dead.status = 200
        monkeypatch.setenv(ALERT_URLS, f"{server.url} {dead.url}{mended}")
        Post(record).wait(60)
    assert texts(server) == texts(dead) == [["warning: A01 failed"]]
    assert not any(SECRET.encode() in file.read_bytes() for file in record.folder.path.glob("al*"))


def test_it_works_on_when_its_file_is_garbage_and_cannot_be_written(server, record):
    (record.folder.path / "alerts.json").write_text("[1")
    (record.folder.path / "alerts.new").mkdir()
    post = Post(record)
    record.say("A01 failed")
    post.unrecorded.handle(logging.LogRecord("", logging.ERROR, "", 0, "disk full", (), None))
    post.wait(120)
    assert [sorted(lines) for lines in texts(server)] == [
        ["error: disk full", "warning: A01 failed"]
    ]


def test_the_digest_comes_daily_however_often_the_run_restarts(server, record):
    counts = []
    for third in range(7):
        Post(record, third * DAY_S // 3).wait(DAY_S // 3, 3600)
        counts.append(len(server.messages))
    assert counts == [0, 0, 1, 1, 1, 2, 2]
    for words in ("interrupted", "A: 0 of 4 failed", "Not estimable", "Free disk"):
        assert words in server.messages[0]["message"]


def test_a_danger_is_sent_again_until_it_is_acknowledged(server, record):
    post = Post(record)
    record.say("the stress may still be on", "error", "unsafe", "A")
    post.wait(600, 30)
    (first,) = server.messages
    assert "DANGER" in first["title"]
    assert "Go to the bench now" in first["message"]
    post = Post(record, 600)  # a restart neither hurries a reminder nor puts it off
    post.wait(1500, 30)
    assert ["not acknowledged" in each["title"] for each in server.messages] == [False, True, True]
    (alarm,) = (a for a in open_run(record.folder.path).status()["health"]["alarms"] if a["group"])
    assert (
        CliRunner()
        .invoke(app, ["acknowledge", str(record.folder.path), str(alarm["id"])])
        .exit_code
        == 0
    )
    post.wait(3600, 30)
    assert len(server.messages) == 3


def test_a_record_that_cannot_be_read_is_an_alert(server, record):
    post = Post(record)
    record.folder.database.rename(record.folder.path / "elsewhere")
    post.wait(120)
    (message,) = server.messages
    assert "cannot read the record" in message["message"]
