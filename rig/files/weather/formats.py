"""Telling a weather file's format, its site and its columns from its first lines."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rig.errors import Refused, setting
from rig.files.find_table import read_table, table_in_text
from rig.files.grid import as_written, split_text
from rig.files.headings import TEMPERATURE_UNITS, Quantity, Unit, UnitLast, words
from rig.files.numerals import is_number, to_float
from rig.files.table import Table

PLAIN = "plain table"
_PER_M2 = " ?(per )?(m ?2|sq ?m)"
DNI_UNITS = {
    "W/m²": Unit(f"w{_PER_M2}", 1),
    "kW/m²": Unit(f"k ?w{_PER_M2}", 1000),
    "Wh/m²": Unit(f"wh{_PER_M2}", 1),
}
WIND_UNITS = {
    "m/s": Unit("m (per )?s(ec)?|ms|m ?s 1|mps", 1),
    "km/h": Unit("km ?(per )?hr?|kph", 1 / 3.6),
    "mph": Unit("mph|mi h", 0.44704),
    "knots": Unit("kn|kts?|knots?", 1852 / 3600),
}


_MEAN = r"((avg|average|mean) )?({})( (at )?\d+ ?(m|ft))?( (avg|average|mean))?"
MEASURED = {
    "dni": UnitLast(
        _MEAN.format(
            "dni|bni|gb n|dn|beam|(direct|beam) normal( (irradiance|radiation))?"
            r"|direct (n ?ip|chp1)( ?\d)?"
        ),
        DNI_UNITS,
    ),
    "temperature": UnitLast(
        _MEAN.format(
            "((air|ambient|amb|dry ?bulb) )?(temp|temperature)|(t|temp) ?(air|amb|ambient|dry)"
            "|dry ?bulb|air|ambient|t2m|ta"
        ),
        TEMPERATURE_UNITS,
        names_with_unit="t",
    ),
    "wind": UnitLast(_MEAN.format(r"wind( ?(speed|velocity))?|wspd|ws(\d+m)?"), WIND_UNITS),
}
_ZONE = "utc|gmt|lst|[ecmph]st|akst"
_TIMES = {
    "date": Quantity("date( [dmy ]+)?"),
    "time": Quantity(f"(local )?(time|date ?time|time ?stamp)( .*)?|{_ZONE}"),
    "year": Quantity("year|yr"),
    "month": Quantity("month|mo"),
    "day": Quantity("day|dy"),
    "doy": Quantity("doy|day of year"),
    "hour": Quantity("hour|hr"),
    "minute": Quantity("minute|min"),
}
_IN_WORDS = {
    "dni": "direct normal irradiance (DNI)",
    "temperature": "air temperature",
    "wind": "wind speed",
}
# These two formats have no header. Fields count from 0.
_EPW = {0: "year", 1: "month", 2: "day", 3: "hour", 4: "minute"}
_EPW |= {6: "temperature", 14: "dni", 21: "wind"}
_SURFRAD = {0: "year", 2: "month", 3: "day", 4: "hour", 5: "minute"}
_SURFRAD |= {12: "dni", 38: "temperature", 42: "wind"}


@dataclass(frozen=True)
class Source:
    table: Table
    """Of a text file, only the first rows."""
    format: str
    site: str = ""
    place: tuple[float, float] | None = None
    typical: bool = False
    """The file says so. Its years may also show it."""


def recognise(path: Path, head: list[str] | None, sheet: str | None) -> Source:
    """Without a head, the file is a workbook."""
    name = str(path)
    if head is None:
        return _by_header(read_table(path, MEASURED.values(), sheet), [])
    if sheet is not None:
        raise Refused(f"{name}: is not a workbook, so {setting('sheet')} does not apply")
    if head[0].startswith("LOCATION,"):
        about = [*_cells(head[0], "commas"), *[""] * 8]
        typical = bool(re.search("TMY|IWEC|TRY|CWEC", about[4]))
        table = _without_header(name, head, 8, "commas", _EPW)
        return Source(table, "EPW", about[1], _place(*about[6:8]), typical)
    if found := re.fullmatch(r"\s*(\S+)\s+-?(\S+)\s+\d+ m version \d+\s*", "".join(head[1:2])):
        table = _without_header(name, head, 2, "spaces", _SURFRAD)
        # All stations are west of Greenwich, whatever the sign.
        return Source(table, "SURFRAD", head[0].strip(), _place(found[1], f"-{found[2]}"))
    # The last line may be cut off, and the reader of the whole file says so.
    table = table_in_text("\n".join(head[:-1] if len(head) > 3 else head), name, MEASURED.values())
    table = replace(table, notes=[], warnings=[])
    return _by_header(table, head[: table.header_line - 1])


def _without_header(
    name: str, head: list[str], above: int, between: str, roles: dict[int, str]
) -> Table:
    rows = list(split_text("".join(head[above : above + 1]), between, name, above + 1))
    if not rows or len(rows[0][1]) <= max(roles) + 1:
        raise Refused(f"{name}, line {above + 1}: the file is cut off, or this row is not whole")
    cells = rows[0][1]
    headings = [roles.get(column, str(column + 1)) for column in range(len(cells))]
    return Table(name, between, above + 1, headings, [above + 1], [cells])


def _by_header(table: Table, above: list[str]) -> Source:
    said = set(map(words, table.headings))
    rows = [_cells(line, table.between or "") for line in above]
    if {"gb n", "time utc"} <= said:
        text = "\n".join(above)
        degrees = re.findall(r"(?:Lat|Long)itude \(decimal degrees\):\s*([-\d.]+)", text)
        place = _place(*degrees) if len(degrees) == 2 else None
        return Source(table, "PVGIS", "", place, ["month", "year"] in [row[:2] for row in rows])
    if {"etrn w m 2", "dni source"} <= said or {"etrn w m 2", "date mm dd yyyy"} <= said:
        about = [*(rows[-1] if rows else []), *[""] * 6]
        return Source(table, "TMY3", about[1], _place(*about[4:6]), typical=True)
    if len(rows) > 1 and {"latitude", "longitude"} <= set(map(words, rows[-2])):
        told = dict(zip(map(words, rows[-2]), rows[-1], strict=False))
        place = _place(told.get("latitude", ""), told.get("longitude", ""))
        kind = "NSRDB" if told.get("source") == "NSRDB" else "SAM"
        return Source(table, kind, told.get("city", "").strip("-"), place)
    zoned = any(re.fullmatch(_ZONE, heading) for heading in said)
    return Source(table, "MIDC" if zoned and said & {"doy", "date mm dd yyyy"} else PLAIN)


def _cells(line: str, between: str) -> list[str]:
    with suppress(Refused):
        return [as_written(cell) for _, cells in split_text(line, between, "") for cell in cells]
    return []


def _place(*degrees: str) -> tuple[float, float] | None:
    north, east = (to_float(text.replace(",", "."), "point") for text in degrees)
    if north is None or east is None or not (abs(north) <= 90 and abs(east) <= 180):
        return None
    return north, east


def find_columns(source: Source, chosen: Sequence[str]) -> dict[str, int]:
    table = source.table
    found = table.find(MEASURED | _TIMES, chosen)
    for role, what in _IN_WORDS.items():
        if role not in found:
            why = " Global irradiance cannot stand in for it." if role == "dni" else ""
            raise table.refusal(
                f"has no column of {what}, among {table.listed()}.{why} "
                f"If it is there, name it with {setting('column')} {role}=HEADING"
            )
    columns = {role: found[role] for role in (*MEASURED, *_time_roles(table, found))}
    if len(set(columns.values())) < len(columns):
        raise table.refusal(f"{setting('column')} gives one column two roles")
    if source.format == "SURFRAD":
        columns |= {f"{role} flag": columns[role] + 1 for role in MEASURED}
    elif source.format != "EPW":
        table.note_columns({role: columns[role] for role in MEASURED})
    return columns


def _time_roles(table: Table, found: dict[str, int]) -> list[str]:
    if not table.headings[0] and not is_number(table.rows[0][0]):
        found.setdefault("time", 0)  # as pandas writes its index
    clock = ["time"] if "time" in found else [r for r in ("hour", "minute") if r in found]
    for day in (["year", "month", "day"], ["year", "doy"], ["date"]):
        if clock and clock != ["minute"] and set(day) <= set(found):
            return day + clock
    if stamp := [role for role in ("time", "date") if role in found]:
        return [*stamp]
    raise table.refusal(
        f"has no date and time, among {table.listed()}. "
        f"Name it with {setting('column')} time=HEADING"
    )
