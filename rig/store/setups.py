"""The programme that a run carries with it, and the two files that it came from."""

import sqlite3
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError
from sqlalchemy import select

from rig.errors import Refused
from rig.plan.document import Document
from rig.plan.load import compile_stored
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.store.record import Record, Transaction, newest
from rig.store.stresses import add_stresses
from rig.store.tables import programmes, setups


class StoredSetup(NamedTuple):
    utc_s: float
    plan_toml: str
    bench_toml: str
    programme_json: str | None
    """None in format 1."""

    @property
    def programme(self) -> Programme:
        return _programme(self.plan_toml, self.bench_toml, self.programme_json)

    def setup(self, database: Path) -> Setup:
        plan_file = Document(f"{database} (its plan)", self.plan_toml)
        return Setup(
            self.programme, plan_file, Document(f"{database} (its bench)", self.bench_toml)
        )


_SETUPS = select(
    *setups.c["utc_s", "plan_toml", "bench_toml"], programmes.c.programme_json
).select_from(setups.outerjoin(programmes))
_NEWEST = newest(_SETUPS, setups)


def read_programme(record: Record) -> Programme:
    """As last amended."""
    if record.derived.programme is None:
        if (stored := record.first(StoredSetup, _NEWEST)) is None:
            raise sqlite3.DatabaseError("its plan is damaged")
        record.derived.programme = stored.programme
    return record.derived.programme


def read_setups(record: Record) -> list[StoredSetup]:
    """The one that the run began with, then each amendment."""
    read_programme(record)  # which refuses a run that has none
    return record.rows(StoredSetup, _SETUPS.order_by(setups.c.id))


def read_setup(record: Record) -> Setup:
    """As last amended."""
    return read_setups(record)[-1].setup(record.database)


def add_setup(record: Transaction, setup: Setup) -> None:
    setup_id = record.add(setups, plan_toml=setup.plan_file.text, bench_toml=setup.bench_file.text)
    record.add(programmes, setup_id=setup_id, programme_json=setup.programme.to_json())
    add_stresses(record, setup.programme)
    record.derived.programme = setup.programme


def add_missing_programmes(record: Transaction) -> None:
    """Those of a run that began in format 1, which kept only the files."""
    missing = _SETUPS.add_columns(setups.c.id).where(programmes.c.id.is_(None))
    for *stored, setup_id in record.tuples(missing):
        compiled = StoredSetup(*stored).programme
        record.add(programmes, setup_id=setup_id, programme_json=compiled.to_json())


@lru_cache(maxsize=32)
def _programme(plan_toml: str, bench_toml: str, programme_json: str | None) -> Programme:
    try:
        if programme_json is None:
            return compile_stored(plan_toml, bench_toml)
        return Programme.from_json(programme_json)
    except (Refused, ValidationError, LookupError, TypeError):
        raise sqlite3.DatabaseError("its plan is damaged") from None
