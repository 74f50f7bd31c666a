"""The runs that one dashboard shows, each under an id that is safe in an address."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from rig.errors import Refused
from rig.results.run import Run, open_run


class NotFound(Refused):
    """An address that names no run, cell or group."""


class Lab:
    """Holds paths alone, so a run that appears or is mended later needs no restart."""

    def __init__(self, paths: Sequence[Path]) -> None:
        given = (path.resolve() for path in paths)
        folders = dict.fromkeys(p.parent if p.name == "run.sqlite" else p for p in given)
        names = Counter(folder.name for folder in folders)
        self.paths: dict[str, Path] = {}
        for folder in folders:
            name = folder.name if names[folder.name] == 1 else f"{folder.parent.name}-{folder.name}"
            stem = re.sub(r"[^\w.-]+", "-", name).strip("-.") or "run"
            ids = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
            self.paths[next(id_ for id_ in ids if id_ not in self.paths)] = folder

    @property
    def has_own_page(self) -> bool:
        """A single run's overview is the first page."""
        return len(self.paths) != 1

    def open(self, run_id: str) -> Run:
        if run_id not in self.paths:
            raise NotFound(f"There is no run {run_id} here.")
        path = self.paths[run_id]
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
