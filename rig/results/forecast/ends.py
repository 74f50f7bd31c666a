"""When each group's stress is due to end, for whoever waits for its chamber."""

from datetime import datetime, timedelta
from typing import Literal

from pydantic import Field

from rig.results.forecast.summary import Forecast, GroupForecast, forecast_dates
from rig.results.result import Result
from rig.results.wording import percent, to_the_minute
from rig.store.folder import RunFolder
from rig.store.states import AT_REST, ENDED, HELD, Phase

# The further off, the less is known.
_TO_THE_MINUTE = timedelta(days=7)

_Basis = Literal["data", "guess", "plan"]


class GroupEnd(Result):
    """The dates of a group that is held or interrupted are those of a resume now."""

    phase: Phase
    stress_to_come: bool
    at: str | None
    basis: _Basis | None = Field(
        description="`plan` is its planned end, which failures may bring forward."
    )
    interval: tuple[str | None, str | None] = Field(description="Of a forecast.")
    confidence: float
    is_far: bool = Field(description="Too far off for a time of day to mean anything.")
    left_out: list[str] = Field(description="What may make a planned end later.")
    reason: str | None = Field(description="Why there is no date.")


def forecast_end(folder: RunFolder, group_name: str) -> str:
    """As in "forecast to end about 2027-03-01 14:00 UTC". It can follow "group A is"."""
    return describe_end(group_ends(forecast_dates(folder), folder.is_live())[group_name])


def group_ends(forecast: Forecast, is_live: bool) -> dict[str, GroupEnd]:
    """Of a run's forecast, by the group's name."""
    return {group.name: _end(forecast, group, is_live) for group in forecast.groups}


def describe_end(end: GroupEnd) -> str:
    if end.phase in ENDED:
        return f"{end.phase}, but has not given its chamber back"
    is_waiting = end.phase in (*HELD, Phase.INTERRUPTED)
    if not end.stress_to_come:
        return f"{end.phase}, with no stress to come" if is_waiting else "about to end"
    if end.at is None:
        return f"{end.phase if is_waiting else 'running'}, with no forecast of its end"
    if end.basis == "plan":
        due = f"planned to end {'about' if end.left_out else 'by'} {_date(end, end.at)}"
    else:
        due = f"forecast to end about {_date(end, end.at)}"
    return f"{end.phase}, and {due} if it resumes now" if is_waiting else due


def describe_doubt(end: GroupEnd) -> list[str]:
    """The sentences that its date, or the lack of one, must be read with."""
    if end.at is None:
        return [f"No forecast: {end.reason}."] if end.reason else []
    if end.basis == "plan":
        return [f"That leaves out {' and '.join(end.left_out)}."] if end.left_out else []
    low, high = ("no limit" if at is None else _date(end, at) for at in end.interval)
    lines = [f"{percent(end.confidence)} interval {low} to {high}."] * (low != high)
    return lines + ["It rests on the plan's guess."] * (end.basis == "guess")


def _end(forecast: Forecast, group: GroupForecast, is_live: bool) -> GroupEnd:
    phase = Phase(group.phase or Phase.WAITING)
    due, reason = group.end, None
    basis: _Basis | None = None
    if due and due.at:
        basis = "data" if forecast.basis == "data" else "guess"
    elif group.planned_end:
        due, basis = None, "plan"
    elif group.stress_to_come:
        reason = forecast.reason or "it is over 100 years away"
    at = due.at if due else group.planned_end
    away = datetime.fromisoformat(at or forecast.as_of) - datetime.fromisoformat(forecast.as_of)
    return GroupEnd(
        phase=phase if is_live or phase in AT_REST else Phase.INTERRUPTED,
        stress_to_come=group.stress_to_come,
        at=at,
        basis=basis,
        interval=due.interval if due else (None, None),
        confidence=forecast.confidence,
        is_far=away > _TO_THE_MINUTE,
        left_out=forecast.planned_end_leaves_out,
        reason=reason,
    )


def _date(end: GroupEnd, at: str) -> str:
    return at[:10] if end.is_far else to_the_minute(at)
