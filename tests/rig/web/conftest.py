import json
import socket
import threading
from contextlib import contextmanager

import httpx
import pytest
import uvicorn

from rig.web.app import create_app
from tests.rig.lab import Lab
from tests.rig.troubled import troubled_run

MARKUP = "=<img src=x onerror=alert(1)> \"'&amp;/#?"


@pytest.fixture(scope="session")
def markup():
    """Users' text that would do something, if it were read as HTML."""
    return MARKUP


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The smoke test, run to its end, with markup as its name, a cell's name and a note."""
    slots = {'"A01-A04"': json.dumps([MARKUP, "A02-A04"])}
    plan = slots | {'"Smoke test"': json.dumps(MARKUP)}
    lab = Lab(tmp_path_factory.mktemp("web") / "smoke", plan, slots)
    lab.run(at={5: lab.order("note", text=MARKUP, cell=MARKUP)})
    assert lab.refusals() == []
    return lab


@pytest.fixture(scope="session")
def troubled(tmp_path_factory):
    return troubled_run(tmp_path_factory.mktemp("web") / "troubled")


@contextmanager
def _serving(*paths, token=None):
    server = uvicorn.Server(
        uvicorn.Config(create_app(paths, token), log_config=None, access_log=False, ws="none")
    )
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            with httpx.Client(base_url=url, trust_env=False, verify=False, timeout=60) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture(scope="session")
def serving():
    """Serves these runs on loopback, and gives a client of them."""
    return _serving


@pytest.fixture(scope="module")
def client(finished):
    with _serving(finished.folder.path) as client:
        yield client
