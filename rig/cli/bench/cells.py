"""Cells that come and go: altrig add, move, label and rule."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.bench.orders import By, Reason, author, give_order
from rig.cli.shared import table_options
from rig.cli.shared.options import RunArgument, Text, argument, option
from rig.errors import Refused
from rig.files.text import printable
from rig.store.states import Ruling
from rig.system import quoted

_Slot = Annotated[str, argument("SLOT", "A free slot, such as A01.")]
_Lot = Annotated[str | None, option("LOT", "The cell's lot.")]


def add(
    run: RunArgument,
    slot: _Slot,
    serial: Annotated[str, option("SERIAL", "The new cell's serial number.")],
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
    cell: Annotated[str, argument("CELL", "The cell's name, such as A03.")],
    slot: _Slot,
    reason: Reason = None,
    by: By = None,
) -> None:
    """Move a cell to a free slot of the same paused group.

    It keeps its name and its age. A suspect, or a cell that was removed, goes back into the test.
    """
    from rig.store.orders import Move

    give_order(run, Move(author=author(by), cell=cell, slot=slot, reason=reason))


def label(
    run: RunArgument,
    cell: Annotated[str | None, argument("CELL", "The cell's name, such as A03.")] = None,
    serial: Annotated[str | None, option("SERIAL", "The cell's serial number.")] = None,
    lot: _Lot = None,
    table: Annotated[
        Path | None,
        option("TABLE", "Label many cells, from the columns cell (or slot), serial and lot."),
    ] = None,
    reason: Reason = None,
    by: By = None,
    sheet: table_options.Sheet = None,
    column: table_options.LabelColumn = None,
) -> None:
    """Give cells their serial numbers and lots, or correct them.

    Name one cell, or give a table. The old labels stay on the record.
    """
    from rig.files.tables.hints import TableHints
    from rig.files.units.rows import LabelRow
    from rig.store.orders import Label

    serial, lot = (text and text.strip() for text in (serial, lot))
    if table and not (cell or serial or lot):
        from rig.files.units.labels import read_label_table

        read = read_label_table(table, TableHints(sheet=sheet, column=column or ()))
        typer.echo("\n".join(map(printable, read.notes)), err=True)
        rows = read.rows
    elif cell and (serial or lot) and not table:
        rows = [LabelRow(cell=cell, serial=serial, lot=lot)]
    else:
        raise Refused("give either a CELL with --serial or --lot, or --table").advising(
            f"For example: altrig label {quoted(str(run))} A01 --serial W12-017"
        )
    give_order(run, Label(author=author(by), rows=rows, reason=reason))


def rule(
    run: RunArgument,
    cells: Annotated[str, argument("CELLS", "One cell or a range, such as A01 or A01-A04.")],
    ruling: Annotated[Ruling, argument("RULING", "One of failed, sound, removed and excluded.")],
    reason: Annotated[str, option("TEXT", "What you found, for the record.")],
    mode: Annotated[Text, option("NAME", "How a failed cell failed, such as crack.")] = None,
    by: By = None,
) -> None:
    """Decide whether a cell has failed, or take it out of the test.

    A cell that is ruled failed counts as a failure, whatever the rig saw. One that is sound had a
    faulty fixture, and goes back into the test. One that is removed counts as a survivor up to now.
    One that is excluded is left out of the fit.
    """
    from rig.plan.values import expand_names
    from rig.store.orders import Rule

    try:
        names = list(dict.fromkeys(expand_names(cells)))
    except ValueError as error:
        raise Refused(f"CELLS: {error}") from None
    give_order(run, Rule(author=author(by), cells=names, ruling=ruling, reason=reason, mode=mode))
