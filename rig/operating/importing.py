"""Importing a table of measurements: first how it was read, and then the order."""

from pathlib import Path
from tempfile import TemporaryDirectory

from rig.errors import Refused
from rig.files.tables.hints import TableHints
from rig.files.text import printable
from rig.files.units.measurements import MeasuredTable, read_measured_table
from rig.operating.delivery import Say
from rig.operating.notes import Upload
from rig.operating.orders import give
from rig.store.files.attachments import new_path
from rig.store.folder import RunFolder
from rig.store.orders import Import
from rig.store.reader import snapshot
from rig.store.runs import read_run


def import_table(
    folder: RunFolder,
    table: Path | Upload,
    hints: TableHints,
    author: str,
    withdraw: bool,
    say: Say,
) -> None:
    with snapshot(folder.database) as record:
        read_run(record)  # before a long table is read for nothing
    read = read_measured_table(table, hints) if isinstance(table, Path) else _read(table, hints)
    for line in read.notes:
        say(printable(line))
    order = Import(author=author, source=read.name, rows=read.rows, withdraw=withdraw)
    give(folder, order, say, say)


def _read(table: Upload, hints: TableHints) -> MeasuredTable:
    """It goes by its sender's name for it, in the record and in every message."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        path = Path(scratch, Path(new_path(table.name)).name)

        def named(text: str) -> str:
            return text.replace(str(path), table.name).replace(path.name, table.name)

        try:
            path.write_bytes(table.content)
            read = read_measured_table(path, hints)
        except OSError as error:
            raise Refused(f"{table.name}: cannot be taken in: {error.strerror}") from None
        except Refused as refusal:
            raise Refused(named(str(refusal))) from None
    return read._replace(name=named(read.name), notes=list(map(named, read.notes)))
