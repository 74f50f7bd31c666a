"""Cells that come and go: altrig add, move and label."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.bench.operating import By, Reason, author, give_order
from rig.cli.shared import table_options
from rig.cli.shared.options import RunArgument
from rig.errors import Refused
from rig.files.text import printable

_Slot = Annotated[str, typer.Argument(metavar="SLOT", help="A free slot, such as A01.")]
_Lot = Annotated[str | None, typer.Option(help="Its lot.")]


def add(
    run: RunArgument,
    slot: _Slot,
    serial: Annotated[str, typer.Option(help="The new cell's serial number.")],
    lot: _Lot = None,
    reason: Reason = None,
    by: By = None,
) -> None:
    """Start a new cell, at age 0, in a free slot of a paused group.

    A slot is free when it is empty, or its cell is out of the test.
    """
    from rig.store.orders import Add

    serial, lot = serial.strip(), lot and lot.strip()
    give_order(run, Add(author=author(by), slot=slot, serial=serial, lot=lot, reason=reason))


def move(
    run: RunArgument,
    cell: Annotated[str, typer.Argument(metavar="CELL")],
    slot: _Slot,
    reason: Reason = None,
    by: By = None,
) -> None:
    """Carry a cell, with its name and age, to a free slot of the same paused group.

    A suspect, or a cell that was removed, goes back into the test.
    """
    from rig.store.orders import Move

    give_order(run, Move(author=author(by), cell=cell, slot=slot, reason=reason))


def label(
    run: RunArgument,
    cell: Annotated[str | None, typer.Argument(metavar="[CELL]")] = None,
    serial: Annotated[str | None, typer.Option(help="Its serial number.")] = None,
    lot: _Lot = None,
    table: Annotated[
        Path | None, typer.Option(help="For many: a table of cell (or slot), serial and lot.")
    ] = None,
    reason: Reason = None,
    by: By = None,
    sheet: table_options.Sheet = None,
    column: table_options.LabelColumn = None,
) -> None:
    """Give cells their serials and lots, or correct them. The old ones stay on the record."""
    from rig.files.labelled import Labelled
    from rig.files.tables.hints import TableHints
    from rig.store.orders import Label

    serial, lot = (text and text.strip() for text in (serial, lot))
    if table and not (cell or serial or lot):
        from rig.files.label_table import read_label_table

        read = read_label_table(table, TableHints(sheet=sheet, column=column or ()))
        typer.echo("\n".join(map(printable, read.notes)), err=True)
        rows = read.rows
    elif cell and (serial or lot) and not table:
        rows = [Labelled(cell=cell, serial=serial, lot=lot)]
    else:
        raise Refused("give either a CELL with --serial or --lot, or --table")
    give_order(run, Label(author=author(by), rows=rows, reason=reason))
