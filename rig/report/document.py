"""The report of a table, and the parts that a run's report shares with it.

A report is a frame around a list of sections. Each is a template, with the facts and figures
that it shows.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from rig.report.figures.life.captions import remarks_on
from rig.report.figures.life.checks import residual_figure
from rig.report.figures.life.degradation import paths_figure
from rig.report.figures.life.fitted import Fitted
from rig.report.figures.life.in_use import hazard_figure, reliability_figure
from rig.report.figures.life.life_stress import life_stress_figure, stresses_of
from rig.report.figures.life.population import population_figure
from rig.report.figures.life.probability import probability_figure
from rig.report.filters import FORMATS, WORDING
from rig.report.page import templates_of, write_page
from rig.results.fitting.fit_wording import (
    is_too_early,
    life_unit,
)
from rig.results.fitting.study import Study
from rig.results.units.degradation import Degradation, Outdoors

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
    defaults: Collection[str] = (),
    degradation: Degradation | None = None,
    outdoors: Outdoors | None = None,
) -> None:
    """The report of a table of lives, or of measurements. Nobody gave the `defaults` of use."""
    sections = ("result", "degradation", "model", "checks", "reading")
    facts = facts_of(result, notes, degradation, outdoors) | {"defaults": defaults}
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
        templates_of("rig.report", *WORDING, **FORMATS).get_template("report.html"),
        figures,
        **{"run": None, "qualification": None, "defaults": (), **facts},
        title=title,
        sections=sections,
        version=version("altrig"),
        written_s=datetime.now(UTC).timestamp(),
    )
