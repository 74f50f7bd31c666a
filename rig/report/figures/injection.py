"""Where the dark current flows in a cell, and how the current to inject grows with its size."""

from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go

from analysis.cell.injection import CM_PER_MM, CM_PER_UM, WIDE_BUS_ABOVE_MM, Injection, across_sizes
from rig.errors import Refused
from rig.report.figures.style import COOL, HOT, USE_COLOUR, add_line, add_points, new_figure
from rig.report.page import Plot
from rig.results.injection import SolvedCell

_SUNS = {500: (COOL, "solid"), 1000: (HOT, "dash")}


def injection_plots(solved: SolvedCell) -> list[Plot]:
    current, ratio = _size_figures(solved)
    return [
        Plot(
            "The dark current density",
            _map_figure(solved.injection),
            "Around one finger, as far as one bus bar feeds it. The bus bar lies left of zero. The"
            " top of the scale is the photogenerated density.",
        ),
        Plot(
            "The current against the cell's size",
            current,
            "The same layers and metal, with the best pitch for each size and concentration.",
        ),
        Plot(
            "Its ratio to the short-circuit current",
            ratio,
            "Longer fingers crowd the current more. The junction under the metal conducts too, so"
            " the curves step up at 30 mm², where the bus bars widen unless you give their width.",
        ),
    ]


def _map_figure(found: Injection) -> go.Figure:
    """The mesh holds half of a finger's strip, and the other half is its mirror image."""
    figure = new_figure("From the bus bar's inner edge, mm", "From the finger's axis, µm")
    density = found.limit_a_cm2 * found.share.T
    figure.add_heatmap(
        x=(found.along_cm / CM_PER_MM).tolist(),
        y=(np.concatenate([-found.across_cm[:0:-1], found.across_cm]) / CM_PER_UM).tolist(),
        z=np.vstack([density[::-1], density]).tolist(),
        zmin=0,
        zmax=found.limit_a_cm2,
        colorscale="Viridis",
        colorbar={"title": {"text": "A/cm²"}},
        hovertemplate="%{z:.3g} A/cm²<extra></extra>",
    )
    return figure


def _size_figures(solved: SolvedCell) -> tuple[go.Figure, go.Figure]:
    """The current, and its ratio to the short-circuit current."""
    cell, suns, temperature_c = solved.cell, solved.summary.suns, solved.summary.temperature_c
    step_mm = [WIDE_BUS_ABOVE_MM, WIDE_BUS_ABOVE_MM + 0.001]
    sizes_mm = np.union1d(np.linspace(min(1, cell.size_mm), max(10, cell.size_mm), 19), step_mm)
    try:
        curves = {level: across_sizes(cell, sizes_mm, level, temperature_c) for level in _SUNS}
    except ArithmeticError as error:
        raise Refused(f"no plot: at other sizes or concentrations, {error}") from None

    def draw(title: str, value: Callable[[Injection], float]) -> go.Figure:
        figure = new_figure("Side of the cell, mm", title)
        for level, curve in curves.items():
            add_line(figure, sizes_mm, list(map(value, curve)), *_SUNS[level], name=f"{level} suns")
        here = f"This cell, {suns:g} suns"
        add_points(figure, cell.size_mm, value(solved.injection), USE_COLOUR, "diamond", name=here)
        return figure.update_yaxes(rangemode="tozero")

    return (
        draw("Current to inject, A", lambda point: point.current_a),
        draw("Current over Isc", lambda point: point.ratio),
    )
