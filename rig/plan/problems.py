"""What is wrong with a key of a file, and how that is put to the person who wrote it."""

import difflib
from bisect import bisect
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from rig.plan.values import written_keys

MAX_PROBLEMS = 50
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
        return f"must be a table, not {given}"
    return f"{error['msg'].replace('Input should', 'must')}, not {given}"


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
