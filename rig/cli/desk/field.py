"""altrig field."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.desk.options import (
    Confidence,
    Distribution,
    Fix,
    Fraction,
    Ignore,
    Plot,
    Relationship,
    Shape,
    Stress,
)
from rig.cli.desk.source import read_sources
from rig.cli.shared import table_options
from rig.cli.shared.options import (
    Json,
    Number,
    argument,
    check_ranges,
    flag,
    flags_for,
    given_flags,
    number,
    option,
    switch,
)
from rig.cli.shared.output import print_json, write_plots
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
_GIVEN, _MODULE = "A life that is given, in place of --run", "The cell and its module"
_OF_THE_MODEL = ("stress", "fix", "ignore")
_FOR_A_FIT = ("distribution", "relationship", "shape", "confidence", *_OF_THE_MODEL)
_FOR_NO_FIT = ("life_h", "test_c")


def field(
    context: typer.Context,
    weather: Annotated[
        list[Path],
        argument("WEATHER...", "Weather files with DNI, air temperature and wind, of any sites."),
    ],
    run: Annotated[
        Path | None,
        option("SOURCE", "Fit the cells' life from this run or table, as altrig fit does."),
    ] = None,
    ea: Annotated[
        Number, number("A known activation energy, in eV.", "1.59, or fitted with --run")
    ] = None,
    reference_c: Annotated[
        float, number("The junction temperature, in °C, of the life and the equivalent hours.")
    ] = 80,
    life_h: Annotated[
        Number, number("The life at the reference temperature, in hours.", "206225", _GIVEN)
    ] = None,
    test_c: Annotated[
        Number,
        number(
            "The temperature, in °C, at which that life was measured. It is used to show the"
            " effect of an error in the activation energy.",
            "119",
            _GIVEN,
        ),
    ] = None,
    fraction: Fraction = None,
    confidence: Confidence = None,
    distribution: Distribution = None,
    relationship: Relationship = None,
    shape: Shape = None,
    stress: Stress = None,
    fix: Fix = None,
    ignore: Ignore = None,
    suns: Annotated[Number, number("The concentration, in suns.", "820", _MODULE)] = None,
    size_mm: Annotated[Number, number("The side of the square cell, in mm.", "7", _MODULE)] = None,
    optical_efficiency: Annotated[
        Number, number("The fraction of the light that reaches the cell.", "0.85", _MODULE)
    ] = None,
    cell_efficiency: Annotated[
        Number, number("The fraction of that light that becomes electricity.", "0.35", _MODULE)
    ] = None,
    cell_k_w: Annotated[
        Number,
        number("The thermal resistance from cell to module's back, in K/W.", "1.476", _MODULE),
    ] = None,
    plate_k_w: Annotated[
        Number,
        number("The thermal resistance from module's back to still air, in K/W.", "1.783", _MODULE),
    ] = None,
    plate_mm: Annotated[
        int | None,
        option("N", "Take that resistance from a rear plate of 2 or 4 mm.", about=_MODULE),
    ] = None,
    wind_k_w: Annotated[
        Number, number("What each m/s of wind takes off that resistance, in K/W.", "0.102", _MODULE)
    ] = None,
    max_wind_m_s: Annotated[
        Number, number("The wind speed, in m/s, beyond which it cools no more.", "10", _MODULE)
    ] = None,
    min_dni_w_m2: Annotated[
        Number, number("The DNI, in W/m², above which the cell works.", "20", _MODULE)
    ] = None,
    one_site: Annotated[
        bool, switch("--one-site", "Take all the files as one site, whatever place they state.")
    ] = False,
    plot: Plot = None,
    sheet: table_options.Sheet = None,
    decimal: table_options.Decimal = None,
    temperature_unit: table_options.TemperatureUnit = None,
    column: table_options.WeatherColumn = None,
    as_json: Json = False,
) -> None:
    """Give a concentrator cell's warranty in a site's weather.

    It works out the cell's temperature through the year, and the life that this uses up. The
    defaults are the cell and the module of a published study, so give your own. The flags of a fit
    need --run.
    """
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
        print_json(result.as_json())
    said = [*marks, *([] if as_json else [*lines, ""]), *notes]
    typer.echo("\n".join(map(printable, said)), err=as_json)
    if plot:
        from rig.report.figures.field import field_plots

        plots = field_plots(result, sites, module, life)
        title = ", ".join(site.files[0].path.name for site in sites)
        write_plots(plot, "Warranty at a site", title, lines, plots, as_json, result.simulated)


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
