"""Events: what happened, in words, in the record and in the run's log."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from rig.errors import Refused
from rig.files.rotating_log import RotatingLog
from rig.files.text import printable
from rig.store.events import add_event
from rig.store.kinds import Cleared, Kind, Severity
from rig.store.record import Transaction

log = logging.getLogger("altrig")
log.setLevel(logging.INFO)
log.addHandler(logging.NullHandler())


class Alert(NamedTuple):
    """News that is sent at once, and not by way of the record."""

    what: str
    test_name: str
    body: str
    is_danger: bool
    incident: str | None = None
    """Where a service's retries would each send it: the same title goes out once for this."""

    @property
    def title(self) -> str:
        return f"altrig: {'DANGER: ' * self.is_danger}{self.what}: {self.test_name}"


Tell = Callable[[Alert], None]


def log_event(
    record: Transaction,
    level: Severity,
    kind: Kind | Cleared,
    message: str,
    group_name: str | None = None,
    cell: str | None = None,
    author: str | None = None,
    attachment: str | None = None,
) -> int:
    getattr(log, level)("%s: %s", kind, printable(message), extra={"run": record.database.parent})
    return add_event(record, level, kind, message, group_name, cell, author, attachment)


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    try:
        handler = RotatingLog(path, maxBytes=2_000_000, backupCount=3, encoding="utf-8")
    except OSError as error:
        raise Refused(f"{path}: cannot be written: {error.strerror}") from None
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    # The dashboard may be carrying out orders for several runs at once.
    handler.addFilter(lambda line: getattr(line, "run", path.parent) == path.parent)
    log.addHandler(handler)
    with closing(handler):
        try:
            yield
        finally:
            log.removeHandler(handler)
