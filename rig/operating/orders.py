"""The one way to give a run an order, whether or not a controller has it."""

import threading
from dataclasses import replace
from typing import Any, TypeVar

from rig.errors import Halted, Refused
from rig.files.text import printable, printable_lines
from rig.operating.delivery import Say, deliver
from rig.operating.pausing import pause_or_stop
from rig.results.bench.health import read_health
from rig.store.folder import RunFolder
from rig.store.orders import Acknowledge, Amend, Import, Label, Order, Pause, Rule, Stop
from rig.system import give_to_owner

MAX_TEXT = 10_000
_CHANGE_RESULTS = (Amend, Import, Label, Rule)
# The dashboard gives orders on several threads, and the last report must be of the newest record.
_REWRITING = threading.Lock()

AnyOrder = TypeVar("AnyOrder", bound=Order)


def give(folder: RunFolder, order: Order, say: Say, warn: Say) -> None:
    """`say` hears what was done as soon as it is on the record, and `warn` of any danger."""
    order = _checked(order)
    if isinstance(order, Pause | Stop):
        pause_or_stop(folder, order, say, warn)
    else:
        say(printable_lines(deliver(folder, order)))
    if isinstance(order, _CHANGE_RESULTS) and folder.report.exists():
        _rewrite_report(folder, say)


def acknowledgement(folder: RunFolder, alarm_id: int, author: str) -> Acknowledge:
    alarms = {alarm.id: alarm for alarm in read_health(folder).alarms}
    if (alarm := alarms.get(alarm_id)) is None:
        others = f"the open ones are {', '.join(map(str, alarms))}" if alarms else "none is open"
        raise Refused(f"{folder.path}: has no open alarm {alarm_id}; {others}")
    return Acknowledge(
        author=author, alarm_id=alarm.id, alarm_kind=alarm.kind, group=alarm.group, cell=alarm.cell
    )


def _rewrite_report(folder: RunFolder, say: Say) -> None:
    """The one that a run left at its end would state results that no longer hold."""
    from rig.report.run_report import write_run_report  # slow to load
    from rig.results.run import Run

    try:
        with _REWRITING:
            write_run_report(Run(folder), folder.report)
    except (Refused, Halted) as error:  # the order itself is done
        say(printable(f"Warning: {folder.report} is out of date: {error}"))
    finally:
        give_to_owner(folder.path)


def _checked(order: AnyOrder) -> AnyOrder:
    texts = {key: value for key, value in vars(order).items() if type(value) is str}
    for key, text in texts.items():
        if not 0 < len(text.strip()) <= MAX_TEXT:
            what = "by" if key == "author" else key
            raise Refused(f"{what}: must have from 1 to {MAX_TEXT:,} characters")
    # A terminal passes on bytes that it could not decode.
    decoded: dict[str, Any] = {key: t.encode(errors="replace").decode() for key, t in texts.items()}
    return replace(order, **decoded)
