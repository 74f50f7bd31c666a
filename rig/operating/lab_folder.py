"""A lab's folder: the plans and the runs in it, and nothing that lies outside it."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rig.errors import Refused
from rig.files.decoding import read_text
from rig.plan.bench.descriptions import is_described
from rig.plan.document import Document
from rig.plan.load import load_setup
from rig.plan.problems import KeyPath, Problem
from rig.plan.setup import Setup
from rig.plan.size_limits import MAX_BYTES
from rig.store.files.attachments import FOLDER as ATTACHMENTS
from rig.store.files.backup import is_scheduled_copy
from rig.store.folder import RunFolder

DEPTH = 3
"""Of folders within folders."""

_HAS_GROUPS = re.compile(r"^\s*(\[\[\s*groups\s*\]\]|groups\s*=)", re.MULTILINE)


class LabFolder(NamedTuple):
    path: Path
    """With its links resolved."""

    def holds(self, path: Path) -> bool:
        """Wherever its links and its .. lead."""
        try:
            return path.resolve().is_relative_to(self.path)
        except (OSError, RuntimeError, ValueError):  # a loop of links, or no name of a file
            return False

    def runs(self) -> list[Path]:
        return [path for path in self._entries(self.path, DEPTH) if is_run(path)]

    def plans(self) -> list[str]:
        """Each by its path in the folder, whether or not it keeps the rules."""
        found = filter(_is_plan, self._entries(self.path, DEPTH))
        names = (path.relative_to(self.path).as_posix() for path in found)
        return [name for name in names if name.isprintable()]

    def load_plan(self, name: str) -> Setup:
        """Each file is known to be inside before it is read, as a refusal may quote it."""
        if name not in self.plans():
            raise Refused(f"{self.path}: has no plan {name}")
        plan = Document.read(self.path / name)
        # What is no name of a file, or cannot be read, is left for `load_setup` to explain.
        if isinstance(bench_name := plan.values.get("bench", "bench.toml"), str):
            bench_path = (self.path / name).parent / bench_name
            self._require_inside(bench_path, plan, ("bench",))
            if os.access(bench_path, os.R_OK):
                bench = Document.read(bench_path)
                for key, model in _descriptions(bench):
                    self._require_inside(bench_path.parent / model, bench, key)
        return load_setup(self.path / name)

    def check_backup(self, setup: Setup, run: Path) -> None:
        """A plan names its backup's folder from the run's."""
        if backup := setup.programme.backup:
            self._require_inside(run / backup.folder, setup.plan_file, ("backup", "folder"))

    def check_run(self, run: Path) -> None:
        """Orders write in a run's folder, and pages read there."""
        doubtful = (Path(e.path) for e in _listed(run) if not e.is_file(follow_symlinks=False))
        for path in (run, *doubtful):
            if not self.holds(path):
                raise Refused(f"{path}: leads out of the lab's folder")

    def _require_inside(self, path: Path, document: Document, key: KeyPath) -> None:
        if not self.holds(path):
            cause = "leads out of the lab's folder, so this plan is for the command line alone"
            raise Refused(document.describe([Problem(key, cause)]))

    def _entries(self, folder: Path, depth: int) -> Iterator[Path]:
        """Its runs and TOML files. An uploaded file must not pass for a plan."""
        for entry in _listed(folder):
            path, is_folder = Path(entry.path), entry.is_dir(follow_symlinks=False)
            if entry.name.startswith(".") or entry.name == ATTACHMENTS:
                continue
            # A link inside the folder leads to what is found anyway, and a junction may lead out.
            if entry.is_file(follow_symlinks=False) and path.suffix == ".toml":
                yield path
            elif is_folder and self.holds(path) and not is_scheduled_copy(path):
                if is_run(path):
                    yield path
                elif depth > 1:
                    yield from self._entries(path, depth - 1)


def is_run(path: Path) -> bool:
    """Or was one, and has lost its record."""
    folder = RunFolder(path)
    return os.path.lexists(folder.database) or os.path.lexists(folder.known_bench)


def _listed(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return sorted(entries, key=lambda entry: entry.name)
    except OSError:  # it has just gone, or is another user's, as lost+found is
        return []


def _is_plan(path: Path) -> bool:
    if is_run(path):
        return False
    try:
        return path.name == "plan.toml" or bool(_HAS_GROUPS.search(read_text(path, MAX_BYTES)))
    except Refused:  # too large for one, or no text
        return False


def _descriptions(bench: Document) -> Iterator[tuple[KeyPath, str]]:
    instruments = bench.values.get("instruments")
    for name, entry in instruments.items() if isinstance(instruments, dict) else ():
        model = entry.get("model") if isinstance(entry, dict) else None
        if isinstance(model, str) and is_described(model):
            yield ("instruments", name, "model"), model
