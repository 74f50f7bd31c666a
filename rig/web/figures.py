"""Each page's figures, and what a request may ask of them."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

import plotly.graph_objects as go
from pydantic import BaseModel, Field

from analysis.life.design import TEMPERATURE
from rig.report.figures.life import in_use
from rig.report.figures.life.degradation import paths_figure
from rig.report.figures.life.fitted import Fitted
from rig.report.figures.life.life_stress import life_stress_figure, stresses_of
from rig.report.figures.life.narrowing import narrowing_figure
from rig.report.figures.life.population import population_figure
from rig.report.figures.life.probability import probability_figure
from rig.report.figures.qualification import qualification_figures
from rig.report.figures.run import readings
from rig.report.figures.run.measurements import measurements_figure
from rig.report.figures.run.sweeps import curves_figure, trend_figure
from rig.report.figures.style import empty_figure
from rig.results.fitting.bound import find_bound
from rig.results.fitting.fit import Fit
from rig.results.fitting.options import FitOptions, Lives, rows_of
from rig.results.history.measurements import measurements_of
from rig.results.history.series import gases_of, group_of
from rig.results.result import CYCLES
from rig.results.run import Run
from rig.results.status import Status
from rig.web import queries
from rig.web.lab import NotFound
from rig.web.ranges import Ranges


class Use(BaseModel):
    """Use conditions in place of the plan's."""

    use_c: Annotated[float, Field(ge=-200, le=500)] | None = None
    hours_per_day: Annotated[float, Field(ge=0.01, le=24)] | None = None
    fraction: Annotated[float, Field(ge=1e-6, le=0.999)] | None = None

    def applied_to(self, run: Run) -> tuple[Lives, FitOptions]:
        given, read = self.model_dump(include=set(Use.model_fields), exclude_none=True), run.lives()
        return read.lives, replace(read.options, **given)


class FigureQuery(Ranges, Use):
    """A figure's subject and, to see more detail, a span of its x axis."""

    cell: str | None = None
    group: str | None = None
    stress: str = TEMPERATURE
    quantity: str | None = None
    by: Literal["age", "date"] = "age"

    @property
    def by_date(self) -> bool:
        return self.by == "date"


_Draw = Callable[[Run, FigureQuery], go.Figure]


class Figure(NamedTuple):
    title: str
    draw: _Draw
    span: str = ""
    """Against time, the suffix of its range's two parameters: at, or h unless it is by date."""


def _fitted(run: Run, query: FigureQuery) -> Fitted:
    return Fitted.of(*query.applied_to(run))


def _of_fit(draw: Callable[[Fitted], go.Figure]) -> _Draw:
    return lambda run, query: draw(_fitted(run, query))


def _cell(run: Run, query: FigureQuery) -> str:
    return queries.known_cell(run, query.cell)


def _trend(name: str) -> _Draw:
    return lambda run, query: trend_figure(run, _cell(run, query), name, query.by_date)


def _group(run: Run, query: FigureQuery) -> str:
    queries.check_group(run, query.group)
    return str(query.group)


def _chamber(run: Run, query: FigureQuery) -> go.Figure:
    return readings.chamber_figure(run, _group(run, query), query.view(True).span_h)


def _gas(name: str) -> _Draw:
    return lambda run, query: readings.gas_figure(
        run, _group(run, query), name, query.view(True).span_h
    )


def _paths(run: Run, query: FigureQuery) -> go.Figure:
    read = run.lives()
    rows = rows_of(read.options.modelled(read.lives))
    degradation = read.degradation
    if degradation and query.cell:  # it has a path even if it is left out of the fit
        own = [each.path_to(each.life() or each.crossing) for each in read.aged if each.crossing]
        degradation = replace(degradation, units=own)
    return paths_figure(degradation, rows, query.cell)


def _measured(run: Run, query: FigureQuery) -> go.Figure:
    read = measurements_of(run, query.cell and _cell(run, query))
    return measurements_figure(read, query.quantity, query.by_date)


def _regions(run: Run, query: FigureQuery) -> go.Figure:
    drawn = qualification_figures(run.read_status().qualification)
    return drawn["regions"] if drawn else empty_figure("Needs the verdict of a qualification.")


CELL = {
    "curves": Figure("Dark I-V curves", lambda run, query: curves_figure(run, _cell(run, query))),
    "voltage": Figure(
        "Voltage",
        lambda run, query: readings.voltage_figure(
            run, _cell(run, query), query.view(query.by_date)
        ),
        span="h",
    ),
    "leakage": Figure(
        "Leakage under bias",
        lambda run, query: readings.leakage_figure(
            run, _cell(run, query), query.view(query.by_date)
        ),
        span="h",
    ),
    "low-voltage": Figure(
        "The curves at low voltage",
        lambda run, query: curves_figure(run, _cell(run, query), log_voltage=True),
    ),
    "shunt": Figure("Shunt", _trend("shunt"), span="h"),
    "series": Figure("Series resistance", _trend("series"), span="h"),
    "ideality": Figure("Ideality", _trend("ideality"), span="h"),
    "saturation": Figure("Saturation currents", _trend("saturation"), span="h"),
    "power": Figure("Power", _trend("power"), span="h"),
}
RELIABILITY = {
    "probability": Figure("Weibull plot", _of_fit(probability_figure)),
    "life-stress": Figure(
        "Life against temperature",
        lambda run, query: life_stress_figure(_fitted(run, query), query.stress),
    ),
    "reliability": Figure("Reliability in use, R(t)", _of_fit(in_use.reliability_figure)),
    "hazard": Figure("Failure rate in use, h(t)", _of_fit(in_use.hazard_figure)),
    "narrowing": Figure(
        "How the estimate has narrowed",
        lambda run, query: narrowing_figure(run, _fitted(run, query)),
        span="at",
    ),
}
CHAMBERS = {
    "chamber": Figure("Air temperature", _chamber, span="at"),
    "humidity": Figure("Relative humidity", _gas("humidity"), span="at"),
    "oxygen": Figure("Oxygen", _gas("oxygen"), span="at"),
}
DEGRADATION = {
    "paths": Figure("Degradation paths", _paths),
    "population": Figure(
        "All paths at once",
        lambda run, query: population_figure(find_bound(*query.applied_to(run)).all_paths.fit),
    ),
}
MEASURED = {"measured": Figure("Measurements made elsewhere", _measured, span="h")}
QUALIFICATION = {"regions": Figure("The three regions", _regions)}
FIGURES = CELL | RELIABILITY | CHAMBERS | DEGRADATION | MEASURED | QUALIFICATION

# Plotly builds its validators on first use, which is not safe in two threads at once.
_drawing = threading.Lock()


def of_a_cell(run: Run, cell: str, status: Status) -> dict[str, Figure]:
    """Those that its readings can fill."""
    measure = status.degradation.measure if status.degradation else None
    output, is_swept = group_of(run, cell).output, run.programme().sweep is not None
    wanted = {
        "power": measure == "power",
        "leakage": output.max_leakage_a is not None,
        "voltage": is_swept or bool(output.current_a),
    }
    return {name: figure for name, figure in CELL.items() if wanted.get(name, is_swept)}


def of_a_fit(fit: Fit, status: Status) -> list[tuple[str, Figure, dict[str, str]]]:
    """Each with its name, and what its address must ask beside the use conditions."""
    paper = RELIABILITY["probability"]._replace(title=f"{fit.distribution.capitalize()} plot")
    against = RELIABILITY["life-stress"]
    has_history = not (status.degradation or fit.exposure or fit.age_unit == CYCLES)
    rest = {
        name: RELIABILITY[name] for name in ("reliability", "hazard", *["narrowing"] * has_history)
    }
    if fit.use.as_tested:
        rest = {
            n: f._replace(title=f.title.replace("in use", "as tested")) for n, f in rest.items()
        }
    return [
        ("probability", paper, {}),
        *(
            ("life-stress", against._replace(title=f"Life against {stress}"), {"stress": stress})
            for stress in stresses_of(fit)
        ),
        *((name, figure, {}) for name, figure in rest.items()),
    ]


def of_a_chamber(run: Run, group_name: str) -> dict[str, Figure]:
    return {name: CHAMBERS[name] for name in ("chamber", *gases_of(run, group_name))}


def figure_json(run: Run, name: str, query: FigureQuery) -> str:
    if name not in FIGURES:
        raise NotFound(f"There is no figure {name}. There are: {', '.join(FIGURES)}.")
    with _drawing:
        return str(FIGURES[name].draw(run, query).to_json())
