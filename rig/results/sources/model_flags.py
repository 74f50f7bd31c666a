"""What a user says of the model's columns. Each field is the flag of its name."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.life.data import Floats
from analysis.life.design import SCALES, Term
from rig.errors import Refused, setting
from rig.files.tables.headings import TEMPERATURE, words
from rig.files.tables.hints import ModelColumns
from rig.files.tables.stress_headings import is_relative_humidity
from rig.plan.fitting.terms import LARGEST_LEVEL, term_for

RUN = "run"
"""The column that several sources have without being given it."""
_MOST_STRESSES = 8


class _Stress(NamedTuple):
    name: str
    use: float
    scale: str | None = None


@dataclass(frozen=True)
class ModelFlags:
    stress: Sequence[str] = ()
    """Each is COLUMN=USE, or COLUMN=USE:SCALE."""
    fix: Sequence[str] = ()
    """Each is COLUMN=COEFFICIENT."""
    by: str | None = None
    ignore: Sequence[str] = ()

    def columns(self, sources: int = 1) -> ModelColumns:
        """Those that a table must have."""
        by = None if self.compares_sources(sources) else self.by
        return ModelColumns([stress.name for stress in self._stresses()], by, self.ignore)

    def compares_sources(self, sources: int) -> bool:
        return sources > 1 and words(self.by or "") == RUN

    def ignores(self, name: str) -> bool:
        return words(name) in map(words, self.ignore)

    def terms(self, own: Sequence[Term], stresses: Mapping[str, Floats]) -> tuple[Term, ...]:
        """Those of a plan, as the flags change them, and those that the flags add."""
        asked = {words(t.name): _Stress(t.name, t.use) for t in own if not self.ignores(t.name)}
        asked |= {words(stress.name): stress for stress in self._stresses()}
        terms = {}
        for key, (name, use, scale) in asked.items():
            values = stresses.get(name)
            if values is None or np.isnan(values).any():
                known = [each for each, levels in stresses.items() if np.isfinite(levels).all()]
                raise Refused(
                    f"{setting('stress')}: not every unit has a level of {name!r}. They all have "
                    f"one of {', '.join(known) or 'no stress but temperature'}"
                )
            if is_relative_humidity(name) and values.max(initial=0) <= 100 < use:
                raise Refused(
                    f"{setting('stress')}: {name!r} is {use:g} in use, and a relative humidity is "
                    "at most 100 %"
                )
            terms[key] = term_for(name, use, values, scale)
        for text in self.fix:
            name, coefficient = _assignment(text, setting("fix"), "COLUMN=COEFFICIENT")
            if words(name) not in terms:
                raise Refused(
                    f"{setting('fix')}: {name!r} is no term of the model. Give its level in use "
                    f'with {setting("stress")} "{name}=USE". An activation energy is fixed with '
                    f"{setting('ea')}"
                )
            terms[words(name)] = replace(terms[words(name)], coefficient=coefficient)
        return tuple(terms.values())

    def _stresses(self) -> list[_Stress]:
        found = list(map(_stress, self.stress))
        if len(found) > _MOST_STRESSES:
            raise Refused(f"{setting('stress')} may be given {_MOST_STRESSES} times at the most")
        for stress in found:
            if sum(words(other.name) == words(stress.name) for other in found) > 1:
                raise Refused(f"{setting('stress')} names {stress.name!r} twice")
            if self.ignores(stress.name):
                both = f"both {setting('stress')} and {setting('ignore')}"
                raise Refused(f"{stress.name!r} is named by {both}. Name it once")
        return found


def _stress(text: str) -> _Stress:
    form = f"COLUMN=USE, or COLUMN=USE:SCALE with a scale of {', '.join(SCALES)}"
    head, colon, scale = text.rpartition(":")
    has_scale = bool(colon) and scale.strip().lower() in SCALES
    name, use = _assignment(head if has_scale else text, setting("stress"), form)
    if TEMPERATURE.is_named_by(name) and not has_scale:
        raise Refused(
            f"{setting('stress')}: {name!r} is the temperature, which is a term already. Give its "
            f"level in use with {setting('use_c')}, or add :linear for ln t straight in degrees"
        )
    return _Stress(name, use, scale.strip().lower() if has_scale else None)


def _example(name: str, number: str, value: float) -> str:
    """With the user's own figure, if it is only followed by a unit."""
    if not name.strip() or not math.isnan(value):
        return ""
    own = re.fullmatch(r"\s*([-+]?\d+(?:\.\d+)?) ?(%|°|[^\W\d])[^\d:]*", number)
    example = f"{name.strip()[:60]}={own[1]}" if own else "RH=50"
    return f". After the =, write a plain number, as {example}, in the column's own unit"


def _assignment(text: str, flag: str, form: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if not name.strip() or not abs(value) <= LARGEST_LEVEL:
        raise Refused(f"{flag} takes {form}, not {text[:80]!r}{_example(name, number, value)}")
    return name.strip(), value
