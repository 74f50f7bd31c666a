"""altrig field."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.desk.source import read_sources
from rig.cli.shared import table_options
from rig.cli.shared.options import (
    Confidence,
    Distribution,
    Fix,
    Fraction,
    Ignore,
    Json,
    Number,
    Plot,
    Relationship,
    Shape,
    Stress,
    check_ranges,
    flag,
    flags_for,
    given_flags,
    number,
)
from rig.errors import Refused

if TYPE_CHECKING:
    from rig.results.field.life import FieldLife
    from rig.results.sources.source import Source

_RANGES = {
    "life_h": (1e-3, 1e15),
    "reference_c": (-50, 400),
    "test_c": (-50, 400),
    "suns": (1, 10_000),
    "size_mm": (0.01, 300),
    "optical_efficiency": (0.01, 1),
    "cell_efficiency": (0, 0.99),
    "cell_k_w": (0, 1e4),
    "plate_k_w": (1e-4, 1e4),
    "wind_k_w": (0, 1e3),
    "max_wind_m_s": (0, 75),
    "min_dni_w_m2": (0, 1000),
}
_OF_THE_MODEL = ("stress", "fix", "ignore")
_FOR_A_FIT = ("distribution", "relationship", "shape", "confidence", *_OF_THE_MODEL)
_FOR_NO_FIT = ("life_h", "test_c")


def field(
    context: typer.Context,
    weather: Annotated[list[Path], typer.Argument(help="Weather files, of one site or several.")],
    run: Annotated[
        Path | None,
        typer.Option("--run", metavar="RUN", help="Fit life from a run, or a table of lives."),
    ] = None,
    ea: Annotated[Number, number("Activation energy, eV (1.59, or fitted).")] = None,
    life_h: Annotated[Number, number("Life at the reference temperature (206225).")] = None,
    reference_c: Annotated[float, number("Of the life and the equivalent hours.")] = 80,
    test_c: Annotated[Number, number("Where the given life was measured (119).")] = None,
    fraction: Fraction = None,
    confidence: Confidence = None,
    distribution: Distribution = None,
    relationship: Relationship = None,
    shape: Shape = None,
    stress: Stress = None,
    fix: Fix = None,
    ignore: Ignore = None,
    suns: Annotated[Number, number("Concentration (820).")] = None,
    size_mm: Annotated[Number, number("Side of the square cell (7).")] = None,
    optical_efficiency: Annotated[Number, number("Of the optics (0.85).")] = None,
    cell_efficiency: Annotated[Number, number("Of the cell (0.35).")] = None,
    cell_k_w: Annotated[Number, number("From cell to module, K/W (1.476).")] = None,
    plate_k_w: Annotated[Number, number("From module to still air, K/W (1.783).")] = None,
    plate_mm: Annotated[int | None, typer.Option(help="Or the paper's rear plate: 2 or 4.")] = None,
    wind_k_w: Annotated[Number, number("What each m/s takes off that (0.102).")] = None,
    max_wind_m_s: Annotated[Number, number("More wind cools no more (10).")] = None,
    min_dni_w_m2: Annotated[Number, number("The cell works above this DNI (20).")] = None,
    one_site: Annotated[
        bool, typer.Option("--one-site", help="Combine the files, whatever place they state.")
    ] = False,
    plot: Plot = None,
    sheet: table_options.Sheet = None,
    decimal: table_options.Decimal = None,
    temperature_unit: table_options.TemperatureUnit = None,
    column: table_options.WeatherColumn = None,
    as_json: Json = False,
) -> None:
    """Give the warranty of a concentrator cell in a site's weather."""
    from analysis.field.wear import Module
    from rig.files.tables.hints import WeatherHints
    from rig.files.text import printable
    from rig.files.weather.reader import read_weather
    from rig.results.field.life import check_environment
    from rig.results.field.module import build_module
    from rig.results.field.sites import WeatherFile, sites_of
    from rig.results.field.summary import summarise_field
    from rig.results.field.wording import describe_field
    from rig.results.wording import SIMULATED

    flags = given_flags(context)
    _check(flags)
    module, source = build_module(plate_mm, **flags_for(Module, flags)), None
    if run:
        source = read_sources([run], {name: flags[name] for name in _OF_THE_MODEL if name in flags})
        check_environment(run, source.environment)
    life, hints = _life(source, flags), WeatherHints(**flags_for(WeatherHints, flags))
    files = [WeatherFile(path, read_weather(path, hints)) for path in weather]
    sites = sites_of(files, module, one_site)
    notes = [f"{path.name}: {note}" for path, read in files for note in read.notes]
    notes += source.notes if source else []
    result = summarise_field(sites, module, life, notes)
    marks, lines = [SIMULATED] * result.simulated, describe_field(result)
    if as_json:
        typer.echo(json.dumps(result.as_json(), allow_nan=False))
    said = [*marks, *([] if as_json else [*lines, ""]), *notes]
    typer.echo("\n".join(map(printable, said)), err=as_json)
    if plot:
        from rig.report.figures.field import field_plots
        from rig.report.page import write_plot_page

        plots = field_plots(result, sites, module, life)
        title = ", ".join(site.files[0].path.name for site in sites)
        write_plot_page(plot, "Warranty at a site", title, lines, plots, result.simulated)
        typer.echo(f"Plot: {plot}", err=as_json)


def _check(flags: Mapping[str, Any]) -> None:
    check_ranges(flags, _RANGES)
    fitted = "run" in flags
    for name in _FOR_NO_FIT if fitted else _FOR_A_FIT:
        if name in flags:
            rule = "cannot go with --run, which gives the life" if fitted else "needs --run"
            raise Refused(f"{flag(name)} {rule}")
    if "fraction" in flags and not flags.keys() & {"run", "life_h"}:
        raise Refused("--fraction needs --run, or the --life-h by which that fraction has failed")


def _life(source: "Source | None", flags: Mapping[str, Any]) -> "FieldLife":
    from rig.results.field.life import FieldLife
    from rig.results.fitting.options import FitOptions

    chosen = flags_for(FitOptions, flags) | {"use_c": flags["reference_c"]}
    if source is None:
        return FieldLife.given(FitOptions(**chosen), flags.get("life_h"), flags.get("test_c"))
    return FieldLife.of_source(replace(source, options=replace(source.options, **chosen)))
