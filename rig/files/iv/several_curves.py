"""Telling apart the curves that one file holds, one below the other."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.life.data import Floats, Mask
from rig.errors import Refused, setting
from rig.files.tables.conversions import level_numbers
from rig.files.tables.grid import Cells, Ints
from rig.files.tables.headings import words
from rig.files.tables.numerals import small_floats
from rig.files.tables.table import Table

_FEWEST_ROWS = 4
_ONE_TEMPERATURE_K = 2
_SAME_CURVE = 0.03
"""Repeated sweeps agree within this share of the current."""
_DIRECTION = re.compile("(fwd?|forward|rev|reverse|bwd?|backward|up|down|rising|falling)( .*)?")
_SWEEP = re.compile(r"\b(scan|sweep|pass|repeat|loop|branch)\b")


def one_curve(
    table: Table, others: Sequence[int], volts: Floats, amps: Floats, choice: str | None
) -> Mask:
    """The rows to fit. Several curves are refused until the user chooses."""
    found = {column: _as_label(table, column, volts, amps) for column in others}
    labels = {column: codes for column, codes in found.items() if codes is not None}
    parts = np.searchsorted(table.breaks(), table.grid.lines)
    keys = [*labels.values(), *[parts] * _are_sweeps(parts, volts, amps)]
    curves = pd.MultiIndex.from_arrays(keys).factorize()[0] if keys else _repeats(volts)
    # Two devices or two ages are two curves, however alike they are.
    may_repeat = all(
        _SWEEP.search(words(table.headings[column])) or ":" in table.loose_texts(column)[0]
        for column in labels
    )
    count = curves.max() + 1
    if choice not in (None, "all"):
        number = int(choice) if re.fullmatch("[0-9]{1,7}", choice or "") else 0
        if not 1 <= number <= count:
            raise Refused(f"{table.name}: {setting('curve')} takes all, or a number up to {count}")
        rows: Mask = curves == number - 1
        table.notes.append(
            f"Of {count:,} curves, {_described(table, list(labels), curves, number)}."
        )
        return rows
    if count == 1:
        if 1.5 * np.ptp(volts) < abs(np.diff(volts)).sum():
            table.notes.append(
                "The sweep goes both ways. All is fitted together, so hysteresis is misfit."
            )
    elif choice or (may_repeat and _agree(curves, volts, amps)):
        table.notes.append(f"The file's {count:,} sweeps are fitted together, as one curve.")
    else:
        raise _refusal(table, list(labels), curves)
    return np.ones(len(volts), bool)


def _refusal(table: Table, labels: list[int], curves: Ints) -> Refused:
    count = curves.max() + 1
    listed = [_described(table, labels, curves, number) for number in range(1, min(count, 8) + 1)]
    how = " and ".join(map(table.title, labels))
    how = f"that differ in {how}" if labels else "as the sweep starts again with other currents"
    return table.refusal(
        f"starts the second of {count:,} curves, {how}: {'; '.join(listed)}. "
        f"Choose with {setting('curve')} NUMBER, or fit them as one with {setting('curve')} all",
        int((curves == 1).argmax()),
    )


def _described(table: Table, labels: list[int], curves: Ints, number: int) -> str:
    row = int((curves == number - 1).argmax())
    values = ", ".join(repr(table.loose_texts(column)[row][:40]) for column in labels)
    return (
        f"curve {number} is {values + ' ' * bool(labels)}from {table.place(table.grid.lines[row])}"
    )


def _as_label(table: Table, column: int, volts: Floats, amps: Floats) -> Ints | None:
    """A code for each row, if the column's values each go with a whole sweep.

    A meter's range or a clock goes with only a part of one.
    """
    texts = table.loose_texts(column)
    # A spreadsheet may have the label in the first row of each curve alone.
    texts = texts[np.maximum.accumulate(np.where(texts != "", np.arange(len(texts)), 0))]
    codes, values = pd.factorize(_levels(texts) if _is_temperature(table, column) else texts)
    if not 1 < len(values) <= len(texts) / _FEWEST_ROWS or _is_direction(table, column, values):
        return None
    return np.array(codes) if _are_sweeps(codes, volts, amps) else None


def _are_sweeps(codes: Ints, volts: Floats, amps: Floats) -> bool:
    if not np.ptp(codes):
        return False
    runs = np.cumsum(np.diff(codes, prepend=codes[0]) != 0)
    for swept, measured in (volts, amps), (amps, volts):
        # Sorted by what was swept, the curves take turns: each has each point once.
        in_turn = len(np.unique(swept)) <= 0.6 * len(swept) and not (
            pd.DataFrame({"code": codes, "swept": swept}).duplicated().any()
        )
        # Or their points differ, and the other quantity zigzags from curve to curve.
        steps = pd.Series(measured)
        in_turn |= _turns(steps.diff()) > 0.2 > 4 * _turns(steps.groupby(codes).diff())
        ranks = pd.Series(swept).rank(pct=True).groupby(codes if in_turn else runs)
        lows, highs = ranks.transform("min"), ranks.transform("max")
        whole = ((highs - lows > 0.4) & (ranks.transform("size") >= _FEWEST_ROWS)).to_numpy()
        overlap = highs[whole].min() - lows[whole].max()
        if whole.mean() > 0.6 and np.ptp(codes[whole]) and overlap > 0.2:
            return True
    return False


def _turns(steps: "pd.Series[float]") -> float:
    """The share of the steps that go against the others."""
    return float(min((steps > 0).mean(), (steps < 0).mean()))


def _is_temperature(table: Table, column: int) -> bool:
    return bool(re.search(r"temp|^t (deg )?[ck]$", words(table.headings[column])))


def _is_direction(table: Table, column: int, values: Cells) -> bool:
    heading, said = words(table.headings[column]), [words(str(value)) for value in values]
    named = re.search(r"\bdir(ection)?\b", heading) or (
        _SWEEP.search(heading) and not re.search(r"\d", "".join(said))
    )
    return len(values) == 2 and bool(named or all(map(_DIRECTION.fullmatch, said)))


def _levels(texts: Cells) -> Cells:
    """A measured temperature wanders a little within one curve."""
    values = small_floats(texts)
    return texts if np.isnan(values).any() else level_numbers(values, _ONE_TEMPERATURE_K)


def _repeats(volts: Floats) -> Ints:
    """A new curve starts where the sweep covers the same voltages in the same direction again."""
    curves, covered = np.zeros(len(volts), np.int64), list[tuple[float, float]]()
    passes, last_end = _passes(volts), 0
    if sum(end - start + 1 for start, end in passes) < 0.8 * len(volts):
        return curves  # points in no order run one way now and then
    for start, end in passes:
        low, high = sorted((volts[start], volts[end]))
        for first, second in covered:
            shared = min(high, max(first, second)) - max(low, min(first, second))
            if (first < second) == (volts[start] < volts[end]) and shared > 0.5 * (high - low):
                curves[start + (start == last_end)], covered = 1, []
                break
        covered.append((volts[start], volts[end]))
        last_end = end
    return curves.cumsum()


def _passes(volts: Floats) -> list[tuple[int, int]]:
    """The first and last row of each run one way. A jump is none, and nor is noise."""
    turn_v, values = 0.2 * np.ptp(volts), volts.tolist()
    passes, low, high, way = [], 0, 0, 0
    for row, value in enumerate(values):
        if way >= 0 and values[high] - value > turn_v:
            passes += [(low, high)] * (way > 0)
            way, low = -1, row
        elif way <= 0 and value - values[low] > turn_v:
            passes += [(high, low)] * (way < 0)
            way, high = 1, row
        if way >= 0 and value >= values[high]:
            high = row
        if way <= 0 and value <= values[low]:
            low = row
    passes.append((min(low, high), max(low, high)))
    steady = ((a, b) for a, b in passes if b - a >= _FEWEST_ROWS)
    return [
        (a, b)
        for a, b in steady
        if abs(np.diff(volts[a : b + 1])).max() < 0.8 * np.ptp(volts[a : b + 1])
    ]


def _agree(curves: Ints, volts: Floats, amps: Floats) -> bool:
    order = np.argsort(volts[curves == 0])
    first_v, first_a = volts[curves == 0][order], amps[curves == 0][order]
    inside = (curves > 0) & (volts >= first_v[0]) & (volts <= first_v[-1])
    expected_a = np.interp(volts[inside], first_v, first_a)
    # Noise makes the difference jump from point to point, which another shunt does not.
    jumps_a = abs(np.diff(amps[inside] - expected_a, 2))
    allowed_a = _SAME_CURVE * abs(expected_a) + 3 * (np.median(jumps_a) if len(jumps_a) else 0)
    agrees = pd.Series(abs(amps[inside] - expected_a) <= allowed_a).groupby(curves[inside]).mean()
    return bool(len(agrees) and agrees.min() > 0.9)
