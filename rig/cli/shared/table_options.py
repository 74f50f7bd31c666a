"""The flags that settle what a user's table leaves open. Name each parameter as its flag."""

from typing import Annotated, Any

from rig.cli.shared.options import Number, Text, Texts, option


def _option(metavar: str, meaning: str) -> Any:
    return option(metavar, meaning, about="Reading a table")


def _unit(of: str, choices: str) -> Any:
    return _option("UNIT", f"The unit of {of}, whatever the heading says: {choices}.")


def _column(roles: str) -> Any:
    return _option(
        "ROLE=HEADING",
        f"Name a column by its heading or number, once for each role. The roles are {roles}.",
    )


Sheet = Annotated[Text, _option("NAME", "The sheet to read, in a workbook with several.")]
Decimal = Annotated[
    Text, _option("MARK", "The decimal mark, where the numbers leave it open: point or comma.")
]
Failed = Annotated[
    Text,
    _option(
        "CODES",
        "The states that mean a failure, such as 1 or open,short. Give all if the table has no"
        " states and every unit failed.",
    ),
]
Left = Annotated[Text, _option("CODES", "The states that mean a failure before the row's age.")]
Interval = Annotated[
    Text, _option("CODES", "The states that mean a failure between the row's two ages.")
]
Values = Annotated[
    Text,
    _option(
        "KIND",
        "What the values are, whatever the heading says. A measured level is level or level-db."
        " A difference from the start is change, loss, change-pct, loss-pct, change-db or loss-db.",
    ),
]
OneTemperature = Annotated[
    Number, _option("X", "The temperature of every unit, in °C, where the table gives none.")
]
Curve = Annotated[
    Text, _option("N", "Which of the file's curves to read, or all to fit them as one.")
]
TimeUnit = Annotated[
    Text,
    _unit(
        "the ages",
        "hours, kilohours, days, weeks, years, minutes or seconds, and for lives also cycles,"
        " kilocycles or megacycles",
    ),
]
TemperatureUnit = Annotated[Text, _unit("the temperatures", "C, K or F")]
VoltageUnit = Annotated[Text, _unit("the voltages", "V or mV")]
CurrentUnit = Annotated[
    Text, _unit("the currents", "A, mA, uA, nA, pA, A/cm2, mA/cm2, uA/cm2 or A/m2")
]
LifeColumn = Annotated[
    Texts, _column("temperature, time, state, lower, upper, count, group and mode")
]
PathColumn = Annotated[Texts, _column("unit, temperature, time, date and value")]
CurveColumn = Annotated[Texts, _column("voltage and current")]
MeasuredColumn = Annotated[Texts, _column("serial, cell, taken_at, time and pmax_w")]
LabelColumn = Annotated[Texts, _column("cell, slot, serial and lot")]
WeatherColumn = Annotated[Texts, _column("dni, temperature, wind, time and date")]
