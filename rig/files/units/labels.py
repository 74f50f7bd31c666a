"""A table of units' serials and lots."""

import re
from dataclasses import dataclass
from pathlib import Path

from rig.files.export.sheets import unguarded
from rig.files.tables.find import read_table
from rig.files.tables.grid import each
from rig.files.tables.header import Wanted
from rig.files.tables.headings import Quantity
from rig.files.tables.hints import TableHints
from rig.files.tables.table import Table
from rig.files.units.rows import LabelRow

MOST_ROWS = 10_000
_NUMBER = "( (id|no|nr|num|number|name))?"
_ROLES = {
    "cell": Quantity(f"(cell|unit|module){_NUMBER}"),
    "slot": Quantity(f"(slot|position){_NUMBER}"),
    "serial": Quantity(f"((cell|module) )?(serial|s n|sn){_NUMBER}"),
    "lot": Quantity(f"(lot|batch){_NUMBER}"),
}
_SHORTENED = re.compile(r"\d([.,]\d+)?[eE]\+\d+")
_WHOLE = re.compile(r"(\d+)(?:[.,]0)?")
_NOTHING = re.compile(r"[-\u2013\u2014]+|#?n/a|nan|null|none", re.IGNORECASE)


@dataclass(frozen=True)
class LabelTable:
    rows: list[LabelRow]
    notes: list[str]


def read_label_table(path: Path | str, hints: TableHints) -> LabelTable:
    """Raises Refused, naming the line and column at fault."""
    table = read_table(path, Wanted(_ROLES, of_words=True), hints)
    columns = table.find(_ROLES)
    for roles in (("cell", "slot"), ("serial", "lot")):
        if columns.keys().isdisjoint(roles):
            raise table.refusal(f"has no {' or '.join(roles)} column among {table.listed()}")
    if len(table) > MOST_ROWS:
        raise table.refusal(f"has more than the limit of {MOST_ROWS:,} rows")
    if "cell" in columns:
        columns.pop("slot", None)
    table.note_columns(columns)
    table.note_ignored(columns.values())
    texts = {role: _texts(table, column) for role, column in columns.items()}
    key = "cell" if "cell" in columns else "slot"
    if None in texts[key]:
        raise table.fault(texts[key].index(None), columns[key], f"names no {key}")
    places = (f"{table.name}, {table.place(line)}" for line in table.grid.lines)
    rows = [
        LabelRow(place=place, **{role: values[index] for role, values in texts.items()})
        for index, place in enumerate(places)
    ]
    return LabelTable(rows, table.notes + table.warnings)


def _texts(table: Table, column: int) -> list[str | None]:
    texts = table.loose_texts(column)
    shortened = each(lambda text: bool(_SHORTENED.fullmatch(text)), texts, bool)
    table.forbid(shortened, column, "has lost its digits in a spreadsheet. Keep the column as text")
    labels = [None if _NOTHING.fullmatch(text) else unguarded(text) or None for text in texts]
    # A program that takes a column for numbers writes 100231 as 100231.0.
    if all(_WHOLE.fullmatch(label) for label in labels if label):
        return [label and _WHOLE.sub(r"\1", label) for label in labels]
    return labels
