"""What is worth an alert, and how alerts and the daily digest read."""

import shutil
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from rig.files.text import printable
from rig.results.bench.status import Alarm
from rig.results.fitting.fit import Fit
from rig.results.fitting.fit_wording import doubts
from rig.results.outcomes.target_wording import describe_target
from rig.results.run import Run
from rig.results.status_wording import describe_result
from rig.results.wording import figure
from rig.store.alarms import DANGERS
from rig.store.events import Event, last_event_id, read_news
from rig.store.folder import RunFolder
from rig.store.kinds import Kind, cleared
from rig.store.reader import snapshot

MAX_BODY = 1800
"""Characters. The tightest of the usual chat services takes 2,000."""

_MAX_LINE = 500
_MAX_ROWS = 50
_MORE_DOUBTS = "Further warnings on the bound: {}. See altrig status."
_MILESTONES = (
    *(Kind.FINISHED, Kind.STOPPED, Kind.END, Kind.SAFE_TO_OPEN, Kind.RECOVERED),
    *map(cleared, DANGERS),
)


class Backlog(NamedTuple):
    events: list[Event]
    """The most pressing of them."""
    total: int
    last_id: int


def read_backlog(folder: RunFolder, after_id: int) -> Backlog:
    with snapshot(folder.database) as record:
        return Backlog(*read_news(record, after_id, _MILESTONES, _MAX_ROWS), last_event_id(record))


def alert(
    name: str, events: Sequence[Event], total: int, alarms: Sequence[Alarm]
) -> tuple[str, str]:
    """One title and body for all that is waiting, so that old news never delays the latest.

    What to do about the open `alarms` gets room first, then errors, then milestones such as the
    end, then warnings, the newest first.
    """
    advice = _cut("\n".join(map(_advice, alarms)), MAX_BODY // 2)
    rank = {"error": 2, "info": 1}
    ranked = sorted(events, key=lambda event: (rank.get(event.level, 0), event.at))
    shown: list[Event] = []
    room = MAX_BODY - 100 - len(advice)
    for event in reversed(ranked):
        room -= len(_line(event)) + 1
        if room < 0:
            break
        shown.insert(0, event)
    lines = [_line(event) for event in sorted(shown, key=lambda event: event.at)]
    if total > len(shown):
        lines.append(f"And {total - len(shown):,} more: see the run's events and its log.")
    others = f" and {total - 1:,} more" if total > 1 else ""
    dangers = [alarm.kind for alarm in alarms if alarm.level == "danger"]
    what = f"DANGER: {dangers[0]}" if dangers else ranked[-1].kind
    return f"altrig: {what}{others}: {name}", "\n".join(filter(None, [*lines, advice]))


def reminder(name: str, dangers: Sequence[Alarm]) -> tuple[str, str]:
    lines = [f"Since {_stamp(alarm.since)}. {_advice(alarm)}" for alarm in dangers]
    title = f"altrig: DANGER: {dangers[0].kind}, not acknowledged: {name}"
    return title, _cut("\n".join(lines), MAX_BODY)


def digest(folder: RunFolder) -> tuple[str, str]:
    status = Run(folder).read_status()
    last = status.last_reading_at
    lines = [
        f"{status.health.headline}.",
        *(f"Alarm {alarm.id}: {alarm.message}" for alarm in status.health.alarms),
        f"The test is {status.state}, with {status.sweeps:,} sweeps.",
        f"Last reading: {_stamp(last) if last else 'none yet'}.",
        f"Free disk: {figure(shutil.disk_usage(folder.path).free / 1e9)} GB.",
        describe_result(status)[0],
        *(
            []
            if status.qualification or status.pass_fail
            else doubts_within(status.fit, MAX_BODY // 3)
        ),
        *(describe_target(status.target)[:1] if status.target else []),
    ]
    for group in status.groups:
        reason = f" ({group.reason})" if group.reason else ""
        lines.append(
            f"{group.name}: {group.failed} of {group.cells} failed,"
            f" {group.suspect} suspect, {figure(group.stress_h)} h of stress,"
            f" {group.phase}{reason}"
        )
    body = "\n".join(map(_one_line, lines))
    return f"altrig: daily digest: {status.name}", _cut(body, MAX_BODY)


def doubts_within(fit: Fit, room: int) -> list[str]:
    """As many whole ones as there are characters for, and how many are left."""
    lines = [_one_line(f"Warning: {doubt}") for doubt in doubts(fit)]
    ends = accumulate(len(line) + 1 for line in lines)
    shown = sum(end <= room - len(_MORE_DOUBTS) for end in ends)
    return lines[:shown] + [_MORE_DOUBTS.format(len(lines) - shown)] * (shown < len(lines))


def _line(event: Event) -> str:
    level = "" if event.level == "info" else f"{event.level}: "
    return _one_line(f"{_stamp(event.at)} {level}{event.message}")


def _advice(alarm: Alarm) -> str:
    """A danger's message is given again, as it has the newest reading."""
    group = f", group {alarm.group}" if alarm.group else ""
    what = f": {alarm.message}." if alarm.level == "danger" else f" ({alarm.kind}{group}):"
    is_repeated = alarm.is_unacknowledged_danger
    repeated = f" This is sent again until: altrig acknowledge RUN {alarm.id}" * is_repeated
    return _one_line(f"Alarm {alarm.id}{what} {alarm.action}{repeated}")


def _one_line(text: str) -> str:
    return _cut(printable(" ".join(text.split())), _MAX_LINE)


def _stamp(iso_time: str) -> str:
    return f"{iso_time[:10]} {iso_time[11:19]} UTC"


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"
