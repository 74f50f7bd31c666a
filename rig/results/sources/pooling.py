"""Sources made into one set of lives, in which no stress is pooled without the user's consent."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from analysis.life.data import Floats, LifeData
from analysis.life.exposure import Exposure
from analysis.life.levels import find_levels, stress_levels
from analysis.life.modes import failures_by_mode
from rig.errors import Refused, setting
from rig.files.export.life_layouts import SWING
from rig.files.tables.headings import words
from rig.files.tables.stress_headings import is_relative_humidity
from rig.results.fitting.options import rows_of, with_columns
from rig.results.sources.model_flags import RUN, ModelFlags
from rig.results.sources.source import Source

_MOST_LOTS = 30
_HUMIDITY = "humidity_pct"
# A hygrometer is good to a few points, however dry the air.
_SAME_HUMIDITY_PCT = 4.0
# An output that is off reads this little, to either side of zero.
_OFF = 0.01
_USE = ("distribution", "use_c", "fraction", "hours_per_day", "confidence")
_Source = TypeVar("_Source", bound=Source)


def with_model(source: _Source, flags: ModelFlags) -> _Source:
    """With the terms and lots that are asked for. Any other stress must be at one level."""
    rows, warnings = rows_of(source.lives), list(source.warnings)
    stresses = {name: values for name, values in rows.stresses.items() if not flags.ignores(name)}
    terms = flags.terms(source.options.terms, stresses)
    for term in terms:
        warnings += _unlike_humidity(term.name, term.use, stresses[term.name])
    others = {name: x for name, x in stresses.items() if all(t.name != name for t in terms)}
    for name, values in others.items() if not source.options.obstacle else ():
        _refuse_levels(source.name, rows, name, values)
        if np.isnan(values).any() and np.nan_to_num(values).any():
            _refuse_blanks(source, name, others)
            warnings.append(f"Only some units have a level of {name!r}. All are taken to share it.")
    if flags.by is not None:
        _check_lots(source, flags.by)
    if not rows.has_temperature and not terms:
        warnings.append("The data name no stress, so the result holds only as they were tested.")
    lives = with_columns(source.lives, mode=None) if flags.ignores("mode") else source.lives
    as_tested = source.options.as_tested and words(SWING) not in map(
        words, flags.columns().stresses
    )
    options = replace(source.options, terms=terms, by=flags.by, as_tested=as_tested)
    return replace(source, lives=lives, options=options, warnings=warnings)


def _unlike_humidity(name: str, use: float, levels: Floats) -> list[str]:
    """A fraction beside percents may be meant, as very dry air is, so it is not refused."""
    if not (is_relative_humidity(name) and len(levels) and use > 0):
        return []
    if (use <= 1) == (levels.max() <= 1) or levels.max() > 100:
        return []
    tested, meant = ("percents", 100 * use) if use <= 1 else ("fractions", use / 100)
    return [
        f"The levels of {name!r} look like {tested}, up to {levels.max():g}, and life is stated at "
        f"{use:g} on that scale. If you mean {max(use, meant):g} %, this result is wrong: give "
        f'{setting("stress")} "{name}={meant:g}".'
    ]


def _refuse_levels(where: str, rows: LifeData, name: str, values: Floats) -> None:
    if np.allclose(values, rows.temperature_c):  # the temperature again, under another name
        return
    values, count = values[np.isfinite(values)], rows.count[np.isfinite(values)]
    if (levels := stress_levels(values, count).max(initial=0) + 1) == 1:
        return
    is_humidity_pct = re.search(r"\b(r ?h|humid\w*)\b", words(name)) and values.max() > 1
    is_off = -_OFF <= values.min() < 0 < values.max() <= _OFF
    if not (is_off or (is_humidity_pct and np.ptp(values) <= _SAME_HUMIDITY_PCT)):
        raise Refused(
            f"{where}, column {name!r}: looks like a stress, and has {levels} levels from "
            f"{values.min():g} to {values.max():g}, which one law must not pool. {_advice(name)}"
        )


def _refuse_blanks(source: Source, name: str, others: Mapping[str, Floats]) -> None:
    """A source may omit a stress. In one table, a whole level left blank is taken as a slip."""
    rows, blank = rows_of(source.lives), np.isnan(others[name])
    if not source.is_joined:
        aged = replace(rows, stresses={name: others[name]}, lot=None).informative()
        apart, unsaid = (
            find_levels(replace(aged, stresses={})).of_row,
            np.isnan(aged.stresses[name]),
        )
        if set(apart[unsaid].tolist()) - set(apart[~unsaid].tolist()):
            raise Refused(
                f"{source.name}, column {name!r}: looks like a stress, and is blank for a whole "
                f"level. Write 0 where it was off. {_advice(name)}"
            )
    for other, values in others.items():
        is_alike = other != name and words(other).split()[:1] == words(name).split()[:1]
        if is_alike and np.nan_to_num(values[blank]).any():
            raise Refused(
                f"{source.name}: {name!r} and {other!r} look like one stress. Give it one heading "
                f"and one unit, or name both with {setting('ignore')}"
            )


def _advice(name: str) -> str:
    return (
        f'To fit its effect, give {setting("stress")} "{name}=USE" with its level in use. '
        f'If it has no effect on life, give {setting("ignore")} "{name}"'
    )


def _check_lots(source: Source, by: str) -> None:
    lot, flag = rows_of(source.lives).lot, setting("by")
    if source.has_runs and words(by) not in ("lot", *[RUN] * source.is_joined):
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
    if not flags.ignores(_HUMIDITY):
        _refuse_damp_beside_dry(sources)
    parts = [rows_of(source.lives).informative() for source in sources]
    if any(rows.group_name is not None for rows in parts):
        parts = [_with_own_groups(rows, number) for number, rows in enumerate(parts, 1)]
    if flags.compares_sources(len(sources)):
        named = zip(sources, parts, strict=True)
        parts = [replace(rows, lot=np.full(len(rows.count), each.name)) for each, rows in named]
    data = LifeData.joined(_under_one_name(parts))
    warnings = [f"{each.name}: {warning}" for each in sources for warning in each.warnings]
    modes = [failures_by_mode(rows) for rows in parts if rows.failures]
    if not all(modes):
        if len(set().union(*modes)) > 1 and not flags.ignores("mode"):
            raise Refused(
                f"{', '.join(each.name for each in sources)}: some have several failure modes, and "
                "others name none. To pool them may flatter life many times over. Give each a "
                f"mode column, or pool them with {setting('ignore')} mode"
            )
        data = replace(data, mode=None)
    if len({each.environment for each in sources}) > 1:
        places = (f"{each.name} {each.environment or 'in air'}" for each in sources)
        warnings.append(f"The units did not age alike: {', '.join(places)}.")
    first = next((each for each in sources if each.states_use), sources[0])
    notes = [f"{each.name}: {' '.join(each.notes)}" for each in sources if each.notes]
    if len({tuple(getattr(each.options, name) for name in _USE) for each in sources}) > 1:
        notes.append(f"The defaults for use are those of {first.name}.")
    terms = {term.name: term for each in reversed(sources) for term in each.options.terms}
    margins = [m for each in sources if (m := each.options.watch_margin) is not None]
    unit_names = {each.options.unit_name for each in sources}
    return Source(
        name=", ".join(each.name for each in sources),
        lives=data,
        options=replace(
            first.options,
            terms=tuple(terms.values()),
            unit_name=unit_names.pop() if len(unit_names) == 1 else "unit",
            caution=_of_each(sources, "caution"),
            crossings_caution=_of_each(sources, "crossings_caution"),
            watch_margin=max(margins, default=None),
        ),
        notes=notes,
        warnings=warnings,
        simulated=any(each.simulated for each in sources),
        environment=next((each.environment for each in sources if each.environment), None),
        has_runs=any(each.has_runs for each in sources),
        is_joined=True,
    )


def _of_each(sources: Sequence[Source], caution: str) -> str | None:
    said = ((each.name, getattr(each.options, caution)) for each in sources)
    return " ".join(f"{name}: {text}" for name, text in said if text) or None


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
            # Two wafers' tables of read points may well agree, but a run's ages are its own.
            is_a_copy = source.states_use and _are_the_same(rows, rows_of(other.lives))
            if Path(source.name).resolve() == Path(other.name).resolve() or is_a_copy:
                raise Refused(
                    f"{source.name}: has the lives of {other.name}, which would count twice"
                )


def _refuse_damp_beside_dry(sources: Sequence[Source]) -> None:
    """A table may leave its humidity unsaid. A run that has none did not hold one."""
    runs = {
        bool(np.isfinite(levels).any()): each.name
        for each in sources
        if each.has_runs and len(levels := rows_of(each.lives).stresses[_HUMIDITY])
    }
    if len(runs) > 1:
        raise Refused(
            f"{runs[True]} held a humidity, and {runs[False]} did not, which one law must not pool."
            f" If it has no effect on life, give {setting('ignore')} {_HUMIDITY}"
        )


def _are_the_same(rows: LifeData, other: LifeData) -> bool:
    def table(data: LifeData) -> Floats:
        columns = np.array([data.lower_h, data.upper_h, data.temperature_c])
        return columns[:, np.lexsort(columns)]

    return (
        bool(rows.failures)
        and len(rows.count) == len(other.count)
        and np.allclose(table(rows), table(other), rtol=1e-9, equal_nan=True)
    )


def _with_own_groups(rows: LifeData, number: int) -> LifeData:
    """A group's name holds only within its source. Without groups, each level is one."""
    names = rows.group_name
    if names is None:
        level = find_levels(replace(rows, stresses={}, lot=None)).of_row + 1
        names = np.char.add("level ", level.astype(np.str_))
    return replace(rows, group_name=np.char.add(names, f" of source {number}"))


def _under_one_name(parts: Sequence[LifeData]) -> list[LifeData]:
    """Voltage (V) in one table is voltage_v in another."""
    spelt = {words(name): name for rows in reversed(parts) for name in rows.stresses}
    return [
        replace(rows, stresses={spelt[words(name)]: x for name, x in rows.stresses.items()})
        for rows in parts
    ]
