"""altrig fit."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.desk.options import (
    MODEL,
    By,
    Confidence,
    Details,
    Distribution,
    Ea,
    Fix,
    Fraction,
    HoursPerDay,
    Ignore,
    Relationship,
    Report,
    Shape,
    Stress,
    UseC,
    WarrantyYears,
)
from rig.cli.desk.source import read_sources, say_defaults
from rig.cli.shared import table_options
from rig.cli.shared.options import Json, Number, argument, flags_for, given_flags, number, switch
from rig.cli.shared.output import mark_simulated, print_json


def fit(
    context: typer.Context,
    source: Annotated[
        list[Path],
        argument("SOURCE...", "Runs' folders, tables of lives, or - for standard input."),
    ],
    use_c: UseC = None,
    fraction: Fraction = None,
    hours_per_day: HoursPerDay = None,
    warranty_years: WarrantyYears = None,
    confidence: Confidence = None,
    distribution: Distribution = None,
    relationship: Relationship = None,
    ea: Ea = None,
    shape: Shape = None,
    sigma: Annotated[
        Number, number("A known scatter σ of ln life, taken as exact.", "fitted", MODEL)
    ] = None,
    junction_error_k: Annotated[
        Number,
        number("Show the effect of an error of so many K in all temperatures alike.", "2", MODEL),
    ] = None,
    group_error_k: Annotated[
        Number,
        number("Show the effect of an error of so many K in each group on its own.", "1", MODEL),
    ] = None,
    bootstrap: Annotated[
        bool,
        switch("--bootstrap", "Correct every interval for a small sample, as the bound always is."),
    ] = False,
    exposure: Annotated[
        bool,
        switch("--exposure", "Fit a run by each cell's temperature history, and not by its mean."),
    ] = False,
    hot_idle: Annotated[
        bool, switch("--hot-idle", "As --exposure, and also count the hot hours with no current.")
    ] = False,
    stress: Stress = None,
    fix: Fix = None,
    by: By = None,
    ignore: Ignore = None,
    details: Details = False,
    report: Report = None,
    sheet: table_options.Sheet = None,
    decimal: table_options.Decimal = None,
    time_unit: table_options.TimeUnit = None,
    temperature_unit: table_options.TemperatureUnit = None,
    failed: table_options.Failed = None,
    left: table_options.Left = None,
    interval: table_options.Interval = None,
    column: table_options.LifeColumn = None,
    as_json: Json = False,
) -> None:
    """Fit life against stress, and bound life in use from below.

    It also checks the model, and says where the data leave a doubt. Several sources are fitted as
    one set of lives. For a run, its plan takes the place of the defaults.
    """
    from rig.files.text import printable
    from rig.results.fitting.fit_details import describe_checked_fit
    from rig.results.sources.answers import fit_answer

    flags = given_flags(context)
    read = read_sources(source, flags, exposure or hot_idle, hot_idle)
    read = read.with_options(**flags_for(read.options, flags))
    result = read.study(bootstrap)
    mark_simulated(read.simulated, as_json)
    if as_json:
        print_json(fit_answer(read, result.summary).as_json())
    else:
        typer.echo("\n".join(map(printable, describe_checked_fit(result.summary, details))))
    if read.notes:
        between = "\n" if details or as_json else " "
        typer.echo("\n" * (not as_json) + between.join(map(printable, read.notes)), err=as_json)
    defaults = read.defaults_taken(flags)
    say_defaults(defaults, as_json)
    if report:
        from rig.report.document import write_report
        from rig.report.run_report import write_run_report

        result = result if bootstrap else read.study(bootstrap=True)
        if read.run:
            write_run_report(read.run, report, result, read.notes)
        else:
            title = ", ".join(path.name for path in source) + " (simulated)" * read.simulated
            write_report(report, result, title=title, notes=read.notes, defaults=defaults.values())
        typer.echo(f"Report: {report}", err=as_json)
