"""The injection current for a cell, in words."""

import math

from rig.results.injection import InjectionSummary
from rig.results.wording import figure


def describe_injection(summary: InjectionSummary) -> list[str]:
    # The current is a ceiling, so it is rounded down.
    current = figure(summary.current_a, rounding=math.floor)
    pitch = "the best for this light" if summary.pitch_optimised else "as given"
    lines = [
        f"{current} A in the dark stands for {summary.suns:g} suns on a"
        f" {summary.size_mm:g} mm cell at {summary.temperature_c:g} °C"
        + (": an illustration, not a set point." if summary.illustration else "."),
        f"That is {figure(summary.ratio, 2)} of Isc, which is {figure(summary.isc_a)} A.",
        f"The density reaches the photogenerated {figure(summary.limit_a_cm2)} A/cm² under the"
        f" bus bars, and falls to {figure(summary.least_a_cm2, 2)} A/cm² farthest from them.",
        f"The fingers' pitch is {figure(summary.pitch_um)} µm, {pitch}."
        f" A bus bar is {summary.bus_width_um:g} µm wide.",
        "The junctions are lumped into one diode, and the bus bars have no resistance.",
    ]
    if summary.example_keys and not summary.illustration:
        lines.append(
            f"Check what still has the example's value: {', '.join(summary.example_keys)}."
        )
    return lines
