"""The dashboard's headlines: the newest reading, the life shown, and the end."""

import math
import time
from datetime import datetime
from typing import Literal, NamedTuple

from rig.report.times import in_utc
from rig.results.fitting.fit import Fit
from rig.results.fitting.fit_wording import headline, in_life_unit, is_too_early
from rig.results.forecast.summary import MAY_END_SOONER, Forecast
from rig.results.forecast.wording import describe_left_out
from rig.results.outcomes.pass_fail import PassFail
from rig.results.outcomes.pass_fail_wording import describe_pass_fail
from rig.results.outcomes.qualification import NoVerdict, RunVerdict
from rig.results.outcomes.qualification_wording import describe_run, verdict_name
from rig.results.outcomes.target import Target
from rig.results.outcomes.target_wording import explain_target, verdict_of
from rig.results.status import BriefStatus
from rig.results.wording import figure, percent

_CLOCKS_AGREE_S = 30.0
_ENDED = ("finished", "stopped")


class Headline(NamedTuple):
    value: str
    details: list[str]


def newest_reading(status: BriefStatus) -> Headline:
    at = status.last_reading_at
    if at is None:
        return Headline("None yet", [])
    if status.simulated:  # its clock runs ahead of the calendar
        return Headline(in_utc(at), ["In simulated time"])
    age_s = time.time() - datetime.fromisoformat(at).timestamp()
    if age_s < -_CLOCKS_AGREE_S:
        return Headline(in_utc(at), ["That is ahead of this computer's clock"])
    return Headline(f"{duration(max(age_s, 0))} ago", [in_utc(at)])


def life(fit: Fit, state: str = "running") -> Headline:
    bound = fit.bound
    if is_too_early(fit):
        value, _, why = headline(fit).partition(", as ")
        return Headline(value, [why[:1].upper() + why[1:]])
    if bound.lower_h is None:
        return Headline("No bound" if state in _ENDED else "No bound yet", [headline(fit)])
    details = [f"With {percent(fit.confidence)} confidence"]
    details += ["Allows for the test being watched for a target"] * bound.watched
    if bound.estimate_h:
        details.append(f"Estimate {in_life_unit(fit, bound.estimate_h)}")
    return Headline(f"At least {in_life_unit(fit, bound.lower_h, is_bound=True)}", details)


def target(result: Target) -> Headline:
    return Headline(verdict_of(result).capitalize(), explain_target(result))


def verdict(qualification: RunVerdict | NoVerdict) -> Headline:
    """With all that qualifies it, as a pass alone would mislead."""
    return Headline(verdict_name(qualification).capitalize(), describe_run(qualification))


def pass_fail(result: PassFail, unit_name: str) -> Headline:
    headline, *details = describe_pass_fail(result, unit_name)
    value, _, why = headline.partition(": ")
    return Headline(value, [why[:1].upper() + why[1:], *details])


def ending(status: BriefStatus, forecast: Forecast) -> Headline:
    if status.state in _ENDED:
        return Headline(status.state.capitalize(), ["No stress is to come"])
    end, planned = forecast.end, forecast.planned_end
    details = [] if status.state == "running" else ["If it resumes now"]
    if not end or not end.at or end.in_h is None:
        details.append(f"No forecast: {forecast.reason or 'it is over 100 years away'}.")
        if not planned:
            return Headline("Not known", details)
        left_out = describe_left_out(forecast)
        return Headline(f"{'About' if left_out else 'By'} {in_utc(planned)}", details + left_out)
    # The further off, the less is known.
    low, at, high = (
        "no limit" if stamp is None else stamp[:10] if end.in_h > 7 * 24 else in_utc(stamp)
        for stamp in (end.interval[0], end.at, end.interval[1])
    )
    if low != high:
        details.append(f"{percent(forecast.confidence)} interval {low} to {high}")
    if forecast.basis != "data":
        details.append("Rests on the plan's guess")
    if MAY_END_SOONER in forecast.warnings:
        details.append("Or sooner, once the target is shown")
    return Headline(at, details)


def duration(seconds: float) -> str:
    for unit, size_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:,.0f} {unit}"
    return f"{seconds:.0f} s"


def age(hours: float, rounding: Literal["down", "up"] = "down") -> str:
    """Time under stress, rounded so that a bound stays one."""
    per_h, unit = (1, "h") if hours >= 1 else (60, "min") if hours >= 1 / 30 else (3600, "s")
    return f"{figure(hours * per_h, 4, math.ceil if rounding == 'up' else math.floor)}\xa0{unit}"
