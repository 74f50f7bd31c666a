"""The flags that settle what a user's table leaves open. Name each parameter as its flag."""

from typing import Annotated, Any

import typer


def _option(meaning: str, metavar: str | None = None) -> Any:
    return typer.Option(help=meaning, metavar=metavar, rich_help_panel="Reading a table")


def _unit(choices: str) -> Any:
    return _option(f"{choices}. Overrides the heading.")


def _column(roles: str) -> Any:
    return _option(f"The column for {roles}, by heading or number. Repeatable.", "ROLE=HEADING")


_Text = str | None
_Texts = list[str] | None

Sheet = Annotated[_Text, _option("The workbook's sheet to read.")]
Decimal = Annotated[_Text, _option("The decimal mark: point or comma.")]
Failed = Annotated[
    _Text, _option("The states that mean a failure, such as 1 or open,short. Without states: all.")
]
Left = Annotated[_Text, _option("The states that mean a failure before the row's age.", "CODE")]
Interval = Annotated[_Text, _option("The states that mean a failure between two ages.", "CODE")]
Values = Annotated[
    _Text,
    _option(
        "What the values are: level or level-db, or from the start: change, loss, change-pct, "
        "loss-pct, change-db or loss-db. Overrides the heading."
    ),
]
OneTemperature = Annotated[float | None, _option("Of every unit, where the table has none.")]
Curve = Annotated[_Text, _option("Of several curves in the file, its number, or all.", "NUMBER")]
TimeUnit = Annotated[
    _Text,
    _unit(
        "hours, kilohours, days, weeks, years, minutes, seconds, or a life's cycles or kilocycles"
    ),
]
TemperatureUnit = Annotated[_Text, _unit("C, K or F")]
VoltageUnit = Annotated[_Text, _unit("V or mV")]
CurrentUnit = Annotated[_Text, _unit("A, mA, uA, nA, pA, A/cm2, mA/cm2, uA/cm2 or A/m2")]
LifeColumn = Annotated[
    _Texts, _column("temperature, time, state, lower, upper, count, group or mode")
]
PathColumn = Annotated[_Texts, _column("unit, temperature, time, date or value")]
CurveColumn = Annotated[_Texts, _column("voltage or current")]
MeasuredColumn = Annotated[_Texts, _column("serial, cell, taken_at, time or pmax_w")]
LabelColumn = Annotated[_Texts, _column("cell, slot, serial or lot")]
WeatherColumn = Annotated[_Texts, _column("dni, temperature, wind, time or date")]
