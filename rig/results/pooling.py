"""Sources made into one set of lives, in which no stress is pooled unawares."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from analysis.life.data import Floats, LifeData
from analysis.life.exposure import Exposure
from analysis.life.levels import find_levels, stress_levels
from analysis.life.modes import failures_by_mode
from rig.errors import Refused, setting
from rig.files.headings import words
from rig.results.model_flags import ModelFlags
from rig.results.options import rows_of, with_columns
from rig.results.source import Source

_MOST_LOTS = 30
_USE = ("distribution", "use_c", "fraction", "hours_per_day", "confidence")
_Source = TypeVar("_Source", bound=Source)


def with_model(source: _Source, flags: ModelFlags) -> _Source:
    """With the terms and lots that are asked for. Any other stress must be at one level."""
    rows, warnings = rows_of(source.lives), list(source.warnings)
    stresses = {name: values for name, values in rows.stresses.items() if not flags.ignores(name)}
    terms = flags.terms(source.options.terms, stresses)
    for name, values in stresses.items():
        if source.options.obstacle or any(term.name == name for term in terms):
            continue
        _refuse_levels(source.name, name, values)
        if np.isnan(values).any() and np.nan_to_num(values).any():
            warnings.append(f"Only some units have a level of {name!r}. All are taken to share it.")
    if flags.by is not None:
        _check_lots(source, flags.by)
    if not rows.has_temperature and not terms:
        warnings.append("The data name no stress, so the result holds only as they were tested.")
    lives = with_columns(source.lives, mode=None) if flags.ignores("mode") else source.lives
    options = replace(source.options, terms=terms, by=flags.by)
    return replace(source, lives=lives, options=options, warnings=warnings)


def _refuse_levels(where: str, name: str, values: Floats) -> None:
    values = values[np.isfinite(values)]
    if (levels := stress_levels(values).max(initial=0) + 1) > 1:
        raise Refused(
            f"{where}, column {name!r}: looks like a stress, and has {levels} levels from "
            f"{values.min():g} to {values.max():g}, which one law must not pool. To fit its "
            f'effect, give {setting("stress")} "{name}=USE" with its level in use. If it has no '
            f'effect on life, give {setting("ignore")} "{name}"'
        )


def _check_lots(source: Source, by: str) -> None:
    lot, flag = rows_of(source.lives).lot, setting("by")
    if source.has_runs and words(by) != "lot" and not source.lots_are_sources:
        raise Refused(
            f"{source.name}: the units of a run are compared by {flag} lot, and several sources by "
            f"{flag} run, not by {by!r}"
        )
    if lot is None or (lot == "").any():
        raise Refused(f"{source.name}: {flag} {by} needs a lot for every unit, and some have none")
    if (count := len(np.unique(lot))) > _MOST_LOTS:
        raise Refused(
            f"{source.name}, column {by!r}: has {count:,} values, and {flag} compares "
            f"{_MOST_LOTS} at the most"
        )


def joined(sources: Sequence[Source], flags: ModelFlags) -> Source:
    """The first that states use conditions gives them."""
    if len(sources) == 1:
        return sources[0]
    _refuse_unlike(sources)
    parts = [_rows(source, number) for number, source in enumerate(sources, 1)]
    if lots_are_sources := flags.compares_sources(len(sources)):
        named = zip(sources, parts, strict=True)
        parts = [replace(rows, lot=np.full(len(rows.count), each.name)) for each, rows in named]
    data = LifeData.joined(_under_one_name(parts))
    warnings = [f"{each.name}: {warning}" for each in sources for warning in each.warnings]
    modes = [failures_by_mode(rows) for rows in parts if rows.failures]
    if not all(modes):
        if len(set().union(*modes)) > 1 and not flags.ignores("mode"):
            warnings.append("Some sources name no failure modes, so all modes are pooled.")
        data = replace(data, mode=None)
    if len({each.environment for each in sources}) > 1:
        places = (f"{each.name} {each.environment or 'in air'}" for each in sources)
        warnings.append(f"The units did not age alike: {', '.join(places)}.")
    first = next((each for each in sources if each.states_use), sources[0])
    notes = [f"{each.name}: {note}" for each in sources for note in each.notes]
    if len({tuple(getattr(each.options, name) for name in _USE) for each in sources}) > 1:
        notes.append(f"The defaults for use are those of {first.name}.")
    cautions = (f"{each.name}: {each.options.caution}" for each in sources if each.options.caution)
    terms = {term.name: term for each in reversed(sources) for term in each.options.terms}
    unit_names = {each.options.unit_name for each in sources}
    return Source(
        name=", ".join(each.name for each in sources),
        lives=data,
        options=replace(
            first.options,
            terms=tuple(terms.values()),
            unit_name=unit_names.pop() if len(unit_names) == 1 else "unit",
            caution=" ".join(cautions) or None,
        ),
        notes=notes,
        warnings=warnings,
        simulated=any(each.simulated for each in sources),
        environment=next((each.environment for each in sources if each.environment), None),
        has_runs=any(each.has_runs for each in sources),
        lots_are_sources=lots_are_sources,
    )


def _refuse_unlike(sources: Sequence[Source]) -> None:
    first = sources[0]
    for at, source in enumerate(sources):
        rows = rows_of(source.lives)
        if why := source.options.obstacle:
            raise Refused(f"{source.name}: cannot be fitted with others, as {why}")
        if isinstance(source.lives, Exposure):
            raise Refused(f"{source.name}: is fitted over its units' histories, and so only alone")
        if source.options.age_unit != first.options.age_unit:
            raise Refused(f"{source.name} and {first.name}: one counts hours, and one cycles")
        if rows.has_temperature != rows_of(first.lives).has_temperature:
            raise Refused(f"{source.name} and {first.name}: only one of them has temperatures")
        for other in sources[:at]:
            if rows.failures and _are_the_same(rows, rows_of(other.lives)):
                raise Refused(
                    f"{source.name}: has the lives of {other.name}, which would count twice"
                )


def _are_the_same(rows: LifeData, other: LifeData) -> bool:
    def table(data: LifeData) -> Floats:
        columns = np.array([data.lower_h, data.upper_h, data.temperature_c])
        return columns[:, np.lexsort(columns)]

    return len(rows.count) == len(other.count) and np.allclose(
        table(rows), table(other), rtol=1e-9, equal_nan=True
    )


def _rows(source: Source, number: int) -> LifeData:
    """A group's name holds only within its source. Without groups, each level is one."""
    rows = rows_of(source.lives).informative()
    names = rows.group_name
    if names is None:
        names = find_levels(replace(rows, stresses={}, lot=None)).of_row.astype(np.str_)
    return replace(rows, group_name=np.char.add(names, f" ({number})"))


def _under_one_name(parts: Sequence[LifeData]) -> list[LifeData]:
    """Voltage (V) in one table is voltage_v in another."""
    spelt = {words(name): name for rows in reversed(parts) for name in rows.stresses}
    return [
        replace(rows, stresses={spelt[words(name)]: x for name, x in rows.stresses.items()})
        for rows in parts
    ]
