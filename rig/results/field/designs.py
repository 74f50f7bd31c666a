"""The designs to be priced: given by hand, or read from a warranty's JSON."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rig.errors import Refused, setting
from rig.files.decoding import read_text

_LARGEST_FILE = 20_000_000
# 85 % of the power reaches the grid, from modules that are rated at 900 W/m².
_YIELD_PER_DNI = 0.85 / 0.9


class NotAWarranty(Refused):
    """The file lacks something that a `FieldWarranty` has."""


class Design(NamedTuple):
    name: str
    years: float
    yield_kwh_kwp: float
    extra_cost: float = 0.0


class Comparison(NamedTuple):
    designs: list[Design]
    simulated: bool = False
    warnings: Sequence[str] = ()


def given_designs(
    years: float, yield_kwh_kwp: float, compare_years: float | None, extra_cost: float
) -> Comparison:
    designs = [Design("as given", years, yield_kwh_kwp)]
    if compare_years:
        designs.append(Design("second", compare_years, yield_kwh_kwp, extra_cost))
    return Comparison(designs)


def read_designs(
    path: Path, yield_kwh_kwp: float | None, yield_per_dni: float | None, extra_cost: float
) -> Comparison:
    """For each site, the module as it was given, and then with the paper's other plate."""
    if yield_kwh_kwp and yield_per_dni:
        raise Refused(f"give one of {setting('yield_kwh_kwp')} and {setting('yield_per_dni')}")
    read = _read(path, yield_per_dni or _YIELD_PER_DNI, extra_cost)
    if yield_kwh_kwp:
        return read._replace(
            designs=[design._replace(yield_kwh_kwp=yield_kwh_kwp) for design in read.designs]
        )
    if yield_per_dni:
        return read
    guess = (
        f"The yield is a guess, {_YIELD_PER_DNI:.3f} of the DNI. "
        f"Give {setting('yield_kwh_kwp')} if known."
    )
    return read._replace(warnings=[guess, *read.warnings])


def _read(path: Path, yield_per_dni: float, extra_cost: float) -> Comparison:
    """Only the keys that a price needs, so that a file from another release will do."""
    text = read_text(path, _LARGEST_FILE)
    try:
        field = json.loads(text)
        key = "warranty_lower_years" if field["life"]["fit"] else "warranty_years"
        by_site = [_of_site(site, key, yield_per_dni, extra_cost) for site in field["sites"]]
        warnings = [str(warning) for warning in field["warnings"]] + [
            f"{site['site']} has no warranty of a year or more, and so no cost."
            for site, designs in zip(field["sites"], by_site, strict=True)
            if not designs
        ]
        warnings += ["The years are the warranty's lower bound."] * bool(field["life"]["fit"])
        simulated = bool(field["simulated"])
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise NotAWarranty(f"{path}: is not the whole of a warranty's JSON") from error
    if not any(by_site):
        raise Refused(f"{path}: holds no warranty of a year or more, so there is nothing to price")
    return Comparison([design for designs in by_site for design in designs], simulated, warnings)


def _of_site(
    site: Mapping[str, Any], key: str, yield_per_dni: float, extra_cost: float
) -> list[Design]:
    rows = sorted(site["cooling"], key=lambda row: not row["chosen"])
    return [
        Design(
            site["site"] + f", {row['plate_mm']} mm plate" * bool(row["plate_mm"]),
            float(row[key]),
            yield_per_dni * site["dni_kwh_m2_per_year"],
            extra_cost * (row["plate_mm"] == 4),
        )
        for row in rows
        if (row["chosen"] or row["plate_mm"]) and (row[key] or 0) >= 1
    ]
