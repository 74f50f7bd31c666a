"""What a user says of a file, where the file leaves it open. Each field is the flag of its name."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TableHints:
    sheet: str | None = None
    decimal: str | None = None
    column: Sequence[str] = ()
    """Each is ROLE=HEADING. With no heading, there is no such column."""

    def chosen(self) -> dict[str, str]:
        pairs = (choice.partition("=") for choice in self.column)
        return {role.strip(): heading.strip() for role, _, heading in pairs}


@dataclass(frozen=True, kw_only=True)
class LifeHints(TableHints):
    time_unit: str | None = None
    temperature_unit: str | None = None
    failed: str | None = None
    left: str | None = None
    interval: str | None = None


@dataclass(frozen=True, kw_only=True)
class PathHints(TableHints):
    time_unit: str | None = None
    temperature_unit: str | None = None
    temperature_c: float | None = None
    values: str | None = None


@dataclass(frozen=True)
class ModelColumns:
    """The columns that a model is told of, each by its heading or its number."""

    stresses: Sequence[str] = ()
    by: str | None = None
    ignored: Sequence[str] = ()


NO_MODEL = ModelColumns()


@dataclass(frozen=True, kw_only=True)
class CurveHints(TableHints):
    voltage_unit: str | None = None
    current_unit: str | None = None
    area_cm2: float | None = None
    curve: str | None = None


@dataclass(frozen=True, kw_only=True)
class WeatherHints(TableHints):
    temperature_unit: str | None = None
