import io
import logging
import threading
from contextlib import contextmanager

import pytest
from wakepy import keep

from rig.alerts.delivery import ALERT_URLS, HEARTBEAT_URL
from rig.operating import background as module
from rig.operating.background import background_work, missing_alerts_warning
from tests.rig import outside
from tests.rig.outside import SECRET, Record, listening, wait_for
from tests.rig.plan.edits import edited

server, record = outside.server, outside.record


@pytest.fixture(autouse=True)
def awake(monkeypatch):
    """Stands in for the desktop, and is set while it is asked to stay awake."""
    held = threading.Event()

    @contextmanager
    def running(on_fail):
        held.set()
        yield
        held.clear()

    monkeypatch.setattr(keep, "running", running)
    monkeypatch.setattr(module, "_TICK_S", 0.01)
    return held


def test_it_beats_stays_awake_backs_up_and_flushes_the_end(server, tmp_path, monkeypatch, awake):
    monkeypatch.setenv(HEARTBEAT_URL, server.heartbeat_url)
    monkeypatch.setattr(module, "_HEARTBEAT_S", 0.05)
    plan = {"[use]": '[backup]\nfolder = "../copies"\nevery = "24 h"\n[use]'}
    with (
        Record(tmp_path / "run", plan) as run,
        background_work(run.setup.programme, run.folder, print, {}),
    ):
        wait_for(lambda: awake.is_set() and len(server.beats) > 1)
        wait_for(lambda: list(tmp_path.glob("copies/run-*/run.sqlite")))
        wait_for((run.folder.path / "alerts.json").exists)
        logging.getLogger("altrig.unrecorded").error("the disk is full")
        run.say("the test is finished", "info", "end")
    (message,) = server.messages
    assert "the disk is full" in message["message"]
    assert "the test is finished" in message["message"]
    assert not awake.is_set()


def test_with_everything_wrong_the_run_goes_on_and_is_warned(server, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(keep, "running", None)
    monkeypatch.setattr(module, "_FLUSH_S", 1.5)
    monkeypatch.setenv(HEARTBEAT_URL, SECRET)
    screen, problems = io.StringIO(), {}
    plan = {"[use]": '[backup]\nfolder = "no/such/drive"\n[use]'}
    with listening() as hung, Record(tmp_path / "run", plan) as run:
        hung.hangs = True
        monkeypatch.setenv(ALERT_URLS, f"{hung.url} nosuch://{SECRET} {server.url}")
        with background_work(run.setup.programme, run.folder, screen.write, problems):
            wait_for(lambda: "awake" in screen.getvalue() and len(problems) == 3)
            wait_for((run.folder.path / "alerts.json").exists)
            run.say("A01 failed")
    by_kind = {kind: problem for (kind, _), problem in problems.items()}
    for kind, words in (("alerts", "URL 2"), ("heartbeat", HEARTBEAT_URL), ("backup", "failed")):
        assert words in by_kind[kind]
    assert "A01 failed" in server.messages[0]["message"]
    assert SECRET not in screen.getvalue() + caplog.text + str(problems)


def test_the_rigs_own_error_passes_through(server, record):
    with pytest.raises(KeyError), background_work(record.setup.programme, record.folder, print, {}):
        raise KeyError


@pytest.mark.parametrize(
    ("end", "warned"), [('end_after = "20 s"', False), ('end_after = "25 h"', True), ("", True)]
)
def test_a_long_test_without_alerts_is_warned_of(server, monkeypatch, end, warned):
    setup = edited({'end_after = "20 s"': end})
    assert missing_alerts_warning(setup.programme) is None
    monkeypatch.delenv(ALERT_URLS)
    assert bool(missing_alerts_warning(setup.programme)) == warned


def test_check_says_what_became_of_each_test_message(smoke, server, monkeypatch):
    with listening() as dead:
        dead.status = 403
        monkeypatch.setenv(ALERT_URLS, f"{server.url} {dead.url}")
        monkeypatch.setenv(HEARTBEAT_URL, server.heartbeat_url)
        done = smoke.here().altrig("check plan.toml --offline --test-alert")
    assert done.returncode == 2
    for line in ("1 (JSON): delivered", "2 (JSON): not delivered", "heartbeat: delivered"):
        assert line in done.stdout
    assert (len(server.messages), len(server.beats)) == (1, 1)
    assert SECRET not in done.stdout + done.stderr


def test_check_refuses_a_malformed_url_without_showing_it(smoke, server, monkeypatch):
    monkeypatch.setenv(ALERT_URLS, f"{server.url} slak://{SECRET}")
    refusal = smoke.here().refusal("check plan.toml --offline")
    assert "URL 2" in refusal
    assert SECRET not in refusal
    assert server.tries == 0


def test_the_backup_command_makes_a_copy_that_status_opens(lab, record):
    assert lab.here().altrig("backup run --out copy").returncode == 0
    assert lab.here().json("status copy")["name"] == record.setup.plan.name
