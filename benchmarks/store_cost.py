"""Storing a sweep of 100 points, so that it would outlast a power cut.

All write to the temporary folder, in WAL mode with synchronous=FULL, and commit each sweep. altrig
goes through the controller's own call, and also writes the cell's age and verdict. The floor has
only a table of sweeps and one of points. The disk is the point, so this is wall time.
"""

import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path

import numpy as np

from benchmarks.needs import has_peer
from benchmarks.records import rehearsed
from benchmarks.timing import compare, take_turns, wall_s
from drivers.roles import SweepPoint
from rig.control.clock import RealClock
from rig.control.units.ledger import Ledger
from rig.control.units.verdicts import Judgement, Voltages
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.store.states import Verdict
from rig.store.writer import Store

SWEEPS_A_TURN, GOAL = 10, 1.5
BARE = "bare sqlite3"
VOLTS, AMPS = np.linspace(1.2, 3.1, 100), np.geomspace(1e-6, 3.2, 100)
PAIRS = list(zip(VOLTS.tolist(), AMPS.tolist(), strict=True))
_BARE_SCHEMA = """
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA fullfsync = ON;
    CREATE TABLE sweeps (id INTEGER PRIMARY KEY, cell, utc_s);
    CREATE TABLE points (sweep_id, point, voltage_v, current_a, PRIMARY KEY (sweep_id, point))
        WITHOUT ROWID"""

Writer = Iterator[Callable[[], object]]


@contextmanager
def bare(folder: Path) -> Writer:
    def write() -> None:
        with database:
            sql = "INSERT INTO sweeps VALUES (NULL, 'A01', ?)"
            sweep_id = database.execute(sql, (time.time(),)).lastrowid
            rows = [(sweep_id, point, *pair) for point, pair in enumerate(PAIRS)]
            database.executemany("INSERT INTO points VALUES (?, ?, ?, ?)", rows)

    with closing(sqlite3.connect(folder / "bare.sqlite")) as database:
        database.executescript(_BARE_SCHEMA)
        yield write


@contextmanager
def altrig(folder: Path) -> Writer:
    setup, clock = parse_setup(*read_preset("smoke")), RealClock()
    group = setup.programme.groups[0]
    points = [SweepPoint(*pair, False) for pair in PAIRS]
    judgement = Judgement(Verdict.GOOD, "", Voltages(3.1, 2.4))
    with Store(rehearsed(setup, folder / "run").database, clock.utc_s) as store:
        ledger = Ledger(setup.programme, group, store, clock)
        yield partial(ledger.swept, ledger.units[0], points, judgement, True, 25.0, 1)


@contextmanager
def qcodes(folder: Path) -> Writer:
    """At its quickest: all sweeps in one data set, and each as two arrays in one row."""
    from qcodes import dataset

    def write() -> None:
        saver.add_result(("voltage_v", VOLTS), ("current_a", AMPS))
        saver.flush_data_to_database(block=True)

    dataset.initialise_or_create_database_at(folder / "qcodes.db")
    measurement = dataset.Measurement(dataset.load_or_create_experiment("sweeps", "A01"))
    measurement.register_custom_parameter("current_a", paramtype="array")
    measurement.register_custom_parameter("voltage_v", setpoints=["current_a"], paramtype="array")
    with redirect_stdout(StringIO()), measurement.run() as saver:
        saver.dataset.conn.executescript("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")
        yield write


def main(rounds: int) -> None:
    writers = {BARE: bare, "altrig": altrig} | ({"QCoDeS": qcodes} if has_peer("qcodes") else {})
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as opened:
        turns = {
            name: partial(wall_s, opened.enter_context(writer(Path(scratch))), SWEEPS_A_TURN)
            for name, writer in writers.items()
        }
        times_s = take_turns(turns, rounds)
    compare(times_s, BARE, {"altrig": GOAL})
