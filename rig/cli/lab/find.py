"""altrig find: the instrument at each address, and a bench file to start from."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.lab.connection_flags import ConnectionKeys, Timeout, with_connection_flags
from rig.cli.shared.options import Json, Texts, argument, option, switch
from rig.cli.shared.output import print_json
from rig.errors import Halted, Refused


@with_connection_flags
def find(
    addresses: Annotated[
        Texts,
        argument("ADDRESS...", 'VISA addresses, or a pattern such as "ASRL/dev/ttyUSB*::INSTR".'),
    ] = None,
    scan: Annotated[
        bool,
        switch(
            "--scan",
            "Also ask every serial port and host that VISA can list, whatever is connected to it.",
        ),
    ] = False,
    out: Annotated[
        Path | None, option("FILE", "Write the draft to this new file, and not to the terminal.")
    ] = None,
    unit: Annotated[
        list[int] | None,
        option(
            "N",
            "An address to try on a shared line, or behind an adapter. Repeat it for more.",
            min=0,
            max=255,
        ),
    ] = None,
    timeout_s: Timeout = 2.0,
    as_json: Json = False,
    *,
    connection: ConnectionKeys,
) -> None:
    """Identify instruments, and draft a bench file for them.

    It asks each one who it is and names its driver. It changes nothing on them.
    """
    from rig.cli.lab.flagged_entry import entry_for
    from rig.control.bench import discovery
    from rig.plan.bench.draft import draft_bench

    if not addresses and not scan:
        raise Refused(
            "give the instruments' addresses, or --scan to ask all that VISA can list"
        ).advising("For example: altrig find TCPIP::HOST::5025::SOCKET")
    if out and out.exists():
        raise Refused(f"{out} exists already, and is left as it is: choose another name")
    listed = discovery.listed_by_visa(connection.get("visa_library")) if scan else ()
    entries = [
        entry_for("unknown", address, {**connection, "unit": number}, timeout_s)
        for address in discovery.expand([*(addresses or ()), *listed])
        for number in (sorted(set(unit)) if unit else (None,))
    ]
    found = []
    for each in discovery.identify_all(entries):
        found.append(each)
        typer.echo(str(each), err=as_json)
        if others := each.lookalikes():
            typer.echo(f"  or {' or '.join(others)}, which has the same identity", err=as_json)
    known = [each.entry for each in found if each.has_driver]
    draft = draft_bench(known) if known else None
    if as_json:
        print_json({"instruments": [each.as_json() for each in found], "bench": draft})
    if draft is None:
        raise Halted("no instrument with a driver was found")
    if out:
        _write(out, draft)
        typer.echo(f"Wrote {out}. Fill in its limits and fixtures.", err=as_json)
    elif not as_json:
        typer.echo(f"\n{draft}", nl=False)


def _write(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise Refused(f"{path}: cannot be written: {error.strerror}") from None
