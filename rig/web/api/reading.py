"""The routes of the JSON API that read."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from fastapi.responses import JSONResponse

from rig.errors import Refused
from rig.results.fitting.fit import Fit, summarise_fit
from rig.results.forecast.summary import Forecast, forecast_dates
from rig.results.status import Status
from rig.store.history.paging import LAST_ID
from rig.web import queries
from rig.web.api import schemas
from rig.web.dependencies import TheLab, TheRun
from rig.web.figures import FigureQuery, Use, figure_json
from rig.web.lab import Lab

router = APIRouter(
    prefix="/api/runs",
    responses={
        404: {"model": schemas.Problem, "description": "No such run, cell, group or sweep"},
        422: {"model": schemas.Problem, "description": "A parameter is refused"},
        503: {"model": schemas.Problem, "description": "The run is missing, damaged or newer"},
    },
)


After = Annotated[int, Query(ge=0, le=LAST_ID, description="Only rows with a greater id.")]
Limit = Annotated[int, Query(ge=1, le=5000)]


@router.get("")
def runs(lab: TheLab) -> schemas.Runs:
    """Every run that is served, readable or not."""
    return schemas.Runs(runs=[_entry(lab, run_id) for run_id in lab.paths])


def _entry(lab: Lab, run_id: str) -> schemas.RunEntry:
    try:
        current = lab.open(run_id).read_status()
    except Refused as error:
        return schemas.RunEntry(id=run_id, problem=str(error))
    return schemas.RunEntry(id=run_id, name=current.name, state=current.state)


@router.get("/{run_id}", response_model=Status)
def status(run: TheRun) -> Response:
    """The JSON of `altrig status`."""
    return JSONResponse(run.status())


@router.get("/{run_id}/fit", response_model=Fit)
def fit(run: TheRun, use: Annotated[Use, Query()]) -> Response:
    """The current fit, for the plan's use conditions or others."""
    return JSONResponse(summarise_fit(*use.applied_to(run)).as_json())


@router.get("/{run_id}/forecast")
def forecast(run: TheRun) -> Forecast:
    """When the next failure, the last failure and the end are due."""
    return forecast_dates(run.folder)


@router.get("/{run_id}/cells", response_model=schemas.CELLS)
def cells(run: TheRun) -> Any:
    """Every cell, with its life data."""
    return {"items": run.cells()}


@router.get("/{run_id}/events", response_model=schemas.EVENTS)
def events(run: TheRun, after: After = 0, limit: Limit = 500) -> Any:
    """The event log, oldest first."""
    return queries.page(run, "events", after, limit)._asdict()


@router.get("/{run_id}/readings", response_model=schemas.READINGS)
def readings(run: TheRun, cell: str | None = None, after: After = 0, limit: Limit = 500) -> Any:
    """Polls under stress, oldest first."""
    if cell is not None:
        queries.known_cell(run, cell)
    return queries.page(run, "readings", after, limit, cell=cell)._asdict()


@router.get("/{run_id}/chamber-readings", response_model=schemas.CHAMBER_READINGS)
def chamber_readings(
    run: TheRun, group: str | None = None, after: After = 0, limit: Limit = 500
) -> Any:
    """Air temperatures and set points, oldest first."""
    if group is not None:
        queries.check_group(run, group)
    return queries.page(run, "chamber_readings", after, limit, group_name=group)._asdict()


@router.get("/{run_id}/sweeps", response_model=schemas.SWEEPS)
def sweeps(run: TheRun, cell: str | None = None, after: After = 0, limit: Limit = 500) -> Any:
    """Dark I-V sweeps without their points, oldest first."""
    if cell is not None:
        queries.known_cell(run, cell)
    return queries.page(run, "sweeps", after, limit, cell=cell)._asdict()


@router.get("/{run_id}/sweeps/{sweep_id}", response_model=schemas.POINTS)
def sweep_points(run: TheRun, sweep_id: Annotated[int, Path(ge=0, le=LAST_ID)]) -> Any:
    """One sweep's points."""
    return {"items": queries.sweep_points(run, sweep_id)}


@router.get("/{run_id}/figures/{name}", response_model=schemas.PlotlyFigure)
def figure(run: TheRun, name: str, query: Annotated[FigureQuery, Query()]) -> Response:
    """One of the dashboard's figures, for plotly to draw."""
    return Response(figure_json(run, name, query), media_type="application/json")
