"""What the pages and the API read from a run, and what they say when it is not there."""

from rig.results.history.event_log import EventPage, search_events
from rig.results.run import Run
from rig.store import runs
from rig.store.history.event_search import Search
from rig.store.history.paging import LAST_ID, Page, Rows, as_dicts, read_page, read_span
from rig.store.units.ledger import Dated, read_entry
from rig.store.units.rows import read_unit, read_units
from rig.store.views import PUBLIC
from rig.web.lab import NotFound


def page(
    run: Run, view: str, start: int, limit: int, backwards: bool = False, **equal: str | None
) -> Page:
    with run.snapshot() as record:
        return read_page(record, PUBLIC[view], start, limit, backwards, **equal)


def newest(run: Run, view: str, limit: int, **equal: str | None) -> Rows:
    return page(run, view, LAST_ID, limit, True, **equal).items


def events(
    run: Run, search: Search, most: int, before: int = LAST_ID, after: int | None = None
) -> EventPage:
    if search.cell is not None:
        known_cell(run, search.cell)
    if search.group_name is not None:
        check_group(run, search.group_name)
    return search_events(run, search, most, before, after)


def known_cell(run: Run, cell: str | None) -> str:
    with run.snapshot() as record:
        if cell is None or read_unit(record, cell) is None:
            raise NotFound(f"This run has no cell {cell}.")
    return cell


def cell_names(run: Run) -> list[str]:
    with run.snapshot() as record:
        return [unit.name for unit in read_units(record)]


def check_group(run: Run, name: str | None) -> None:
    if not any(group.name == name for group in run.programme().groups):
        raise NotFound(f"This run has no group {name}.")


def sweep_points(run: Run, sweep_id: int) -> Rows:
    view = PUBLIC["sweep_points"]
    with run.snapshot() as record:
        if points := read_span(record, view, sweep_id, sweep_id):
            return as_dicts(view, points)
    raise NotFound(f"This run has no sweep {sweep_id}.")


def measurement(run: Run, ledger_id: int | None) -> Dated | None:
    """A poll or a sweep that a finding rests on."""
    with run.snapshot() as record:
        return read_entry(record, ledger_id)


def revision(run: Run) -> str:
    """Changes whenever a figure may have."""
    with run.snapshot() as record:
        return runs.revision(record)
