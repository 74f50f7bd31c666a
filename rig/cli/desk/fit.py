"""altrig fit."""

import json
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.desk.source import read_sources
from rig.cli.shared import table_options
from rig.cli.shared.options import (
    By,
    Confidence,
    Details,
    Distribution,
    Ea,
    Fix,
    Fraction,
    HoursPerDay,
    Ignore,
    Json,
    Number,
    Relationship,
    Report,
    Shape,
    Stress,
    UseC,
    WarrantyYears,
    flags_for,
    given_flags,
    number,
)


def fit(
    context: typer.Context,
    source: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE...", help="Runs' folders, tables of lives, or - for pasted text."
        ),
    ],
    distribution: Distribution = None,
    relationship: Relationship = None,
    use_c: UseC = None,
    fraction: Fraction = None,
    hours_per_day: HoursPerDay = None,
    warranty_years: WarrantyYears = None,
    confidence: Confidence = None,
    ea: Ea = None,
    shape: Shape = None,
    sigma: Annotated[Number, number("A known σ of ln t.")] = None,
    junction_error_k: Annotated[Number, number("Error common to all junctions, K (2).")] = None,
    group_error_k: Annotated[Number, number("Error of each group on its own, K (1).")] = None,
    bootstrap: Annotated[
        bool, typer.Option("--bootstrap", help="Correct every limit, as the bound is.")
    ] = False,
    exposure: Annotated[
        bool, typer.Option("--exposure", help="Fit a run over its temperature history.")
    ] = False,
    hot_idle: Annotated[
        bool, typer.Option("--hot-idle", help="The same, counting hot hours with no current.")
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
    """Fit life against stress, check the model, and bound life in use.

    For a run, the plan's use conditions take the place of the defaults in brackets.
    """
    from rig.files.text import printable
    from rig.results.fitting.fit_details import describe_checked_fit
    from rig.results.sources.answers import fit_answer
    from rig.results.wording import SIMULATED

    flags = given_flags(context)
    read = read_sources(source, flags, exposure or hot_idle, hot_idle)
    read = read.with_options(**flags_for(read.options, flags))
    result = read.study(bootstrap)
    if read.simulated:
        typer.echo(SIMULATED, err=as_json)
    if as_json:
        typer.echo(json.dumps(fit_answer(read, result.summary).as_json(), allow_nan=False))
    else:
        typer.echo("\n".join(map(printable, describe_checked_fit(result.summary, details))))
    if read.notes:
        between = "\n" if details or as_json else " "
        typer.echo("\n" * (not as_json) + between.join(map(printable, read.notes)), err=as_json)
    if report:
        from rig.report.document import write_report
        from rig.report.run_report import write_run_report

        result = result if bootstrap else read.study(bootstrap=True)
        if read.run:
            write_run_report(read.run, report, result, read.notes)
        else:
            title = ", ".join(path.name for path in source) + " (simulated)" * read.simulated
            write_report(report, result, title=title, notes=read.notes)
        typer.echo(f"Report: {report}", err=as_json)
