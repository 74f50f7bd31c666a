"""A TOML file that a person wrote, and how to point them at a place in it."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from rig.errors import Refused
from rig.files.decoding import read_text
from rig.plan.problems import MAX_PROBLEMS, KeyPath, Problem, schema_problems, spell
from rig.plan.size_limits import MAX_BYTES, MAX_DEPTH, excesses, outline

Schema = TypeVar("Schema", bound=BaseModel)

_PART = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_KEY = rf"{_PART}(?:\s*\.\s*{_PART}){{0,{MAX_DEPTH}}}"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_KEY})\s*\]")
_ASSIGNMENT = re.compile(rf"\s*({_KEY})\s*=")
# What to say of a line that is not TOML, by the first pattern that it matches.
_SYNTAX_HINTS = (
    (r"[“”‘’]", 'Use straight quotes: "'),
    (r"[\u00a0\u2000-\u200b\u202f\u3000]", "It holds a special space: type the line again."),
    (r"^```", "Delete this line, and the one like it at the end."),
    (r'=\s*"[^"]*\\', "Write a path with / in place of \\."),
    (r"=\s*-?[\d.]+\s*[^\d\s.#]", 'Write numbers as 3.2, with no unit, and durations as "12 h".'),
    (r"=\s*(True|TRUE|False|FALSE|[Yy]es|[Nn]o)\b", "Write true or false."),
    (r"^[\w-]+\s*=\s*[A-Za-z]", "Put text in quotes."),
)


@dataclass(frozen=True)
class Document:
    name: str
    text: str

    @classmethod
    def read(cls, path: Path) -> "Document":
        return cls(str(path), read_text(path, MAX_BYTES))

    @classmethod
    def find(cls, path: Path, usual_name: str) -> "Document":
        """Read the file, or the one of the usual name if `path` is a folder."""
        with suppress(OSError):  # reading it will say why
            if path.is_dir():
                path /= usual_name
        return cls.read(path)

    @cached_property
    def values(self) -> dict[str, Any]:
        for offset, cause in excesses(self._outline):
            line = self.text.count("\n", 0, offset) + 1
            raise Refused(f"{self.name}:{line}: {cause}")
        try:
            return tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            raise Refused(f"{self.name}: not valid TOML: {error}{self._hint(error)}") from None

    def parse(self, schema: type[Schema]) -> Schema:
        try:
            return schema.model_validate(self.values, context=count(1))
        except ValidationError as error:
            errors = error.errors(include_url=False)
            raise Refused(self.describe_first(schema_problems(schema, errors))) from None

    def describe(self, problems: Iterable[Problem]) -> str:
        placed = sorted((self._line_of(key), self.place_of(key), cause) for key, cause in problems)
        return "\n".join(f"{place}: {cause}" for _, place, cause in placed)

    def place_of(self, key: KeyPath) -> str:
        return f"{self.name}:{self._line_of(key)}: {spell(key)}"

    def describe_first(self, problems: Iterable[Problem]) -> str:
        """No more than a person would read. Those beyond are not even looked for."""
        first = [Problem(key, _shorten(cause)) for key, cause in islice(problems, MAX_PROBLEMS + 1)]
        more = f"\n{self.name}: has more problems; only {MAX_PROBLEMS} are shown at a time"
        return self.describe(first[:MAX_PROBLEMS]) + (more if first[MAX_PROBLEMS:] else "")

    def refuse_any(self, problems: Iterable[Problem]) -> None:
        if description := self.describe_first(problems):
            raise Refused(description)

    @cached_property
    def _outline(self) -> str:
        return outline(self.text)

    def _hint(self, error: Exception) -> str:
        place = re.search(r"at line (\d+)", str(error))
        if place is None:
            return ""
        line = self.text.split("\n")[int(place[1]) - 1].strip(" \t")[:200]
        if re.search("Cannot (overwrite|declare|mutate)|Duplicate", str(error)):
            return f"\n  {line}\n  This is given twice: keep one."
        code = line.partition("#")[0]
        hints = [hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, code)]
        return "".join(f"\n  {text}" for text in (line, *hints[:1]))

    def _line_of(self, key: KeyPath) -> int:
        """The line of the key, or of the nearest table that holds it."""
        prefixes = (key[:length] for length in range(len(key), 0, -1))
        return next((self._lines[prefix] for prefix in prefixes if prefix in self._lines), 1)

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        # Neither tomllib nor tomlkit keeps the position of a key that parsed.
        lines: dict[KeyPath, int] = {}
        seen: Counter[KeyPath] = Counter()
        table: KeyPath = ()
        number, start = 1, 0
        # By the outline, so that what only looks like a key in a long text is passed over.
        for found in re.finditer(r"[=\[].*", self._outline):
            previous, start = start, self._outline.rfind("\n", 0, found.start()) + 1
            number += self.text.count("\n", previous, start)
            line = self.text[start : found.end()]
            if header := _HEADER.match(line):
                table = _split(header[2])
                lines.setdefault(table, number)
                if header[1] == "[[":
                    seen[table] += 1
                    table = (*table, seen[table] - 1)
                    lines[table] = number
            elif assignment := _ASSIGNMENT.match(line):
                lines.setdefault(table + _split(assignment[1]), number)
        return lines


def _shorten(cause: str) -> str:
    """From the middle, as a long value is quoted between the words that explain it."""
    return cause if len(cause) <= 1000 else f"{cause[:300]} … {cause[-300:]}"


def _split(key: str) -> KeyPath:
    return tuple(part.strip("\"'") for part in re.findall(_PART, key))
