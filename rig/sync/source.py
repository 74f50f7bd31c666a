"""What a sync reads from a run: the next page of each public view."""

from dataclasses import dataclass
from typing import Any

from rig.store.history.paging import Values, read_span, read_whole
from rig.store.record import Record
from rig.store.views import PUBLIC, View


@dataclass(frozen=True)
class Page:
    view: View
    rows: list[Values]
    after_id: int = 0
    last_id: int = 0
    is_last: bool = True


def read_pages(record: Record, progress: dict[str, Any]) -> list[Page]:
    return [_read_page(record, view, progress.get(view.name)) for view in PUBLIC.values()]


def _read_page(record: Record, view: View, done: Any) -> Page:
    if not view.log:
        return Page(view, read_whole(record, view))
    # Rows that were copied without one of today's columns are copied again.
    after_id = done["last_id"] if done and set(view.columns) <= set(done["columns"]) else 0
    newest_id = record.last_id(view.log.table)
    last_id = min(newest_id, after_id + view.log.ids_per_page)
    rows = read_span(record, view, after_id + 1, last_id)
    return Page(view, rows, after_id, last_id, last_id == newest_id)
