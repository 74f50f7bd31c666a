"""The warranty at each site, as the data that every view of it is made from."""

from analysis.field.wear import Module
from rig.results.fitting.fit import Fit
from rig.results.result import Result


class Period(Result):
    """What is on record, and the year that it stands for if it is enough."""

    covered_days: float
    dni_kwh_m2: float
    operating_hours: float
    max_cell_temperature_c: float | None
    equivalent_hours: float | None
    equivalent_hours_per_year: float | None
    warranty_years: float | None


class _YearName(Result):
    year: int | None
    """None for a typical year."""


# The fields of the last base come first in the JSON.
class CalendarYear(Period, _YearName):
    pass


class Cooling(Result):
    plate_k_w: float
    plate_mm: int | None
    """If it is one of the paper's plates."""
    chosen: bool
    warranty_years: float | None
    warranty_lower_years: float | None


class WarrantyAtEa(Result):
    activation_energy_ev: float
    warranty_years: float | None
    """With life in use moving as the test makes it."""
    life_held_years: float | None
    """With life at the reference temperature held as it is."""


class _SiteName(Result):
    site: str
    files: list[str]
    typical_year: bool


class SiteWarranty(Period, _SiteName):
    dni_kwh_m2_per_year: float | None
    warranty_lower_years: float | None
    warranty_interval_years: tuple[float | None, float | None]
    years: list[CalendarYear]
    cooling: list[Cooling]
    against_ea: list[WarrantyAtEa]
    warnings: list[str]


class LifeBasis(Result):
    activation_energy_ev: float | None
    life_h: float | None
    reference_c: float
    fraction: float
    test_c: float | None
    """Where a given life was measured."""
    fit: Fit | None


class FieldWarranty(SiteWarranty):
    """Its own figures repeat the site with the shortest warranty. Its warnings are those of all."""

    sites: list[SiteWarranty]
    module: Module
    life: LifeBasis
    simulated: bool
    reading: list[str]
