"""Figures in words, with no more digits than a life test can support."""

import math
from collections.abc import Callable, Sequence

SIMULATED = "Simulated run: these figures describe no real cell."


def paragraphs(*parts: Sequence[str]) -> list[str]:
    """Their lines, with an empty one between those that have any."""
    return [line for part in parts if part for line in ("", *part)][1:]


def lower_bound(value: float | None, digits: int = 3) -> str:
    return "none" if value is None else figure(value, digits, math.floor)


def figure(value: float | None, digits: int = 3, rounding: Callable[[float], int] = round) -> str:
    """To significant figures. Round a bound outwards, so that it never claims too much."""
    if value is None:
        return "unknown"
    if abs(value) < 1e-300:
        return "0"
    exponent = math.floor(math.log10(abs(value))) - digits + 1
    rounded = rounding(round(value / 10.0**exponent, 9)) * 10.0**exponent
    if 1e-4 <= abs(rounded) < 1e9:
        return f"{rounded:,.{max(-exponent, 0)}f}"
    return f"{rounded:.{digits - 1}e}"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.10g} %"


def interval(ends: Sequence[float | None], confidence: float) -> str:
    low, high = (
        "no limit" if end is None else figure(end, 3, rounding)
        for end, rounding in zip(ends, (math.floor, math.ceil), strict=True)
    )
    return f"({percent(confidence)} interval {low} to {high})"
