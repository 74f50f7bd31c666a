"""altrig forecast."""

import os
from dataclasses import replace
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.shared.options import Json, Number, Seed, Text, argument, number, option
from rig.cli.shared.output import mark_simulated, print_json
from rig.errors import Refused

if TYPE_CHECKING:
    from analysis.planning.forecast_laws import Guess
    from rig.results.forecast.progress import RunProgress

_FLAGS = {
    "activation_energy_ev": "--ea",
    "shape": "--shape",
    "life": "--life",
    "temperature_c": "--reference-c",
}


def forecast(
    source: Annotated[Path, argument("PLAN-OR-RUN", "A plan, or a run's folder.")],
    until: Annotated[
        Text,
        option(
            "DATE",
            "Give the bound on life as it will be by then, such as 2027-03-01 or 2027-03-01T18:00."
            " It is in UTC unless it has a zone.",
            "the test's end",
        ),
    ] = None,
    ea: Annotated[Number, number("The guessed activation energy, in eV.")] = None,
    shape: Annotated[Number, number("The guessed Weibull shape.")] = None,
    life: Annotated[
        Text, option("DURATION", 'The guessed age by which 63 % have failed, such as "25 h".')
    ] = None,
    reference_c: Annotated[
        Number, number("The junction temperature, in °C, at which --life holds.")
    ] = None,
    target_years: Annotated[Number, number("The life, in years, that the test is to show.")] = None,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Say when a test's failures and its end are due.

    It also says how good the bound on life will be. The flags take the place of the plan's guess
    and target. A run whose data give an estimate needs no guess, and uses none.
    """
    from rig.results.forecast.summary import summarise_forecast
    from rig.results.forecast.wording import describe_forecast

    progress = _read(source)
    flags = zip(_FLAGS, (ea, shape, life, reference_c), strict=True)
    if given := {key: value for key, value in flags if value is not None}:
        progress = replace(progress, guess=_amend(progress.guess, given))
    if target_years is not None:
        if not 0 < target_years < 1e6:
            raise Refused(
                f"--target-years: must be above 0 and below a million, not {target_years}"
            )
        progress = replace(progress, target_years=target_years)
    until_s = None if until is None else _utc_s(until, progress)
    summary = summarise_forecast(progress, until_s, seed)
    mark_simulated(progress.simulated, as_json)
    if given and summary.basis == "data":
        typer.echo("Note: the data give an estimate, so the guess is not used.", err=True)
    if as_json:
        print_json(summary.as_json())
    else:
        typer.echo("\n".join(describe_forecast(summary)))


def _read(source: Path) -> "RunProgress":
    from rig.plan.load import load_setup
    from rig.results.forecast.progress import plan_progress, run_progress
    from rig.results.run import open_run

    # Path.is_file raises for a name that is too long, where reading the plan says why.
    if source.name == "run.sqlite" or os.access(source / "run.sqlite", os.F_OK):
        return run_progress(open_run(source).folder)
    return plan_progress(load_setup(source).programme)


def _amend(guess: "Guess | None", given: dict[str, str | float]) -> "Guess":
    """The flags pass the same checks as the plan's table."""
    from pydantic import ValidationError

    from analysis.planning.forecast_laws import Guess
    from rig.plan import plan

    values = dict(vars(guess)) if guess else {}
    if guess:
        values["life"] = f"{values.pop('life_h')} h"
    try:
        return Guess(**plan.Guess.model_validate(values | given).in_hours())
    except ValidationError as error:
        causes = (
            f"{_FLAGS[str(fault['loc'][0])]}: "
            + (
                "is needed too, as the plan has no [guess]"
                if fault["type"] == "missing"
                else fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
            )
            for fault in error.errors()
        )
        raise Refused("\n".join(causes)) from None


def _utc_s(text: str, progress: "RunProgress") -> float:
    """A day alone means its end, and a time without a zone is UTC."""
    from rig.results.forecast.summary import HORIZON_H
    from rig.results.wording import stamp

    try:
        if len(text) <= len("2027-03-01"):
            moment = datetime.combine(date.fromisoformat(text), time(23, 59, 59))
        else:
            moment = datetime.fromisoformat(text)
    except ValueError:
        raise Refused(
            f"--until: {text!r} is not a date such as 2027-03-01 or 2027-03-01T18:00"
        ) from None
    utc_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if not 0 < utc_s - progress.utc_s < HORIZON_H * 3600:
        raise Refused(f"--until: {text} must be in the 100 years after {stamp(progress.utc_s)}")
    return utc_s
