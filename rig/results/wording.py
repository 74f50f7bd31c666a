"""Figures in words, with no more digits than a life test can support."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime

SIMULATED = "Simulated run: these figures describe no real device."
_SUFFIXES = {"v": "V", "kv": "kV", "a": "A", "ma": "mA", "k": "K", "pct": "%"}
_WITH_UNIT = re.compile(
    rf"(.+?)(?:_({'|'.join(_SUFFIXES)})| ?[(\[]([kmMµμu]?(?:V|A|W|N|Pa|Hz)|K|%|bar|psi)[)\]])"
)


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


def times(ratio: float | None, above: str, below: str) -> str:
    """As in "2.3 times longer". None is a ratio too large for a float."""
    if not ratio:
        return f"far {above if ratio is None else below}"
    larger = max(ratio, 1 / ratio)
    by = (
        f"{figure(larger, 2)} times" if 1.1 <= larger < 1e9 else "slightly" if larger < 2 else "far"
    )
    return f"{by} {above if ratio > 1 else below}"


def p_value(p: float | None) -> str:
    return "p < 0.001" if p is not None and p < 0.001 else f"p = {figure(p, 2)}"


def conditions(
    temperature_c: float | None,
    stresses: Mapping[str, float],
    lot: str | None = None,
    decimals: int | None = None,
) -> str:
    """As in "150 °C, 200 V, lot W12". Empty if there are none."""
    parts = [_stress_at(name, value) for name, value in stresses.items()]
    if temperature_c is not None and not math.isnan(temperature_c):
        parts.insert(0, f"{temperature_c:{'g' if decimals is None else f'.{decimals}f'}} °C")
    return ", ".join(parts if lot is None else [*parts, f"lot {lot}"])


def _stress_at(heading: str, value: float) -> str:
    """With the unit that its heading gives, and with no name where the unit says it all."""
    level, found = f"{float(f'{value:.4g}'):g}", _WITH_UNIT.fullmatch(heading)
    name, unit = (found[1], found[3] or _SUFFIXES[found[2]]) if found else (heading, "")
    said = name.lower().replace("_", " ")
    is_relative = said in ("rh", "relative humidity")
    if (unit == "%" and (is_relative or said == "humidity")) or (
        is_relative and not unit and value > 1
    ):
        return f"{level} % RH"
    if (said, unit[-1:]) in (("voltage", "V"), ("current", "A")):
        return f"{level} {unit}"
    return f"{name} {level} {unit}".rstrip()


def model_name(distribution: str, relationship: str | None) -> str:
    return "-".join(name.capitalize() for name in (relationship, distribution) if name)


def percent(fraction: float) -> str:
    return f"{100 * fraction:.10g} %"


def beside_threshold(fraction: float, threshold: float) -> float:
    """Rounded to four decimals, but never to the other side. To reach it is to be past it."""
    onward = 1 if threshold > 1 else -1
    steps = round(1e4 * fraction)
    is_past, looks_past = (onward * (each - threshold) >= 0 for each in (fraction, steps / 1e4))
    return (steps + onward * (int(is_past) - int(looks_past))) / 1e4


def interval(ends: Sequence[float | None], confidence: float) -> str:
    low, high = (
        "no limit" if end is None else figure(end, 3, rounding)
        for end, rounding in zip(ends, (math.floor, math.ceil), strict=True)
    )
    return f"({percent(confidence)} interval {low} to {high})"


def describe_chance(chance: float) -> str:
    """A few hundred simulations cannot show that anything is certain."""
    return (
        "over 99 %" if chance > 0.99 else "under 1 %" if chance < 0.01 else f"{100 * chance:.0f} %"
    )


def describe_scatter(sigma: float | None, shape: float | None) -> str:
    """A Weibull law is known by its shape, and any other by its σ."""
    return f"σ {figure(sigma)}" if shape is None else f"shape {figure(shape)}"


def counted(number: int, thing: str) -> str:
    """As in "1 cycle" or "1,200 cycles"."""
    return f"{number:,} {thing}{'s' * (number != 1)}"


def sentence(text: str) -> str:
    """With a capital and a full stop. Names within it keep their case."""
    return f"{text[0].upper()}{text[1:]}."


def stamp(utc_s: float) -> str:
    """A time as JSON gives it."""
    return datetime.fromtimestamp(utc_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def to_the_minute(at: str) -> str:
    """A stamp as people read it."""
    return f"{at[:10]} {at[11:16]} UTC"


def series(words: Sequence[str]) -> str:
    """As in "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """A table's lines, with its first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join([f"  {first:<{widths[0]}}", *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in rows
    ]


def without_empty_columns(rows: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """The first row is the heading. A column with only dashes under it is left out."""
    columns = [column for column in zip(*rows, strict=True) if set(column[1:]) != {"–"}]
    return list(zip(*columns, strict=True))


def figure_or_dash(value: float | None, digits: int = 3) -> str:
    return "–" if value is None else figure(value, digits)


def heated_part(unit_name: str) -> str:
    """Whose temperature is meant. A cell's is found for its junction, and a module's is read."""
    return "junction" if unit_name == "cell" else unit_name
