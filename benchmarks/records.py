"""Records to read: a rehearsed test, and one with ten times its readings and sweeps."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.plan.setup import Setup
from rig.simulation.rehearsal import rehearse
from rig.store.folder import RunFolder
from rig.store.writer import Store

TIMES = 10
# The columns that point at a row of a repeated table. They come to point at its copies.
_REPEATED = {
    "ledger": ("id",),
    "climate_log": ("id",),
    "sweep_log": ("id", "ledger_id"),
    "point_log": ("sweep_id",),
}


def rehearsed(setup: Setup, path: Path, seed: int = 1) -> RunFolder:
    folder = RunFolder(path)
    rehearse(setup, folder, seed)
    return folder


def build(folder: Path, preset: str) -> tuple[Path, Path]:
    plain = rehearsed(parse_setup(*read_preset(preset)), folder / preset)
    tenfold = RunFolder(folder / "tenfold")
    tenfold.path.mkdir()
    Store(tenfold.database, lambda: 0.0, durable=False).close()
    _repeat(plain.database, tenfold.database)
    return plain.path, tenfold.path


@contextmanager
def filling(
    target: Path, source: Path
) -> Iterator[tuple[sqlite3.Connection, dict[str, list[str]]]]:
    """An empty record with the source attached as `plain`, and the columns of the tables to fill.

    Triggers fill the hourly ones.
    """
    with closing(sqlite3.connect(target)) as database, database:
        database.execute("PRAGMA synchronous = OFF")
        database.execute("PRAGMA cache_size = -200000")
        database.execute("ATTACH ? AS plain", (str(source),))
        tables = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE '%_hours'"
        columns = {
            table: [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
            for (table,) in database.execute(f"{tables} AND name != 'alembic_version'").fetchall()
        }
        yield database, columns


def _repeat(source: Path, target: Path) -> None:
    with filling(target, source) as (database, tables):
        for table, columns in tables.items():
            scaled = _REPEATED.get(table, ("ledger_id",))
            values = ", ".join(f"{c} * {TIMES} - copy" if c in scaled else c for c in columns)
            copies = range(TIMES - 1, -1, -1) if table in _REPEATED else [TIMES - 1]
            each = " UNION ALL ".join(f"SELECT {copy} AS copy" for copy in copies)
            database.execute(
                f"INSERT INTO {table} SELECT {values} FROM plain.{table} CROSS JOIN ({each})"
            )
