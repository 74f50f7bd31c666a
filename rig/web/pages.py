"""A run's pages. Each is whole HTML, which the browser fetches again to stay up to date."""

from collections import Counter
from importlib.resources import files
from typing import Annotated, Any, Literal, NamedTuple
from urllib.parse import quote

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse, Response

from rig.plan.rules.stress import stress_warnings
from rig.report.figures.captions import remarks_on
from rig.report.page import templates_of
from rig.results import wording
from rig.results.fitting.fit import summarise_fit
from rig.results.fitting.fit_details import details, is_of_the_bound
from rig.results.fitting.fit_wording import doubts, findings, stated_life
from rig.results.forecast.summary import forecast_dates
from rig.results.history.measurements import measurements_of
from rig.results.history.series import group_of, shunted_cells
from rig.results.run import Run
from rig.results.status import Status
from rig.results.status_wording import (
    describe_groups,
    describe_last_read,
    describe_simulated,
    describe_temperature,
)
from rig.results.units.degradation_wording import describe_counts
from rig.results.wording import counted, heated_part
from rig.store.history.event_search import Search
from rig.store.history.paging import LAST_ID
from rig.store.states import UnitState
from rig.web import figures, headlines, queries
from rig.web.api import TheRun
from rig.web.ranges import Ranges, TimesForm

_EVENTS_A_PAGE = 100
_LEVELS = {
    None: Search().levels,
    "info": ("info",),
    "warning": ("warning", "error"),
    "error": ("error",),
}

router = APIRouter(include_in_schema=False)

_templates = templates_of("rig.web")
_templates.filters |= {say.__name__: say for say in (headlines.age, wording.percent)}
_templates.filters |= {
    say.__name__: say
    for say in (describe_counts, describe_last_read, describe_groups, findings, heated_part)
}
_templates.filters |= {
    say.__name__: say
    for say in (details, doubts, is_of_the_bound, remarks_on, stated_life, describe_simulated)
}
_templates.filters |= {say.__name__: say for say in (counted, describe_temperature)}
_templates.globals |= {"headlines": headlines, "wording": wording, "figures": figures}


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


def render(request: Request, template: str, code: int = 200, **values: Any) -> HTMLResponse:
    page = _templates.get_template(f"{template}.html").render(
        page=template, lab=request.app.state.lab, **values
    )
    return HTMLResponse(page, code)


class _About(NamedTuple):
    """What every view of a run shows."""

    run_id: str
    home: str
    revision: str
    status: Status
    unit: str
    cautions: list[str]


def about_run(run_id: str, run: Run) -> _About:
    home, programme = f"/runs/{quote(run_id)}", run.programme()
    of_the_plan = programme.unit_name, stress_warnings(programme)
    return _About(run_id, home, queries.revision(run), run.read_status(), *of_the_plan)


@router.get("/times.js")
def times_script() -> Response:
    """The report has the same script within it."""
    script = files("rig.report") / "templates" / "times.js"
    return Response(script.read_bytes(), media_type="text/javascript")


@router.get("/runs/{run_id}")
def overview(request: Request, run_id: str, run: TheRun) -> HTMLResponse:
    about, cells = about_run(run_id, run), run.lives().units
    states = Counter(cell.state for cell in cells)
    places = {slot: place for place, slot in enumerate(run.programme().slots)}
    return render(
        request,
        "overview",
        **about._asdict(),
        cells=sorted(cells, key=lambda cell: places.get(cell.slot or "", 0)),
        states={state: states[state] for state in UnitState if states[state]},
        ending=headlines.ending(about.status, forecast_dates(run.folder)),
        events=queries.events(run, Search(), 5),
        folder=run.folder,
        shunted=shunted_cells(run),
    )


@router.get("/runs/{run_id}/cell")
def cell(
    request: Request, run_id: str, run: TheRun, form: Annotated[_CellForm, Query()]
) -> HTMLResponse:
    name = form.name
    unit, about = queries.unit_life(run, name), about_run(run_id, run)
    measured = measurements_of(run, name)
    return render(
        request,
        "cell",
        **about._asdict(),
        cell=unit,
        ages_on_ramps=group_of(run, name).ages_on_ramps,
        drawn=figures.of_a_cell(run, name, about.status),
        last_good=queries.measurement(run, unit.last_good_id),
        first_bad=queries.measurement(run, unit.evidence_id),
        measured=measured,
        is_swept=run.programme().sweep is not None,
        sweeps=queries.newest(run, "sweeps", 5, cell=name),
        events=queries.events(run, Search(cell=name), _EVENTS_A_PAGE),
        folder=run.folder,
        is_shunted=name in shunted_cells(run),
        link=form.in_a_link("name"),
    )


@router.get("/runs/{run_id}/reliability")
def reliability(
    request: Request, run_id: str, run: TheRun, form: Annotated[_UseForm, Query()]
) -> HTMLResponse:
    about = about_run(run_id, run)
    if about.status.qualification:  # one temperature gives a verdict, and no life
        return render(request, "reliability", **about._asdict())
    if form.percent is not None:
        form.fraction = round(form.percent / 100, 12)  # or 99.9 % would be a hair over 0.999
    asked = form.model_dump(include=set(figures.Use.model_fields), exclude_none=True)
    fit = summarise_fit(*form.applied_to(run)) if asked else about.status.fit
    return render(
        request,
        "reliability",
        **about._asdict(),
        fit=fit,
        asked=asked,
        link=form.in_a_link("percent", *asked),
    )


@router.get("/runs/{run_id}/chambers")
def chambers(
    request: Request, run_id: str, run: TheRun, form: Annotated[TimesForm, Query()]
) -> HTMLResponse:
    about = about_run(run_id, run)
    names = [group.name for group in about.status.groups]
    drawn = {name: figures.of_a_chamber(run, name) for name in names}
    return render(request, "chambers", **about._asdict(), drawn=drawn, link=form.in_a_link())


@router.get("/runs/{run_id}/events")
def events(
    request: Request, run_id: str, run: TheRun, form: Annotated[_EventsForm, Query()]
) -> HTMLResponse:
    search = Search(_LEVELS[form.level], form.group, form.cell, *form.span_s())
    found = queries.events(run, search, _EVENTS_A_PAGE, form.before, form.after)
    return render(
        request,
        "events",
        **about_run(run_id, run)._asdict(),
        events=found,
        folder=run.folder,
        link=form.in_a_link("before", "after"),
        names=queries.cell_names(run),
    )
