"""Who may read the dashboard, and what a browser may do with its pages."""

import base64
import ipaddress
import re
import secrets
from collections.abc import Mapping

from rig.errors import Refused, setting

TOKEN_VARIABLE = "ALTRIG_TOKEN"
SHORTEST_TOKEN = 16

HEADERS = {
    # Plotly styles its figures inline. No script runs but the two that are served from here.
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


def check_exposure(host: str, token: str | None) -> None:
    """Call it before anything is bound."""
    if token is None and not is_loopback(host):
        raise Refused(
            f"{setting('host')} {host}: other computers could read the runs there, "
            "so it needs a token:"
            f" set {TOKEN_VARIABLE} to a secret of {SHORTEST_TOKEN} characters or more"
        )
    if token is not None and not re.fullmatch(rf"[!-~]{{{SHORTEST_TOKEN},}}", token):
        raise Refused(
            f"{TOKEN_VARIABLE}: must be {SHORTEST_TOKEN} or more ASCII characters, with no spaces"
        )


def is_loopback(host: str) -> bool:
    """By its spelling alone: what a name resolves to is in its owner's hands."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def denial(method: str, headers: Mapping[str, str], token: str | None) -> tuple[int, str] | None:
    """The status and the reason with which a request is turned away, if it is."""
    if method != "GET":
        return 405, "The dashboard is read-only."
    if _from_another_site(headers):
        return 403, "Another site may not read the dashboard."
    if token is not None:
        if secrets.compare_digest(_offered_token(headers), token.encode()):
            return None
        return 401, "The dashboard needs its token. Give it as the password, with any user name."
    # A site can point its own name at this computer (DNS rebinding), but cannot hide that name.
    if not is_loopback(re.sub(r":\d+$", "", headers.get("host", "")).strip("[]")):
        return 403, "Without a token, the dashboard answers only as localhost."
    return None


def _from_another_site(headers: Mapping[str, str]) -> bool:
    origin = headers.get("origin")
    if origin is not None and origin.partition("://")[2] != headers.get("host"):
        return True
    # A link may be followed from anywhere: the page that held it sees nothing of the answer.
    foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    return foreign and headers.get("sec-fetch-dest") != "document"


def _offered_token(headers: Mapping[str, str]) -> bytes:
    """Never from the address, which ends up in histories and logs."""
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return value.encode() if scheme.lower() == "bearer" else b""
    try:
        return base64.b64decode(value).partition(b":")[2]
    except ValueError:
        return b""
