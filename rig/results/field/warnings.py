"""What a warranty must be read with."""

from calendar import isleap
from collections.abc import Sequence

from analysis.field.calendar import LEAST_OF_DAY, LEAST_OF_MONTH, LEAST_OF_YEAR
from analysis.field.wear import Module
from rig.results.field.life import FieldLife
from rig.results.field.results import CalendarYear, LifeBasis, Period, SiteWarranty
from rig.results.field.sites import Site
from rig.results.fitting.fit_wording import doubts
from rig.results.wording import figure, percent

_COARSE_STEP_H = 0.25


def life_warnings(life: FieldLife, basis: LifeBasis) -> list[str]:
    warnings = [*life.warnings, *(doubts(basis.fit) if basis.fit else ())]
    # Lives from degradation may be those of another device.
    if (
        life.options.caution
        or life.options.crossings_caution
        or (basis.fit and basis.fit.population)
    ):
        warnings.append(
            "This is a concentrator cell's warranty, by heat alone. It says nothing of a flat "
            "module, of damp and high voltage, or of space."
        )
    return warnings


def merged_warnings(sites: Sequence[SiteWarranty]) -> list[str]:
    """Each once, with its sites' names unless it holds for all."""
    about: dict[str, list[str]] = {}
    for site in sites:
        for warning in site.warnings:
            about.setdefault(warning, []).append(site.site)
    return [
        warning if len(names) == len(sites) else f"{', '.join(names)}: {warning}"
        for warning, names in about.items()
    ]


def site_warnings(
    site: Site, module: Module, whole: Period, years: Sequence[CalendarYear]
) -> list[str]:
    warnings = [warning for file in site.files for warning in file.weather.warnings]
    warnings += _too_short(whole) if site.calendar.weights() is None else _gaps(years)
    if not site.hours.size:
        warnings.append(f"DNI is never above {module.min_dni_w_m2:g} W/m², so nothing wears.")
    if site.typical:
        warnings.append("A typical year leaves out the hot years, which flatters the warranty.")
    if (step_h := max(file.weather.step_h for file in site.files)) > _COARSE_STEP_H:
        warnings.append(
            f"Steps of {60 * step_h:g} min smooth the hottest minutes, which flatters the "
            "warranty: hourly means turn the paper's 35 years in Madrid into 40."
        )
    if gusty_h := site.hours[site.conditions[2] > module.max_wind_m_s].sum():
        warnings.append(
            f"Wind above {module.max_wind_m_s:g} m/s is taken as that, for {figure(gusty_h, 2)} h "
            "of operation: the straight line of cooling against wind cannot hold in a gale."
        )
    return list(dict.fromkeys(warnings))


def _too_short(whole: Period) -> list[str]:
    return [
        f"The record has {24 * whole.covered_days:,.0f} h, and is not scaled up to a year. A "
        f"warranty needs {percent(LEAST_OF_YEAR)} of a year's days and "
        f"{percent(LEAST_OF_MONTH)} of each month's, with {percent(LEAST_OF_DAY)} of each day."
    ]


def _gaps(years: Sequence[CalendarYear]) -> list[str]:
    short = [
        f"{year.year or 'the year'} has {year.covered_days:.5g} of {days} days"
        for year in years
        if year.covered_days < (days := 365 + bool(year.year and isleap(year.year))) - 1e-4
    ]
    if not short:
        return []
    return [
        f"Gaps: {', '.join(short)}. Each month is scaled to its full length from the days that "
        "it has, in all years on record."
    ]
