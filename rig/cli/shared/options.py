"""Arguments and flags that commands of several groups take, and the checks on them."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from rig.errors import Refused

Number = float | None
Text = str | None
Texts = list[str] | None


def argument(metavar: str, meaning: str, **more: Any) -> Any:
    return typer.Argument(metavar=metavar, help=meaning, **more)


def option(
    metavar: str, meaning: str, default: Text = None, about: Text = None, **more: Any
) -> Any:
    """`default` is for the help, where the parameter has None so that a plan or a lower layer can
    settle it. `about` heads its section there."""
    return typer.Option(
        metavar=metavar, help=meaning, show_default=default or True, rich_help_panel=about, **more
    )


def number(meaning: str, default: Text = None, about: Text = None) -> Any:
    return option("X", meaning, default, about)


def switch(name: str, meaning: str, **more: Any) -> Any:
    return typer.Option(name, help=meaning, **more)


def html_file(meaning: str) -> Any:
    return option("FILE.html", meaning, callback=_html_name)


def _html_name(path: Path | None) -> Path | None:
    """A slip must not overwrite a plan, a table or a record."""
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise Refused(f"{path}: the name must end in .html, as report.html does")
    return path


DEFAULT_PORT = 8750

# Typer is not to refuse an unreadable one: its bench must still be made safe.
RunArgument = Annotated[Path, argument("RUN", "The run's folder.", readable=False)]
PlanArgument = Annotated[Path, argument("PLAN", "A plan file, or a folder with a plan.toml.")]
Json = Annotated[
    bool, switch("--json", "Print the answer as one JSON object, and all else on standard error.")
]
Seed = Annotated[
    int, option("N", "The seed of the simulation. The same seed gives the same result.", min=0)
]
Port = Annotated[int, option("N", "The dashboard's port, or 0 for any free one.", min=0, max=65535)]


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
