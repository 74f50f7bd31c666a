"""The column that says whether a unit failed, in words or in codes."""

import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rig.errors import Refused, setting
from rig.files.tables.grid import each
from rig.files.tables.headings import words
from rig.files.tables.hints import LifeHints
from rig.files.tables.table import Table

_WORDS = {
    "failed": "f|fail|failed|failure|exact|dead|died|event|uncensored",
    "survived": "s|c|susp|suspended|suspension|(right[ _-]?)?censored|censor|right|survived"
    "|survivor|alive|running|working|ok|pass|passed|removed|withdrawn",
    "left": "left([ _-]?censored)?",
    "interval": "interval([ _-]?censored)?",
}
_IN_WORDS = {
    "failed": "a failure",
    "survived": "a survivor",
    "left": "a failure before the first inspection",
    "interval": "a failure between inspections",
}
_YES, _NO = {"1", "yes", "y", "true", "t"}, {"0", "no", "n", "false", "f"}


def state_of(word: str) -> str | None:
    return next((state for state, names in _WORDS.items() if re.fullmatch(names, word)), None)


def names_a_mode(state: str) -> bool:
    """As "open" does, and "F", "yes" and 2 do not."""
    code = _code(state)
    return any(map(str.isalpha, code)) and not (state_of(code) or code in _YES | _NO)


def read_states(table: Table, column: int, hints: LifeHints) -> NDArray[np.str_]:
    """For each row: failed, survived, left or interval."""
    of_row, texts = pd.factorize(each(_code, table.texts(column)))
    codes, given = list(texts), _given(hints)
    if hints.failed:
        meaning = _from_flags(table, codes, given)
    else:
        meaning = _by_convention(table, column, [c for c in codes if c not in given]) | given
    states = {code: state for code, state in meaning.items() if state}
    table.forbid(
        np.array([code not in states for code in codes])[of_row],
        column,
        f"could mean a failure or a survivor. Give {setting('failed')} the codes of a failure at "
        f"the row's age, {setting('left')} those of a failure before it, and "
        f"{setting('interval')} those of one between two ages. "
        f"The column holds {', '.join(repr(code[:20]) for code in codes[:8])}",
    )
    said = ", ".join(f"{code!r} is {_IN_WORDS[states[code]]}" for code in sorted(codes)[:8])
    table.notes.append(f"In {table.headings[column]!r}, {said}.")
    return np.array([states[code] for code in codes])[of_row]


def _code(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).strip().lower()
    return re.sub(r"^(-?\d)[.,]0+$|(?<=[a-z])\.$", r"\1", plain)


def flagged_codes(hints: LifeHints) -> list[tuple[str, str, str]]:
    """Each state that a flag lists codes for, with that flag and its list."""
    flags = [
        ("failed", setting("failed"), hints.failed if hints.failed != "all" else None),
        ("left", setting("left"), hints.left),
        ("interval", setting("interval"), hints.interval),
    ]
    return [(state, flag, listed) for state, flag, listed in flags if listed]


def _given(hints: LifeHints) -> dict[str, str]:
    given: dict[str, tuple[str, str]] = {}
    for state, flag, listed in flagged_codes(hints):
        for code in map(_code, listed.split(",")):
            if given.setdefault(code, (state, flag))[0] != state:
                raise Refused(f"{given[code][1]} and {flag} both list {code[:20]!r}")
    return {code: state for code, (state, _) in given.items()}


def _from_flags(table: Table, codes: list[str], given: dict[str, str]) -> dict[str, str | None]:
    meaning = {code: given.get(code) or state_of(code) for code in codes}
    others = [code for code in codes if code not in given]
    if len(others) == 1 and meaning[others[0]] is None:
        meaning[others[0]] = "survived"
    censoring = f"give it to {setting('left')} or {setting('interval')}"
    exact = [code for code in given if given[code] == "failed" and re.fullmatch(r"-?\d+", code)]
    if len(exact) > 1 and "mode" not in table.hints.chosen():
        table.warnings.append(
            f"The codes {' and '.join(exact[:8])} were all read as failures at the row's age. "
            f"If one means left censoring (2 in R) or an interval (3), {censoring} instead. "
            f"If they are failure modes, name their column with {setting('column')} mode=HEADING."
        )
    if others in (["2"], ["3"]) and {"left", "interval"} & set(given.values()):
        table.warnings.append(
            f"{others[0]} was read as a survivor. If it is a failure, as in R, {censoring}."
        )
    return meaning


def _by_convention(table: Table, column: int, codes: list[str]) -> dict[str, str | None]:
    """Programs disagree on 0 and 1 under Status or Censor, so only a plain heading settles them."""
    heading = words(table.headings[column])
    if codes == ["f"] and heading in ("failed", "event"):  # a failure, or R's FALSE
        return {"f": None}
    if codes != ["f"] and set(codes) <= _YES | _NO:
        if re.fullmatch("(is |has )?(failed|failure|event|dead|observed)", heading):
            return {code: "failed" if code in _YES else "survived" for code in codes}
        if re.fullmatch("(is |right )?(censored|suspended|survived)", heading):
            if "1" in codes:
                table.warnings.append(
                    f"1 in {table.headings[column]!r} was read as a survivor. "
                    f"If it marks a failure, give {setting('failed')} 1."
                )
            return {code: "survived" if code in _YES else "failed" for code in codes}
    return {code: state_of(code) for code in codes}
