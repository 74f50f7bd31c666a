"""Works out the warranty at each site."""

import math
from collections.abc import Sequence
from dataclasses import replace

from analysis.field.calendar import Calendar
from analysis.field.wear import PLATES_K_W, Module
from rig.results.field.life import FieldLife
from rig.results.field.results import CalendarYear, Cooling, FieldWarranty, Period, SiteWarranty
from rig.results.field.sites import Site
from rig.results.field.warnings import life_warnings, merged_warnings, site_warnings

_PLATE_STEP_K_W = PLATES_K_W[2] - PLATES_K_W[4]
_PLATE_MM = {k_w: mm for mm, k_w in PLATES_K_W.items()}


def summarise_field(
    sites: Sequence[Site], module: Module, life: FieldLife, reading: Sequence[str]
) -> FieldWarranty:
    """`reading` says how the files were read."""
    warranties, basis = [_site(site, module, life) for site in sites], life.basis()
    harshest = min(
        warranties, key=lambda site: site.warranty_years or site.warranty_lower_years or math.inf
    )
    warnings = life_warnings(life, basis) + merged_warnings(warranties)
    return FieldWarranty(
        **dict(harshest.model_copy(update={"warnings": warnings})),
        sites=warranties,
        module=module,
        life=basis,
        simulated=life.simulated,
        reading=list(reading),
    )


def _site(site: Site, module: Module, life: FieldLife) -> SiteWarranty:
    weights = site.calendar.weights()
    mean_year = site.mean_year(module, site.calendar)
    whole = _period(site, site.calendar, module, life)
    years = [
        CalendarYear(
            year=year or None, **dict(_period(site, site.calendar.only(year), module, life))
        )
        for year in site.calendar.years
    ]
    return SiteWarranty(
        site=site.name,
        files=[str(file.path) for file in site.files],
        typical_year=site.typical,
        **dict(whole),
        dni_kwh_m2_per_year=None if weights is None else (site.day_kwh_m2 * weights).sum(),
        warranty_lower_years=life.lower_years(mean_year),
        warranty_interval_years=life.interval_years(mean_year),
        years=years,
        cooling=_cooling(site, module, life) if mean_year else [],
        against_ea=life.against_ea(mean_year),
        warnings=site_warnings(site, module, whole, years),
    )


def _period(site: Site, calendar: Calendar, module: Module, life: FieldLife) -> Period:
    covered = calendar.day_h > 0
    recorded, year = site.histogram(module, covered), site.mean_year(module, calendar)
    return Period(
        covered_days=calendar.day_h.sum() / 24,
        dni_kwh_m2=site.day_kwh_m2[covered].sum(),
        operating_hours=recorded.hours.sum(),
        max_cell_temperature_c=recorded.temperature_c[-1] if recorded.hours.size else None,
        equivalent_hours=life.equivalent_h(recorded),
        equivalent_hours_per_year=life.equivalent_h(year),
        warranty_years=life.years(year),
    )


def _cooling(site: Site, module: Module, life: FieldLife) -> list[Cooling]:
    """In steps of the difference between the paper's two plates."""
    rows = []
    for steps in (1, 0, -1, -2):
        k_w = round(module.plate_k_w + steps * _PLATE_STEP_K_W, 9)
        other = replace(module, plate_k_w=k_w)
        if other.cools_by_a_positive_resistance:
            year = site.mean_year(other, site.calendar)
            rows.append(
                Cooling(
                    plate_k_w=k_w,
                    plate_mm=_PLATE_MM.get(k_w),
                    chosen=not steps,
                    warranty_years=life.years(year),
                    warranty_lower_years=life.lower_years(year),
                )
            )
    return rows
