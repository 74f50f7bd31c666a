"""A weather file's rows, as arrays of what the field model needs of them."""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.life.data import Floats
from rig.files.tables import dates
from rig.files.tables.body import Body
from rig.files.tables.find import check_start, check_text, read_table
from rig.files.tables.grid import each
from rig.files.tables.header import Start, Wanted, find_in_text, split_head
from rig.files.tables.hints import WeatherHints
from rig.files.tables.long_table import LongFile, open_long
from rig.files.tables.numerals import starts_as_number
from rig.files.tables.table import Table
from rig.files.weather.formats import QUANTITIES, Source, fields_of, find_columns, source_by_header

_WANTED = Wanted(QUANTITIES, words_anywhere=True)
Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Rows:
    table: Table
    source: Source
    at: dict[str, int]
    """Each role's column in the table."""
    columns: Columns
    """Each row's `line`, `day` since 1970, `second` of that day, and measurements."""
    has_year: bool


def read_rows(path: Path, hints: WeatherHints) -> Rows:
    file = open_long(path)
    source, blocks = (
        _blocks(file, hints) if file else (None, iter([read_table(path, _WANTED, hints)]))
    )
    table = next(blocks)
    source = source or source_by_header(table)
    at = find_columns(table, source)
    # Times with offsets from UTC all go by the first row's clock.
    clock = at.get("stamp", at.get("time"))
    offset_s = 0.0 if clock is None else dates.offset_s(table.texts(clock)[0])
    parts = [_of_block(block, at, source) for block in chain([table], blocks)]
    columns = {role: np.concatenate([part.pop(role) for part in parts]) for role in list(parts[0])}
    columns["second"] += round(offset_s)
    has_year = "year" in at
    if "date" in columns:
        texts, column = columns.pop("date"), at.get("stamp", at.get("date", 0))
        days = dates.read_days(table, column, texts, columns["line"], daily=True)
        columns["day"], has_year = days.astype(np.int64), dates.has_year(texts[0])
    return Rows(table, source, at, columns, has_year)


def _blocks(file: LongFile, hints: WeatherHints) -> tuple[Source | None, Iterator[Table]]:
    name = str(file.path)
    check_text(file.head, name, hints)
    if (fields := fields_of(file.head, name)) is None:
        separator, start, head = find_in_text(file.head, _WANTED, hints)
        check_start(start, name)
        return None, file.blocks(Body(name, separator, start, head, _WANTED, hints))
    head = split_head(file.head[: fields.first_line - 1], fields.separator)
    body = Body(name, fields.separator, Start(fields.first_line), head, _WANTED, hints)
    body.table.names, body.table.headings = fields.names, list(fields.names)
    return fields.source, file.blocks(body)


def _of_block(table: Table, at: dict[str, int], source: Source) -> Columns:
    texts = {"stamp", "date", "time"}
    if "month" in at and not starts_as_number(table.texts(at["month"])[0]):
        texts.add("month")
    numeric = [role for role in at if role not in texts]
    values = dict(zip(numeric, table.numbers([at[role] for role in numeric]), strict=True))
    found: Columns = {role: values[role] for role in QUANTITIES}
    found["line"] = table.grid.lines.astype(np.int32)
    for role in QUANTITIES:
        found[role][values.get(f"{role} flag", 0) != 0] = np.nan
    if "stamp" in at:
        found["date"], seconds = dates.split_stamps(table, at["stamp"])
    else:
        seconds = _seconds(table, at, values, source)
        if "date" in at:
            found["date"] = dates.split_stamps(table, at["date"])[0]
        else:
            if "month" in texts:
                values["month"] = dates.month_numbers(table.texts(at["month"]))
            found["day"] = _days(table, at, values)
    if "date" in found and "year" in at:
        found["date"] = each(sys.intern, found["date"] + " " + table.texts(at["year"]))
    return found | {"second": np.rint(seconds).astype(np.int64)}


def _seconds(table: Table, at: dict[str, int], values: Columns, source: Source) -> Floats:
    if "time" in at:
        clocks = table.texts(at["time"])
        if "doy" in at:  # MIDC packs 01:05 as 105
            clocks = each(lambda text: re.sub(r"^\d+$", lambda d: d[0].zfill(4), text), clocks)
        return dates.read_seconds(table, at["time"], clocks)
    hour, minute = values["hour"], values.get("minute", np.zeros(len(table)))
    if source.format == "EPW":  # hour 1 is the first, and hourly rows have minute 0 or 60
        hour, minute = hour - 1, np.where(minute == 0, 60, minute)
    table.forbid(~((hour >= 0) & (hour <= 24)), at["hour"], "is not an hour of the day")
    table.forbid(~((minute >= 0) & (minute <= 60)), at.get("minute", 0), "is not a minute")
    return np.array(hour * 3600 + minute * 60)


def _days(table: Table, at: dict[str, int], values: Columns) -> NDArray[np.int64]:
    for role, highest in ("year", 9999), ("month", 12), ("day", 31), ("doy", 366):
        if role in values:
            real = (values[role] >= (role != "year")) & (values[role] <= highest)
            table.forbid(~real, at[role], "does not give a real date")
    if "doy" in values:
        year, role, span = values.get("year", np.full(len(table), 1970)), "doy", "M8[Y]"
        starts = (year - 1970).astype(np.int64).astype(span)
    else:
        year, role, span = values.get("year", np.array(dates.LEAP_YEAR)), "day", "M8[M]"
        starts = ((year - 1970) * 12 + values["month"] - 1).astype(np.int64).astype(span)
    days = starts.astype("M8[D]") + (values[role] - 1).astype(np.int64).astype("m8[D]")
    table.forbid(days.astype(span) != starts, at[role], "does not give a real date")
    return np.array(days.astype(np.int64))
