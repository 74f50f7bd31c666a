"""The warranty at a site and its cost, in words and small tables."""

from collections.abc import Sequence

from rig.results.field.lcoe import CostCase, Costs
from rig.results.field.results import FieldWarranty, Period
from rig.results.fitting.fit_wording import describe_basis, headline, model_name
from rig.results.wording import (
    aligned,
    conditions,
    figure,
    figure_or_dash,
    interval,
    lower_bound,
    paragraphs,
    percent,
    without_empty_columns,
)

_PERIOD = ("days", "DNI, kWh/m²", "working h", "hottest, °C", "equivalent h", "years")


def describe_field(field: FieldWarranty) -> list[str]:
    """The first line is the headline. With several sites, the details are the harshest one's."""
    return paragraphs(
        [_headline(field), *_basis(field)],
        _sites(field),
        _years(field),
        _cooling(field),
        _against_ea(field),
        [f"Warning: {warning}" for warning in field.warnings],
    )


def describe_lcoe(costs: Costs) -> list[str]:
    return paragraphs(
        [f"Levelised cost: {figure(costs.lcoe_per_kwh)} a kWh, in the cost's currency"],
        *(_scenario(name, cases) for name, cases in costs.by_scenario().items()),
        [f"Warning: {warning}" for warning in costs.warnings],
    )


def _headline(field: FieldWarranty) -> str:
    fit, lower, years = field.life.fit, field.warranty_lower_years, field.warranty_years
    if not fit:
        said = [] if years is None else [f"{figure(years)} years"]
    elif lower is None:
        said = [] if years is None else [f"no lower bound, estimate {figure(years, 2)} years"]
    else:
        said = [f"at least {lower_bound(lower, 2)} years ({percent(fit.confidence)})"]
        said += [] if years is None else [f"estimate {figure(years, 2)}"]
    where = field.site + ", the harshest" * (len(field.sites) > 1 and bool(said))
    failed = percent(field.life.fraction)
    return f"Warranty to {failed} failed, for {where}: {', '.join(said) or 'none can be given'}"


def _basis(field: FieldWarranty) -> list[str]:
    life, fit, lines = field.life, field.life.fit, []
    at = f"at {life.reference_c:g} °C"
    if fit and field.warranty_lower_years:
        lines += describe_basis(fit)
    if fit and any(field.warranty_interval_years):
        ends = interval(field.warranty_interval_years, fit.confidence)
        lines.append(f"Years, with the fit's uncertainty alone: {ends[1:-1]}")
    lead = f"the mode {fit.bound.mode!r}" if fit and fit.bound.mode else ""
    if field.equivalent_hours_per_year is not None:
        worn = f"A year wears as {figure(field.equivalent_hours_per_year, 4)} h {at}"
        lines.append(worn + f", for {lead}" * bool(lead))
    elif field.equivalent_hours is not None:
        lines.append(f"The record wears as {figure(field.equivalent_hours)} h {at}")
    if fit and fit.bound.lower_h is None:
        return [*lines, headline(fit)]
    if fit and life.life_h is None:
        why = f"{lead} may lead, and has no law of its own" if lead else fit.reason
        return [*lines, f"Not estimable: {why}."]
    ea, stresses = life.activation_energy_ev, fit.use.stresses if fit else {}
    line = f"Life at {conditions(life.reference_c, stresses)}: {figure(life.life_h)} h"
    line += f", with {figure(ea)} eV" if ea else ""
    line += f" for {lead}, which leads there" * bool(lead)
    if not fit:
        return [*lines, f"{line}, both taken as exact"]
    held = ", the parameters given taken as exact" * bool(fit.known.slope or fit.known.sigma)
    data = "all paths at once" if fit.population else f"{fit.failures:,} failures"
    return [*lines, f"{line} ({model_name(fit)} fit of {data}{held})"]


def _sites(field: FieldWarranty) -> list[str]:
    if len(field.sites) == 1:
        return []
    rows = [[site.site, *_period(site), _bound(site.warranty_lower_years)] for site in field.sites]
    return aligned(without_empty_columns([["site", *_PERIOD, "at least"], *rows]))


def _years(field: FieldWarranty) -> list[str]:
    several = len(field.sites) > 1
    lines = []
    for site in field.sites:
        if not several or len(site.years) > 1:
            rows = [[str(year.year or "typical"), *_period(year)] for year in site.years]
            lines += [f"By year, {site.site}:"] * several + aligned(
                without_empty_columns([["year", *_PERIOD], *rows])
            )
    return lines


def _period(row: Period) -> list[str]:
    values = row.dni_kwh_m2, row.operating_hours, row.max_cell_temperature_c, row.equivalent_hours
    cells = ["–" if value is None else f"{value:,.{int(value < 100)}f}" for value in values]
    return [f"{row.covered_days:,.1f}", *cells, figure_or_dash(row.warranty_years)]


def _cooling(field: FieldWarranty) -> list[str]:
    if not (field.warranty_years or field.warranty_lower_years):
        return []
    rows = [
        [
            f"{row.plate_k_w:.3f}"
            + f", {row.plate_mm} mm plate" * bool(row.plate_mm)
            + " (this module)" * row.chosen,
            figure_or_dash(row.warranty_years),
            _bound(row.warranty_lower_years),
        ]
        for row in field.cooling
    ]
    where = [f"Cooling and Ea, {field.site}:"] * (len(field.sites) > 1)
    return where + aligned(
        without_empty_columns([["module to still air, K/W", "years", "at least"], *rows])
    )


def _against_ea(field: FieldWarranty) -> list[str]:
    if not field.against_ea:
        return []
    life = field.life
    moving = "refitted" if life.fit else f"life at {life.test_c:g} °C held"
    heading = ["Ea, eV", f"years, {moving}", f"years, life at {life.reference_c:g} °C held"]
    rows = [
        [
            f"{row.activation_energy_ev:.2f}",
            figure_or_dash(row.warranty_years),
            figure_or_dash(row.life_held_years),
        ]
        for row in field.against_ea
    ]
    return [
        *aligned(without_empty_columns([heading, *rows])),
        "Go by the middle column: a test fixes life where it is hot, so a lower Ea means less life "
        "in use.",
        "The last leaves that out, as the paper does, and so can make a lower Ea look better.",
    ]


def _scenario(name: str, cases: Sequence[CostCase]) -> list[str]:
    upkeep, discount = 100 * cases[0].upkeep, 100 * cases[0].discount
    heading = ["design", "years", "loss, %/year", "kWh/kWp", "cost/Wp", "cost/kWh"]
    return [
        f"{name.capitalize()}: upkeep {upkeep:g} % a year, discount {discount:g} %",
        *aligned(without_empty_columns([heading, *map(_case, cases)])),
    ]


def _case(case: CostCase) -> list[str]:
    middle = case.years, 100 * case.degradation, case.yield_kwh_kwp, case.cost_per_wp
    return [case.design, *map(figure, middle), f"{case.lcoe_per_kwh:.4f}"]


def _bound(years: float | None) -> str:
    return "–" if years is None else lower_bound(years)
