"""The column that says whether a unit failed, in words or in codes."""

import re

import numpy as np
from numpy.typing import NDArray

from rig.errors import setting
from rig.files.headings import words
from rig.files.table import Table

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


def read_states(table: Table, column: int, failed: str | None) -> NDArray[np.str_]:
    """For each row: failed, survived, left or interval."""
    texts = table.texts(column)
    spelled = {text: _code(text) for text in dict.fromkeys(texts)}
    codes = list(dict.fromkeys(spelled.values()))
    meaning = _from_flag(codes, failed) if failed else _by_convention(table, column, codes)
    states = {code: state for code, state in meaning.items() if state}
    for text, code in spelled.items():
        if code not in states:
            raise table.fault(
                texts.index(text),
                column,
                "could mean a failure or a survivor. Give every value that means a failure with "
                f"{setting('failed')}. "
                f"The column holds {', '.join(repr(code[:20]) for code in codes[:8])}",
            )
    said = ", ".join(f"{code!r} is {_IN_WORDS[states[code]]}" for code in sorted(codes)[:8])
    table.notes.append(f"In {table.headings[column]!r}, {said}.")
    return np.array([states[spelled[text]] for text in texts])


def _code(text: str) -> str:
    return re.sub(r"^(\d)[.,]0+$", r"\1", text.strip().lower())


def _from_flag(codes: list[str], failed: str) -> dict[str, str | None]:
    failures = {_code(code) for code in failed.split(",")}
    others = [code for code in codes if code not in failures]
    meaning = {code: "failed" if code in failures else state_of(code) for code in codes}
    if len(others) == 1 and meaning[others[0]] is None:
        meaning[others[0]] = "survived"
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
