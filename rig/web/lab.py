"""The runs that one dashboard shows, each under an id that is safe in an address."""

import itertools
import os
import re
import threading
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from rig.errors import Refused
from rig.operating.lab_folder import LabFolder, is_run
from rig.results.run import Run, open_run
from rig.store.folder import RunFolder


class NotFound(Refused):
    """An address that names no run, cell or group."""


def home_of(run_id: str) -> str:
    """The address of a run's overview."""
    return f"/runs/{quote(run_id)}"


class Lab:
    """Holds paths alone, so a run that appears or is mended later needs no restart."""

    def __init__(self, paths: Sequence[Path], is_operated: bool = False) -> None:
        """`paths` are runs, or one folder of plans and runs."""
        self.is_operated = is_operated
        self._given = list(dict.fromkeys(RunFolder.named_by(p.resolve()).path for p in paths))
        self._ids: dict[Path, str] = {}
        self._naming = threading.Lock()

    @property
    def folder(self) -> LabFolder | None:
        """None where runs are served. An empty folder may yet become a run."""
        if len(self._given) != 1 or is_run(path := self._given[0]):
            return None
        return LabFolder(path) if os.access(path, os.R_OK) and path.is_dir() else None

    @property
    def paths(self) -> dict[str, Path]:
        """By id. A run keeps its id when others appear, so an open page never orders another."""
        runs = folder.runs() if (folder := self.folder) else self._given
        names = Counter(run.name for run in runs)
        with self._naming:
            for run in (run for run in runs if run not in self._ids):
                name = run.name if names[run.name] == 1 else f"{run.parent.name}-{run.name}"
                stem = re.sub(r"[^\w.-]+", "-", name).strip("-.") or "run"
                ids = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
                self._ids[run] = next(id_ for id_ in ids if id_ not in self._ids.values())
            return {self._ids[run]: run for run in runs}

    @property
    def plans(self) -> list[str]:
        return folder.plans() if (folder := self.folder) else []

    @property
    def has_own_page(self) -> bool:
        """A single run's overview is the first page."""
        return len(self._given) != 1 or self.folder is not None

    def run_folder(self, run_id: str) -> RunFolder:
        """It need not be readable: a bench is made safe without its record."""
        if (path := self.paths.get(run_id)) is None:
            raise NotFound(f"There is no run {run_id} here.")
        if folder := self.folder:
            folder.check_run(path)
        return RunFolder(path)

    def open(self, run_id: str) -> Run:
        path = self.run_folder(run_id).path
        try:
            run = open_run(path)
            run.programme()
        except OSError as error:
            raise Refused(f"{path}: cannot be read: {error.strerror}") from None
        return run

    def problems(self) -> list[str]:
        problems = []
        for run_id in self.paths:
            try:
                self.open(run_id)
            except Refused as error:
                problems.append(str(error))
        return problems
