"""Tries a driver on its instrument, within what the model can do."""

import math
from collections.abc import Callable
from pathlib import Path

from drivers.conformance import suite as conformance
from drivers.conformance.role_checks import Trial
from drivers.errors import InstrumentError
from drivers.model import Model
from rig.control.bench.connections import link_to, open_visa, reserve
from rig.control.clock import RealClock
from rig.errors import Halted, Refused, setting
from rig.plan.bench.descriptions import is_described, read_description
from rig.plan.bench.instrument import Instrument
from rig.plan.bench.model_rules import no_driver

_MIN_CURRENT_A = 0.05  # well above what reads as off


def with_driver(entry: Instrument) -> Instrument:
    if is_described(entry.model):
        return entry.model_copy(update={"description": read_description(Path(entry.model))})
    if cause := no_driver(entry.model):
        raise Refused(cause)
    return entry


def check_trial(model: Model, trial: Trial) -> None:
    for role, named, channels in (
        ("source", setting("output"), trial.outputs),
        ("switch", setting("relay"), trial.relays),
        ("meter", setting("thermocouple"), trial.thermocouples),
    ):
        if role in model.roles and not channels:
            raise Refused(f"{model.name} is a {role}: name a channel or two with {named}")
        if role not in model.roles and channels:
            raise Refused(f"{named}: {model.name} is no {role}")
        if unknown := [channel for channel in channels if channel not in model.channels]:
            raise Refused(f"{named}: {model.name} has no channel {unknown[0]}")
    if trial.humidity and "humidity" not in model.roles:
        raise Refused(f"{setting('humidity')}: {model.name} cannot control it")
    if {"source", "sweeper"} & model.roles:
        least_a = max(_MIN_CURRENT_A, 2 * model.min_current_a)
        if not least_a <= trial.current_a <= model.max_current_a:
            top = f"to {model.max_current_a:g}" if math.isfinite(model.max_current_a) else "up"
            raise Refused(f"{setting('current_a')}: must be from {least_a:g} {top}")
        most_v = model.max_voltage_v(trial.current_a)
        if not 0 < trial.limit_v <= most_v:
            top = f" and at most {most_v:g}" if math.isfinite(most_v) else ""
            raise Refused(f"{setting('limit_v')}: must be above 0{top}")


def run_trial(
    model: Model, entry: Instrument, trial: Trial, report: Callable[[str, str, str | None], None]
) -> None:
    """Reports each role, promise and breach as it is checked. Raises Halted if any is breached."""
    breaches = 0
    with reserve([entry]):
        checks = conformance.conform(
            model,
            trial,
            lambda _: open_visa(model.name, entry),
            lambda opener: link_to(model.name, entry, opener, RealClock()),
        )
        try:
            for check in checks:
                breaches += check.breach is not None
                report(check.role, check.promise, check.breach)
        except InstrumentError as error:
            raise Refused(str(error)) from None
    if breaches:
        raise Halted(f"{model.name} fails {breaches} of the checks")
