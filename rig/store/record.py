"""An open record. Only this package gives it statements: other layers call its typed functions."""

import sqlite3
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

from rig.plan.programme import Programme

if TYPE_CHECKING:
    from analysis.life.data import Floats

T = TypeVar("T")

Statement = sa.Executable


class Junctions(NamedTuple):
    """A unit's ages and temperatures before `until_h`. Valid while the ledger has this entry."""

    ledger_id: int
    entry: Hashable
    until_h: int
    rows: "Floats"


@dataclass
class Derived:
    """A cache of what is slow to work out from the record."""

    programme: Programme | None = None
    powers_w: dict[tuple[Hashable, float | None], float | None] = field(default_factory=dict)
    """By a sweep's whole row and the photocurrent. A restored backup gives old ids to new rows."""
    junctions: dict[int, Junctions] = field(default_factory=dict)
    """By unit."""
    lacks_rows: bool = False
    """It is of format 1, and the rows that it lacks have not been worked out yet."""


class Record:
    """Its reads all see the record as it was at one instant."""

    def __init__(self, database: Path, connection: sa.Connection, derived: Derived) -> None:
        self.database = database
        self.connection = connection
        self.derived = derived
        self.sqlite = cast(sqlite3.Connection, connection.connection.driver_connection)

    def tuples(self, statement: Statement, **parameters: Any) -> list[tuple[Any, ...]]:
        try:
            return list(map(tuple, self.connection.execute(statement, parameters).all()))
        except ValueError as error:  # a word that its column cannot hold
            raise sqlite3.DatabaseError(f"it is damaged: {error}") from None

    def rows(self, kind: Callable[..., T], statement: Statement, **parameters: Any) -> list[T]:
        return [kind(*row) for row in self.tuples(statement, **parameters)]

    def first(self, kind: Callable[..., T], statement: Statement, **parameters: Any) -> T | None:
        return next(iter(self.rows(kind, statement, **parameters)), None)

    def value(self, statement: Statement, **parameters: Any) -> Any:
        return next((row[0] for row in self.tuples(statement, **parameters)), None)

    def last_id(self, table: sa.Table) -> int:
        """Nothing is ever deleted, so this is its number of rows too."""
        return int(self.value(_last_id(table)) or 0)


class Transaction(Record):
    """Rows that reach the disk together, under one time stamp."""

    def __init__(
        self, database: Path, connection: sa.Connection, derived: Derived, utc_s: float
    ) -> None:
        super().__init__(database, connection, derived)
        self.utc_s = utc_s

    def add(self, table: sa.Table, **row: Any) -> int:
        """Append one row, and return its id."""
        sql = _insert(table, ("utc_s", *row))
        return cast(int, self.sqlite.execute(sql, (self.utc_s, *row.values())).lastrowid)

    def add_all(self, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> range:
        """Append rows that have the same keys in the same order, and return their ids."""
        if not rows:
            return range(0)
        *firsts, last = rows
        self.add_tuples(table, ("utc_s", *last), [(self.utc_s, *row.values()) for row in firsts])
        last_id = self.add(table, **last)
        return range(last_id - len(firsts), last_id + 1)

    def add_tuples(
        self, table: sa.Table, columns: tuple[str, ...], rows: list[tuple[Any, ...]]
    ) -> None:
        self.sqlite.executemany(_insert(table, columns), rows)


def columns_of(kind: Any, table: sa.FromClause) -> sa.Select[Any]:
    """The table's columns that have the names of the row type's fields, in their order."""
    return sa.select(*table.c[tuple(kind._fields)])


def newest(statement: sa.Select[Any], table: sa.Table) -> sa.Select[Any]:
    return statement.order_by(table.c.id.desc()).limit(1)


def engine_over(connect: Callable[[], sqlite3.Connection]) -> sa.Engine:
    """It pools nothing: a connection that stayed open would keep the log from being emptied."""
    return sa.create_engine("sqlite://", creator=connect, poolclass=sa.NullPool)


@contextmanager
def sqlites_own_errors() -> Iterator[None]:
    """SQLAlchemy's messages quote the statement and its values, which no user wants to read."""
    try:
        yield
    except sa.exc.DBAPIError as error:
        raise error.orig or error from None


@cache
def _last_id(table: sa.Table) -> sa.Select[Any]:
    return sa.select(sa.func.max(table.c.id))


@cache
def _insert(table: sa.Table, columns: tuple[str, ...]) -> str:
    """Compiled once: binding each point through Core would double the cost of a sweep."""
    target = sa.table(table.name, *(sa.column(table.c[key].name) for key in columns))
    return str(target.insert().compile(dialect=sqlite.dialect()))
