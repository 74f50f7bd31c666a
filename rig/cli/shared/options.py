"""Arguments that several commands take, and the checks on them."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from rig.errors import Refused

# Typer is not to refuse an unreadable one: its bench must still be made safe.
RunArgument = Annotated[
    Path, typer.Argument(metavar="RUN", help="The run's folder.", readable=False)
]
PlanArgument = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.toml, or its folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same simulated cells.")]


def _html_name(path: Path | None) -> Path | None:
    """A slip must not overwrite a plan, a table or a record."""
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise Refused(f"{path}: the name must end in .html")
    return path


def html_file(meaning: str) -> Any:
    return typer.Option(help=meaning, metavar="FILE.html", callback=_html_name)


def number(meaning: str) -> Any:
    return typer.Option(help=meaning, metavar="X")


Plot = Annotated[Path | None, html_file("Draw it too.")]
Report = Annotated[Path | None, html_file("Write the report too.")]

Number = float | None
UseC = Annotated[Number, number("Junction temperature in use, °C (80).")]
Fraction = Annotated[Number, number("Fraction failed at end of life (0.05).")]
HoursPerDay = Annotated[Number, number("Hours of use a day (8).")]
WarrantyYears = Annotated[Number, number("Age for the fraction failed (25).")]
Confidence = Annotated[Number, number("Of intervals and bounds (0.9).")]
Ea = Annotated[Number, number("A known activation energy, eV.")]
Shape = Annotated[Number, number("A known Weibull shape.")]
Relationship = Annotated[str | None, typer.Option(help="arrhenius (default) or inverse-power.")]
Distribution = Annotated[str | None, typer.Option(help="weibull (default) or lognormal.")]
Details = Annotated[bool, typer.Option("--details", help="Print all, and not the short answer.")]


def _of_the_model(meaning: str, metavar: str) -> Any:
    return typer.Option(help=meaning, metavar=metavar, rich_help_panel="Stresses and lots")


Stress = Annotated[
    list[str] | None,
    _of_the_model(
        "A further stress, and its level in use. Life goes as its power, unless :linear or "
        ":reciprocal follows. Repeatable.",
        "COLUMN=USE",
    ),
]
Fix = Annotated[
    list[str] | None, _of_the_model("A known coefficient. Repeatable.", "COLUMN=COEFFICIENT")
]
By = Annotated[
    str | None, _of_the_model("The lots to compare, or run for several sources.", "COLUMN")
]
Ignore = Annotated[
    list[str] | None, _of_the_model("A stress, or the mode, to leave out. Repeatable.", "COLUMN")
]


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def given_flags(context: typer.Context) -> dict[str, Any]:
    """Those that were given or have a default, by their parameters' names."""
    return {name: value for name, value in context.params.items() if value not in (None, (), [])}


def flags_for(schema: Any, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Those that bear the name of one of a dataclass's fields."""
    return {field.name: flags[field.name] for field in fields(schema) if field.name in flags}


def check_ranges(flags: Mapping[str, Any], ranges: Mapping[str, tuple[float, float]]) -> None:
    for name, (low, high) in ranges.items():
        if name in flags and not low <= flags[name] <= high:
            raise Refused(f"{flag(name)} must be from {low:g} to {high:,.10g}, not {flags[name]}")
