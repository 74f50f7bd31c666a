"""altrig lcoe."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.shared.options import Json, Number, Plot, check_ranges, given_flags, number
from rig.errors import Refused

if TYPE_CHECKING:
    from rig.results.field.designs import Comparison

_RANGES = {
    "years": (1, 1000),
    "compare_years": (1, 1000),
    "yield_kwh_kwp": (10, 8760),
    "yield_per_dni": (0.01, 2),
    "degradation": (0, 0.2),
    "cost_per_wp": (1e-6, 1e9),
    "upkeep": (0, 0.4),
    "discount": (0, 0.5),
    "extra_cost": (-0.9, 3),
}


def lcoe(
    context: typer.Context,
    field: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Years and DNI, from altrig field --json."),
    ] = None,
    years: Annotated[Number, number("The plant's life.")] = None,
    yield_kwh_kwp: Annotated[Number, number("The first year's energy.")] = None,
    yield_per_dni: Annotated[Number, number("With --field, kWh/kWp a kWh/m² (0.944).")] = None,
    degradation: Annotated[Number, number("Fraction of power lost a year (0.0875/years).")] = None,
    scenario: Annotated[
        str | None, typer.Option(help="today or mature (both; today with any of the next three).")
    ] = None,
    cost_per_wp: Annotated[Number, number("To build (today 2.05, mature 0.8).")] = None,
    upkeep: Annotated[Number, number("A year, as a fraction of that (0.02, 0.005).")] = None,
    discount: Annotated[Number, number("A year, as a fraction (0.08, 0.04).")] = None,
    compare_years: Annotated[Number, number("The life of a second design.")] = None,
    extra_cost: Annotated[float, number("What it, or the 4 mm plate, adds to the cost.")] = 0.05,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Give the levelised cost of electricity, and compare designs by it."""
    from analysis.field.lcoe import Scenario
    from rig.files.text import printable
    from rig.results.field.lcoe import choose_scenarios, summarise_lcoe
    from rig.results.field.wording import describe_lcoe
    from rig.results.wording import SIMULATED

    flags = given_flags(context)
    check_ranges(flags, _RANGES)
    comparison = _of_field(field, flags) if field else _of_flags(flags)
    own = {name: flags[name] for name in Scenario._fields if name in flags}
    costs = summarise_lcoe(comparison, choose_scenarios(scenario, **own), degradation)
    if costs.simulated:
        typer.echo(SIMULATED, err=as_json)
    lines = list(map(printable, describe_lcoe(costs)))
    typer.echo(json.dumps(costs.as_json(), allow_nan=False) if as_json else "\n".join(lines))
    if plot:
        from rig.report.figures.field import lcoe_plot
        from rig.report.page import write_plot_page

        title, plots = "The designs compared", [lcoe_plot(costs)]
        write_plot_page(plot, "Cost of electricity", title, lines, plots, costs.simulated)
        typer.echo(f"Plot: {plot}", err=as_json)


def _of_field(path: Path, flags: Mapping[str, Any]) -> "Comparison":
    from rig.results.field.designs import NotAWarranty, read_designs

    if flags.keys() & {"years", "compare_years"}:
        raise Refused(f"{path}: gives the years, so --years and --compare-years cannot go with it")
    try:
        return read_designs(
            path, flags.get("yield_kwh_kwp"), flags.get("yield_per_dni"), flags["extra_cost"]
        )
    except NotAWarranty as error:
        raise Refused(f"{path}: is not the whole of what `altrig field --json` prints") from error


def _of_flags(flags: Mapping[str, Any]) -> "Comparison":
    from rig.results.field.designs import given_designs

    if not flags.keys() >= {"years", "yield_kwh_kwp"} or "yield_per_dni" in flags:
        raise Refused("give --years and --yield-kwh-kwp, or --field (which --yield-per-dni needs)")
    return given_designs(
        flags["years"], flags["yield_kwh_kwp"], flags.get("compare_years"), flags["extra_cost"]
    )
