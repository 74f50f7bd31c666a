"""What a column's heading says: the quantity, and its unit."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from rig.errors import Refused, setting


class Unit(NamedTuple):
    """A value times `scale`, plus `offset`, is in altrig's own unit."""

    spellings: str
    scale: float
    offset: float = 0.0


# The first match counts, so "thousands of hours" stands before "hours".
TIME_UNITS = {
    "kilohours": Unit("(thousands? (of )?|kilo ?|k ?|x? ?1000 ?)(h|hrs?|hours?)", 1000),
    "hours": Unit("h|hrs?|hours?", 1),
    "days": Unit("d|days?", 24),
    "weeks": Unit("wks?|weeks?", 168),
    "years": Unit("yrs?|years?", 8766),
    "minutes": Unit("mins?|minutes?", 1 / 60),
    "seconds": Unit("s|secs?|seconds?", 1 / 3600),
}
CYCLE_UNITS = {
    "kilocycles": Unit("(thousands? (of )?|kilo ?|k ?|x? ?1000 ?)cycles", 1000),
    "megacycles": Unit("(millions? (of )?|mega ?)cycles", 1e6),
    "cycles": Unit("cycles", 1),
}
AGE_UNITS = TIME_UNITS | CYCLE_UNITS
TEMPERATURE_UNITS = {
    "C": Unit("(deg(rees?)? ?|o)?(c|celsius)", 1),
    "K": Unit("(deg(rees?)? ?)?(k|kelvins?)", 1, -273.15),
    "F": Unit("(deg(rees?)? ?|o)?(f|fahrenheit)", 5 / 9, -160 / 9),
}


# A program that turns names into words makes "(M V)" of "(mV)".
_SPLIT_PREFIX = re.compile(r"[(\[]([dmnpuμ]) ([av]|bm?)[)\]]", re.IGNORECASE)


@lru_cache(10_000)
def words(heading: str) -> str:
    """'TempC', 'temp_c' and 'Temp. [C]' all give 'temp c'."""
    text = unicodedata.normalize("NFKC", heading[:200]).replace("°", " deg ")
    text = _SPLIT_PREFIX.sub(r"(\1\2)", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()
    return " ".join(re.findall(r"[^\W_]+", text))


def words_before_unit(heading: str) -> str:
    """'Last pass (h)' gives 'last pass'."""
    return words(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", heading[:200]))


def find_unit(text: str, units: Mapping[str, Unit]) -> str | None:
    """The unit that is all of this text."""
    said = words(text)
    return next((name for name, unit in units.items() if re.fullmatch(unit.spellings, said)), None)


def ask_for_temperature_unit() -> str:
    return f"Give {setting('temperature_unit')} C, K or F"


def flagged_unit(text: str | None, units: Mapping[str, Unit], flag: str) -> str | None:
    """The unit that a flag names, or None if it was not given."""
    unit = find_unit(text or "", units)
    if text is not None and unit is None:
        raise Refused(f"{flag} takes one of {', '.join(units)}, not {text[:40]!r}")
    return unit


@dataclass(frozen=True)
class Quantity:
    """Names are regular expressions over `words`, without the unit."""

    names: str
    units: Mapping[str, Unit] = field(default_factory=dict)
    names_with_unit: str | None = None  # too short to go by alone, as T is
    last_resort: str | None = None  # counts only where no column has one of the other names

    def split(self, heading: str) -> tuple[str, str | None]:
        """The heading's name and its unit."""
        said = words(heading)
        for name, unit in self.units.items():
            rest, found = re.subn(rf"\b(in )?({unit.spellings})\b", "", said, count=1)
            # A number left over may be a factor, as in "100 h".
            if found and len(said) > 1 and not re.search(r"\b(x?\d|hundred|thousand)", rest):
                return " ".join(rest.split()), name
        return said, None

    def is_named_by(self, heading: str) -> bool:
        if not any(map(str.isalpha, heading)):
            return False
        name, unit = self.split(heading)
        if unit and self.names_with_unit is not None and re.fullmatch(self.names_with_unit, name):
            return True
        return bool(re.fullmatch(self.names, name))

    def may_be(self, heading: str) -> bool:
        return bool(self.last_resort and re.fullmatch(self.last_resort, words(heading)))


class UnitLast(Quantity):
    """What stands before the unit may look like one, or be a number: "Cell A", "Wind @ 3m"."""

    def split(self, heading: str) -> tuple[str, str | None]:
        said = words(heading)
        for name, unit in self.units.items():
            if found := re.fullmatch(rf"(.+?) (in )?({unit.spellings})", said):
                return found[1], name
        return said, None


TEMPERATURE = Quantity(
    "((test|stress|junction|cell|chamber|oven) )?(temp|temperature)|tj|t j",
    TEMPERATURE_UNITS,
    names_with_unit="|t|stress|junction",
)
