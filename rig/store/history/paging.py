"""The public views as users get them, read by key and never by offset.

An open cursor stops the writer from emptying its log. Rows are only ever added, so a long view
can be read a page at a time, up to the id that was its last at some instant.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import sqlalchemy as sa

from rig.errors import Refused
from rig.store.older import fill_in_derived
from rig.store.reader import snapshot
from rig.store.record import Record
from rig.store.views import PUBLIC, Log, View

Values = tuple[Any, ...]
Rows = list[dict[str, Any]]

LAST_ID = 2**63 - 1


class Page(NamedTuple):
    items: Rows
    next: int | None
    """The key from which the next page goes on. None on the last."""


def read_query(record: Record, sql: str, parameters: Values) -> Rows:
    """A user's own statement."""
    fill_in_derived(record)
    try:
        cursor = record.sqlite.execute(sql, parameters)
        names = [column[0] for column in cursor.description or ()]
        return [dict(zip(names, row, strict=True)) for row in cursor]
    except (sqlite3.OperationalError, sqlite3.ProgrammingError) as error:
        raise Refused(f"{record.database}: the query fails: {error}") from None


def read_whole(record: Record, view: View) -> list[Values]:
    fill_in_derived(record)
    return record.tuples(sa.select(view.plain))


def read_span(
    record: Record, view: View, first_id: int, last_id: int, cell: str | None = None
) -> list[Values]:
    key = view.plain.c[_log(view).key]
    query = sa.select(view.plain).where(key.between(first_id, last_id)).order_by(key)
    if cell is not None and "cell" in view.columns:
        query = query.where(view.plain.c.cell == cell)
    elif cell is not None:
        sweeps = PUBLIC["sweeps"].plain.c
        own = sa.select(sweeps.sweep_id).where(sweeps.sweep_id.between(first_id, last_id))
        query = query.where(key.in_(own.where(sweeps.cell == cell)))
    return record.tuples(query)


def read_page(
    record: Record, view: View, start: int, limit: int, backwards: bool = False, **equal: str | None
) -> Page:
    """Rows beyond the key `start`, whose columns have the values in `equal` that are not None."""
    columns, name = view.plain.c, _log(view).key
    key = columns[name]
    query = sa.select(view.plain).where(
        key < start if backwards else key > start,
        *(columns[column] == value for column, value in equal.items() if value is not None),
    )
    found = record.tuples(query.order_by(key.desc() if backwards else key).limit(limit + 1))
    rows = as_dicts(view, found)
    return Page(rows[:limit], rows[limit - 1][name] if len(rows) > limit else None)


def as_dicts(view: View, rows: Iterable[Values]) -> Rows:
    return [dict(zip(view.columns, row, strict=True)) for row in rows]


class FrozenLog:
    """A long view as `record` sees it. It can be read, and read again, after `record` closes."""

    def __init__(self, record: Record, view: View) -> None:
        self._database, self._view = record.database, view
        self._last_id = record.last_id(_log(view).table)

    def rows(self, cell: str | None = None) -> Iterator[Values]:
        """Oldest first."""
        step = _log(self._view).ids_per_page
        for first_id in range(1, self._last_id + 1, step):
            last_id = min(first_id + step - 1, self._last_id)
            with snapshot(self._database) as record:
                page = read_span(record, self._view, first_id, last_id, cell)
            yield from page


def _log(view: View) -> Log:
    if view.log is None:
        raise TypeError(f"the rows of {view.name} change, so it can only be read whole")
    return view.log
