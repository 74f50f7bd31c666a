"""altrig find: the instrument at each address, and a bench file to start from."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import Json
from rig.errors import Halted, Refused


class Ending(StrEnum):
    LF = "lf"
    CR = "cr"
    CRLF = "crlf"


LINE_ENDS: dict[Ending | None, str | None] = {
    None: None,
    Ending.LF: "\n",
    Ending.CR: "\r",
    Ending.CRLF: "\r\n",
}

BaudRate = Annotated[int, typer.Option(min=1, help="Of a serial line.")]
LineEnd = Annotated[Ending | None, typer.Option(help="If it is not the model's usual one.")]
Timeout = Annotated[float, typer.Option(help="How long to wait for a reply.")]


def find(
    addresses: Annotated[
        list[str] | None,
        typer.Argument(help='VISA addresses, or a pattern such as "ASRL/dev/ttyUSB*::INSTR".'),
    ] = None,
    scan: Annotated[
        bool, typer.Option("--scan", help="Also ask every port and host that VISA can list.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the draft to this new file.")
    ] = None,
    baud_rate: BaudRate = 9600,
    line_end: LineEnd = None,
    timeout_s: Timeout = 2.0,
    as_json: Json = False,
) -> None:
    """Identify instruments, name their drivers and draft a bench file. Changes nothing on them."""
    from rig.control import discovery
    from rig.plan.draft import draft_bench

    if not addresses and not scan:
        raise Refused("give the instruments' addresses, or --scan to ask all that VISA can list")
    if out and out.exists():
        raise Refused(f"{out} exists already, and is left as it is: choose another name")
    named = discovery.expand([*(addresses or ()), *(discovery.listed_by_visa() if scan else ())])
    entries = [
        discovery.entry_for("unknown", each, baud_rate, LINE_ENDS[line_end], timeout_s)
        for each in named
    ]
    found = []
    for entry in entries:
        found.append(discovery.identify(entry))
        typer.echo(str(found[-1]), err=as_json)
        if others := found[-1].lookalikes():
            typer.echo(f"  or {' or '.join(others)}, if that is its module", err=as_json)
    known = [each.entry for each in found if each.has_driver]
    draft = draft_bench(known) if known else None
    if as_json:
        typer.echo(json.dumps({"instruments": [each.as_json() for each in found], "bench": draft}))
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
