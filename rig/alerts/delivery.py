"""Sending one message, or one heartbeat, to the addresses in the environment.

The addresses hold passwords and tokens. The libraries quote them in their logs and exceptions, so
neither is ever passed on: a destination is known by its place in the list and its kind of service.
"""

import hashlib
import logging
import os
import re
import threading
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

if TYPE_CHECKING:
    from apprise import Apprise

ALERT_URLS = "ALTRIG_ALERT_URLS"
HEARTBEAT_URL = "ALTRIG_HEARTBEAT_URL"
NOT_DELIVERED = "not delivered: check the network, the address and its password or token"
REMINDER_S = 900.0
"""A danger that nobody has acknowledged is sent again this often."""

_HEARTBEAT_TIMEOUT_S = 10.0
# A comma alone does not end a URL: one may list several recipients.
_BETWEEN_URLS = re.compile(r"[\s,;]*\s[\s,;]*|[,;]+(?=[A-Za-z0-9]+://)")

for _library in ("apprise", "urllib3", "oauthlib", "requests_oauthlib"):
    logging.getLogger(_library).setLevel(logging.CRITICAL + 1)
    logging.getLogger(_library).propagate = False
    logging.getLogger(_library).addHandler(logging.NullHandler())


class Destination:
    def __init__(self, place: int, url: str, service: "Apprise") -> None:
        self.label = f"alert URL {place} ({service[0].service_name})"
        self._url = url
        self._service = service

    def key(self, salt: str) -> str:
        """Tells destinations apart in a file. Slow, so that it is no quick way to the password."""
        return hashlib.pbkdf2_hmac("sha256", os.fsencode(self._url), salt.encode(), 100_000).hex()

    def send(self, title: str, body: str) -> bool:
        # Told that it has text, Apprise escapes the body for each service. It does not escape the
        # title, and chat services find @everyone even in text.
        title = " ".join(re.sub(r"[^\w.,:()%°+-]|_", " ", title).split())[:150]
        body = re.sub(r"(?<!\w)@", "@\N{ZERO WIDTH SPACE}", body)
        try:
            return bool(self._service.notify(body, title, body_format="text"))
        except Exception:  # any of a hundred plug-ins, whose text may quote the URL
            return False


def alert_urls() -> list[str]:
    text = os.environ.get(ALERT_URLS, "").strip(",; \t\r\n")
    return list(dict.fromkeys(filter(None, _BETWEEN_URLS.split(text))))


def read_destinations() -> tuple[list[Destination], list[str]]:
    """Those that can be used, and what is wrong with the others."""
    destinations, problems = [], []
    for place, url in enumerate(alert_urls(), start=1):
        if service := _open_service(url):
            destinations.append(Destination(place, url, service))
        else:
            problems.append(
                f"{ALERT_URLS}: URL {place} is not one that Apprise can use"
                " (it is not shown, as it may hold a password)"
            )
    return destinations, problems


def send_now(title: str, body: str, timeout_s: float = 20.0) -> list[str]:
    """Try every destination once, all at the same time, and return the problems."""
    destinations, problems = read_destinations()
    outcomes = send_to_each(destinations, title, body, timeout_s)
    return problems + [f"{label}: {problem}" for label, problem in outcomes.items() if problem]


def send_to_each(
    destinations: Sequence[Destination], title: str, body: str, timeout_s: float = 20.0
) -> dict[str, str | None]:
    """Each destination's label, with its problem or None."""
    outcomes: dict[str, str | None] = {
        destination.label: f"no answer within {timeout_s:g} s" for destination in destinations
    }

    def send(destination: Destination) -> None:
        outcomes[destination.label] = None if destination.send(title, body) else NOT_DELIVERED

    threads = [threading.Thread(target=send, args=[each], daemon=True) for each in destinations]
    for thread in threads:
        thread.start()
    join_within(threads, timeout_s)
    return dict(outcomes)


def join_within(threads: Sequence[threading.Thread], timeout_s: float) -> None:
    deadline_s = time.monotonic() + timeout_s
    for thread in threads:
        thread.join(max(0.0, deadline_s - time.monotonic()))


def read_heartbeat_url() -> tuple[str | None, list[str]]:
    """The URL if there is a usable one, and what is wrong with it otherwise."""
    url = os.environ.get(HEARTBEAT_URL, "").strip()
    if not url or _is_web_address(url):
        return url or None, []
    return None, [f"{HEARTBEAT_URL}: is not one http or https URL (it is not shown: it is secret)"]


def send_heartbeat(url: str) -> str | None:
    """The problem, or None."""
    import requests

    try:
        with requests.get(url, timeout=_HEARTBEAT_TIMEOUT_S, stream=True) as reply:
            return None if reply.ok else f"the monitor answered HTTP {reply.status_code}"
    except (OSError, ValueError) as error:
        return f"the monitor was not reached ({type(error).__name__})"


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_host = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return has_host and parts.scheme in ("http", "https") and len(url.split()) == 1


def _open_service(url: str) -> "Apprise | None":
    from apprise import Apprise, AppriseAsset, OverflowMode

    # Apprise's own pool of threads would keep the process alive while a server hangs.
    service = Apprise(asset=AppriseAsset(async_mode=False, service_timeout=0))
    try:
        if not service.add([url]):
            return None
    except Exception:  # as in Destination.send
        return None
    # By default Apprise sends more than a service takes, as SMS, which would refuse it for ever.
    if "overflow=" not in url:
        service[0].overflow_mode = OverflowMode.SPLIT
    return service
