"""altrig degradation."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.desk.options import (
    MODEL,
    By,
    Confidence,
    Details,
    Ea,
    Fix,
    Fraction,
    HoursPerDay,
    Ignore,
    Report,
    Stress,
    UseC,
    WarrantyYears,
)
from rig.cli.desk.source import run_at, say_defaults
from rig.cli.shared import table_options
from rig.cli.shared.options import (
    Json,
    Number,
    Text,
    argument,
    check_ranges,
    flags_for,
    given_flags,
    number,
    option,
)
from rig.cli.shared.output import mark_simulated, print_json
from rig.errors import Refused

if TYPE_CHECKING:
    from rig.results.sources.source import PathSource


def degradation(
    context: typer.Context,
    source: Annotated[
        Path,
        argument(
            "SOURCE",
            "A run's folder, or a table with the columns unit, temperature_c, time_h and value.",
        ),
    ],
    threshold: Annotated[
        Number,
        number(
            "The end of life, as a fraction of a unit's first value: 0.8 is a fall of 20 %, and"
            " 1.1 a rise of 10 %. A table needs it."
        ),
    ] = None,
    measure: Annotated[
        Text,
        option(
            "QUANTITY", "An imported quantity of a run to follow, such as pmax_w.", "the plan's"
        ),
    ] = None,
    path: Annotated[
        Text,
        option(
            "KIND",
            "What the change is linear in: t, t2, sqrt-t, or power for a fitted power of time.",
            "t",
        ),
    ] = None,
    max_extrapolation: Annotated[
        Number,
        number("A unit that would cross beyond so many times its age counts as a survivor.", "3"),
    ] = None,
    outdoor: Annotated[
        Path | None,
        option("TABLE", "Compare with units outdoors, from the columns unit, time_h and value."),
    ] = None,
    use_c: UseC = None,
    fraction: Fraction = None,
    hours_per_day: HoursPerDay = None,
    warranty_years: WarrantyYears = None,
    confidence: Confidence = None,
    distribution: Annotated[
        Text, option("NAME", "The distribution of lives: lognormal or weibull.", "lognormal", MODEL)
    ] = None,
    ea: Ea = None,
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
    temperature_c: table_options.OneTemperature = None,
    values: table_options.Values = None,
    column: table_options.PathColumn = None,
    as_json: Json = False,
) -> None:
    """Bound life from a slow change, such as a loss of power.

    It finds the age at which each unit crosses a threshold, and fits all units' paths together. For
    a run, its plan takes the place of the defaults.
    """
    from rig.files.text import printable
    from rig.results.sources.answers import degradation_answer
    from rig.results.units.degradation_wording import describe_degradation

    flags = given_flags(context)
    read = _read(source, outdoor, flags)
    result = read.study()
    answer = degradation_answer(read, result.summary)
    mark_simulated(read.simulated, as_json)
    if as_json:
        print_json(answer.as_json())
    else:
        lines = describe_degradation(answer, answer.fit, answer.outdoors, details)
        typer.echo("\n".join(map(printable, lines)) + "\n" * bool(read.notes))
    for note in read.notes:
        typer.echo(note, err=as_json)
    defaults = read.defaults_taken(flags)
    say_defaults(defaults, as_json)
    if report:
        from rig.report.document import write_report
        from rig.report.run_report import write_run_report

        result = read.study(bootstrap=True)
        if read.run:
            write_run_report(read.run, report, result, read.notes, read.of_run, read.outdoors)
        else:
            write_report(
                report,
                result,
                title=source.name,
                notes=read.notes,
                defaults=defaults.values(),
                degradation=read.degradation,
                outdoors=read.outdoors,
            )
        typer.echo(f"Report: {report}", err=as_json)


def _read(source: Path, outdoor: Path | None, flags: dict[str, Any]) -> "PathSource":
    from analysis.degradation.crossings import Rule
    from rig.files.tables.hints import PathHints
    from rig.results.sources.model_flags import ModelFlags
    from rig.results.sources.pooling import with_model
    from rig.results.sources.source import paths_of_run, paths_of_table, with_outdoors
    from rig.results.units.degradation import checked

    changes, hints = flags_for(Rule, flags), flags_for(PathHints, flags)
    model = ModelFlags(**flags_for(ModelFlags, flags))
    check_ranges(flags, {"temperature_c": (-270, 1000)})
    rule = checked(replace(Rule(0.8), **changes))
    if run := run_at(source, hints):
        read = paths_of_run(run, flags.get("measure"), **changes)
    elif "measure" in flags:
        raise Refused(f"{source}: --measure is for a run. For a table, give --column value=HEADING")
    elif str(source) != "-" and not os.path.lexists(source):
        raise Refused(f"{source}: cannot be read: there is no such file or folder")
    elif "threshold" in changes:
        read = paths_of_table(source, PathHints(**hints), rule, model.columns())
    else:
        raise Refused(f"{source}: a table needs --threshold, such as 0.8 for a fall of 20 %")
    read = with_model(read, model).with_options(**flags_for(read.options, flags))
    return with_outdoors(read, outdoor) if outdoor else read
