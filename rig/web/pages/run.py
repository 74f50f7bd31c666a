"""A run's pages. Each is whole HTML, which the browser fetches again to stay up to date."""

from collections import Counter
from importlib.resources import files
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse, Response

from rig.results.fitting.fit import summarise_fit
from rig.results.forecast.summary import forecast_dates
from rig.results.history.account import as_measured
from rig.results.history.measurements import measurements_of
from rig.results.history.series import group_of, shunted_cells
from rig.store.history.event_search import Search
from rig.store.history.paging import LAST_ID
from rig.store.states import UnitState
from rig.web import figures, queries
from rig.web.dependencies import TheRun
from rig.web.pages import headlines
from rig.web.pages.rendering import RunPage
from rig.web.ranges import Ranges, TimesForm

_EVENTS_A_PAGE = 100
_LEVELS = {
    None: Search().levels,
    "info": ("info",),
    "warning": ("warning", "error"),
    "error": ("error",),
}

router = APIRouter(include_in_schema=False)


class _UseForm(figures.Use, TimesForm):
    """People think of the failed fraction in per cent."""

    percent: Annotated[float, Query(ge=1e-4, le=99.9)] | None = None


class _CellForm(Ranges, TimesForm):
    name: str
    by: Literal["age", "date"] = "age"


class _EventsForm(TimesForm):
    level: Literal["info", "warning", "error"] | None = None
    group: str | None = None
    cell: str | None = None
    before: Annotated[int, Query(ge=0, le=LAST_ID)] = LAST_ID
    after: Annotated[int, Query(ge=0, le=LAST_ID)] | None = None


@router.get("/times.js")
def times_script() -> Response:
    """The report has the same script within it."""
    script = files("rig.report") / "templates" / "times.js"
    return Response(script.read_bytes(), media_type="text/javascript")


@router.get("/runs/{run_id}")
def overview(request: Request, run_id: str, run: TheRun) -> HTMLResponse:
    page = RunPage(request, run_id, run)
    cells = page.lives.units
    states = Counter(cell.state for cell in cells)
    places = {slot: place for place, slot in enumerate(run.programme().slots)}
    return page.render(
        "overview",
        cells=sorted(cells, key=lambda cell: places.get(cell.slot or "", 0)),
        states={state: states[state] for state in UnitState if states[state]},
        ending=headlines.ending(page.status, forecast_dates(run.folder)),
        events=queries.events(run, Search(), 5),
        shunted=shunted_cells(run),
    )


@router.get("/runs/{run_id}/cell")
def cell(
    request: Request, run_id: str, run: TheRun, form: Annotated[_CellForm, Query()]
) -> HTMLResponse:
    name = queries.known_cell(run, form.name)
    page = RunPage(request, run_id, run)
    unit = next(unit for unit in as_measured(page.lives) if unit.cell == name)
    measured = measurements_of(run, name)
    return page.render(
        "cell",
        cell=unit,
        ages_on_ramps=group_of(run, name).ages_on_ramps,
        drawn=figures.of_a_cell(run, name, page.status),
        last_good=queries.measurement(run, unit.last_good_id),
        first_bad=queries.measurement(run, unit.evidence_id),
        measured=measured,
        is_swept=run.programme().sweep is not None,
        sweeps=queries.newest(run, "sweeps", 5, cell=name),
        events=queries.events(run, Search(cell=name), _EVENTS_A_PAGE),
        is_shunted=name in shunted_cells(run),
        link=form.in_a_link("name"),
    )


@router.get("/runs/{run_id}/reliability")
def reliability(
    request: Request, run_id: str, run: TheRun, form: Annotated[_UseForm, Query()]
) -> HTMLResponse:
    page = RunPage(request, run_id, run)
    if page.status.qualification:  # one temperature gives a verdict, and no life
        return page.render("reliability")
    if form.percent is not None:
        form.fraction = round(form.percent / 100, 12)  # or 99.9 % would be a hair over 0.999
    asked = form.model_dump(include=set(figures.Use.model_fields), exclude_none=True)
    fit = summarise_fit(*form.applied_to(run)) if asked else page.status.fit
    return page.render(
        "reliability",
        fit=fit,
        asked=asked,
        link=form.in_a_link("percent", *asked),
    )


@router.get("/runs/{run_id}/chambers")
def chambers(
    request: Request, run_id: str, run: TheRun, form: Annotated[TimesForm, Query()]
) -> HTMLResponse:
    page = RunPage(request, run_id, run)
    names = [group.name for group in page.status.groups]
    drawn = {name: figures.of_a_chamber(run, name) for name in names}
    return page.render("chambers", drawn=drawn, link=form.in_a_link())


@router.get("/runs/{run_id}/events")
def events(
    request: Request, run_id: str, run: TheRun, form: Annotated[_EventsForm, Query()]
) -> HTMLResponse:
    search = Search(_LEVELS[form.level], form.group, form.cell, *form.span_s())
    found = queries.events(run, search, _EVENTS_A_PAGE, form.before, form.after)
    return RunPage(request, run_id, run).render(
        "events",
        events=found,
        link=form.in_a_link("before", "after"),
        names=queries.cell_names(run),
    )
