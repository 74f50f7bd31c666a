"""Which column is which in a table of lives: a plain one, or Minitab's, JMP's, ALTA's or R's."""

import re
from dataclasses import replace

from rig.errors import setting
from rig.files.export.life_layouts import MEASURED, SWING
from rig.files.lives.states import flagged_codes, state_of
from rig.files.tables.headings import (
    AGE_UNITS,
    CYCLE_UNITS,
    TEMPERATURE,
    TIME_UNITS,
    Quantity,
    find_unit,
    words,
)
from rig.files.tables.hints import LifeHints
from rig.files.tables.model_columns import (
    NamedColumns,
    are_row_numbers,
    further_columns,
    remark_on_levels,
)
from rig.files.tables.numerals import starts_as_number
from rig.files.tables.stress_headings import is_label, is_stress, may_be_stress
from rig.files.tables.table import Table

_BOUND = "((time|t|age) )?({})( (time|bound|limit|age))?"
ROLES = {
    "temperature": TEMPERATURE,
    "lower": Quantity(_BOUND.format("lower|left|start|from|last inspect(ed|ion)"), AGE_UNITS),
    "upper": Quantity(_BOUND.format("upper|right|end|to|time2"), AGE_UNITS),
    "time": Quantity(
        "((failure|fail|test|survival|event|elapsed|state end) )?times?|age|life( ?time)?|ttf"
        "|duration|(time )?to (state|event|fail|failure|f or s)|time failed",
        AGE_UNITS,
        names_with_unit="|t|stress|failure|on test|nf|n f|(number|no) of|thermal|test",
    ),
    "state": Quantity(
        "(state|status|cens|censor|censoring)( (?!(end )?time).*)?|f (or )?s|outcome|result"
        "|(is |has |right )?(failed|failure|event|dead|observed|censored|suspended|survived)"
    ),
    "count": Quantity(
        "counts?|n|freq|frequency|qty|quantity|weights?|units"
        "|(number|num|no) (in (group|state)|(of )?(units|cells|devices))"
    ),
    # A group is taken as one level. A column called just Group may be a lot, tested at several.
    "group": Quantity("group name"),
    "mode": Quantity(
        "((failure|fail|fault|root) ?)?(mode|cause|mechanism)s?( (name|code|id))?"
        "|(failure|fail|fault) ?(type|kind|reason|category|site|code|location|class)"
        "|(defect|fault)( (type|code|kind))?|(fa|failure analysis)( (result|finding))?"
        "|(mode|cause|mechanism|type|kind) of (failure|death)"
    ),
}
# These may be dates, places or counts, so they count only where they make a pair of ages.
_LAST_GOOD = Quantity(
    "(time |age )?last (seen |known |found )?(good|ok|okay|pass|passed|working|alive)"
    "( (at|time|age))?",
    AGE_UNITS,
)
_FIRST_FAILED = Quantity(
    "(time |age )?(first (seen |found )?|found )(failed|fail|failure|bad)( (at|time|age))?"
    "|failed (at|by)",
    AGE_UNITS,
)
AGES = ("lower", "upper", "time")
_LABEL = re.compile(r"|.*\b(id|serial|cell|unit|sample|device|lot|batch|wafer|index|row)\b.*")


def find_columns(table: Table, named: NamedColumns, hints: LifeHints) -> dict[str, int]:
    """Lower and upper, or a time and a state, or (in ALTA) lower, a time and a state."""
    if is_cycled := _is_of_a_cycled_run(table):
        _leave_out_temperature(table)
    _keep_one_kind_of_age(table, hints, is_cycled)
    columns = _with_inspections(table, table.find(ROLES))
    for role in {"count", "mode"} - set(hints.chosen()):
        if role in columns and columns[role] == named.by:
            del columns[role]
    if (
        "state" not in {*columns, *table.hints.chosen()}
        and "mode" in columns
        and ("time" in columns and flagged_codes(hints))
    ):
        columns["state"] = columns["mode"]
    if "lower" in columns and "upper" in columns:
        columns.pop("time", None)
    elif {"time", "upper", "state"} <= set(columns) and (
        hints.interval or words(table.names[columns["upper"]]).startswith("time2")
    ):  # as R's Surv(time, time2, status) has them
        columns["lower"] = columns.pop("time")
    needed = ["temperature"] * _lacks_temperature(table, columns, named)
    if "upper" in columns:
        needed.append("lower")
    elif "time" not in columns:
        needed.append("upper" if "lower" in columns else "time")
    for role in needed:
        if role not in columns:
            advice = _stress_in_its_place(table, columns) if role == "temperature" else ""
            advice += f". {for_two_ages()}" * (role == "time")
            raise table.refusal(
                f"found no {role} column among {table.listed()}. Name it with {setting('column')} "
                f"{role}=HEADING, or use the headings temperature_c, lower_h, upper_h{advice}"
            )
    _check_meaning(table, columns, hints)
    return columns


def for_two_ages() -> str:
    flag = setting("column")
    return (
        "If one column has the age last seen good and another the age first seen failed, "
        f"give {flag} lower=HEADING {flag} upper=HEADING"
    )


def _with_inspections(table: Table, columns: dict[str, int]) -> dict[str, int]:
    """With the ages last seen good and first seen failed, where they go by such words."""
    chosen, found = table.hints.chosen(), dict(columns)
    for role, quantity in {"lower": _LAST_GOOD, "upper": _FIRST_FAILED}.items():
        free = table.others([*columns.values(), *table.reserved])
        fits = [c for c in free if quantity.is_named_by(table.headings[c])]
        if role not in {*columns, *chosen} and len(fits) == 1:
            found[role] = fits[0]
    if "time" in columns and "upper" not in columns:
        found.pop("upper", None)
        if "lower" in found.keys() - columns.keys():
            units = [ROLES["time"].split(table.headings[found[r]])[1] for r in ("lower", "time")]
            if not units[0] or (units[0] in CYCLE_UNITS) != (units[1] in CYCLE_UNITS):
                return columns
    elif not {"lower", "upper"} <= set(found):
        return columns
    found = table.find(ROLES, found) if found != columns else columns
    if _is_failure_time_beside_last_good(table, found):
        found["upper"] = found.pop("time")
    return found


def _is_failure_time_beside_last_good(table: Table, columns: dict[str, int]) -> bool:
    """A time of failure that is blank for survivors is an upper age."""
    return (
        columns.keys() & set(AGES) == {"lower", "time"}
        and _is_last_good(table, columns["lower"])
        and bool(re.search("fail|ttf", words(table.headings[columns["time"]])))
        and not all(map(starts_as_number, table.loose_texts(columns["time"])))
    )


def _is_last_good(table: Table, column: int) -> bool:
    heading = table.headings[column]
    is_chosen = "lower" in table.hints.chosen()
    return is_chosen or "inspect" in words(heading) or _LAST_GOOD.is_named_by(heading)


def _is_of_a_cycled_run(table: Table) -> bool:
    """By its own columns, as the file may have been parted from its export's about table."""
    if not {MEASURED, SWING} <= set(table.headings):
        return False
    return all(map(starts_as_number, table.loose_texts(table.headings.index(SWING))))


def _leave_out_temperature(table: Table) -> None:
    """The mean over a cycle is no level of stress."""
    if "temperature" not in table.hints.chosen():
        table.reserved.update(table.columns_named("temperature_c"))
        table.hints = replace(table.hints, column=[*table.hints.column, "temperature="])


def _keep_one_kind_of_age(table: Table, hints: LifeHints, is_cycled: bool) -> None:
    """Of hours and cycles, the kind that is asked for, or else that has values.

    Hours come first, but for a run of thermal cycles.
    """
    chosen = [c for role in AGES for c in table.columns_chosen(hints.chosen().get(role, ""))]
    ages = {
        column
        for column, heading in enumerate(table.headings)
        if column not in table.reserved and any(ROLES[role].is_named_by(heading) for role in AGES)
    }
    cycles = {c for c in ages if ROLES["time"].split(table.headings[c])[1] in CYCLE_UNITS}
    hours = {c for c in ages if ROLES["time"].split(table.headings[c])[1] in TIME_UNITS}
    # A heading with no unit goes with its partner, unless the cycles are whole without it.
    hours = hours or (ages - cycles if len(cycles) > 1 else set())
    if not (cycles and hours):
        return
    wants_cycles = find_unit(hints.time_unit or "", CYCLE_UNITS) or cycles.intersection(chosen)
    wants_hours = find_unit(hints.time_unit or "", TIME_UNITS) or hours.intersection(chosen)
    has_hours = any(_holds_numbers(table, c) for c in hours) and (wants_hours or not is_cycled)
    table.reserved |= cycles if has_hours and not wants_cycles else hours


def _lacks_temperature(table: Table, columns: dict[str, int], named: NamedColumns) -> bool:
    """A test may have none if the user says so, or if no column is left that could be it."""
    ignored = any(TEMPERATURE.is_named_by(table.headings[c]) for c in named.ignored)
    if "temperature" in {*columns, *table.hints.chosen()} or named.stresses or ignored:
        return False
    return any(
        _holds_numbers(table, column)
        and not (is_label(table.headings[column]) or are_row_numbers(table.loose_texts(column)))
        for column in table.others([*columns.values(), *named.used().values(), *table.reserved])
    )


def _holds_numbers(table: Table, column: int) -> bool:
    return any(map(starts_as_number, table.loose_texts(column)))


def _stress_in_its_place(table: Table, columns: dict[str, int]) -> str:
    headings = (table.headings[c] for c in table.others([*columns.values(), *table.reserved]))
    if stress := next(filter(is_stress, headings), None):
        return f'. If the stress is {stress!r}, give {setting("stress")} "{stress}=USE"'
    return f". If the test has none, give {setting('column')} temperature="


def _check_meaning(table: Table, columns: dict[str, int], hints: LifeHints) -> None:
    if "lower" in columns and "time" in columns and not _is_last_good(table, columns["lower"]):
        heading = table.headings[columns["lower"]]
        raise table.refusal(
            "could be a start or an inspection. "
            f'If it is the age last seen good, give {setting("column")} "lower={heading}". '
            f"To ignore it, give {setting('column')} lower=",
            column=columns["lower"],
        )
    if "state" in columns and hints.failed == "all":
        raise table.refusal(
            f"tells the states. For {setting('failed')} all, give {setting('column')} state=",
            column=columns["state"],
        )
    if "state" not in columns and (flagged := flagged_codes(hints)):
        raise table.refusal(
            f"{flagged[0][1]} needs a state column. Name it with {setting('column')} state=HEADING"
        )
    if "state" not in columns and "time" in columns and hints.failed is None:
        raise table.refusal(
            "no column tells failures from survivors. "
            f"Name it with {setting('column')} state=HEADING, "
            f"or give {setting('failed')} all if every unit failed"
        )


def account_for_columns(table: Table, columns: dict[str, int], named: NamedColumns) -> list[int]:
    """Says what is used, and warns where to ignore a column may change the fit.

    Returns the further columns, of which nothing has been said.
    """
    table.note_columns(columns | named.used())
    chosen = table.hints.chosen()
    settled = {*columns, *chosen}
    if (
        "count" in columns
        and "count" not in chosen
        and are_row_numbers(table.texts(columns["count"]))
    ):
        heading = table.headings[columns["count"]]
        raise table.refusal(
            "runs 1, 2, 3 and so on, as row numbers do. "
            f"Give {setting('column')} count= to ignore it, "
            f'or {setting("column")} "count={heading}" to count by it',
            column=columns["count"],
        )
    further = further_columns(table, named, columns)
    for column in further:
        remark_on_levels(table, column, table.loose_texts(column))
        role = _looks_like(table, column)
        if role and role not in settled:
            heading = table.headings[column] or str(column + 1)
            table.warnings.append(
                f"Column {heading!r} was ignored, but could be the {role} column. "
                f'Give {setting("column")} "{role}={heading}" if it is, '
                f"or {setting('column')} {role}= if not."
            )
    return further


def _looks_like(table: Table, column: int) -> str | None:
    texts = [text.lower() for text in table.loose_texts(column)[:1000]]
    if texts and all(map(state_of, set(texts))):
        return "state"
    heading = table.headings[column]
    other = (
        _LABEL.fullmatch(words(heading))
        or may_be_stress(heading)
        or is_stress(heading)
        or are_row_numbers(texts)
    )
    return "count" if texts and all(map(str.isdigit, texts)) and not other else None
