"""Writes the tables of keys in the manual from the models: python -m tests.docs.make_keys

A page has a line such as `<!-- keys of [stress] -->` for each table of its file. The table below
that line is written here, and all else on the page is written by hand.
"""

import ast
import inspect
import json
import re
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from rig.plan import values
from rig.plan.bench.schema import Bench
from rig.plan.plan import Plan
from rig.plan.values import Table, written_keys
from tests.docs.pages import ROOT

FILES = {
    ROOT / "docs/reference/plan-keys.md": Plan,
    ROOT / "docs/reference/bench-keys.md": Bench,
}
TOP = "the file"
_MARKED_TABLE = re.compile(r"(?m)^<!-- keys of (.*) -->\n(?:\n(?:\|.*\n)+)?")
_PLAIN = {float: "number", int: "whole number", bool: "true or false", str: "text"}
# By the marker with which each is annotated.
_NOTATIONS = {
    get_args(values.Duration)[1]: "duration",
    get_args(values.Pause)[1]: "duration",
    get_args(values.SlotNames)[1]: "slots",
    get_args(values.Channels)[1]: "channels",
    get_args(values.Day)[1]: "date",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_TIME_UNITS_S = {"h": 3600, "min": 60, "s": 1, "ms": 0.001}


def descriptions(table):
    """The docstring under each field, by the field's name."""
    body = ast.parse(inspect.getsource(table)).body[0].body
    return {
        field.target.id: " ".join(below.value.value.split())
        for field, below in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def tables(table, path=""):
    """Each table below this one, by its header in the file."""
    for key, field in written_keys(table).items():
        kind, _ = _unwrapped(field)
        if inner := _table_in(kind):
            yield _header(kind, path + key), inner
            yield from tables(inner, f"{path}{key}.")


def rewritten(text, file):
    """The page, with each marked table as the model has it now."""
    known = {TOP: file, **dict(tables(file))}
    if unlike := known.keys() ^ set(_MARKED_TABLE.findall(text)):
        raise ValueError(f"only the model, or only the page, has the keys of {sorted(unlike)}")
    return _MARKED_TABLE.sub(lambda m: f"<!-- keys of {m[1]} -->\n\n{_rows(known[m[1]])}", text)


def _rows(table):
    said = descriptions(table)
    names = {field.alias or name: name for name, field in table.model_fields.items()}
    rows = ["| Key | Value | Default | Meaning |\n", "|---|---|---|---|\n"]
    for key, field in written_keys(table).items():
        if names[key] not in said:
            raise ValueError(f"{table.__name__}.{names[key]} needs a docstring below it")
        rows.append(f"| `{key}` | {_value(field)} | {_default(field)} | {said[names[key]]} |\n")
    return "".join(rows)


def _unwrapped(field):
    """Its type without None, and the limits and markers that are attached to it."""
    kind, marks = field.annotation, list(field.metadata)
    if get_origin(kind) in (Union, UnionType):
        *_, kind = (each for each in get_args(kind) if each is not NoneType)
    if get_origin(kind) is Annotated:
        kind, *more = get_args(kind)
        for mark in more:
            marks += mark.metadata if isinstance(mark, FieldInfo) else [mark]
    return kind, marks


def _table_in(kind):
    inner = get_args(kind)[-1] if get_origin(kind) in (list, dict) else kind
    is_table = get_origin(inner) is None and issubclass(inner, Table)
    return inner if is_table else None


def _header(kind, path):
    return f"[[{path}]]" if get_origin(kind) is list else f"[{path}]"


def _limits(marks):
    names = (*_BOUNDS, "max_length")
    return {name: getattr(mark, name) for mark in marks for name in names if hasattr(mark, name)}


def _notation(marks):
    return next((word for marker, word in _NOTATIONS.items() if marker in marks), None)


def _value(field):
    kind, marks = _unwrapped(field)
    limits = _limits(marks)
    most = limits.pop("max_length", None)
    if get_origin(kind) is Literal:
        *others, last = (f"`{json.dumps(choice)}`" for choice in get_args(kind))
        return f"{', '.join(others)} or {last}" if others else last
    if get_origin(kind) is list:
        entries = "tables" if _table_in(kind) else "texts"
        return f"up to {most:,} {entries}" if most else entries
    if _table_in(kind):
        return "table"
    noun = _notation(marks) or _PLAIN[kind]
    if most:
        return f"{noun}, up to {most:,} characters"
    if limits == {"gt": -273.15}:  # absolute zero goes without saying
        return noun
    shown = {name: _duration(x) if noun == "duration" else _number(x) for name, x in limits.items()}
    if shown.keys() == {"ge", "le"}:
        return f"{noun}, {shown['ge']} to {shown['le']}"
    bounds = " and ".join(f"{_BOUNDS[name]} {limit}" for name, limit in shown.items())
    return f"{noun}, {bounds}" if bounds else noun


def _default(field):
    if field.is_required():
        return "required"
    default, (_, marks) = field.get_default(call_default_factory=True), _unwrapped(field)
    # A zero that no file may give stands for a key that was left out.
    is_absent = default in (None, "", (), [], {}) or default == _limits(marks).get("gt")
    if is_absent or isinstance(default, Table):
        return ""
    if _notation(marks) == "duration":
        return f'`"{_duration(default)}"`'
    written = json.dumps(default) if isinstance(default, bool | str) else _number(default)
    return f"`{written.replace(',', '')}`"


def _number(number):
    return f"{number:,.10g}".replace("e-0", "e-")


def _duration(seconds):
    unit = next((unit for unit, unit_s in _TIME_UNITS_S.items() if seconds >= unit_s), "s")
    return f"{seconds / _TIME_UNITS_S[unit]:g} {unit}"


if __name__ == "__main__":
    for page, file in FILES.items():
        page.write_text(rewritten(page.read_text(encoding="utf-8"), file), encoding="utf-8")
