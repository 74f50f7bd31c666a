"""The warranty at a site, in words and small tables."""

from collections.abc import Sequence

from rig.results.fit import Fit
from rig.results.fit_wording import model_name
from rig.results.wording import (
    Summary,
    figure,
    interval,
    lower_bound,
    paragraphs,
    percent,
)


def describe_field(summary: Summary) -> list[str]:
    """The first line is the headline. With several sites, the details are the harshest one's."""
    return paragraphs(
        [_headline(summary), *_basis(summary)],
        _sites(summary),
        _years(summary),
        _cooling(summary),
        _against_ea(summary),
        [f"Warning: {warning}" for warning in summary["warnings"]],
    )


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first row is the heading. A column with nothing under it is left out."""
    columns = [column for column in zip(*rows, strict=True) if set(column[1:]) != {"–"}]
    padded = [
        [(cell.rjust if number else cell.ljust)(max(map(len, column))) for cell in column]
        for number, column in enumerate(columns)
    ]
    return ["  " + "   ".join(row) for row in zip(*padded, strict=True)]


def _headline(summary: Summary) -> str:
    life, lower, years = summary["life"], summary["warranty_lower_years"], summary["warranty_years"]
    said = [] if years is None else [f"{figure(years)} years"]
    if life["fit"]:
        said = [] if years is None else [f"no lower bound, estimate {figure(years, 2)} years"]
    if lower is not None:
        said = [f"at least {lower_bound(lower, 2)} years ({percent(life['fit']['confidence'])})"]
        said += [] if years is None else [f"estimate {figure(years, 2)}"]
    where = summary["site"] + ", the harshest" * (len(summary["sites"]) > 1 and bool(said))
    failed = percent(life["fraction"])
    return f"Warranty to {failed} failed, for {where}: {', '.join(said) or 'none can be given'}"


def _basis(summary: Summary) -> list[str]:
    life, fit, lines = summary["life"], summary["life"]["fit"], []
    at = f"at {life['reference_c']:g} °C"
    if any(summary["warranty_interval_years"]):
        ends = interval(summary["warranty_interval_years"], fit["confidence"])
        lines.append(f"Years, with the fit's uncertainty alone: {ends[1:-1]}")
    if summary["equivalent_hours_per_year"] is not None:
        lines.append(f"A year wears as {figure(summary['equivalent_hours_per_year'], 4)} h {at}")
    elif summary["equivalent_hours"] is not None:
        lines.append(f"The record wears as {figure(summary['equivalent_hours'])} h {at}")
    if fit and fit["status"] != "ok":
        return [*lines, f"Not estimable: {fit['reason']}."]
    ea = life["activation_energy_ev"]
    line = f"Life {at}: {figure(life['life_h'])} h" + (f", with {figure(ea)} eV" if ea else "")
    if not fit:
        return [*lines, f"{line}, both taken as exact"]
    held = ", the parameters given taken as exact" * any(fit["known"].values())
    return [*lines, f"{line} ({model_name(Fit(**fit))} fit of {fit['failures']:,} failures{held})"]


def _sites(summary: Summary) -> list[str]:
    if len(summary["sites"]) == 1:
        return []
    rows = [[site["site"], *_period(site), _bound(site)] for site in summary["sites"]]
    return table([["site", *_PERIOD, "at least"], *rows])


def _years(summary: Summary) -> list[str]:
    several = len(summary["sites"]) > 1
    lines = []
    for site in summary["sites"]:
        if not several or len(site["years"]) > 1:
            rows = [[str(year["year"] or "typical"), *_period(year)] for year in site["years"]]
            lines += [f"By year, {site['site']}:"] * several + table([["year", *_PERIOD], *rows])
    return lines


_PERIOD = ("days", "DNI, kWh/m²", "working h", "hottest, °C", "equivalent h", "years")


def _period(row: Summary) -> list[str]:
    sums = ("dni_kwh_m2", "operating_hours", "max_cell_temperature_c", "equivalent_hours")
    cells = ["–" if row[key] is None else f"{row[key]:,.{int(row[key] < 100)}f}" for key in sums]
    return [f"{row['covered_days']:,.1f}", *cells, _shown(row["warranty_years"])]


def _cooling(summary: Summary) -> list[str]:
    if not (summary["warranty_years"] or summary["warranty_lower_years"]):
        return []
    rows = [
        [
            f"{row['plate_k_w']:.3f}"
            + f", {row['plate_mm']} mm plate" * bool(row["plate_mm"])
            + " (this module)" * row["chosen"],
            _shown(row["warranty_years"]),
            _bound(row),
        ]
        for row in summary["cooling"]
    ]
    where = [f"Cooling and Ea, {summary['site']}:"] * (len(summary["sites"]) > 1)
    return where + table([["module to still air, K/W", "years", "at least"], *rows])


def _against_ea(summary: Summary) -> list[str]:
    if not summary["against_ea"]:
        return []
    life = summary["life"]
    moving = "refitted" if life["fit"] else f"life at {life['test_c']:g} °C held"
    rows = [
        [
            f"{row['activation_energy_ev']:.2f}",
            *map(_shown, (row["warranty_years"], row["life_held_years"])),
        ]
        for row in summary["against_ea"]
    ]
    return [
        *table(
            [
                ["Ea, eV", f"years, {moving}", f"years, life at {life['reference_c']:g} °C held"],
                *rows,
            ]
        ),
        "Go by the middle column: a test fixes life where it is hot, so a lower Ea means less life "
        "in use.",
        "The last leaves that out, as the paper does, and so can make a lower Ea look better.",
    ]


def _shown(years: float | None) -> str:
    return "–" if years is None else figure(years)


def _bound(row: Summary) -> str:
    return "–" if row["warranty_lower_years"] is None else lower_bound(row["warranty_lower_years"])
