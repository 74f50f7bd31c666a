"""Who may read the dashboard, who may give orders, and what a browser may do with its pages."""

import base64
import ipaddress
import re
import secrets
from collections.abc import Mapping
from typing import NamedTuple

from rig.errors import Refused, setting

TOKEN_VARIABLE = "ALTRIG_TOKEN"
OPERATOR_TOKEN_VARIABLE = "ALTRIG_OPERATOR_TOKEN"
SHORTEST_TOKEN = 16
MAX_UPLOAD_MB = 50
# Base64 takes four bytes for three, and the rest of an order is far below a megabyte.
_MOST_BODY_BYTES = (MAX_UPLOAD_MB * 4 // 3 + 2) * 10**6

HEADERS = {
    # Plotly styles its figures inline. No script runs but those that are served from here.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline';"
        " img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none';"
        " frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class Denial(NamedTuple):
    code: int
    reason: str
    headers: Mapping[str, str] | None = None


def check_exposure(host: str, token: str | None) -> None:
    """Call it before anything is bound."""
    if token is None and not is_loopback(host):
        raise Refused(
            f"{setting('host')} {host}: other computers could read the runs there, "
            "so it needs a token:"
            f" set {TOKEN_VARIABLE} to a secret of {SHORTEST_TOKEN} characters or more"
        )
    if token is not None:
        _check_strength(TOKEN_VARIABLE, token)


def check_operator_token(operator_token: str | None, token: str | None) -> None:
    if operator_token is None:
        raise Refused(
            f"{setting('operate')}: orders need a token, on this computer too:"
            f" set {OPERATOR_TOKEN_VARIABLE} to a secret of {SHORTEST_TOKEN} characters or more"
        )
    _check_strength(OPERATOR_TOKEN_VARIABLE, operator_token)
    if operator_token == token:
        cause = "or everybody who may look could give orders"
        raise Refused(f"{OPERATOR_TOKEN_VARIABLE}: must differ from {TOKEN_VARIABLE}, {cause}")


def _check_strength(variable: str, token: str) -> None:
    if not re.fullmatch(rf"[!-~]{{{SHORTEST_TOKEN},}}", token):
        raise Refused(
            f"{variable}: must be {SHORTEST_TOKEN} or more ASCII characters, with no spaces"
        )


def is_loopback(host: str) -> bool:
    """By its spelling alone: what a name resolves to is in its owner's hands."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def denial(
    method: str, headers: Mapping[str, str], token: str | None, operator_token: str | None = None
) -> Denial | None:
    """By the headers alone, so that nothing is read from a stranger."""
    if method != "GET" and operator_token is None:
        return Denial(405, "The dashboard is read-only.", {"Allow": "GET"})
    if method not in ("GET", "POST"):
        return Denial(405, "An order is a POST.", {"Allow": "GET, POST"})
    if _from_another_site(method, headers):
        return Denial(403, "Another site may not read the dashboard, or give it orders.")
    # A site can point its own name at this computer (DNS rebinding), but cannot hide that name.
    host = re.sub(r":\d+$", "", headers.get("host", "")).strip("[]")
    if token is None and not is_loopback(host):
        return Denial(403, "Without a token, the dashboard answers only as localhost.")
    is_viewer = token is None or _is(token, _offered_token(headers))
    # Never as a password, which the browser would then send along with any site's request.
    is_operator = operator_token is not None and _is(operator_token, _bearer_token(headers))
    if method == "POST" and is_operator:
        return _size_denial(headers)
    if method == "POST" and token is not None and is_viewer:
        return Denial(403, "That is the viewer's token. An order needs the operator's.")
    if method == "POST":
        return Denial(401, "An order needs the operator's token.", {"WWW-Authenticate": "Bearer"})
    if is_viewer or is_operator:
        return None
    reason = "The dashboard needs its token. Give it as the password, with any user name."
    return Denial(401, reason, {"WWW-Authenticate": 'Basic realm="altrig"'})


def _size_denial(headers: Mapping[str, str]) -> Denial | None:
    """The server reads no more of a body than its stated length."""
    length = headers.get("content-length", "")
    if "transfer-encoding" in headers or not re.fullmatch(r"[0-9]{1,20}", length):
        return Denial(411, "An order must state its Content-Length.")
    if int(length) > _MOST_BODY_BYTES:
        return Denial(413, f"An order's files may have {MAX_UPLOAD_MB} MB together.")
    return None


def _from_another_site(method: str, headers: Mapping[str, str]) -> bool:
    origin = headers.get("origin")
    if origin is not None and origin.partition("://")[2] != headers.get("host"):
        return True
    # A link may be followed from anywhere: the page that held it sees nothing of the answer.
    is_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
    return headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link


def _is(token: str, offered: bytes) -> bool:
    return secrets.compare_digest(offered, token.encode())


def _bearer_token(headers: Mapping[str, str]) -> bytes:
    scheme, _, value = headers.get("authorization", "").partition(" ")
    return value.encode() if scheme.lower() == "bearer" else b""


def _offered_token(headers: Mapping[str, str]) -> bytes:
    """Never from the address, which ends up in histories and logs."""
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return _bearer_token(headers)
    try:
        return base64.b64decode(value).partition(b":")[2]
    except ValueError:
        return b""
