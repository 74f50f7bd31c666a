"""A lab's worth of long records, which look live and go on growing."""

import sqlite3
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from benchmarks.records import filling
from rig.control.session import Host
from rig.control.start import run_test
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.simulation.bench import SimulatedBench
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from rig.store.climates import add_climate, last_climate
from rig.store.folder import RunFolder
from rig.store.record import Transaction
from rig.store.setups import read_programme
from rig.store.states import Entry
from rig.store.units.ledger import add_entries, last_entry
from rig.store.units.rows import read_units
from rig.store.writer import Store

POLL_S = 600.0
# By table and column. The numbers differ so that no answer that is kept for one run serves another.
_CHANGED = {
    "run": {"simulated": "0", "uuid": ":uuid"},
    "programmes": {
        "programme_json": "replace(replace(programme_json, '::<', :host), '>::', :domain)"
    },
    "ledger": {"mean_junction_c": "mean_junction_c + :number / 100.0"},
    "point_log": {"voltage_v": "voltage_v * (1 + :number / 1e4)"},
    "climate_log": {"id": "id * 60 - minute", "utc_s": "utc_s - 60 * minute"},
}
# A real controller reads a group that has ended each minute, which would take too long to simulate.
_EACH_MINUTE = """
    CROSS JOIN (WITH RECURSIVE minutes(minute) AS (
        SELECT 0 UNION ALL SELECT minute + 1 FROM minutes WHERE minute < 59
    ) SELECT * FROM minutes)
    LEFT JOIN (
        SELECT group_name AS ended, min(utc_s) AS cool_s FROM plain.phase_log
        WHERE phase = 'finished' AND safe_to_open GROUP BY group_name
    ) ON ended = group_name
    WHERE minute = 0 OR utc_s - 60 * minute > cool_s
    ORDER BY 1
"""


def papers_test(path: Path, days: float) -> Path:
    """The record of the cpv-life preset, begun so many days ago, as it is while the test runs."""
    now_s, folder = time.time(), RunFolder(path / "rehearsal")
    setup, clock = parse_setup(*read_preset("cpv-life")), VirtualClock(now_s - days * 86400)
    bench = SimulatedBench(setup.bench, 1, clock.now_s)

    def is_now(_controller: object) -> bool:
        if clock.utc_s() < now_s:
            return False
        # Before the controller signs off, which would end the stress.
        with (
            closing(sqlite3.connect(f"{folder.database.as_uri()}?mode=ro", uri=True)) as live,
            closing(sqlite3.connect(path / "running.sqlite")) as copy,
        ):
            live.backup(copy)
        return True

    def opener(name: str, _entry: object) -> MemoryTransport:
        return MemoryTransport(bench.instruments[name], clock)

    run_test(setup, folder, Host(clock, opener, True, POLL_S, is_now, cool_poll_s=3600))
    return path / "running.sqlite"


def unlike_copy(record: Path, path: Path, number: int) -> RunFolder:
    """A real run on a bench of its own, with temperatures and curves that differ by a hair."""
    folder = RunFolder(path)
    path.mkdir(parents=True)
    Store(folder.database, time.time, durable=False).close()
    own = {"uuid": str(uuid.uuid4()), "host": f"::{number}-", "domain": ".invalid::"}
    with filling(folder.database, record) as (database, tables):
        for table, columns in tables.items():
            values = ", ".join(_CHANGED.get(table, {}).get(name, name) for name in columns)
            copy = f"INSERT INTO {table} SELECT {values} FROM plain.{table}"
            copy += _EACH_MINUTE if table == "climate_log" else ""
            database.execute(copy, own | {"number": number})
    return folder


@contextmanager
def looking_live(folder: RunFolder) -> Iterator[Store]:
    """Holds the locks and the writer's connection, as a controller does."""
    with folder.claim(), folder.watching(), Store(folder.database, time.time, False) as store:
        yield store


def add_poll(record: Transaction) -> None:
    """Each chamber is read again, and each cell under stress is seen good at a greater age."""
    for group in read_programme(record).groups:
        add_climate(record, group.name, *last_climate(record, group.name)[1:])
    gain_h = POLL_S / 3600
    last = (last_entry(record, unit.id).entry for unit in read_units(record) if unit.energised)
    later = [
        e._replace(entry=Entry.POLL, min_h=e.min_h + gain_h, max_h=e.max_h + gain_h) for e in last
    ]
    add_entries(record, later)
