"""The report.

A report is a frame around a list of sections. Each is a template, with the facts and figures
that it shows.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import plotly.graph_objects as go

from rig.plan.values import format_duration
from rig.report.figures.captions import remarks_on
from rig.report.figures.checks import residual_figure
from rig.report.figures.degradation import paths_figure
from rig.report.figures.fitted import Fitted
from rig.report.figures.in_use import hazard_figure, reliability_figure
from rig.report.figures.life_stress import life_stress_figure, stresses_of
from rig.report.figures.population import population_figure
from rig.report.figures.probability import probability_figure
from rig.report.page import templates_of, write_page
from rig.results import wording
from rig.results.fitting.fit_details import details, is_of_the_bound, model_spread
from rig.results.fitting.fit_wording import (
    doubts,
    evidence,
    findings,
    in_life_unit,
    is_too_early,
    life_unit,
    model_name,
)
from rig.results.fitting.study import Study
from rig.results.history.profile_wording import profile_rows
from rig.results.outcomes.pass_fail_wording import change, describe_pass_fail
from rig.results.outcomes.target_wording import describe_target
from rig.results.programme_wording import describe_ends, describe_inspection, listed_segments
from rig.results.status_wording import describe_stand_ins, describe_temperature
from rig.results.units.degradation import Degradation, Outdoors
from rig.results.units.degradation_wording import (
    describe_counts,
    describe_factor,
    life_span,
    path_age,
)
from rig.results.wording import heated_part

_LIFE_FIGURES = {
    "probability": probability_figure,
    "reliability": reliability_figure,
    "hazard": hazard_figure,
    "residuals": residual_figure,
}


def write_report(
    path: Path | str,
    result: Study,
    *,
    title: str,
    notes: Sequence[str] = (),
    degradation: Degradation | None = None,
    outdoors: Outdoors | None = None,
) -> None:
    """The report of a table of lives, or of measurements."""
    sections = ("result", "degradation", "model", "checks", "reading")
    facts = facts_of(result, notes, degradation, outdoors)
    write_document(path, title, sections, figures_of(result, degradation), facts)


def figures_of(result: Study, degradation: Degradation | None) -> dict[str, go.Figure]:
    fitted = Fitted(**vars(result))
    figures = {name: draw(fitted) for name, draw in _LIFE_FIGURES.items()}
    for number, stress in enumerate(stresses_of(result.summary), 1):
        figures[f"life_stress_{number}"] = life_stress_figure(fitted, stress)
    if degradation:
        figures["paths"] = paths_figure(degradation, result.data)
        figures["population"] = population_figure(result.all_paths.fit)
    return figures


def facts_of(
    result: Study,
    notes: Sequence[str],
    degradation: Degradation | None,
    outdoors: Outdoors | None,
) -> dict[str, Any]:
    return {
        "fit": result.summary,
        "checks": result.summary.checks,
        "is_too_early": is_too_early(result.summary),
        "stresses": stresses_of(result.summary),
        "remarks": remarks_on(result.summary),
        "notes": notes,
        "unit": result.options.unit_name,
        "life_unit": life_unit(result.summary),
        "degradation": degradation.summary() if degradation else None,
        "outdoors": outdoors,
    }


def write_document(
    path: Path | str,
    title: str,
    sections: Sequence[str],
    figures: Mapping[str, go.Figure],
    facts: Mapping[str, Any],
) -> None:
    """Among the facts, `run` is the account of a run."""
    write_page(
        Path(path),
        _template(),
        figures,
        **{"run": None, "qualification": None, **facts},
        title=title,
        sections=sections,
        version=version("altrig"),
        written_s=datetime.now(UTC).timestamp(),
    )


def _template() -> jinja2.Template:
    environment = templates_of("rig.report")
    said = (wording.figure, wording.percent, wording.lower_bound, model_name, heated_part)
    of_a_fit = (findings, doubts, evidence, details, is_of_the_bound, in_life_unit, wording.p_value)
    also = (
        *of_a_fit,
        model_spread,
        describe_counts,
        describe_factor,
        life_span,
        path_age,
        describe_stand_ins,
        describe_pass_fail,
        describe_target,
        describe_temperature,
        describe_inspection,
        describe_ends,
        listed_segments,
        profile_rows,
        change,
    )
    environment.filters |= {say.__name__: say for say in (*said, *also)}
    environment.filters |= {
        "fixed": _fixed,
        "down": lambda value, decimals: _fixed(value, decimals, math.floor),
        "up": lambda value, decimals: _fixed(value, decimals, math.ceil),
        "span": _span,
        "conditions": lambda use: wording.conditions(use.temperature_c, use.stresses),
        "ends": _ends,
        "over": lambda value, divisor: None if value is None else value / divisor,
        "plain": lambda value: f"{value:g}",
        "duration": format_duration,
    }
    return environment.get_template("report.html")


def _fixed(value: float | None, decimals: int, rounding: Callable[[float], int] = round) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{rounding(round(value * 10**decimals, 6)) / 10**decimals:,.{decimals}f}"


def _ends(interval: Sequence[float | None]) -> str:
    """Rounded outwards."""
    ends = zip(interval, (math.floor, math.ceil), strict=True)
    return " to ".join(
        "no limit" if end is None else wording.figure(end, 3, way) for end, way in ends
    )


def _span(ends: Sequence[float | None], decimals: int) -> str:
    return " to ".join(dict.fromkeys(_fixed(end, decimals) for end in ends))
