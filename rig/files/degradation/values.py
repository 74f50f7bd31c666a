"""Measurements of a quantity, of its change or of its loss, as fractions of the start."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats
from rig.errors import Refused, setting
from rig.files.degradation.layouts import UnitReadings
from rig.files.tables.headings import words
from rig.files.tables.table import Table

_LOSS = "loss(es)?|lost|drop|decrease|decline|degradation|reduction|fade|decay|fall|attenuation"
_CHANGE = r"change|increase|rise|growth|shift|drift|deviation|difference|diff|delta\w*|δ\w*|dp"
CHANGE_WORDS = f"{_LOSS}|{_CHANGE}"
_UNIT_IN_TITLE = re.compile(r"([(\[/,]|\bin )\s*(%|percent|dB)", re.IGNORECASE)


class _Kind(NamedTuple):
    meaning: str
    to_level: Callable[[Floats], Floats]
    from_start: bool = True
    """The value at 0 h is known to be 0, so it needs no row."""


def _of_db(value: Floats) -> Floats:
    return np.array(10 ** (np.clip(value, -1000, 1000) / 10))


KINDS = {
    "level": _Kind("the quantity itself", lambda value: value, from_start=False),
    "change": _Kind("the change, as a fraction of the start", lambda value: 1 + value),
    "loss": _Kind("the loss, as a fraction of the start", lambda value: 1 - value),
    "change-pct": _Kind("the change, in % of the start", lambda value: 1 + value / 100),
    "loss-pct": _Kind("the loss, in % of the start", lambda value: 1 - value / 100),
    "level-db": _Kind("a power in decibels", _of_db, from_start=False),
    "change-db": _Kind("the change of a power, in decibels", _of_db),
    "loss-db": _Kind("the loss of a power, in decibels", lambda value: _of_db(-value)),
}


def as_fractions(
    table: Table, units: Sequence[UnitReadings], given: str | None, threshold: float, dated: bool
) -> tuple[list[tuple[Floats, Floats]], bool]:
    """Each unit's ages from 0 h with its values as fractions of that at 0 h, and whether they were
    all given as changes from a start of exactly 0."""
    if given is not None and given not in KINDS:
        raise Refused(f"{setting('values')} takes one of {', '.join(KINDS)}, not {given[:40]!r}")
    for unit in units:
        if not len(unit.value):
            raise unit.refusal(table, "has no value at all")
    kind = given or _kind_by_heading(table, units, threshold)
    if kind != "level":
        source = f", by {setting('values')}" if given else ""
        table.notes.append(f"The values are {KINDS[kind].meaning}{source}.")
    if dated and KINDS[kind].from_start and not given and _start_share(units) > 0.1:
        cause = "is a change that does not start at 0, so the day that the test began is unknown"
        raise _unclear(table, units, f"{cause}. Add a row of 0 for that day")
    is_exact = KINDS[kind].from_start and not any(u.value[u.age_h == 0].any() for u in units)
    return [_path(table, unit, KINDS[kind]) for unit in units], is_exact


def _path(table: Table, unit: UnitReadings, kind: _Kind) -> tuple[Floats, Floats]:
    age_h, level = unit.age_h, kind.to_level(unit.value)
    if kind.from_start and age_h[0] > 0:
        age_h, level = np.append(0, age_h), np.append(1, level)
    first = level[age_h == 0]
    if not len(first) or abs(first.mean()) < 1e-15:
        raise unit.refusal(
            table,
            "needs a value at 0 h, other than 0: the threshold is a fraction of it. "
            f"If the values are a change from the start, {_ask_for_kind()}",
        )
    # A change is from the start already, unless its 0 h shows that it has another reference.
    start = 1 if kind.from_start and abs(first.mean() - 1) < 0.01 else first.mean()
    if (fraction := level / start).min() < -0.5:
        value = unit.value[fraction[-len(unit.value) :].argmin()]
        cause = f"has the value {value:g}, which as {kind.meaning} is far past zero"
        raise unit.refusal(table, f"{cause}. Leave a missing value empty, or {_ask_for_kind()}")
    return age_h, fraction


def _kind_by_heading(table: Table, units: Sequence[UnitReadings], threshold: float) -> str:
    heading = _heading(table, units)
    said = words(heading.replace("∆", "δ"))
    loss, change = (bool(re.search(rf"\b({names})\b", said)) for names in (_LOSS, _CHANGE))
    way = "loss" if loss else "change" if change else "level"
    if way != "level" and re.search(
        r"\b(rate|per(?! cent)|abs|absolute|points|pp)\b|% ?/", f"{said} {heading}"
    ):
        raise _unclear(table, units, "looks like a rate, or like points, and no share of the start")
    if re.search(r"\b(db[mwc]{0,2}|decibels?|db[mμu]?[va])\b", said):
        if re.search(r"\b(db[mμu]?[va]|voltage|current|amplitude)\b", said):
            cause = "is in decibels, but not of a power. Halve them, as 20 dB are then a tenfold"
            raise _unclear(table, units, cause)
        return _with_sign(table, units, way, "-db", threshold)
    if way == "level":
        return _level(table, units, threshold)
    percent = "%" in heading or bool(re.search(r"\b(percent(age)?|pct|per cent)\b", said))
    firsts = np.array([unit.value[0] for unit in units])
    if (firsts > 50).all() if percent else _start_share(units) > 0.3:
        # Such as a voltage drop, or the 100 % that a degradation starts from.
        if not _all_move_away(units, "level", threshold) and not any(u.age_h[0] for u in units):
            table.warnings.append(
                f"{heading[:60]!r} does not start near 0, and is TAKEN as the quantity itself. "
                f"If it is a change from the start, {_ask_for_kind()}."
            )
            return "level"
    elif percent:
        if not table.separator and max(abs(unit.value).max() for unit in units) < 1.5:
            cause = "may be in cells formatted as %, which hold 0.2 where they show 20 %"
            raise _unclear(table, units, f"{cause}. They are then a fraction")
        return _with_sign(table, units, way, "-pct", threshold)
    elif re.search(r"\b(relative|fraction(al)?|normali[sz]ed|p p ?0)\b", said):
        return _with_sign(table, units, way, "", threshold)
    cause = f"looks like a {way}, but does not say that it is in %, in dB or a fraction"
    raise _unclear(table, units, f"{cause}. In any other unit it needs the first value added")


def _heading(table: Table, units: Sequence[UnitReadings]) -> str:
    """Where the heading is a unit's name, or has no unit, a title may say what the values are."""
    heading = table.headings[units[0].column]
    if units[0].row is not None and (
        re.search(r"[(\[%]", heading) or len(words(heading).split()) > 1
    ):
        return heading
    for title in (" ".join(filter(None, row)) for row in reversed(table.above)):
        says = re.search(rf"\b({CHANGE_WORDS}|db[mw]{{0,2}})\b", words(title))
        if says and _UNIT_IN_TITLE.search(title):
            return f"{title} {heading}"
    return heading


def _level(table: Table, units: Sequence[UnitReadings], threshold: float) -> str:
    firsts = [unit.value[0] for unit in units]
    if _start_share(units) < 0.05 and not any(unit.age_h[0] for unit in units):
        cause = "starts near 0, as a change from the start does"
        if threshold < 1 or min(firsts) <= 0 <= max(firsts):
            raise _unclear(table, units, cause)
        table.warnings.append(
            f"{table.title(units[0].column)} {cause}. If it is one, {_ask_for_kind()}."
        )
    return "level"


def _with_sign(
    table: Table, units: Sequence[UnitReadings], way: str, scale: str, threshold: float
) -> str:
    """Some write a loss as a negative number, and some call its size a change."""
    if way == "loss" and threshold < 1 and all(unit.value[-1] < 0 for unit in units):
        table.warnings.append(
            "The losses are negative, and are TAKEN as falls. "
            f"If they are gains, give {setting('values')} loss{scale}."
        )
        way = "change"
    if way != "level" and _all_move_away(units, way + scale, threshold):
        goes, ends = ("rises", "a fall") if threshold < 1 else ("falls", "a rise")
        cause = f"is read as {KINDS[way + scale].meaning}, so every unit {goes}"
        raise _unclear(table, units, f"{cause}, while the threshold is {ends}")
    return way + scale


def _start_share(units: Sequence[UnitReadings]) -> float:
    """How large the first values are beside the largest."""
    largest = np.median([abs(unit.value).max() for unit in units])
    return float(np.median([abs(unit.value[0]) for unit in units]) / largest) if largest else 0.0


def _all_move_away(units: Sequence[UnitReadings], kind: str, threshold: float) -> bool:
    ends = np.array([KINDS[kind].to_level(unit.value[[0, -1]]) for unit in units])
    growth = (ends[:, 1] - ends[:, 0]) * (np.sign(ends[:, 0]) if kind == "level" else 1)
    return bool((growth * (threshold - 1) < 0).all())


def _unclear(table: Table, units: Sequence[UnitReadings], cause: str) -> Refused:
    return table.refusal(f"{cause}. To say what it is, {_ask_for_kind()}", column=units[0].column)


def _ask_for_kind() -> str:
    return f"give {setting('values')} with one of {', '.join(KINDS)}"
