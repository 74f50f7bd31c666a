"""A pass or a fail in words."""

import math
from collections import defaultdict

from rig.plan.plan import SWEPT_MEASURES
from rig.results.outcomes.pass_fail import IMPLAUSIBLE, PassFail, UnitOutcome
from rig.results.wording import beside_threshold, counted, percent

_MOST_REASONS, _MOST_NAMES = 6, 10


def describe_pass_fail(result: PassFail, unit_name: str) -> list[str]:
    """The headline, and then all that it must be read with."""
    lines = [f"{result.verdict.capitalize()}: {_headline(result, unit_name)}."]
    lines += _reasons(result.units)
    worst = max(result.units, key=lambda unit: _share_used(unit, result.threshold))
    named = f"{worst.in_words()}, at {change(worst, result.threshold)}"
    if result.verdict == "pass":
        lines.append(f"The nearest to the threshold is {named}.")
    else:
        if worst.verdict == "fail" and _share_used(worst, result.threshold) >= 1:
            lines.append(f"The furthest past the threshold is {named}.")
        lines.append(f"To pass, each must {_criterion(result, 'keep', 'stay', 'its')}.")
    lacks = any(u.verdict == "undecided" and u.reason != IMPLAUSIBLE for u in result.units)
    if lacks and result.measure not in SWEPT_MEASURES:
        lines.append(f"Give the first and the final {result.measure} with: altrig import RUN TABLE")
    lines += result.cautions
    if result.verdict == "pass":
        lines.append(f"That is of these {unit_name}s by the plan's own rule, and no certification.")
    return lines


def change(unit: UnitOutcome, threshold: float) -> str:
    """From its first value."""
    if unit.last_fraction is None:
        return "–"
    change_pct = 100 * (beside_threshold(unit.last_fraction, threshold) - 1)
    return f"{change_pct:+.2f} %".replace("-", "\N{MINUS SIGN}")


def _headline(result: PassFail, unit_name: str) -> str:
    judged = result.passed + result.failed + result.undecided
    units = counted(judged, unit_name)
    if result.verdict == "pass":
        if judged == 1:
            return f"the one {unit_name} {_criterion(result, 'kept', 'stayed', 'its')}"
        return f"all {units} {_criterion(result, 'kept', 'stayed', 'their')}"
    if result.verdict == "fail":
        rest = f", with {result.undecided} still undecided" * bool(result.undecided)
        return f"{result.failed} of {units} failed{rest}"
    return f"{result.passed or 'none'} of {units} passed so far, and none failed"


def _criterion(result: PassFail, keep: str, stay: str, whose: str) -> str:
    side = f"{keep} more than" if result.threshold < 1 else f"{stay} below"
    through = result.exposure or f"{whose} planned exposure"
    return f"{side} {percent(result.threshold)} of {whose} first {result.measure} through {through}"


def _reasons(units: list[UnitOutcome]) -> list[str]:
    """Failures first."""
    names: dict[str, list[str]] = defaultdict(list)
    for unit in sorted(units, key=lambda unit: (unit.verdict != "fail", unit.verdict is None)):
        if unit.reason:
            names[unit.reason + ", and not judged" * (unit.verdict is None)].append(unit.in_words())
    lines = [f"{_listed(own)}: {reason}." for reason, own in names.items()]
    rest = sum(map(len, list(names.values())[_MOST_REASONS:]))
    return lines[:_MOST_REASONS] + [f"The report gives the reasons for {rest} more."] * bool(rest)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    return ", ".join(names[:_MOST_NAMES]) + more


def _share_used(unit: UnitOutcome, threshold: float) -> float:
    return -math.inf if unit.last_fraction is None else (unit.last_fraction - 1) / (threshold - 1)
