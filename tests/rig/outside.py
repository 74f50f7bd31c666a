"""A real run's record with no controller, and loopback servers to tell about it."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from rig.alerts.delivery import ALERT_URLS, HEARTBEAT_URL
from rig.store import tables
from rig.store.creation import create_run
from rig.store.folder import RunFolder
from rig.store.writer import Store
from tests.rig.plan.edits import edited

SECRET = "hunter2"
UTC_S = 1.8e9


class Record:
    def __init__(self, path, plan=None, simulated=False):
        path.mkdir()
        self.setup = edited(plan)
        self.folder = RunFolder(path)
        self.utc_s = UTC_S
        create_run(self.folder.database, self.setup, simulated, lambda: UTC_S)

    def __enter__(self):
        self.store = Store(self.folder.database, lambda: self.utc_s, durable=False)
        return self

    def __exit__(self, *_):
        self.store.close()

    def say(self, message, level="warning", kind="failure", group=None):
        self.utc_s += 1
        with self.store.transaction() as rows:
            rows.add(tables.events, level=level, kind=kind, message=message, group_name=group)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self._answer(self.server.messages, message)

    def do_GET(self):
        self._answer(self.server.beats, self.path)

    def _answer(self, kept, item):
        self.server.tries += 1
        if self.server.hangs:
            self.server.closing.wait()
            return
        if self.server.status == 200:
            kept.append(item)
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        """Keep the URL out of the output that tests search for it."""


@contextmanager
def listening():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.messages, server.beats, server.tries = [], [], 0
        server.status, server.hangs, server.closing = 200, False, threading.Event()
        server.url = f"json://me:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}"
        server.heartbeat_url = f"http://127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


@pytest.fixture
def server(monkeypatch):
    """The one destination of alerts."""
    with listening() as server:
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv(ALERT_URLS, server.url)
        monkeypatch.delenv(HEARTBEAT_URL, raising=False)
        yield server


@pytest.fixture
def record(tmp_path):
    with Record(tmp_path / "run") as record:
        yield record


def wait_for(condition):
    deadline_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)
