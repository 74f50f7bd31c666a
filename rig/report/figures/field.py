"""The figures of a warranty at a site, and of its cost."""

from collections.abc import Mapping, Sequence

import plotly.graph_objects as go

from analysis.field.wear import Histogram, Module
from rig.report.figures.style import (
    COOL,
    HOT,
    MUTED_COLOUR,
    add_line,
    as_text,
    level_colour,
    new_figure,
)
from rig.report.page import Plot
from rig.results.field.lcoe import Costs
from rig.results.field.life import FieldLife
from rig.results.field.results import FieldWarranty
from rig.results.field.sites import Site


def field_plots(
    field: FieldWarranty, sites: Sequence[Site], module: Module, life: FieldLife
) -> list[Plot]:
    steps = "In steps of 1 K. Equivalent hours show where the wear is done."
    plots = [
        Plot(f"Cell temperature: {site.name}", _histograms(site, module, life), steps)
        for site in sites
    ]
    if field.warranty_years or field.warranty_lower_years:
        years = {
            "Estimate": [row.warranty_years for row in field.cooling],
            "At least": [row.warranty_lower_years for row in field.cooling],
        }
        lines = _lines("Module to still air, K/W", [row.plate_k_w for row in field.cooling], years)
        plots.append(Plot("Cooling", lines, f"For {field.site}."))
    if rows := field.against_ea:
        years = {
            "Life moving with Ea": [row.warranty_years for row in rows],
            f"Life at {field.life.reference_c:g} °C held": [row.life_held_years for row in rows],
        }
        lines = _lines("Activation energy, eV", [row.activation_energy_ev for row in rows], years)
        solid = (
            "Go by the solid line. The dashed one leaves out that a lower Ea shortens life in use."
        )
        plots.append(Plot("Activation energy", lines, solid))
    return plots


def lcoe_plot(costs: Costs) -> Plot:
    figure, scenarios = new_figure("Cost a kWh", ""), costs.by_scenario()
    for number, (name, cases) in enumerate(scenarios.items()):
        figure.add_bar(
            x=[case.lcoe_per_kwh for case in cases],
            y=[as_text(case.design) for case in cases],
            name=name.capitalize(),
            orientation="h",
            marker_color=level_colour(number, len(scenarios)),
            text=[f"{case.lcoe_per_kwh:.4f}" for case in cases],
        )
    figure.update_layout(
        height=160 + 40 * len(costs.cases),
        xaxis={"rangemode": "tozero"},
        yaxis={"type": "category", "autorange": "reversed"},
    )
    return Plot("Designs", figure, "Shorter is cheaper.")


def _histograms(site: Site, module: Module, life: FieldLife) -> go.Figure:
    year = site.mean_year(module, site.calendar)
    real = year or site.histogram(module, site.calendar.day_h > 0)
    figure = new_figure("Cell temperature, °C", "Hours a year" if year else "Hours on record")
    for name, fine, colour in (
        ("Real hours", real, COOL),
        (f"Equivalent hours at {life.options.use_c:g} °C", life.equivalent(real), HOT),
    ):
        if fine:
            x, y = (values.tolist() for values in Histogram.of(*fine, width_k=1.0))
            figure.add_bar(x=x, y=y, width=1.0, name=name, marker_color=colour, opacity=0.65)
    return figure.update_layout(barmode="overlay", yaxis_rangemode="tozero", showlegend=True)


def _lines(
    x_title: str, xs: Sequence[float], years: Mapping[str, Sequence[float | None]]
) -> go.Figure:
    figure = new_figure(x_title, "Warranty, years")
    looks = (COOL, "solid"), (MUTED_COLOUR, "dash")
    for (name, ys), (colour, dash) in zip(years.items(), looks, strict=True):
        if known := {x: y for x, y in zip(xs, ys, strict=True) if y is not None}:
            add_line(figure, list(known), list(known.values()), colour, dash, name=name)
    return figure.update_traces(mode="lines+markers").update_layout(yaxis_rangemode="tozero")
