"""The shapes of those answers of the API that are not results. Keys may be added, none renamed."""

from typing import Any, Generic, TypeVar, get_type_hints

from pydantic import BaseModel, Field, create_model

from rig.results.units.lives import UnitLife
from rig.store.states import RunState
from rig.store.views import PUBLIC

Item = TypeVar("Item")

_NULL_IN_A_CELL = {"slot": "Null once it has left the bench.", "upper_h": "Null for a survivor."}


class Problem(BaseModel):
    detail: str


class RunEntry(BaseModel):
    id: str
    name: str | None = None
    state: RunState | None = None
    problem: str | None = Field(
        default=None, description="Why the run cannot be read, if it cannot."
    )


class Runs(BaseModel):
    runs: list[RunEntry]


class Items(BaseModel, Generic[Item]):
    items: list[Item]


class Page(Items[Item], Generic[Item]):
    next: int | None = Field(description="The `after` of the next page. Null on the last.")


class PlotlyFigure(BaseModel):
    data: list[dict[str, Any]]
    layout: dict[str, Any]


def _row(name: str, view_name: str) -> Any:
    """The model of a public view's row."""
    fields: dict[str, Any] = {
        column: (kind | None if may_be_null else kind, ...)
        for column, (kind, may_be_null) in PUBLIC[view_name].value_types.items()
    }
    return create_model(name, **fields)


def _cell() -> Any:
    """The `cells` view and the life that is fitted, which a cell that is left out lacks."""
    kinds = get_type_hints(UnitLife) | {"temperature_c": float | None}
    columns = *PUBLIC["cells"].columns, "temperature_c", "lower_h", "upper_h"
    fields: dict[str, Any] = {
        column: (kinds[column], Field(description=_NULL_IN_A_CELL.get(column)))
        for column in columns
    }
    return create_model("Cell", **fields)


# mypy cannot take a model that is made at run time for a type.
_items: Any = Items
_page: Any = Page
CELLS = _items[_cell()]
EVENTS = _page[_row("Event", "events")]
READINGS = _page[_row("Reading", "readings")]
CHAMBER_READINGS = _page[_row("ChamberReading", "chamber_readings")]
SWEEPS = _page[_row("Sweep", "sweeps")]
POINTS = _items[_row("Point", "sweep_points")]
