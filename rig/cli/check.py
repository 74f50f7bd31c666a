"""altrig check: the files, and then the bench."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.options import PlanArgument
from rig.errors import Refused

if TYPE_CHECKING:
    from collections.abc import Mapping

    from rig.control.preflight.survey import Survey
    from rig.plan.setup import Level, Setup

_UNPROVED = """\
  The high voltage stayed off, so these are not proved: its leads, the insulation, the supplies'
  polarity and switches, and that each leakage channel reads its own frame."""


def check(
    plan: PlanArgument,
    offline: Annotated[bool, typer.Option("--offline", help="Check the files alone.")] = False,
    test_alert: Annotated[
        bool, typer.Option("--test-alert", help="Send a test alert and a heartbeat.")
    ] = False,
    trace: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Add the bytes to and from each instrument to this .log file."
        ),
    ] = None,
) -> None:
    """Check the two files, then the instruments and each slot's wiring at a small current."""
    from rig.plan.load import load_setup
    from rig.plan.stress_rules import stress_warnings

    setup = load_setup(plan)
    typer.echo(f"{setup.plan.name}: the plan and the bench agree.")
    for line in _describe_groups(setup):
        typer.echo(f"  {line}")
    for warning in stress_warnings(setup):
        typer.echo(warning)
    if setup.plan.qualification:
        _describe_qualification(setup)
    _check_dates(setup)
    _check_alerts(setup, test_alert)
    _describe_bench(setup)
    if offline:
        _describe_safety(setup, {})
    else:
        _check_bench(setup, plan, trace)


def _describe_groups(setup: "Setup") -> list[str]:
    from rig.plan.values import format_duration

    lines = []
    for group in setup.plan.groups:
        ends = [f"{group.end_after_failures or 'all'} have failed"]
        if end_s := setup.end_after_s(group):
            ends.append(f"{format_duration(end_s)} of stress")
        levels = setup.levels(group)
        stress = "in steps" if group.steps else f"at {_describe_level(levels[0])}"
        lines.append(
            f"{group.name}: {len(group.slots)} {'modules' if setup.plan.is_biased else 'cells'}"
            f" {stress}, swept every"
            f" {format_duration(group.cycle_s)}, until {' or '.join(ends)}"
        )
        for number, (step, level) in enumerate(zip(group.steps, levels, strict=False), 1):
            current = f", {level.current_a:g} A" if level.current_a else ""
            lasts = format_duration(step.lasts_s)
            lines.append(f"  step {number}: {lasts} at {_describe_level(level)}{current}")
            if number > 1 and (level.voltage_v or 0) * (levels[number - 2].voltage_v or 0) < 0:
                lines[-1] += ", once a person has reversed the supply's polarity"
    return lines


def _describe_level(level: "Level") -> str:
    said = [f"{level.junction_c:g} °C"]
    if level.voltage_v is None:
        said[0] += f" (chamber {level.set_point_c:g} °C)"
    if level.humidity_pct:
        said.append(f"{level.humidity_pct:g} % RH")
    if level.voltage_v is not None:
        said.append(f"{level.voltage_v:+g} V")
    return ", ".join(said)


def _describe_qualification(setup: "Setup") -> None:
    from rig.results.qualification import Terms, summarise_test
    from rig.results.qualification_wording import describe_plan
    from rig.store.setups import outline_of

    outline, (group,) = outline_of(setup), setup.plan.groups
    hours = outline["groups"][0]["end_after_s"] / 3600
    test = summarise_test(Terms.of_outline(outline), group.junction_c, hours, len(group.slots))
    typer.echo("\n".join(describe_plan(test)[1:]))


def _check_dates(setup: "Setup") -> None:
    from rig.results.forecast.standing import plan_standing
    from rig.results.forecast.summary import summarise_dates
    from rig.results.forecast.wording import coarse_cycle_warnings, describe_forecast

    standing = plan_standing(setup)
    warnings = coarse_cycle_warnings(setup, standing.guess) if standing.guess else ()
    warnings = () if setup.plan.qualification else warnings  # it does not ask when cells fail
    typer.echo("\n".join([*describe_forecast(summarise_dates(standing)), *warnings]))


def _check_alerts(setup: "Setup", send: bool) -> None:
    from rig.alerts import delivery
    from rig.cli.unattended import missing_alerts_warning

    destinations, problems = delivery.read_destinations()
    heartbeat_url, heartbeat_problems = delivery.read_heartbeat_url()
    if problems or heartbeat_problems:
        raise Refused("\n".join(problems + heartbeat_problems))
    if warning := missing_alerts_warning(setup):
        typer.echo(warning)
    if not send:
        return
    if not destinations and not heartbeat_url:
        raise Refused(f"--test-alert: set {delivery.ALERT_URLS} or {delivery.HEARTBEAT_URL} first")
    title = f"altrig: test alert: {setup.plan.name}"
    outcomes = delivery.send_to_each(destinations, title, "This test's alerts will arrive here.")
    if heartbeat_url:
        outcomes["heartbeat"] = delivery.send_heartbeat(heartbeat_url)
    for label, problem in outcomes.items():
        typer.echo(f"  {label}: {problem or 'delivered'}")
    if not destinations or not heartbeat_url:
        typer.echo(f"  {delivery.HEARTBEAT_URL if destinations else delivery.ALERT_URLS}: not set")
    if failed := [label for label, problem in outcomes.items() if problem]:
        raise Refused(f"--test-alert: failed for {', '.join(failed)}")


def _describe_bench(setup: "Setup") -> None:
    from rig.cli.preflight_view import wiring_list

    typer.echo("\n".join(["", "Wiring list:", *wiring_list(setup)]))


def _describe_safety(setup: "Setup", watchdogs: "Mapping[str, bool]") -> None:
    from rig.control.preflight.survey import missing_layers

    typer.echo("\nSafety layers that this bench lacks:")
    for line in missing_layers(setup, watchdogs) or ["None that altrig can see."]:
        typer.echo(f"  {line}")
    typer.echo("  altrig cannot see a hard-wired over-temperature cut-out: test yours by hand.")


def _check_bench(setup: "Setup", folder: Path, trace: Path | None) -> None:
    import shutil

    from rig.cli.preflight_view import climate_lines, slot_table
    from rig.control.disk_space import Space
    from rig.control.preflight.disk import describe_disk, disk_faults
    from rig.control.preflight.survey import refuse_faults

    survey, space = _survey(setup, trace), Space(*shutil.disk_usage(folder))
    typer.echo("\n".join(["", "Slots, at a small current:", *slot_table(survey.slots)]))
    if setup.plan.is_biased:
        typer.echo(_UNPROVED)
    typer.echo("\n".join(["", "Chambers:", *climate_lines(setup, survey.climates)]))
    typer.echo(f"\nThe plan's disk: {describe_disk(setup, space)}")
    _describe_safety(setup, survey.watchdogs)
    refuse_faults(survey.faults(setup) + disk_faults(space))
    typer.echo("\nPreflight found no fault. The current is off, and the relays are open.")


def _survey(setup: "Setup", trace: Path | None) -> "Survey":
    from contextlib import closing

    from rig.cli.preflight_view import instrument_lines
    from rig.cli.signals import caught_signals
    from rig.control.clock import RealClock
    from rig.control.instruments import Instruments, open_visa, reserve
    from rig.control.preflight.survey import survey_bench
    from rig.control.trace import tracing
    from rig.control.trip import Abandoned
    from rig.plan.load import refuse_placeholders

    refuse_placeholders(setup)
    clock = RealClock()
    with (
        reserve(setup.instruments.values()),
        tracing(open_visa, trace, clock) as opener,
        closing(Instruments(setup, opener, clock)) as instruments,
    ):
        failures = instruments.connect()
        answered = {n: link.identity for n, link in instruments.links.items() if n not in failures}
        typer.echo("\n".join(["", "Instruments:", *instrument_lines(setup, answered)]))
        if failures:
            raise instruments.refusal(failures)
        typer.echo("Every instrument answers.")
        with caught_signals() as signals:
            try:
                return survey_bench(setup, instruments, clock, True, lambda: bool(signals))
            except Abandoned:
                typer.echo("Interrupted. The current is off, and the relays are open.")
                raise typer.Exit(128 + signals[0]) from None
