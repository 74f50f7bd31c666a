"""What to type next, when a command that was refused had been given the wrong file or folder.

It is asked only after the refusal, so it never stands between an order and a bench made safe.
"""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from rig.cli.start.init import PRESETS
from rig.system import quoted

# What each argument or flag must name, by its term in the help.
_WANTED = {
    "RUN": {"run"},
    "RUN...": {"run", "folder"},
    "PLAN": {"plan"},
    "PLAN-OR-RUN": {"plan", "run"},
    "BENCH": {"bench"},
    "SOURCE": {"run", "file"},
    "SOURCE...": {"run", "file"},
    "TABLE": {"file"},
    "WEATHER...": {"file"},
    "--bench FILE": {"bench"},
    "--run SOURCE": {"run", "file"},
    "--table TABLE": {"file"},
    "--outdoor TABLE": {"file"},
    "--field FILE.json": {"file"},
    "--attach FILE": {"file", "plan", "bench"},
}
_USUAL_NAMES = {"run": "run.sqlite", "plan": "plan.toml", "bench": "bench.toml"}
_TABLES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods"}
_MOST_LISTED = 5


@dataclass(frozen=True)
class Typed:
    command: str
    words: Sequence[str]
    paths: Mapping[str, Sequence[Path]]
    """By their terms in the help."""

    def with_words(self, changes: Mapping[Path, object]) -> str:
        words = (str(changes.get(Path(word), word)) for word in self.words)
        # A database's URL may hold a password, and may have been typed in any place.
        shown = ("URL" if re.search(r"://|password=", word) else quoted(word) for word in words)
        return " ".join([self.command, *shown])


def advice(typed: Typed) -> str | None:
    given = [
        (path, _WANTED[term])
        for term, paths in typed.paths.items()
        if term in _WANTED
        for path in paths
        if str(path) != "-"
    ]
    try:
        wrong = [(path, wanted) for path, wanted in given if not wanted & _kinds(path)]
        if len(wrong) == 2:
            (first, for_first), (second, for_second) = wrong
            if for_first & _kinds(second) and for_second & _kinds(first):
                swapped = typed.with_words({first: second, second: first})
                return f"They go the other way round: {swapped}"
        return _for_input(typed, *wrong[0]) if wrong else _for_other_paths(typed)
    except (OSError, ValueError):  # the path cannot be looked at, and the refusal has said why
        return None


def _kinds(path: Path) -> set[str]:
    """A folder stands for each usual file in it, and may so be a plan, a bench and a run."""
    if path.is_dir():
        return {"folder", *(kind for kind, name in _USUAL_NAMES.items() if (path / name).exists())}
    if not path.exists():
        return set()
    if path.name == _USUAL_NAMES["run"]:
        return {"run"}
    if not path.is_file():  # a pipe, which has been read and might hold anything
        return {"file", "plan", "bench"}
    with path.open("rb") as file:
        start = file.read(1_000_000).replace(b"\0", b"")  # UTF-16 too
    if re.search(rb"\[\[ *groups", start):
        return {"plan"}
    if re.search(rb"\[\[ *fixtures", start):
        return {"bench"}
    return {"plan", "bench"} if path.suffix == ".toml" else {"file"}


def _for_input(typed: Typed, path: Path, wanted: set[str]) -> str:
    kinds, wanted = _kinds(path), {"plan"} if wanted == {"plan", "run"} else wanted
    if typed.command == "altrig run" and "run" in kinds:
        return f"That is a run. To carry on with it: altrig run --out {quoted(str(path))}"
    if typed.command.endswith(" report") and kinds == {"file"} and path.suffix.lower() in _TABLES:
        (out,) = typed.paths["--out FILE.html"]
        line = f"altrig fit {quoted(str(path))} --report {quoted(str(out))}"
        return f"That is a table. For its report: {line}"
    if typed.command == "altrig import" and "run" in wanted and _is_not_started(path):
        plan = path if "plan" in kinds else path.parent if "plan" in _kinds(path.parent) else "PLAN"
        run = path / "run" if "plan" in kinds else path
        others = (
            f"Or name a run, such as {_listed(found)}." if (found := _found(Path(), "run")) else ""
        )
        return (
            f"Start the test first: altrig run {quoted(str(plan))} --out {quoted(str(run))}\n"
            f"Then import the table. Values dated before the start are fine. {others}"
        ).rstrip()
    if str(path) in PRESETS and not kinds and "file" not in wanted:
        return f"That is a preset. To write its files first: altrig init {path} {path}"
    if len(meant := _meant(path, wanted)) == 1:
        return f"Did you mean: {typed.with_words({path: meant[0]})}"
    if "run" in wanted and "plan" in kinds and not meant:
        return f"That is a plan, and a run's folder is needed. {_how_to_start(path)}"
    is_for_data = "file" in wanted and path.suffix and not meant
    if "run" in wanted and not is_for_data and (runs := meant or _found(Path(), "run")):
        return f"Name a run, such as {_listed(runs)}, as RUN in: {typed.with_words({path: 'RUN'})}"
    if "file" in wanted:
        line = typed.with_words({path: "FILE"})
        return f"Name a file of data, by its path from {Path.cwd()}, as FILE in: {line}"
    if "plan" not in wanted and "bench" not in wanted:
        return f"No run is in or just below {Path.cwd()}. Go to its folder, or try: altrig demo"
    kind = "plan" if "plan" in wanted else "bench"
    if files := meant or _found(Path(), kind):
        line = typed.with_words({path: kind.upper()})
        return f"Name a {kind} file, such as {_listed(files)}, as {kind.upper()} in: {line}"
    return f"To choose a preset and write a {kind} file from it: altrig init"


def _is_not_started(path: Path) -> bool:
    """Whether it could be the folder of a test that is still to start."""
    return (
        "plan" in _kinds(path) and not _found(path, "run") if path.is_dir() else not path.exists()
    )


def _meant(path: Path, wanted: set[str]) -> list[Path]:
    """What is wanted, in or beside the path. For one that is not there, a file of a like name."""
    if not path.exists():
        # Never a run: an order must not be led to another test by the look of its name.
        names = [each.name for each in path.parent.glob("*")]
        alike = (path.parent / name for name in difflib.get_close_matches(path.name, names, 1, 0.8))
        return [each for each in alike if (wanted - {"run"}) & _kinds(each)]
    folder = path if path.is_dir() else path.parent
    if "run" in wanted:
        is_of_a_test = path.is_dir() or _kinds(path) != {"file"} or "run" in _kinds(folder)
        return _found(folder, "run") if is_of_a_test else []
    if "run" in _kinds(folder) and not wanted & _kinds(folder):
        folder = folder.parent
    usual = (folder / _USUAL_NAMES[kind] for kind in wanted & _kinds(folder))
    return [each for each in usual if each != path] or [
        each for kind in wanted - {"file"} if path.is_dir() for each in _found(path, kind)
    ]


def _found(folder: Path, kind: str) -> list[Path]:
    """In a folder, and two levels below it."""
    name = _USUAL_NAMES[kind]
    files: Iterator[Path] = chain.from_iterable(folder.glob("*/" * n + name) for n in range(3))
    return sorted(file.parent if kind == "run" else file for file in islice(files, _MOST_LISTED))


def _for_other_paths(typed: Typed) -> str | None:
    for term, (path, *_) in typed.paths.items():
        if term in ("DIR", "--out DIR", "--out RUN") and path.is_file():
            return f"That is a file. Name a folder in: {typed.with_words({path: 'FOLDER'})}"
        if term.endswith((" FILE.html", " FILE.log", " PLAN")) and not path.parent.exists():
            return f"Its folder is not there yet. To make it: mkdir {quoted(str(path.parent))}"
        if term == "--cell-file FILE.toml" and _kinds(path) != {"plan", "bench"}:
            return "To write a cell file that you can edit: altrig injection --example > cell.toml"
    if typed.command == "altrig run" and "PLAN" not in typed.paths:
        (run,) = typed.paths["--out RUN"]
        if "plan" in _kinds(run) and not _found(run, "run"):
            return f"That holds a plan, and no run yet. {_how_to_start(run)}"
        if "run" not in _kinds(run):
            new = " ".join(["altrig run PLAN", typed.with_words({}).removeprefix("altrig run ")])
            return f"{_for_input(typed, run, {'run'})}\nA new test needs its plan: {new}"
    return None


def _how_to_start(plan: Path) -> str:
    run = (plan if plan.is_dir() else plan.parent) / "run"
    line = f"altrig run {quoted(str(plan))} --out {quoted(str(run))}"
    return f"To start its test: {line}\nAdd --simulate to rehearse it with no bench."


def _listed(paths: Sequence[Path]) -> str:
    return " or ".join(quoted(str(path)) for path in paths)
