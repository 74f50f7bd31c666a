"""`open_run`: a run's status, cells, lives and readings, for Python and for the commands."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from analysis.life.exposure import Exposure
from rig.errors import Refused, setting
from rig.plan.programme import Programme
from rig.results.bench.groups import reading_the_bench
from rig.results.bench.status import GroupStatus
from rig.results.status import Status, read_status
from rig.results.units.exposure import read_exposure
from rig.results.units.lives import RunLives, UnitLife, environment, read_lives
from rig.store.folder import RunFolder
from rig.store.history.paging import FrozenLog, Rows, as_dicts, read_query, read_whole
from rig.store.lives import read_measured_lives
from rig.store.reader import snapshot
from rig.store.record import Record
from rig.store.runs import read_run
from rig.store.setups import read_programme
from rig.store.units.rows import read_unit
from rig.store.views import PUBLIC

_LIFE = ("temperature_c", "lower_h", "upper_h")


class Run:
    """Holds no connection: each call opens the record, reads it and closes it.

    Public are `simulated`, `status`, `cells`, `life_data`, `sweeps`, `sweep_points`, `readings`,
    `measurements` and `query`. Rows come as a list of dicts, which `pandas.DataFrame` takes.
    """

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        with self.snapshot() as record:
            self.uuid, self.simulated, _ = read_run(record)

    def snapshot(self) -> AbstractContextManager[Record]:
        return snapshot(self.folder.database)

    def programme(self) -> Programme:
        with self.snapshot() as record:
            return read_programme(record)

    def query(self, sql: str, *parameters: Any) -> Rows:
        """One read-only SQL statement, with a parameter for each ? in it."""
        with self.snapshot() as record:
            return read_query(record, sql, parameters)

    def cells(self) -> Rows:
        """Every cell, with its life if it is in the fit."""
        units = self.lives().units
        return [
            row | (dict.fromkeys(_LIFE) if unit.lower_h is None else _row(unit, _LIFE))
            for unit, row in zip(units, cell_rows(units), strict=True)
        ]

    def life_data(self) -> Rows:
        """The lives that are fitted. A survivor's `upper_h` is None."""
        return life_rows(self.lives().units)

    def sweeps(self, cell: str | None = None) -> Rows:
        """The dark I-V sweeps of one cell or of all, oldest first."""
        return self._view("sweeps", cell)

    def sweep_points(self, cell: str | None = None) -> Rows:
        """The points of those sweeps, by `sweep_id`."""
        return self._view("sweep_points", cell)

    def readings(self, cell: str | None = None) -> Rows:
        """The polls under stress of one cell or of all, oldest first."""
        return self._view("readings", cell)

    def measurements(self, cell: str | None = None) -> Rows:
        """The values imported for one cell or for all, oldest first."""
        view = PUBLIC["measurements"]
        with self.snapshot() as record:
            self._check_cell(record, cell)
            rows = as_dicts(view, read_whole(record, view))
        return [row for row in rows if cell in (None, row["cell"])]

    def _view(self, view: str, cell: str | None = None) -> Rows:
        with self.snapshot() as record:
            self._check_cell(record, cell)
            log = FrozenLog(record, PUBLIC[view])
        return as_dicts(PUBLIC[view], log.rows(cell))

    def _check_cell(self, record: Record, cell: str | None) -> None:
        if cell is not None and read_unit(record, cell) is None:
            raise Refused(f"{self.folder.path}: has no cell {cell!r}")

    def lives(self, **changes: Any) -> RunLives:
        with self.snapshot() as record:
            return read_lives(record, **changes)

    def environment(self) -> str | None:
        with self.snapshot() as record:
            return environment(record)

    def exposure(self, hot_idle: bool = False) -> Exposure:
        with self.snapshot() as record:
            read = read_lives(record)
            if any(each.cycled for each in read.aged):
                raise Refused(
                    f"{self.folder.path}: has thermal cycles, and {setting('exposure')} and "
                    f"{setting('hot_idle')} are for lives in hours"
                )
            if read.degradation:
                raise Refused(
                    f"{self.folder.path}: its lives come from degradation, and "
                    f"{setting('exposure')} and {setting('hot_idle')} are for sudden failures"
                )
            if hot_idle and not all(unit.temperature_measured for unit in read.units):
                raise Refused(
                    f"{self.folder.path}: has a temperature that was not measured, and "
                    f"{setting('hot_idle')} needs that of the cells with no current"
                )
            return read_exposure(record, read, hot_idle)

    def groups(self) -> list[GroupStatus]:
        with reading_the_bench(self.folder) as (record, bench):
            return bench.rows(read_measured_lives(record))

    def status(self) -> dict[str, Any]:
        """The JSON of `altrig status`."""
        return self.read_status().as_json()

    def read_status(self) -> Status:
        return read_status(self.folder)[0]


def open_run(path: str | os.PathLike[str]) -> Run:
    """Read a run, live or finished. `path` is its folder, or the run.sqlite in it."""
    return Run(RunFolder.named_by(Path(path)))


def cell_rows(units: list[UnitLife]) -> Rows:
    """In the columns of the `cells` view."""
    return [_row(unit, PUBLIC["cells"].columns) for unit in units]


def life_rows(units: list[UnitLife]) -> Rows:
    """In the columns of the `life_data` view."""
    return [
        _row(unit, PUBLIC["life_data"].columns) | {"mode": unit.failure_mode}
        for unit in units
        if unit.lower_h is not None
    ]


def _row(unit: UnitLife, columns: Iterable[str]) -> dict[str, Any]:
    values = unit._asdict() | {"state": unit.state.value}
    return {column: values[column] for column in columns}
