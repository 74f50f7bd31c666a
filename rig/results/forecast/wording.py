"""A forecast in words."""

import math
from collections.abc import Iterator

from analysis.planning.forecast import FEWEST_FUTURES
from analysis.planning.forecast_laws import DRAWS, Guess
from rig.plan.programme import Programme
from rig.plan.values import format_duration
from rig.results.forecast.summary import (
    Forecast,
    ForecastWithBound,
    FutureBound,
    GroupForecast,
    Milestone,
)
from rig.results.wording import describe_chance, figure, percent

FEWEST_CYCLES = 3


def describe_forecast(forecast: Forecast) -> list[str]:
    lines = [_basis(forecast)]
    for group in forecast.groups:
        lines += [_heading(group), *_events(group, forecast)]
    if len(forecast.groups) > 1 and (whole := _events(forecast, forecast)):
        lines += ["The whole test", *whole]
    lines += describe_left_out(forecast)
    if isinstance(forecast, ForecastWithBound) and forecast.bound:
        lines += _bound(forecast.bound, forecast.confidence)
    elif isinstance(forecast, ForecastWithBound) and forecast.basis:
        lines.append("The bound is not forecast, as units have failed in several modes.")
    return lines + [f"Warning: {warning}" for warning in forecast.warnings]


def describe_left_out(forecast: Forecast) -> list[str]:
    left_out = " and ".join(forecast.planned_end_leaves_out)
    return [f"The planned end leaves out {left_out}."] if left_out and forecast.planned_end else []


def coarse_cycle_warnings(programme: Programme, guess: Guess) -> Iterator[str]:
    for group in programme.groups:
        if group.counts_cycles or group.output.current_a != programme.current_a:
            continue  # the guess is of hours, at the current at which life is stated
        median_s = guess.median_h(group.junction_c) * 3600
        if median_s < FEWEST_CYCLES * group.cycle_s:
            lost = "degradation" if programme.polls_see_failures(group) else "ages at failure"
            yield (
                f"Warning: group {group.name}'s cycle of {format_duration(group.cycle_s)} is too"
                f" coarse for a median life of {format_duration(median_s)}: the sweeps will say"
                f" little of its cells' {lost}. Try {format_duration(median_s / 10)}."
            )


def _basis(forecast: Forecast) -> str:
    if forecast.basis is None:
        return f"No forecast of failures: {forecast.reason}."
    dates = (
        f"Dates are UTC, counted from {_time(forecast.as_of, 1)},"
        f" with {percent(forecast.confidence)} intervals."
    )
    guess = forecast.guess
    if guess is None:
        return f"Forecast from the data so far, with their uncertainty.\n{dates}"
    source = (
        f"{guess.activation_energy_ev:g} eV, shape {guess.shape:g}, and a life of"
        f" {format_duration(guess.life_h * 3600)} at {guess.temperature_c:g} °C"
    )
    if forecast.basis == "guess":
        return f"Forecast from the guess alone, taken as exact: {source}.\n{dates}"
    return (
        f"The data give no estimate yet, so this forecast rests on the guess ({source}),"
        f" corrected by what they show.\n{dates}"
    )


def _heading(group: GroupForecast) -> str:
    if not group.stress_to_come:
        return f"Group {group.name}: {group.note}"
    how = "measured" if group.stress_share_measured else "estimated"
    share = figure(100 * group.stress_share, 3, math.floor)
    note = f"; {group.note}" if group.note else ""
    return f"Group {group.name}: under stress {share} % of the time ({how}){note}"


def _events(part: Forecast | GroupForecast, forecast: Forecast) -> list[str]:
    events = {"next failure": part.next_failure, "last failure": part.last_failure, "end": part.end}
    lines = [f"  {label:<14}{_event(event)}" for label, event in events.items() if event]
    if part.planned_end:
        hours = (forecast.end.in_h if forecast.end else None) or 1
        lines.append(f"  {'planned end':<14}{_time(part.planned_end, hours)}")
    return lines


def _event(event: Milestone) -> str:
    if event.chance < FEWEST_FUTURES / DRAWS:
        return "unlikely before the end"
    hours = math.inf if event.in_h is None else event.in_h
    low, high = (_time(each, hours) for each in event.interval)
    text = _time(event.at, hours) + ("" if low == high else f"  ({low} to {high})")
    if event.chance < 0.99:
        text += f", if one comes before the end (chance {describe_chance(event.chance)})"
    return text


def _time(stamp: str | None, hours_away: float) -> str:
    """To the second, the minute or the day: the further off, the less is known."""
    if stamp is None:
        return "over 100 years away"
    return stamp[: 19 if hours_away < 0.25 else 16 if hours_away < 7 * 24 else 10].replace("T", " ")


def _bound(bound: FutureBound, confidence: float) -> list[str]:
    when = f"By {_time(bound.by, 1)}" if bound.by else "At the end"
    lines = [
        f"{when}, the {percent(bound.fraction)} life at {bound.temperature_c:g} °C and"
        f" {bound.hours_per_day:g} h a day",
        f"  chance of an estimate: {describe_chance(bound.chance_estimable)};"
        f" of a lower bound: {describe_chance(bound.chance_of_bound)}",
    ]
    if bound.lower_years:
        least, most = bound.lower_interval_years
        low, middle, high = (
            figure(years, 2, math.floor) if years else "none"
            for years in (least, bound.lower_years, most)
        )
        lines.append(f"  {percent(confidence)} lower bound: {middle} years ({low} to {high})")
    if bound.lower_to_estimate:
        share = figure(100 * bound.lower_to_estimate, 2)
        lines.append(f"  where there is an estimate, the bound is typically {share} % of it")
    if bound.chance_clears_target is not None:
        chance = describe_chance(bound.chance_clears_target)
        lines.append(f"  chance that the bound clears {bound.target_years:g} years: {chance}")
    if bound.lower_years and bound.watched:
        lines.append("  These limits allow for the test being watched for a target.")
    elif bound.lower_years:
        lines.append(
            "  These limits are plain. The bound of `status` is corrected, and often lower."
        )
    return lines
