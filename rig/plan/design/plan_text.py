"""The text of a plan that was designed: a template's stress and rules, with new groups."""

import textwrap
from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import Any, NamedTuple

import tomlkit

from rig.files.text import printable
from rig.plan.design.template import Template
from rig.plan.rules.limits import POLLS_PER_WATCHDOG
from rig.plan.values import in_ranges

_KEPT = ("stress", "settle", "measurement", "sweep", "failure", "backup")
_MINUTE_S, _HOUR_S = 60, 3600
_ROUND_TIMES_S = (
    *(0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30),
    *(_MINUTE_S * minutes for minutes in (1, 2, 5, 10, 20, 30)),
    *(_HOUR_S * hours for hours in (1, 2, 3, 6, 12, 24, 48, 96, 168)),
)
_LONGEST_POLL_S, _POLLS_PER_CYCLE, _FEWEST_POLLS = 10 * _MINUTE_S, 60, 5
_END_WHEN_SHOWN = "# end_when_shown = true  # the rig then ends the test once the target is shown"


class DesignedGroup(NamedTuple):
    slots: Sequence[str]
    junction_c: float
    current_a: float | None
    """None where all have the same."""
    longest_cycle_h: float
    end_after_failures: int
    remark: str


class Designed(NamedTuple):
    remarks: Sequence[str]
    bench: str
    current_a: float
    use: Mapping[str, Any]
    guess: Mapping[str, Any]
    guess_remark: str
    groups: Sequence[DesignedGroup]
    latest_h: float
    """An end by the clock to offer, well beyond the length that is expected."""


def plan_text(template: Template, designed: Designed) -> str:
    source = tomlkit.parse(template.file.text)
    head = [f"# {line}" for said in designed.remarks for line in textwrap.wrap(printable(said), 98)]
    head += [_line("name", template.plan.name), _line("bench", designed.bench)]
    changes: dict[str, dict[str, Any]] = {"stress": {"current_a": designed.current_a}}
    tables = [_table(source, name, changes.get(name, {})) for name in _KEPT if name in source]
    use = _table(source, "use", designed.use, "the conditions that life is stated for")
    if "target_years" in designed.use and "end_when_shown" not in source.get("use", {}):
        use.append(_END_WHEN_SHOWN)
    guess = _table({}, "guess", designed.guess, designed.guess_remark)
    groups = [_group(template, designed, at) for at in range(len(designed.groups))]
    return "\n\n".join("\n".join(part) for part in (head, *tables, use, guess, *groups)) + "\n"


def _table(
    source: Mapping[str, Any], name: str, changes: Mapping[str, Any], remark: str = ""
) -> list[str]:
    """With the comments at the ends of its lines. Others may speak of groups that are gone."""
    old = source.get(name, {})
    lines = [_with_remark(f"[{name}]", remark or _remark_of(old))]
    for key, value in {**old, **changes}.items():
        lines.append(_line(key, value, _remark_of(old[key]) if old.get(key) == value else ""))
    return lines


def _group(template: Template, designed: Designed, at: int) -> list[str]:
    group = designed.groups[at]
    cycle_s = _round_time_s(group.longest_cycle_h * _HOUR_S)
    # The template's shortest poll is one that this bench is taken to keep up with.
    poll_s = max(cycle_s / _POLLS_PER_CYCLE, min(template.shortest_poll_s, cycle_s / _FEWEST_POLLS))
    fed_s = (template.watchdog_s or _HOUR_S) / POLLS_PER_WATCHDOG
    voltage_v = template.forward_voltage_v(group.junction_c)
    return [
        _with_remark("[[groups]]", group.remark),
        _line("name", ascii_uppercase[at]),
        _line("slots", in_ranges(group.slots)),
        _line("junction_c", group.junction_c),
        *([] if group.current_a is None else [_line("current_a", group.current_a)]),
        _line("forward_voltage_v", voltage_v, "a typical cell's; it gives the self-heating"),
        _line("cycle", _duration(cycle_s), "of stress between sweeps"),
        _line("poll", _duration(_round_time_s(min(poll_s, fed_s, _LONGEST_POLL_S)))),
        _line("end_after_failures", group.end_after_failures),
        f'# end_after = "{designed.latest_h:.4g} h"  # at the latest, if the chamber is needed',
    ]


def _line(key: str, value: Any, remark: str = "") -> str:
    if type(value) is float and value.is_integer() and abs(value) < 1e9:
        value = int(value)
    return _with_remark(f"{key} = {tomlkit.item(value).as_string()}", remark)


def _with_remark(line: str, remark: str) -> str:
    return f"{line}  # {printable(remark)}" if remark else line


def _remark_of(item: object) -> str:
    """A true or a false comes out of tomlkit bare, and has none."""
    return item.trivia.comment.lstrip("# ") if isinstance(item, tomlkit.items.Item) else ""


def _round_time_s(most_s: float) -> float:
    return max((each for each in _ROUND_TIMES_S if each <= most_s), default=_ROUND_TIMES_S[0])


def _duration(seconds: float) -> str:
    if seconds < _MINUTE_S:
        return f"{seconds:g} s"
    return f"{seconds / _MINUTE_S:g} min" if seconds < _HOUR_S else f"{seconds / _HOUR_S:g} h"
