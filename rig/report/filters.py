"""What the report's templates may call to put a result or a number into words."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from markupsafe import Markup

from rig.plan.values import format_duration
from rig.results import wording
from rig.results.fitting.equation import equation, equation_key
from rig.results.fitting.fit_details import details, in_warranty, is_of_the_bound, model_spread
from rig.results.fitting.fit_wording import (
    doubts,
    evidence,
    findings,
    in_life_unit,
    model_name,
)
from rig.results.history.profile_wording import profile_rows
from rig.results.outcomes.pass_fail_wording import change, describe_pass_fail
from rig.results.outcomes.target_wording import describe_target
from rig.results.programme_wording import describe_ends, describe_inspection, listed_segments
from rig.results.status_wording import describe_stand_ins, describe_temperature
from rig.results.units.degradation_wording import (
    describe_counts,
    describe_factor,
    fraction_left,
    life_span,
    path_age,
)
from rig.results.wording import heated_part


def _fixed(value: float | None, decimals: int, rounding: Callable[[float], int] = round) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{rounding(round(value * 10**decimals, 6)) / 10**decimals:,.{decimals}f}"


def _ends(interval: Sequence[float | None]) -> str:
    """Rounded outwards."""
    ends = zip(interval, (math.floor, math.ceil), strict=True)
    return " to ".join(
        "no limit" if end is None else wording.figure(end, 3, way) for end, way in ends
    )


def _span(ends: Sequence[float | None], decimals: int) -> str:
    return " to ".join(dict.fromkeys(_fixed(end, decimals) for end in ends))


def _unbroken(line: str) -> Markup:
    """No line ends within its brackets of confidence."""
    parts = re.split(r"(\([\d.]+ %\),?)", line)
    whole = Markup('<span class="whole">{}</span>')
    return Markup().join(whole.format(part) if at % 2 else part for at, part in enumerate(parts))


WORDING = (
    wording.figure,
    wording.percent,
    wording.lower_bound,
    model_name,
    heated_part,
    findings,
    doubts,
    evidence,
    details,
    in_warranty,
    equation,
    equation_key,
    is_of_the_bound,
    in_life_unit,
    wording.p_value,
    model_spread,
    describe_counts,
    describe_factor,
    fraction_left,
    life_span,
    path_age,
    describe_stand_ins,
    describe_pass_fail,
    describe_target,
    describe_temperature,
    describe_inspection,
    describe_ends,
    listed_segments,
    profile_rows,
    change,
)
"""A template calls each by its own name."""

FORMATS: dict[str, Callable[..., Any]] = {
    "fixed": _fixed,
    "down": lambda value, decimals: _fixed(value, decimals, math.floor),
    "up": lambda value, decimals: _fixed(value, decimals, math.ceil),
    "span": _span,
    "conditions": lambda use: wording.conditions(use.temperature_c, use.stresses),
    "ends": _ends,
    "unbroken": _unbroken,
    "over": lambda value, divisor: None if value is None else value / divisor,
    "plain": lambda value: f"{value:g}",
    "age": lambda value: _fixed(value, 0) if value >= 100 else f"{value:.3g}",
    "duration": format_duration,
}
