"""altrig import."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.bench.orders import By, author
from rig.cli.shared import table_options
from rig.cli.shared.options import RunArgument, argument, switch
from rig.store.folder import RunFolder


def import_(
    run: RunArgument,
    table: Annotated[
        Path, argument("TABLE", "A table with the columns serial, taken_at and pmax_w.")
    ],
    withdraw: Annotated[
        bool, switch("--withdraw", "Take back the values that were imported for these rows.")
    ] = False,
    sheet: table_options.Sheet = None,
    decimal: table_options.Decimal = None,
    column: table_options.MeasuredColumn = None,
    by: By = None,
) -> None:
    """Record measurements made elsewhere, as on a solar simulator.

    Each is placed at the age that its cell had on that date. A column named cell may stand for
    serial, and any further column of numbers is kept as a quantity.
    """
    from rig.files.tables.hints import TableHints
    from rig.operating.importing import import_table

    folder = RunFolder.named_by(run)
    hints = TableHints(sheet=sheet, decimal=decimal, column=column or ())
    import_table(folder, table, hints, author(by), withdraw, typer.echo)
