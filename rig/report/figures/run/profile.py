"""A few rounds of a programme, as one unit's readings show them."""

import plotly.graph_objects as go

from analysis.life.data import Floats
from rig.report.figures.over_time import STRESS, add_readings, add_unread
from rig.report.figures.style import COOL, HOT, MUTED_COLOUR, add_line, as_text, new_figure
from rig.results.history.lines import line_of
from rig.results.history.profile import Profile


def profile_figures(profile: Profile, unread_s: Floats) -> dict[str, go.Figure]:
    """The temperature and, if one flowed, the current. Both have the same hours."""
    if profile.excerpt is None or len(profile.excerpt.polls.stress_h) < 2:
        return {}
    cell, polls = profile.excerpt
    span_h = [float(polls.stress_h[0]), float(polls.stress_h[-1])]
    temperature = new_figure(STRESS, "Temperature, °C")
    levels_c = sorted({s.junction_c for s in profile.plan.segments if s.duration_s})
    for level_c in levels_c:
        add_line(
            temperature,
            span_h,
            [level_c, level_c],
            MUTED_COLOUR,
            "dot",
            name="Planned",
            showlegend=level_c == levels_c[0],
            legendgroup="planned",
        )

    def draw(figure: go.Figure, values: Floats, colour: str) -> None:
        readings = line_of(polls.utc_s, polls.stress_h, values, unread_s, unread_s.mean(axis=1))
        line = {"color": colour, "width": 2}
        add_readings(figure, readings, line, name=as_text(cell), yhoverformat=".2f")
        add_unread(figure, readings)

    draw(temperature, polls.junction_c, HOT)
    figures = {"temperature": temperature.update_layout(height=300, xaxis={"range": span_h})}
    if profile.current_a[0] is not None:
        current = new_figure(STRESS, "Current, A")
        draw(current, polls.current_a, COOL)
        figures["current"] = current.update_layout(height=200, xaxis={"range": span_h})
    return figures
