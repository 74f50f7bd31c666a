"""What is wrong with a key of a file, and how that is put to the person who wrote it."""

import difflib
import json
import re
from bisect import bisect
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from rig.plan.values import written_keys

MAX_PROBLEMS = 50
_FEW = 12
# What a bare value under these tables is most likely meant for.
_MAIN_KEYS = {"cells": "serial", "instruments": "model"}
KeyPath = tuple[str | int, ...]
_UNITS = {"_k_w": "K/W", "_a": "amperes", "_v": "volts", "_c": "°C", "_k": "kelvin", "_ev": "eV"}


class Problem(NamedTuple):
    key: KeyPath
    cause: str


def spell(key: KeyPath) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)[1:]


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a sentence about a word that is not among the choices."""
    known = {choice.lower(): choice for choice in choices}
    # difflib is slow on many words and on long ones. It gets a short word's neighbours in the
    # alphabet, which in all but a large bench are all the choices.
    ordered, reach = sorted(known), 50 if len(word) <= 32 else 0
    place = bisect(ordered, word.lower())
    neighbours = ordered[max(place - reach, 0) : place + reach]
    if nearest := difflib.get_close_matches(word.lower(), neighbours, n=1):
        return f"did you mean {known[nearest[0]]}?"
    return f"the choices are {', '.join(list(known.values())[:20])}"


def among(word: str, choices: Iterable[str], listed_as: str) -> str:
    """For names in a series, of which the nearest is just another. A few are all given."""
    known = list(dict.fromkeys(choices))
    if len(same := [each for each in known if _bare(each) == _bare(word)]) == 1:
        return f"did you mean {same[0]}?"
    return f"{listed_as} {', '.join(known)}" if 0 < len(known) <= _FEW else suggest(word, known)


def _bare(name: str) -> str:
    """Without case, marks and leading zeros, so that a1 is A01."""
    return re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", name).casefold()


def no_such_slot(name: str, slots: Iterable[str]) -> str:
    return f"the bench has no slot {name}; {among(name, slots, 'it has')}"


def schema_problems(
    schema: type[BaseModel], errors: Iterable[Mapping[str, Any]]
) -> Iterator[Problem]:
    first = islice(errors, 2 * MAX_PROBLEMS + 1)  # up to half are dropped below
    problems = [Problem(error["loc"], _explain(schema, error)) for error in first]
    # A misspelt key is one mistake, not an unknown key and a missing one.
    offered = {(key[:-1], cause) for key, cause in problems}
    for key, cause in problems:
        if cause != "missing" or (key[:-1], f"unknown key; did you mean {key[-1]}?") not in offered:
            yield Problem(key, cause)


def _explain(schema: type[BaseModel], error: Mapping[str, Any]) -> str:
    key, kind, given = str(error["loc"][-1]), error["type"], repr(error["input"])[:80]
    if kind == "extra_forbidden":
        return f"unknown key; {suggest(key, _keys_at(schema, error['loc'][:-1]))}"
    if kind == "missing":
        return "missing"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "float_type":
        unit = next((f" in {unit}" for end, unit in _UNITS.items() if key.endswith(end)), "")
        return f"must be a plain number{unit}, with no quotes, not {given}"
    if kind in ("string_too_short", "too_short"):
        return "must not be empty"
    if kind == "too_long":
        return f"has more than the limit of {error['ctx']['max_length']:,} entries"
    if kind == "string_type":
        return f"must be text in quotes, not {given}"
    if kind == "list_type":
        return f"must be a list of tables: head each with [[{key}]]"
    if kind in ("model_type", "dict_type"):
        return f"must be a table, not {given}{_as_a_table(error['loc'], error['input'])}"
    return f"{error['msg'].replace('Input should', 'must')}, not {given}"


def _as_a_table(key: KeyPath, value: object) -> str:
    if len(key) == 2 and key[0] in _MAIN_KEYS:
        text = str(value)[:80] if isinstance(value, str | int) else "..."
        entry = f"{_MAIN_KEYS[str(key[0])]} = {json.dumps(text, ensure_ascii=False)}"
        return f": write {key[1]} = {{ {entry} }}"
    return f": put its keys under a line [{key[0]}]" if len(key) == 1 else ""


def _keys_at(schema: type[BaseModel], key: KeyPath) -> list[str]:
    kind: Any = schema
    for part in key:
        if hasattr(kind, "model_fields"):
            kind = written_keys(kind)[str(part)].annotation
            kind = get_args(kind)[0] if type(None) in get_args(kind) else kind
            kind = get_args(kind)[0] if get_origin(kind) is Annotated else kind
        else:  # an entry of a list or of a dict
            kind = get_args(kind)[-1]
    return list(written_keys(kind))
