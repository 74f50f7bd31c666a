"""altrig fit."""

import json
from pathlib import Path
from typing import Annotated

import typer

from rig.cli import table_options
from rig.cli.options import (
    Confidence,
    Distribution,
    Ea,
    Fraction,
    HoursPerDay,
    Json,
    Number,
    Relationship,
    Report,
    Shape,
    UseC,
    WarrantyYears,
    flags_for,
    given_flags,
    number,
)
from rig.cli.source import read_source


def fit(
    context: typer.Context,
    source: Annotated[
        Path, typer.Argument(help="A run's folder, a table of lives, or - for pasted text.")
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
        bool, typer.Option("--bootstrap", help="Correct the limits for a small sample.")
    ] = False,
    exposure: Annotated[
        bool, typer.Option("--exposure", help="Fit a run over its temperature history.")
    ] = False,
    hot_idle: Annotated[
        bool, typer.Option("--hot-idle", help="The same, counting hot hours with no current.")
    ] = False,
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
    """Fit life against temperature, check the model, and predict life in use.

    For a run, the plan's use conditions take the place of the defaults in brackets.
    """
    from rig.results.fit_wording import describe_checked_fit
    from rig.results.source import fit_answer
    from rig.results.wording import SIMULATED

    flags = given_flags(context)
    read = read_source(source, flags, exposure or hot_idle, hot_idle)
    result = read.with_options(**flags_for(read.options, flags)).study(bootstrap)
    if read.simulated:
        typer.echo(SIMULATED, err=as_json)
    if as_json:
        typer.echo(json.dumps(fit_answer(read, result.summary).as_json(), allow_nan=False))
    else:
        typer.echo("\n".join(describe_checked_fit(result.summary)) + "\n" * bool(read.notes))
    for note in read.notes:
        typer.echo(note, err=as_json)
    if report:
        from rig.report.document import write_report
        from rig.report.run_report import write_run_report

        if read.run:
            write_run_report(read.run, report, result, read.notes)
        else:
            title = f"{source.name} (simulated)" if read.simulated else source.name
            write_report(report, result, title=title, notes=read.notes)
        typer.echo(f"Report: {report}", err=as_json)
