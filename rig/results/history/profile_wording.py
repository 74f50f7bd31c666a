"""A group's profile in words: what was planned, beside what the record shows."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from analysis.life.fit import Interval
from rig.plan.programme import Group
from rig.plan.sequence import Rounds
from rig.plan.values import format_duration
from rig.results.history.profile import Cycling, Profile

_NOT_READ = "no reading"


class Row(NamedTuple):
    what: str
    planned: str
    achieved: str


def profile_rows(profile: Profile) -> list[Row]:
    group, rounds = profile.plan, profile.plan.sequence[0].rounds
    planned_h = format_duration(group.last_age_s) if group.last_age_s else "–"
    hours = Row("Time under stress", planned_h, _durations(profile.stress_h))
    if profile.cycling and rounds:
        rows = [*_of_cycles(profile, profile.cycling, rounds), hours]
    else:
        rows = [hours, *_of_levels(profile)]
    return [*rows, *_of_humidity(profile), *_of_the_output(profile)]


def _of_cycles(profile: Profile, had: Cycling, rounds: Rounds) -> Iterator[Row]:
    planned = profile.plan.end_after_cycles
    yield Row("Cycles counted", f"{planned:,}" if planned else "–", _span(had.counted, 0))
    yield Row("Cycles begun and not counted", "–", _span(had.uncounted, 0))
    for name, end, held_c, dwell_h in zip(
        ("Cold", "Hot"),
        rounds.ends,
        (had.coldest_c, had.hottest_c),
        (had.cold_dwell_h, had.hot_dwell_h),
        strict=True,
    ):
        band = f"{end.junction_c:g} °C, to within {profile.within_k:g} K"
        yield Row(f"{name} end", band, _span(held_c, 1, "°C"))
        yield Row(f"{name} dwell", format_duration(end.duration_s), _durations(dwell_h))
    before = [rounds.segments[-1], *rounds.segments]
    for name, sign, rates_k_h in (
        ("Heating", 1, had.heating_k_h),
        ("Cooling", -1, had.cooling_k_h),
    ):
        rates = (
            to.climate.ramp_c_per_min
            for start, to in zip(before, rounds.segments, strict=False)
            if sign * (to.junction_c - start.junction_c) > 0
        )
        planned_rates = _each(f"{r:g} °C/min" if r else "the chamber's own pace" for r in rates)
        yield Row(name, planned_rates, _span(_times(rates_k_h, 1 / 60), 2, "°C/min"))


def _of_levels(profile: Profile) -> Iterator[Row]:
    levels = _each(f"{s.junction_c:g} °C" for s in profile.plan.segments if s.duration_s)
    yield Row("Temperature", levels, _span(profile.junction_c, 1, "°C"))
    yield Row(f"Time within {profile.within_k:g} K of that", "–", _durations(profile.at_level_h))


def _of_humidity(profile: Profile) -> Iterator[Row]:
    set_pct = [s.climate.humidity_pct for s in profile.plan.segments if s.duration_s]
    if profile.plan.is_humid:
        planned = _each(f"{pct:g} % RH" if pct else "dry" for pct in set_pct)
        yield Row("Humidity", planned, _span(profile.humidity_pct, 1, "% RH"))
    else:
        yield Row("Humidity", "not controlled", "not measured")


def _of_the_output(profile: Profile) -> Iterator[Row]:
    group = profile.plan
    outputs = [segment.output for segment in group.segments]
    given = [str(output) for output in outputs if output.current_a or output.voltage_v]
    planned = _each(given) or "none"
    if 0 < len(given) < len(outputs):
        planned += " for part of each round"
    if group.output.voltage_v:
        yield Row("Bias", planned, _span(profile.voltage_v, 0, "V"))
    elif profile.current_a[0] is None:
        yield Row("Current", planned, _no_current(group, profile.least_current_a))
    else:
        yield Row("Current", planned, f"{_span(profile.current_a, 2, 'A')} while it flowed")
        yield Row("Time with a current", "–", _durations(profile.flowing_h))
        if group.counts_cycles:
            yield Row("Temperature with a current", "–", _span(profile.flowing_at_c, 1, "°C"))


def _no_current(group: Group, least_a: float | None) -> str:
    if least_a is not None:
        return f"none: every reading was under {least_a * 1000:g} mA"
    return _NOT_READ if group.output.current_a else "none: no source was read"


def _each(values: Iterable[str]) -> str:
    return " and ".join(dict.fromkeys(values))


def _durations(hours: Interval) -> str:
    """Rounded down, so that they never claim too much."""
    longest_h = hours[1] or 0
    per_h, unit = (
        (1, "h") if longest_h >= 2 else (60, "min") if longest_h >= 1 / 30 else (3600, "s")
    )
    return _span(_times(hours, per_h), 1, unit, math.floor)


def _times(ends: Interval, factor: float) -> Interval:
    low, high = (None if end is None else end * factor for end in ends)
    return low, high


def _span(
    ends: Interval, decimals: int, unit: str = "", rounding: Callable[[float], int] = round
) -> str:
    if ends[0] is None or ends[1] is None:
        return _NOT_READ
    scale = 10**decimals
    shown = (rounding(round(end * scale, 4)) / scale for end in (ends[0], ends[1]))
    return f"{' to '.join(dict.fromkeys(f'{end:,.{decimals}f}' for end in shown))} {unit}".rstrip()
