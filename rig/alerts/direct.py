"""Sending news that cannot wait for the record, or that the record cannot take."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

from drivers.sharing.locks import lock_folder
from rig.alerts import delivery
from rig.alerts.messages import MAX_BODY
from rig.control.journal import Alert
from rig.files.text import printable_lines


def send_directly(alert: Alert) -> list[str]:
    """Returns the problems. What no destination has had is sent again at the next call."""
    if not delivery.alert_urls() or _was_sent(alert):
        return []
    problems = delivery.send_now(alert.title, printable_lines(alert.body)[:MAX_BODY])
    if alert.incident and len(problems) < len(delivery.alert_urls()):
        with suppress(OSError):  # at worst it is sent again
            _marker(alert).unlink(missing_ok=True)
            _marker(alert).touch(exist_ok=False)
    return problems


def _was_sent(alert: Alert) -> bool:
    try:
        sent_s = _marker(alert).lstat().st_mtime
    except OSError:
        return False
    return not alert.is_danger or abs(time.time() - sent_s) < delivery.REMINDER_S


def _marker(alert: Alert) -> Path:
    """Beside the instruments' locks: those are in memory, and the run's disk may be read-only."""
    words = f"{alert.incident} {alert.title}".encode(errors="replace")
    return lock_folder() / f"{hashlib.sha256(words).hexdigest()[:32]}.sent"
