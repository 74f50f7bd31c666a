"""altrig field."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli import table_options
from rig.cli.options import (
    Confidence,
    Distribution,
    Fraction,
    Json,
    Number,
    Plot,
    Relationship,
    Shape,
    check_ranges,
    flag,
    flags_for,
    given_flags,
    number,
)
from rig.cli.source import read_source
from rig.errors import Refused

if TYPE_CHECKING:
    from analysis.field import Module
    from rig.results.field.life import FieldLife
    from rig.results.source import Source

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
_FOR_A_FIT = ("distribution", "relationship", "shape", "confidence")
_FOR_NO_FIT = ("life_h", "test_c")
# Over the air, in full sun and no wind. No cell survives more, so a unit is wrong.
_MOST_RISE_K = 300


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
    from rig.files.weather.reader import WeatherHints, read_weather
    from rig.results.field.sites import Site, WeatherFile, gather
    from rig.results.field.summary import summarise_field
    from rig.results.field.wording import describe_field
    from rig.results.wording import SIMULATED

    flags = given_flags(context)
    _check(flags)
    module, source = _module(flags), read_source(run, {}) if run else None
    if source and source.environment:
        raise Refused(
            f"{run}: its units aged {source.environment}, and this warranty is for a concentrator"
            " cell in air. `altrig fit` gives their life at a temperature"
        )
    life, hints = _life(source, flags), WeatherHints(**flags_for(WeatherHints, flags))
    files = [WeatherFile(path, read_weather(path, hints)) for path in weather]
    sites = [Site.of(group, module.min_dni_w_m2) for group in gather(files, one_site)]
    summary = summarise_field(sites, module, life)
    summary["warnings"][:0] = source.warnings if source else _borrowed(flags)
    notes = [f"{path.name}: {note}" for path, read in files for note in read.notes]
    notes += source.notes if source else []
    summary |= {"simulated": bool(source and source.simulated), "reading": notes}
    marks = [SIMULATED] * summary["simulated"]
    if as_json:
        typer.echo(json.dumps(summary, allow_nan=False))
    lines = [*marks, *notes] if as_json else [*marks, *describe_field(summary), "", *notes]
    typer.echo("\n".join(lines), err=as_json)
    if plot:
        from rig.report.figures.field import field_plots
        from rig.report.page import write_plot_page

        lines, plots = describe_field(summary), field_plots(summary, sites, module, life)
        title = ", ".join(site.files[0].path.name for site in sites)
        write_plot_page(plot, "Warranty at a site", title, lines, plots, summary["simulated"])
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


def _module(flags: dict[str, Any]) -> "Module":
    import numpy as np

    from analysis.field import PLATES_K_W, Module

    module = Module(**flags_for(Module, flags))
    if "plate_mm" in flags:
        if flags["plate_mm"] not in PLATES_K_W or "plate_k_w" in flags:
            raise Refused("--plate-mm is 2 or 4. For another plate, give --plate-k-w in its place")
        module = replace(module, plate_k_w=PLATES_K_W[flags["plate_mm"]])
    if not module.cools_by_a_positive_resistance:
        raise Refused(
            f"a wind of {module.max_wind_m_s:g} m/s would take the plate's {module.plate_k_w:g} K/W"
            " to zero or less. Lower --max-wind-m-s or --wind-k-w"
        )
    if (rise_k := module.cell_c(np.array(1000.0), np.array(0.0), np.array(0.0))) > _MOST_RISE_K:
        raise Refused(
            f"this module's cell would run {rise_k:,.0f} K above the air in full sun. Check --suns,"
            " --size-mm, --cell-k-w and --plate-k-w"
        )
    return module


def _life(source: "Source | None", flags: dict[str, Any]) -> "FieldLife":
    from rig.results.field.life import PAPER_EA, PAPER_TEST_C, FieldLife, paper_life_h
    from rig.results.options import FitOptions

    chosen = flags_for(FitOptions, flags) | {"use_c": flags["reference_c"]}
    if source:
        return FieldLife.of_lives(source.lives, replace(source.options, **chosen))
    options = FitOptions(**chosen)
    ea = options.ea or PAPER_EA
    life_h = flags.get("life_h") or paper_life_h(ea, options.use_c)
    return FieldLife(options, ea, life_h, flags.get("test_c", PAPER_TEST_C))


def _borrowed(flags: Mapping[str, Any]) -> list[str]:
    missing = [flag(name) for name in ("ea", "life_h") if name not in flags]
    warning = f"With no {' or '.join(missing)}, the paper's cell stands in for yours."
    if missing == ["--life-h"]:
        warning += " Its life at 80 °C is held, which flatters a lower Ea."
    return [warning] * bool(missing)
