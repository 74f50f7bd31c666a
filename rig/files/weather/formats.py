"""Telling a weather file's format, its site and its columns from its first lines.

pvlib knows each provider's fields and headings. The rows go through the same reader as any table:
pvlib's own take no files that were joined, cut or saved again, and name no line at a fault.
"""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from pvlib import iotools

from rig.errors import Refused, setting
from rig.files.tables.dates import has_date, has_year, split_stamps
from rig.files.tables.headings import TEMPERATURE_UNITS, Quantity, Unit, UnitLast, words
from rig.files.tables.numerals import to_float
from rig.files.tables.table import Table

PLAIN = "plain table"
_PER_M2 = " ?(per )?(m ?2|sq ?m)"
DNI_UNITS = {
    "W/m²": Unit(f"w{_PER_M2}", 1),
    "kW/m²": Unit(f"k ?w{_PER_M2}", 1000),
    "Wh/m²": Unit(f"w ?hr?{_PER_M2}", 1),
    "kWh/m²": Unit(f"k ?w ?hr?{_PER_M2}", 1000),
    "MJ/m²": Unit(f"mj({_PER_M2})?( hr?)?", 1e6 / 3600),
}
WIND_UNITS = {
    "m/s": Unit("m (per )?s(ec)?|ms|m ?s 1|mps", 1),
    "km/h": Unit("km ?(per )?hr?|kph", 1 / 3.6),
    "mph": Unit("mph|mi h", 0.44704),
    "knots": Unit("kn|kts?|knots?", 1852 / 3600),
}
_MEAN = r"((avg|average|mean) )?({})( (at )?\d+ ?(m|ft))?( (avg|average|mean))?"
QUANTITIES = {
    "dni": UnitLast(
        _MEAN.format(
            "dni|bni|gb n|dn|beam|(direct|beam) normal( (irradiance|radiation))?( dni)?"
            r"|direct (n ?ip|chp1)( ?\d)?|allsky sfc sw dni"
        ),
        DNI_UNITS,
        last_resort="beam irradiance w m ?2",  # as PVWatts calls it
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
    "time": Quantity(f"(local |observation )?(time|date ?time|time ?stamp)( .*)?|{_ZONE}"),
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
_ROLE_OF = {"dni": "dni", "temp_air": "temperature", "wind_speed": "wind"}
"""By pvlib's name."""
_PROVIDERS = {
    "TMY3": iotools.tmy.VARIABLE_MAP,
    "PVGIS": iotools.pvgis.VARIABLE_MAP,
    "SolarAnywhere": iotools.solaranywhere.VARIABLE_MAP,
    "NASA POWER": iotools.nasa_power.VARIABLE_MAP,
}


@dataclass(frozen=True)
class Source:
    format: str
    site: str = ""
    place: tuple[float, float] | None = None
    typical: bool = False
    """The file says so. Its years may also show it."""
    columns: Mapping[str, int] = field(default_factory=dict)
    """Those whose role the format fixes."""


@dataclass(frozen=True)
class Fields:
    """Of a format that has no header."""

    source: Source
    separator: str
    first_line: int
    names: list[str]


def fields_of(head: list[str], name: str) -> Fields | None:
    if head[0].startswith("LOCATION,"):
        # A spreadsheet pads every line to the longest.
        lines = io.StringIO("\n".join(line.rstrip(", ") for line in head[:9]))
        try:
            first, about = iotools.read_epw(lines)
        except (ValueError, KeyError, TypeError) as error:
            cause = f"the file is cut off, or does not start as an EPW file does: {error}"
            raise Refused(f"{name}, lines 1 to 9: {cause[:200]}") from None
        typical = bool(re.search("TMY|IWEC|TRY|CWEC", about["data_type"]))
        place = _place(str(about["latitude"]), str(about["longitude"]))
        return Fields(
            Source("EPW", about["city"].strip('"'), place, typical), "commas", 9, [*first]
        )
    if found := re.fullmatch(r"\s*(\S+)\s+-?(\S+)\s+\d+ m version \d+\s*", "".join(head[1:2])):
        names = [iotools.surfrad.VARIABLE_MAP.get(n, n) for n in iotools.surfrad.SURFRAD_COLUMNS]
        # All stations are west of Greenwich, whatever the sign.
        source = Source("SURFRAD", head[0].strip(), _place(found[1], f"-{found[2]}"))
        return Fields(source, "spaces", 3, names)
    return None


def source_by_header(table: Table) -> Source:
    said, rows = list(map(words, table.names)), table.above
    provider, columns = _provider(said)
    if "etrn w m 2" in said and {"dni source", "date mm dd yyyy"} & set(said):
        provider = "TMY3"
    elif provider == "TMY3":  # anybody may write these three headings
        provider = PLAIN
    if provider in ("TMY3", "SolarAnywhere"):
        about = [*(rows[-1] if rows else []), *[""] * 6]
        return Source(provider, about[1], _place(*about[4:6]), columns=columns)
    if provider != PLAIN:
        text = "\n".join(map(" ".join, rows))
        degrees = re.findall(r"(?:Lat|Long)itude(?: \(decimal degrees\))?:?\s+([-\d.,]+)", text)
        typical = ["month", "year"] in [row[:2] for row in rows]
        return Source(provider, "", _place(*degrees[:2]) if degrees[1:] else None, typical, columns)
    if len(rows) > 1 and {"latitude", "longitude"} <= set(map(words, rows[-2])):
        told = dict(zip(map(words, rows[-2]), rows[-1], strict=False))
        place = _place(told.get("latitude", ""), told.get("longitude", ""))
        kind = "NSRDB" if told.get("source") == "NSRDB" else "SAM"
        return Source(kind, told.get("city", "").strip("-"), place)
    zoned = any(re.fullmatch(_ZONE, heading) for heading in said)
    return Source("MIDC" if zoned and {"doy", "date mm dd yyyy"} & set(said) else PLAIN)


def _provider(said: list[str]) -> tuple[str, dict[str, int]]:
    at = {heading.replace(" ", ""): column for column, heading in enumerate(said)}
    for provider, names in _PROVIDERS.items():
        roles = {own: _ROLE_OF[name] for own, name in names.items() if name in _ROLE_OF}
        roles["ObservationTime(LST)"] = "time"  # SolarAnywhere has it in GMT as well
        keys = {words(own).replace(" ", ""): role for own, role in roles.items()}
        columns = {role: at[key] for key, role in keys.items() if key in at}
        if set(QUANTITIES) <= set(columns):
            return provider, columns
    return PLAIN, {}


def _place(*degrees: str) -> tuple[float, float] | None:
    north, east = map(to_float, degrees)
    if north is None or east is None or not (abs(north) <= 90 and abs(east) <= 180):
        return None
    return north, east


def find_columns(table: Table, source: Source) -> dict[str, int]:
    found = table.find(QUANTITIES | _TIMES, source.columns)
    for role, what in _IN_WORDS.items():
        if role not in found:
            why = " Global irradiance cannot stand in for it." if role == "dni" else ""
            raise table.refusal(
                f"has no column of {what}, among {table.listed()}.{why} "
                f"If it is there, name it with {setting('column')} {role}=HEADING"
            )
    columns = {role: found[role] for role in QUANTITIES} | _time_columns(table, found)
    dated = columns.get("stamp", columns.get("date"))
    if dated is not None and "year" in found and not has_year(split_stamps(table, dated)[0][0]):
        columns["year"] = found["year"]
    if len(set(columns.values())) < len(columns):
        raise table.refusal(f"{setting('column')} gives one column two roles")
    if source.format == "SURFRAD":
        columns |= {f"{role} flag": columns[role] + 1 for role in QUANTITIES}
    table.note_columns(columns)
    table.note_ignored(columns.values())
    return columns


def _time_columns(table: Table, found: dict[str, int]) -> dict[str, int]:
    """A `stamp` has both the date and the time of day."""

    def first(role: str) -> str:
        return str(table.texts(found[role])[0])

    if "time" not in found and words(table.headings[0]) in ("", "unnamed 0", "index"):
        index = table.texts(0)[0]  # as pandas writes it
        found |= {"time": 0} if to_float(index) is None and has_date(index) else {}
    if "time" not in found and "hour" in found and ":" in first("hour"):
        found["time"] = found.pop("hour")
    if "time" in found and len(first("time")) > 7 and has_date(first("time")):
        return {"stamp": found["time"]}
    clock = ["time"] if "time" in found else [r for r in ("hour", "minute") if r in found]
    for day in ["year", "month", "day"], ["year", "doy"], ["date"], ["month", "day"], ["doy"]:
        if clock and clock != ["minute"] and set(day) <= set(found):
            return {role: found[role] for role in day + clock}
    if stamp := [role for role in ("time", "date") if role in found]:
        return {"stamp": found[stamp[0]]}
    raise table.refusal(
        f"has no date and time, among {table.listed()}. "
        f"Name it with {setting('column')} time=HEADING"
    )
