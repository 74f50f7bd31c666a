"""altrig iv."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from rig.cli.desk.options import Plot
from rig.cli.desk.source import is_run
from rig.cli.shared import table_options
from rig.cli.shared.options import (
    Json,
    Number,
    Text,
    argument,
    check_ranges,
    flag,
    flags_for,
    given_flags,
    number,
    option,
    switch,
)
from rig.cli.shared.output import mark_simulated, print_json, write_plots
from rig.errors import Refused

_FILE, _RUN = "For a file", "For a run"
_FOR_A_FILE = (
    *("sheet", "decimal", "column", "voltage_unit", "current_unit", "area_cm2", "curve"),
    *("window_a", "temperature_c", "dark", "plot"),
)
_FOR_A_RUN = ("cell", "sweeps")
_RANGES = {"photocurrent_a": (1e-15, 1e4), "area_cm2": (1e-8, 1e6), "temperature_c": (-270, 1000)}


def iv(
    context: typer.Context,
    source: Annotated[
        Path,
        argument("SOURCE", "A file with a dark curve, - for standard input, or a run's folder."),
    ],
    photocurrent_a: Annotated[
        Number, number("The current under light, in A, which gives the power by superposition.")
    ] = None,
    window_a: Annotated[
        tuple[float, float] | None,
        option(
            "LOW HIGH",
            "The range of currents to fit, in A.",
            "all that is clear of the noise and the limit",
            _FILE,
        ),
    ] = None,
    temperature_c: Annotated[
        Number, number("The device's temperature, in °C, for the ideality factors.", "25", _FILE)
    ] = None,
    dark: Annotated[
        bool | None,
        switch(
            "--dark",
            "The curve is known to be dark, so subtract the current at 0 V as the meter's offset.",
            rich_help_panel=_FILE,
        ),
    ] = None,
    area_cm2: Annotated[
        Number,
        number("The device's area in cm², which turns a density into a current.", about=_FILE),
    ] = None,
    plot: Plot = None,
    cell: Annotated[Text, option("CELL", "Follow this cell of a run alone.", about=_RUN)] = None,
    sweeps: Annotated[
        int | None,
        option(
            "N",
            "The most sweeps to analyse for each cell of a run.",
            "2, or 25 with --cell",
            _RUN,
            min=2,
        ),
    ] = None,
    sheet: table_options.Sheet = None,
    decimal: table_options.Decimal = None,
    column: table_options.CurveColumn = None,
    voltage_unit: table_options.VoltageUnit = None,
    current_unit: table_options.CurrentUnit = None,
    curve: table_options.Curve = None,
    as_json: Json = False,
) -> None:
    """Analyse a dark I-V curve, or follow those of a run's cells.

    It fits two diodes with series and shunt resistance, or says why the curve allows no fit. A run
    takes only --cell, --sweeps, --photocurrent-a and --json.
    """
    flags = given_flags(context)
    _check(source, flags, is_run(source))
    if is_run(source):
        _of_run(source, cell, sweeps or (25 if cell else 2), photocurrent_a, as_json)
    else:
        _of_file(source, flags, plot, as_json)


def _check(source: Path, flags: Mapping[str, Any], of_run: bool) -> None:
    for name in _FOR_A_FILE if of_run else _FOR_A_RUN:
        if name in flags:
            kind = "a file" if of_run else "a run"
            raise Refused(f"{source}: {flag(name)} is only for {kind}: leave it out")
    check_ranges(flags, _RANGES)
    if "window_a" in flags and not 0 <= flags["window_a"][0] < flags["window_a"][1]:
        raise Refused("--window-a takes a low current of 0 or more, and then a higher one")


def _of_file(source: Path, flags: Mapping[str, Any], plot: Path | None, as_json: bool) -> None:
    from rig.files.tables.hints import CurveHints
    from rig.results.iv.file import analyse_file
    from rig.results.iv.wording import describe_current_unit, describe_curve

    hints, photocurrent_a = CurveHints(**flags_for(CurveHints, flags)), flags.get("photocurrent_a")
    name, curve, summary = analyse_file(
        source,
        hints,
        flags.get("window_a"),
        flags.get("temperature_c"),
        photocurrent_a,
        dark="dark" in flags,
    )
    lines = describe_curve(summary, photocurrent_a)
    remarks = [f"Warning: {warning}" for warning in summary.warnings] + summary.reading
    if as_json:
        print_json(summary.as_json())
    else:
        typer.echo("\n".join([*lines, ""]))
    typer.echo("\n".join(remarks), err=as_json)
    if plot:
        from rig.report.figures.iv import curve_plots

        plots = curve_plots(curve, describe_current_unit(summary), summary.temperature_c)
        write_plots(plot, "Dark I-V curve", Path(name).name, lines + remarks, plots, as_json)


def _of_run(
    source: Path, cell: str | None, most: int, photocurrent_a: float | None, as_json: bool
) -> None:
    from rig.results.iv.trends import run_trends
    from rig.results.iv.wording import describe_trends
    from rig.results.run import open_run

    trends = run_trends(open_run(source), cell, most, photocurrent_a)
    mark_simulated(trends.simulated, as_json)
    if as_json:
        print_json(trends.as_json())
    else:
        warnings = [f"Warning: {warning}" for warning in trends.warnings]
        typer.echo("\n".join([*describe_trends(trends.sweeps), *warnings]))
