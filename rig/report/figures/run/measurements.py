"""Measurements made elsewhere, against age."""

from itertools import groupby, islice

import plotly.graph_objects as go

from rig.report.figures.over_time import new_time_figure, places_of
from rig.report.figures.style import add_line, as_text, empty_figure, level_colour, level_symbol
from rig.results.history.measurements import Measurements
from rig.results.wording import percent

_MOST_UNITS, _MOST_NAMED = 100, 12


def measurements_figure(
    read: Measurements, quantity: str | None = None, by_date: bool = False
) -> go.Figure:
    """A line for each unit. By default, of the first quantity.

    A few units have their own colours and thresholds, and many the colours of their groups.
    """
    quantity = quantity or next(iter(read.quantities), "")
    if not (shown := [each for each in read.occasions if quantity in each.values]):
        return empty_figure("No such measurement has been imported.")
    in_cycles = not by_date and all(each.cycles is not None for each in shown)
    figure = new_time_figure(by_date, as_text(quantity))
    if in_cycles:
        figure.update_xaxes(title_text="Cycles")
    at = "%{x}" if by_date else "%{x:,.4~r}"
    groups, listed = list(dict.fromkeys(each.group_name for each in shown)), set()
    cells = list(dict.fromkeys(each.cell for each in shown))
    are_few, rule = len(cells) <= _MOST_NAMED, read.threshold
    for (cell, group), rows in islice(
        groupby(shown, lambda o: (o.cell, o.group_name)), _MOST_UNITS
    ):
        own = list(rows)
        taken = [(_stamp(each.taken), each.stress_h) for each in own]
        places = [each.cycles or 0 for each in own] if in_cycles else places_of(figure, taken)
        key, keys = (cell, cells) if are_few else (group, groups)
        name = f"{cell} ({own[0].serial})" if own[0].serial else cell
        colour = level_colour(keys.index(key), len(keys))
        add_line(
            figure,
            places,
            [each.values[quantity] for each in own],
            colour,
            name=as_text(name if are_few else f"Group {group}"),
            legendgroup=key,
            showlegend=len(keys) > 1 and key not in listed,
            hovertemplate=f"{as_text(cell)}: %{{y:.5~g}} at {at}<extra></extra>",
        )
        figure.data[-1].update(mode="lines+markers", line_width=1, marker_size=7)
        figure.data[-1].update(marker_symbol=level_symbol(keys.index(key)))
        listed.add(key)
        firsts = [each.values[quantity] for each in own if not each.stress_h]
        if are_few and rule and rule.measure == quantity and firsts and own[-1].stress_h:
            add_line(
                figure,
                [places[0], places[-1]],
                [rule.threshold * firsts[-1]] * 2,
                colour,
                "dash",
                width=1,
                name=f"Threshold: {as_text(percent(rule.threshold))} of each first value",
                legendrank=2000,
                showlegend=all(trace.line.dash != "dash" for trace in figure.data),
                hovertemplate=f"Threshold of {as_text(cell)}: %{{y:.5~g}}<extra></extra>",
            )
    return figure


def _stamp(taken: str) -> str:
    """A date alone is put at its noon, which has that date in nearly every zone."""
    return f"{taken}Z" if ":" in taken else f"{taken} 12:00Z"
