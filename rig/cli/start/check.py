"""altrig check: the files, and then the bench."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.shared.options import PlanArgument, option, switch
from rig.errors import Refused

if TYPE_CHECKING:
    from collections.abc import Mapping

    from rig.control.preflight.survey import Survey
    from rig.plan.programme import Programme
    from rig.plan.setup import Setup

_UNPROVED = """\
  The high voltage stayed off, so these are not proved: its leads, the insulation, the supplies'
  polarity and switches, and that each leakage channel reads its own frame."""


def check(
    plan: PlanArgument,
    offline: Annotated[
        bool, switch("--offline", "Check the two files alone, and open no instrument.")
    ] = False,
    test_alert: Annotated[
        bool,
        switch(
            "--test-alert",
            "Send a test message to each of ALTRIG_ALERT_URLS, and one to ALTRIG_HEARTBEAT_URL.",
        ),
    ] = False,
    trace: Annotated[
        Path | None,
        option("FILE.log", "Add every byte to and from the instruments to this file."),
    ] = None,
) -> None:
    """Check a plan and its bench file, and then the bench itself.

    It says what the test will do and when, and prints the wiring list. It then asks each instrument
    who it is, and tries each slot's wiring at a small current.
    """
    from rig.plan.load import load_setup
    from rig.plan.rules.stress import stress_warnings
    from rig.results.outcomes.target_wording import describe_rule
    from rig.results.programme_wording import describe_programme, dew_warnings, fit_warnings

    setup = load_setup(plan)
    programme = setup.programme
    typer.echo(f"{programme.name}: the plan and the bench agree.")
    for line in describe_programme(programme):
        typer.echo(f"  {line}")
    for warning in stress_warnings(programme) + dew_warnings(programme) + fit_warnings(programme):
        typer.echo(warning)
    for line in _describe_dials(programme):
        typer.echo(line)
    if programme.criterion.qualification:
        _describe_qualification(programme)
    _check_dates(programme)
    for line in describe_rule(programme):
        typer.echo(line)
    _check_alerts(programme, test_alert)
    _describe_bench(programme)
    if offline:
        _describe_safety(programme, {})
    else:
        _check_bench(setup, plan, trace)


def _describe_dials(programme: "Programme") -> list[str]:
    from rig.plan.values import format_duration

    return [
        f"Group {group.name}'s oven is not measured. At each start the group is paused: set the"
        f" dial to {dial_c:g} °C, and resume it. The oven then gets settle.timeout,"
        f" {format_duration(programme.settle.timeout_s)}, to warm up before any stress."
        for group in programme.groups
        if (dial_c := programme.unmeasured_dial_c(group)) is not None
    ]


def _describe_qualification(programme: "Programme") -> None:
    from rig.results.outcomes.qualification import Terms, summarise_test
    from rig.results.outcomes.qualification_wording import describe_plan

    (group,), terms = programme.groups, Terms.of_programme(programme)
    hours = (group.last_age_s or 0.0) / 3600
    test = summarise_test(terms, group.junction_c, hours, len(group.slots))
    typer.echo("\n".join(describe_plan(test)[1:]))


def _check_dates(programme: "Programme") -> None:
    from rig.results.forecast.progress import plan_progress
    from rig.results.forecast.summary import summarise_dates
    from rig.results.forecast.wording import coarse_cycle_warnings, describe_forecast

    progress = plan_progress(programme)
    # A qualification does not ask when its cells fail.
    guess = None if programme.criterion.qualification else progress.guess
    warnings = coarse_cycle_warnings(programme, guess) if guess else ()
    typer.echo("\n".join([*describe_forecast(summarise_dates(progress)), *warnings]))


def _check_alerts(programme: "Programme", send: bool) -> None:
    from rig.alerts import delivery
    from rig.operating.background import missing_alerts_warning

    destinations, problems = delivery.read_destinations()
    heartbeat_url, heartbeat_problems = delivery.read_heartbeat_url()
    if problems or heartbeat_problems:
        raise Refused("\n".join(problems + heartbeat_problems))
    if warning := missing_alerts_warning(programme):
        typer.echo(warning)
    if not send:
        return
    if not destinations and not heartbeat_url:
        raise Refused(f"--test-alert: set {delivery.ALERT_URLS} or {delivery.HEARTBEAT_URL} first")
    title = f"altrig: test alert: {programme.name}"
    outcomes = delivery.send_to_each(destinations, title, "This test's alerts will arrive here.")
    if heartbeat_url:
        outcomes["heartbeat"] = delivery.send_heartbeat(heartbeat_url)
    for label, problem in outcomes.items():
        typer.echo(f"  {label}: {problem or 'delivered'}")
    if not destinations or not heartbeat_url:
        typer.echo(f"  {delivery.HEARTBEAT_URL if destinations else delivery.ALERT_URLS}: not set")
    if failed := [label for label, problem in outcomes.items() if problem]:
        raise Refused(f"--test-alert: failed for {', '.join(failed)}")


def _describe_bench(programme: "Programme") -> None:
    from rig.cli.start.preflight_view import wiring_list

    typer.echo("\n".join(["", "Wiring list:", *wiring_list(programme)]))


def _describe_safety(programme: "Programme", watchdogs: "Mapping[str, bool]") -> None:
    from rig.control.preflight.layers import missing_layers

    typer.echo("\nSafety layers that this bench lacks:")
    for line in missing_layers(programme, watchdogs) or ["None that altrig can see."]:
        typer.echo(f"  {line}")
    typer.echo("  altrig cannot see a hard-wired over-temperature cut-out: test yours by hand.")


def _check_bench(setup: "Setup", folder: Path, trace: Path | None) -> None:
    import shutil

    from rig.cli.start.preflight_view import climate_lines, slot_table
    from rig.control.disk_space import Space, describe_disk, disk_faults
    from rig.control.preflight.survey import refuse_faults

    programme = setup.programme
    survey, space = _survey(setup, trace), Space(*shutil.disk_usage(folder))
    is_probed = any(result.sweeper_v or result.source_v for result in survey.slots)
    heading = "Slots, at a small current:" if is_probed else "Slots:"
    typer.echo("\n".join(["", heading, *slot_table(survey.slots)]))
    if any(group.output.voltage_v for group in programme.groups):
        typer.echo(_UNPROVED)
    typer.echo("\n".join(["", "Chambers:", *climate_lines(programme, survey.climates)]))
    typer.echo(f"\nThe plan's disk: {describe_disk(programme, space)}")
    _describe_safety(programme, survey.watchdogs)
    refuse_faults(survey.faults(programme) + disk_faults(space))
    is_wired = any(slot.source or slot.fixture.sweeper for slot in programme.slots.values())
    left = " The current is off, and the relays are open." if is_wired else ""
    typer.echo(f"\nPreflight found no fault.{left}")


def _survey(setup: "Setup", trace: Path | None) -> "Survey":
    from contextlib import closing

    from rig.cli.shared.signals import caught_signals
    from rig.cli.start.preflight_view import instrument_lines
    from rig.control.bench.connections import open_visa
    from rig.control.bench.instruments import Instruments
    from rig.control.bench.trace import tracing
    from rig.control.clock import RealClock
    from rig.control.preflight.survey import survey_bench
    from rig.control.sharing.claims import Claims
    from rig.control.trip import Abandoned
    from rig.operating.other_claims import describe_end
    from rig.plan.load import refuse_placeholders

    refuse_placeholders(setup)
    programme, clock = setup.programme, RealClock()
    with (
        closing(Claims(None, clock, describe_end)) as claims,
        tracing(open_visa, trace, clock) as opener,
        closing(Instruments(programme, opener, clock, claims.locks)) as instruments,
    ):
        # Whoever mends an interrupted test needs to check its bench.
        for clash in claims.take(programme, spare_interrupted=False):
            typer.echo(f"\nNo new test can start here: {clash}")
        failures = instruments.connect()
        answered = {n: link.identity for n, link in instruments.links.items() if n not in failures}
        typer.echo("\n".join(["", "Instruments:", *instrument_lines(programme, answered)]))
        if failures:
            raise setup.refusal_of(failures)
        typer.echo("Every instrument answers.")
        with caught_signals() as signals:
            try:
                return survey_bench(programme, instruments, clock, True, lambda: bool(signals))
            except Abandoned:
                typer.echo("Interrupted. The current is off, and the relays are open.")
                raise typer.Exit(128 + signals[0]) from None
