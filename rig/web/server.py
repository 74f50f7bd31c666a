"""The dashboard's socket and server."""

import os
import socket
from collections.abc import Sequence
from pathlib import Path

from rig.errors import Refused, setting, settings_spelt
from rig.web.access import (
    OPERATOR_TOKEN_VARIABLE,
    TOKEN_VARIABLE,
    check_exposure,
    check_operator_token,
)

LOOPBACK = "127.0.0.1"


def given_token() -> str | None:
    return os.environ.get(TOKEN_VARIABLE) or None


def given_operator_token() -> str | None:
    token = os.environ.get(OPERATOR_TOKEN_VARIABLE) or None
    check_operator_token(token, given_token())
    return token


def listen(host: str, port: int, token: str | None) -> socket.socket:
    check_exposure(host, token)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise Refused(
            f"cannot listen on {host}, port {port}: {error.strerror}. "
            f"Try another {setting('port')}."
        ) from None
    # Connections inherit this. Without it each body waits 40 ms for its header's acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = socket.gethostname() if host in ("0.0.0.0", "::") else host
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def serve_runs(
    paths: Sequence[Path],
    listener: socket.socket,
    token: str | None,
    operator_token: str | None = None,
) -> None:
    import uvicorn

    from rig.web.app import create_app

    app = create_app(paths, token, operator_token)
    config = uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=2)
    # Requests inherit this thread's context, and a page's reader types no flags.
    with settings_spelt(str):
        uvicorn.Server(config).run([listener])
