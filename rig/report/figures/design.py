"""A design: the failures to expect at each level, and what a longer test would gain."""

import numpy as np
import plotly.graph_objects as go

from rig.report.figures.style import (
    COOL,
    HOT,
    USE_COLOUR,
    add_line,
    add_points,
    as_text,
    level_colour,
    log_axis,
    log_axis_over,
    new_figure,
    with_legend,
)
from rig.report.page import Plot
from rig.results.design.question import Question
from rig.results.design.results import Design
from rig.results.wording import conditions

_EARLY_SHARE = 0.01


def design_plots(question: Question, design: Design) -> list[Plot]:
    return [
        Plot(
            "The failures to expect",
            _failures_figure(question, design),
            "By the guess. Each level's line ends at the end of the test.",
        ),
        Plot(
            "Length against precision",
            _trade_figure(design),
            "Each point on the line is a design with its own temperatures, and the same number of"
            " cells. Lower is better. A plan can lie below the line by having more cells or a"
            " hotter level, or by checking the model less.",
        ),
    ]


def _failures_figure(question: Question, design: Design) -> go.Figure:
    law, figure = question.law, new_figure("Hours of stress", "Cells failed")
    harshest = design.levels[-1]
    first_h = law.age_h(_EARLY_SHARE, harshest.temperature_c, harshest.stress)
    hours = np.geomspace(min(first_h, design.hours / 10), design.hours, 300)
    for at, level in enumerate(design.levels):
        z = (np.log(hours) - law.location(level.temperature_c, level.stress)) / law.sigma
        colour = level_colour(at, len(design.levels))
        name = as_text(conditions(level.temperature_c, level.stresses))
        name += f": {level.expected_failures:.1f} of {level.cells}"
        add_line(figure, hours, level.cells * law.failed_by(z), colour, name=name)
    figure.update_xaxes(log_axis(hours[0], hours[-1])).update_yaxes(rangemode="tozero")
    return with_legend(figure)


def _trade_figure(design: Design) -> go.Figure:
    figure = new_figure("Hours of stress", "Standard error of ln life in use")
    hours = [each.hours for each in design.trade]
    errors = [each.se_ln_quantile for each in design.trade]
    add_line(figure, hours, errors, COOL, name="The design for each length")
    add_points(figure, hours, errors, COOL, showlegend=False, name="")
    add_points(
        figure,
        design.hours,
        design.se_ln_quantile,
        USE_COLOUR,
        "diamond",
        name="This design",
        size=13,
    )
    if (given := design.given) and given.se_ln_quantile:
        hours = [*hours, given.hours]
        name = as_text(given.name)
        add_points(figure, given.hours, given.se_ln_quantile, HOT, "square", name=name)
        if cut := given.se_in_the_designs_hours:
            add_points(figure, design.hours, cut, HOT, "square-open", name=f"{name}, cut short")
    return with_legend(figure.update_xaxes(log_axis_over(hours)))
