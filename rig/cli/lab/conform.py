"""altrig conform: try a driver on its instrument."""

from typing import Annotated

import typer

from rig.cli.lab.connection_flags import ConnectionKeys, Timeout, with_connection_flags
from rig.cli.shared.options import argument, number, option, switch


@with_connection_flags
def conform(
    model: Annotated[str, argument("MODEL", "A model's name, or a description's .toml file.")],
    address: Annotated[str, argument("ADDRESS", "The instrument's VISA address.")],
    output: Annotated[
        list[int] | None,
        option("N", "A source's channel that has a spare cell on it. Repeat it for each."),
    ] = None,
    relay: Annotated[
        list[int] | None, option("N", "A relay that may be closed. Give it twice, for two relays.")
    ] = None,
    thermocouple: Annotated[
        list[int] | None,
        option("N", "A meter's channel with a thermocouple. Give it twice, for two."),
    ] = None,
    current_a: Annotated[float, number("The highest current to apply, in A.")] = 0.1,
    limit_v: Annotated[float, number("The highest voltage to apply, in V.")] = 4.0,
    humidity: Annotated[bool, switch("--humidity", "Also try a chamber's humidity loop.")] = False,
    unit: Annotated[
        int | None,
        option("N", "The unit's address on a shared line, or behind an adapter.", min=0, max=255),
    ] = None,
    timeout_s: Timeout = 2.0,
    yes: Annotated[bool, switch("--yes", "Do not ask before switching on.")] = False,
    *,
    connection: ConnectionKeys,
) -> None:
    """Try a driver on its instrument, before a test relies on it.

    It says what it will switch on, and asks. It then checks each promise of the model's roles, and
    leaves the instrument safe.
    """
    from drivers.conformance.role_checks import Trial
    from drivers.conformance.suite import announce
    from rig.cli.lab.flagged_entry import check_connection, entry_for
    from rig.control.bench.driver_trial import check_trial, run_trial, with_driver

    entry = with_driver(entry_for(model, address, {**connection, "unit": unit}, timeout_s))
    check_connection(entry)
    installed = entry.driver_model
    outputs, relays, sensors = (sorted(set(given or ())) for given in (output, relay, thermocouple))
    trial = Trial(outputs, relays, sensors, current_a, limit_v, humidity)
    check_trial(installed, trial)
    typer.echo(f"On the {model} at {address}, this will:")
    for action in announce(installed, trial):
        typer.echo(f"  {action}")
    if not yes:
        typer.confirm("Is nothing connected that this could harm?", abort=True)
    run_trial(installed, entry, trial, _print_check)
    typer.echo(f"{model} passes every check.")


def _print_check(role: str, promise: str, breach: str | None) -> None:
    typer.echo(f"FAIL {role}: {promise}: {breach}" if breach else f"ok   {role}: {promise}")
