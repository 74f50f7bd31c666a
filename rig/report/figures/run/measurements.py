"""Measurements made elsewhere, against age."""

from itertools import groupby, islice

import plotly.graph_objects as go

from rig.report.figures.over_time import new_time_figure, places_of
from rig.report.figures.style import add_line, as_text, empty_figure, level_colour
from rig.results.history.measurements import Measurements

_MOST_UNITS = 100


def measurements_figure(
    read: Measurements, quantity: str | None = None, by_date: bool = False
) -> go.Figure:
    """A line for each unit, in the colour of its group. By default, of the first quantity."""
    quantity = quantity or next(iter(read.quantities), "")
    if not (shown := [each for each in read.occasions if quantity in each.values]):
        return empty_figure("No such measurement has been imported.")
    in_cycles = not by_date and all(each.cycles is not None for each in shown)
    figure = new_time_figure(by_date, as_text(quantity))
    if in_cycles:
        figure.update_xaxes(title_text="Cycles")
    at = "%{x}" if by_date else "%{x:,.4~r}"
    groups, listed = list(dict.fromkeys(each.group_name for each in shown)), set()
    for (cell, group), rows in islice(
        groupby(shown, lambda o: (o.cell, o.group_name)), _MOST_UNITS
    ):
        own = list(rows)
        taken = [(_stamp(each.taken), each.stress_h) for each in own]
        add_line(
            figure,
            [each.cycles or 0 for each in own] if in_cycles else places_of(figure, taken),
            [each.values[quantity] for each in own],
            level_colour(groups.index(group), len(groups)),
            name=as_text(f"Group {group}"),
            legendgroup=group,
            showlegend=len(groups) > 1 and group not in listed,
            hovertemplate=f"{as_text(cell)}: %{{y:.5~g}} at {at}<extra></extra>",
        )
        figure.data[-1].update(mode="lines+markers", line_width=1, marker_size=7)
        listed.add(group)
    return figure


def _stamp(taken: str) -> str:
    """A date alone is put at its noon, which has that date in nearly every zone."""
    return f"{taken}Z" if ":" in taken else f"{taken} 12:00Z"
