"""The flags that several analyses take. Name each parameter as its flag."""

from pathlib import Path
from typing import Annotated

from rig.cli.shared.options import Number, Text, Texts, html_file, number, option, switch

USE, MODEL, STRESSES = "Life in use", "The life model", "Further stresses and lots"

Plot = Annotated[Path | None, html_file("Also draw the result, in this file.")]
Report = Annotated[Path | None, html_file("Also write a full report, in this file.")]
Details = Annotated[
    bool, switch("--details", "Add the intervals, the levels and the checks to the short answer.")
]

UseC = Annotated[Number, number("The junction temperature in use, in °C.", "80", USE)]
Fraction = Annotated[
    Number, number("Life is the age by which this fraction of units has failed.", "0.05", USE)
]
HoursPerDay = Annotated[
    Number, number("The hours of use a day, which turn hours into years of 365 days.", "8", USE)
]
WarrantyYears = Annotated[
    Number,
    number(
        "The years of a warranty, for the fraction failed. Only JSON uses the default.",
        "25",
        USE,
    ),
]
Confidence = Annotated[Number, number("The confidence of every interval and bound.", "0.9", USE)]

Distribution = Annotated[
    Text, option("NAME", "The distribution of lives: weibull or lognormal.", "weibull", MODEL)
]
Relationship = Annotated[
    Text,
    option(
        "NAME", "How life depends on temperature: arrhenius or inverse-power.", "arrhenius", MODEL
    ),
]
Ea = Annotated[
    Number,
    number(
        "A known activation energy, in eV, taken as exact. One temperature is then enough.",
        "fitted",
        MODEL,
    ),
]
Shape = Annotated[Number, number("A known Weibull shape, taken as exact.", "fitted", MODEL)]

Stress = Annotated[
    Texts,
    option(
        "COLUMN=USE",
        "A further stress and its level in use, such as voltage_v=200. Life goes as a power of"
        " it, unless :linear or :reciprocal follows. Repeat it for more.",
        about=STRESSES,
    ),
]
Fix = Annotated[
    Texts,
    option(
        "COLUMN=COEFFICIENT",
        "A stress's known coefficient, taken as exact, such as current_a=-2. Repeat it for more.",
        about=STRESSES,
    ),
]
By = Annotated[
    Text,
    option(
        "COLUMN",
        "Compare the lots that this column names, and bound life for the worst. With several"
        " sources, give run to compare them.",
        about=STRESSES,
    ),
]
Ignore = Annotated[
    Texts,
    option(
        "COLUMN",
        "Leave out a column that looks like a stress, or give mode to pool the failure modes."
        " Repeat it for more.",
        about=STRESSES,
    ),
]
