import queue
import socket
from types import SimpleNamespace

import httpx
import psutil
import pytest
from typer.testing import CliRunner

from rig.cli.lab.serve import serve
from rig.cli.main import app
from rig.cli.start.dashboard import dashboard_beside
from rig.errors import Refused, setting
from rig.web.server import LOOPBACK, listen


@pytest.fixture
def console(monkeypatch):
    monkeypatch.delenv("ALTRIG_TOKEN", raising=False)
    lines = queue.Queue()
    return SimpleNamespace(print=lambda line, **_: lines.put(line), lines=lines)


def test_with_no_readable_run_it_refuses(tmp_path):
    with pytest.raises(Refused, match="is not a run"):
        serve([tmp_path / "typo"])


def test_an_answer_is_not_held_back_for_an_acknowledgement():
    with (
        listen(LOOPBACK, 0, None) as listener,
        socket.create_connection(listener.getsockname()),
        listener.accept()[0] as connection,
    ):
        assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_the_dashboard_beside_a_test_ends_with_it(finished, console):
    before = set(psutil.Process().children())
    with dashboard_beside(finished.folder.path, 0, console):
        url = console.lines.get(timeout=60).removeprefix("Dashboard: ")
        (child,) = set(psutil.Process().children()) - before
        status = httpx.get(f"{url}api/runs/smoke", trust_env=False, timeout=60).json()
    assert status["state"] == "finished"
    assert not child.is_running()


def test_a_port_in_use_does_not_stop_the_test(finished, console):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with dashboard_beside(finished.folder.path, port, console):
            said = console.lines.get(timeout=60)
        assert said.startswith("No dashboard: cannot listen")
        assert said.endswith("Try another --port.")
        with pytest.raises(Refused, match="Try another port"):
            serve([finished.folder.path], port)


def test_the_dashboard_names_no_flag_though_the_command_line_starts_it(finished, monkeypatch):
    spelt = []
    monkeypatch.delenv("ALTRIG_TOKEN", raising=False)
    monkeypatch.setattr("uvicorn.Server.run", lambda *_: spelt.append(setting("use_c")))
    CliRunner().invoke(app, ["serve", str(finished.folder.path), "--port", "0"])
    assert spelt == ["use_c"]
