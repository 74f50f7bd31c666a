"""altrig lcoe."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.desk.options import Plot
from rig.cli.shared.options import Json, Number, Text, check_ranges, given_flags, number, option
from rig.cli.shared.output import mark_simulated, print_json, write_plots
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
        option("FILE.json", "Take each site's life and DNI from what altrig field --json printed."),
    ] = None,
    years: Annotated[Number, number("The plant's life, in years.")] = None,
    yield_kwh_kwp: Annotated[Number, number("The first year's energy, in kWh per kWp.")] = None,
    yield_per_dni: Annotated[
        Number, number("With --field, the kWh per kWp that each kWh/m² of DNI gives.", "0.944")
    ] = None,
    degradation: Annotated[
        Number,
        number("The fraction of power that is lost each year.", "0.0875 divided by the years"),
    ] = None,
    scenario: Annotated[
        Text,
        option(
            "NAME", "The set of costs: today or mature.", "both, or today beside a cost of your own"
        ),
    ] = None,
    cost_per_wp: Annotated[
        Number, number("The cost of building the plant, per Wp.", "2.05 today, 0.8 mature")
    ] = None,
    upkeep: Annotated[
        Number, number("A year's upkeep, as a fraction of that cost.", "0.02 today, 0.005 mature")
    ] = None,
    discount: Annotated[
        Number, number("The yearly discount rate, as a fraction.", "0.08 today, 0.04 mature")
    ] = None,
    compare_years: Annotated[
        Number, number("Compare with a second design that lasts so many years.")
    ] = None,
    extra_cost: Annotated[
        float, number("The fraction that the second design, or the 4 mm plate, adds to the cost.")
    ] = 0.05,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Give the levelised cost of electricity, and compare designs.

    Give --years and --yield-kwh-kwp, or --field.
    """
    from analysis.field.lcoe import Scenario
    from rig.files.text import printable
    from rig.results.field.lcoe import choose_scenarios, summarise_lcoe
    from rig.results.field.wording import describe_lcoe

    flags = given_flags(context)
    check_ranges(flags, _RANGES)
    comparison = _of_field(field, flags) if field else _of_flags(flags)
    own = {name: flags[name] for name in Scenario._fields if name in flags}
    costs = summarise_lcoe(comparison, choose_scenarios(scenario, **own), degradation)
    mark_simulated(costs.simulated, as_json)
    lines = list(map(printable, describe_lcoe(costs)))
    if as_json:
        print_json(costs.as_json())
    else:
        typer.echo("\n".join(lines))
    if plot:
        from rig.report.figures.field import lcoe_plot

        title, plots = "The designs compared", [lcoe_plot(costs)]
        write_plots(plot, "Cost of electricity", title, lines, plots, as_json, costs.simulated)


def _of_field(path: Path, flags: Mapping[str, Any]) -> "Comparison":
    from rig.results.field.designs import NotAWarranty, read_designs

    if flags.keys() & {"years", "compare_years"}:
        raise Refused(f"{path}: gives the years, so --years and --compare-years cannot go with it")
    try:
        return read_designs(
            path, flags.get("yield_kwh_kwp"), flags.get("yield_per_dni"), flags["extra_cost"]
        )
    except NotAWarranty as error:
        raise Refused(f"{path}: is not the whole of what `altrig field --json` prints").advising(
            "To make that file: altrig field WEATHER --json > site.json"
        ) from error


def _of_flags(flags: Mapping[str, Any]) -> "Comparison":
    from rig.results.field.designs import given_designs

    if not flags.keys() >= {"years", "yield_kwh_kwp"} or "yield_per_dni" in flags:
        raise Refused(
            "give --years and --yield-kwh-kwp, or --field (which --yield-per-dni needs)"
        ).advising("For example: altrig lcoe --years 30 --yield-kwh-kwp 2000")
    return given_designs(
        flags["years"], flags["yield_kwh_kwp"], flags.get("compare_years"), flags["extra_cost"]
    )
