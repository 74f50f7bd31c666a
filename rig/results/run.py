"""A run, as its readers see it."""

import os
import sqlite3
from pathlib import Path
from typing import Any

from analysis.life.exposure import Exposure
from rig.errors import Refused, setting
from rig.results.bench_status import GroupStatus
from rig.results.exposure import read_exposure
from rig.results.fit import summarise_fit
from rig.results.groups import reading_the_bench
from rig.results.health import health_of
from rig.results.lives import RunLives, environment, read_lives
from rig.results.options import rows_of
from rig.results.qualification import summarise_run
from rig.results.status import Status
from rig.results.views import Cut
from rig.store.folder import RunFolder
from rig.store.reader import snapshot
from rig.store.states import run_state

Rows = list[dict[str, Any]]

_LIFE = ("temperature_c", "lower_h", "upper_h")


class Run:
    """Holds no connection: each call opens the record, reads it and closes it.

    Public are `simulated`, `status`, `cells`, `life_data`, `sweeps`, `sweep_points`, `readings`
    and `query`. Rows come as a list of dicts, which `pandas.DataFrame` takes.
    """

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        with snapshot(folder.database) as record:
            simulated = record.value("SELECT simulated FROM run")
            if simulated is None:
                raise sqlite3.DatabaseError("it has lost its identity")
        self.simulated = bool(simulated)

    def query(self, sql: str, *parameters: Any) -> Rows:
        """One read-only SQL statement, with a parameter for each ? in it."""
        with snapshot(self.folder.database) as record:
            try:
                return record.query(sql, *parameters)
            except (sqlite3.OperationalError, sqlite3.ProgrammingError) as error:
                raise Refused(f"{self.folder.database}: the query fails: {error}") from None

    def cells(self) -> Rows:
        """Every cell, with its life if it is in the fit."""
        with snapshot(self.folder.database) as record:
            cells, fates = record.query("SELECT * FROM cells"), read_lives(record).fates()
        return cell_rows(cells, fates)

    def life_data(self) -> Rows:
        """The lives that are fitted. A survivor's `upper_h` is None."""
        return life_rows(self.lives().fates())

    def sweeps(self, cell: str | None = None) -> Rows:
        """The dark I-V sweeps of one cell or of all, oldest first."""
        return self._view("sweeps", cell)

    def sweep_points(self, cell: str | None = None) -> Rows:
        """The points of those sweeps, by `sweep_id`."""
        return self._view("sweep_points", cell)

    def readings(self, cell: str | None = None) -> Rows:
        """The polls under stress of one cell or of all, oldest first."""
        return self._view("readings", cell)

    def _view(self, view: str, cell: str | None = None) -> Rows:
        with snapshot(self.folder.database) as record:
            if cell is not None and not record.value("SELECT 1 FROM cell_log WHERE name = ?", cell):
                raise Refused(f"{self.folder.path}: has no cell {cell!r}")
            cut = Cut(record, view)
        return cut.dicts(cell)

    def lives(self, **changes: Any) -> RunLives:
        with snapshot(self.folder.database) as record:
            return read_lives(record, **changes)

    def environment(self) -> str | None:
        with snapshot(self.folder.database) as record:
            return environment(record)

    def exposure(self, hot_idle: bool = False) -> Exposure:
        with snapshot(self.folder.database) as record:
            read = read_lives(record)
            if read.degradation:
                raise Refused(
                    f"{self.folder.path}: its lives come from degradation, and "
                    f"{setting('exposure')} and {setting('hot_idle')} are for sudden failures"
                )
            return read_exposure(record, hot_idle, rows_of(read.lives))

    def groups(self) -> list[GroupStatus]:
        with reading_the_bench(self.folder) as (_, bench):
            return bench.rows()

    def status(self) -> dict[str, Any]:
        """The JSON of `altrig status`."""
        return self.read_status().as_json()

    def read_status(self) -> Status:
        with reading_the_bench(self.folder) as (record, bench):
            groups = bench.rows()
            name = record.value("SELECT name FROM setups ORDER BY id DESC LIMIT 1")
            # Nothing is ever deleted, so the last id is the count.
            sweeps = record.value("SELECT coalesce(max(id), 0) FROM sweep_log")
            last_reading_at = record.value(
                "SELECT taken_at FROM chamber_readings ORDER BY reading_id DESC LIMIT 1"
            )
            health = health_of(record, self.folder, bench)
            read, outline = read_lives(record), record.outline()
        fates, state = read.fates(), run_state([group.phase for group in groups], bench.is_live)
        judged = outline.get("qualification")
        return Status(
            name=name,
            state=state,
            simulated=self.simulated,
            sweeps=sweeps,
            last_reading_at=last_reading_at,
            health=health,
            groups=[_with_fates(group, fates) for group in groups],
            qualification=summarise_run(outline, state, fates) if judged else None,
            degradation=read.degradation.summary() if read.degradation else None,
            fit=summarise_fit(read.lives, read.options),
        )


def _with_fates(group: GroupStatus, fates: Rows) -> GroupStatus:
    states = [cell["state"] for cell in fates if cell["group_name"] == group.name]
    counts = {"failed": states.count("failed"), "suspect": states.count("suspect")}
    return group.model_copy(update=counts)


def open_run(path: str | os.PathLike[str]) -> Run:
    """Read a run, live or finished. `path` is its folder, or the run.sqlite in it."""
    return Run(RunFolder.named_by(Path(path)))


def life_rows(fates: Rows) -> Rows:
    """In the columns of the `life_data` view."""
    columns = ("cell", "group_name", *_LIFE)
    return [{key: fate[key] for key in columns} for fate in fates if fate["lower_h"] is not None]


def cell_rows(cells: Rows, fates: Rows) -> Rows:
    """Rows of the `cells` view, each with its fate and any life."""
    by_name = {cell["cell"]: cell for cell in cells}
    return [
        by_name[fate["cell"]]
        | {"state": fate["state"], "mode": fate["mode"]}
        | {key: None if fate["lower_h"] is None else fate[key] for key in _LIFE}
        for fate in fates
    ]
