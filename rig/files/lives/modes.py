"""How each unit failed, from a column of modes or from states that name them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from analysis.life.data import Mask, Names
from rig.errors import setting
from rig.files.lives.columns import ROLES
from rig.files.lives.states import names_a_mode, state_of
from rig.files.tables.conversions import check_lengths, names_in
from rig.files.tables.hints import LifeHints
from rig.files.tables.stress_headings import is_lot, is_stress, names_units
from rig.files.tables.table import Table

_NOT_SAID = re.compile(r"[\W_]*|#?n[/.]?a\.?|nan|null|none|unknown|unspecified|tbd")


def read_modes(
    table: Table, columns: Mapping[str, int], hints: LifeHints, failed: Mask
) -> Names | None:
    """None where no failure has one."""
    column = columns.get("mode")
    listed = (hints.failed or "").split(",")
    if column is None and "mode" not in table.hints.chosen() and sum(map(names_a_mode, listed)) > 1:
        column = columns.get("state")
    if column is None:
        return None
    said = _modes_in(table, column)
    if "mode" not in columns:
        said = np.where(np.isin(said, list(filter(names_a_mode, np.unique(said)))), said, "")
    modes = np.where(failed, said, "")
    if not (seen := set(np.unique(modes).tolist()) - {""}):
        return None
    listed_modes = ", ".join(repr(mode[:40]) for mode in sorted(seen)[:8])
    table.notes.append(f"The failure modes are {listed_modes}{' and more' * (len(seen) > 8)}.")
    of_survivors = seen.intersection(np.unique(said[~failed]).tolist())
    if len(seen) > 1 and any(state_of(mode.lower()) != "survived" for mode in of_survivors):
        heading = table.headings[column]
        table.warnings.append(
            f"{heading!r} was TAKEN as the failure mode, but survivors have one too. If it is a "
            f'condition of the test, give {setting("by")} "{heading}". If a unit has a row for '
            "each mode, keep only its first failure."
        )
    return modes


def _modes_in(table: Table, column: int) -> Names:
    """Names that differ only in case, spaces, hyphens or a full stop are one, spelt as at first."""
    names = names_in(table, column, may_end_early=True)
    check_lengths(table, column, names)
    of_row, written = pd.factorize(np.array(names, object))
    first: dict[str, str] = {}

    def spelt(part: str) -> str:
        plain = re.sub(
            r"[\s_]|(?<=[a-z])-(?=[a-z])|\.$", "", unicodedata.normalize("NFKC", part).casefold()
        )
        return first.setdefault(plain, " ".join(part.split()))

    modes = [
        "" if _NOT_SAID.fullmatch(name.casefold()) else "+".join(map(spelt, name.split("+")))
        for name in written
    ]
    return np.array(modes)[of_row]


def refuse_a_row_for_each_mode(
    table: Table, columns: Mapping[str, int], further: Sequence[int], conditions: Sequence[int]
) -> None:
    """Its rows are no units, whether or not the modes are then told apart."""
    named = (c for c, heading in enumerate(table.headings) if ROLES["mode"].is_named_by(heading))
    ids = [column for column in further if names_units(table.headings[column])]
    if (column := columns.get("mode", next(named, None))) is None or not ids:
        return
    if len(set(names := table.loose_texts(ids[0]))) == len(table):
        return
    # Units may be numbered anew at each level, or in each lot.
    apart = [columns[role] for role in ("temperature", "group") if role in columns]
    apart += [c for c in further if is_stress(table.headings[c]) or is_lot(table.headings[c])]
    keys = {str(c): table.loose_texts(c) for c in [*ids, *apart, *conditions] if c != column}
    rows = pd.DataFrame({**keys, "mode": _modes_in(table, column)})
    rows = rows[(rows["mode"] != "") & (names != "")]
    again, alike = rows.duplicated(list(keys)), rows.duplicated()
    # A name that mostly comes again with the same mode is that of a kind of unit.
    if again.sum() > 2 * alike.sum():
        raise table.fault(
            int(rows.index[again & ~alike][0]),
            ids[0],
            "comes again with another mode. Each row is taken for a unit, so this one would count "
            "more than once. Keep only each unit's first failure, or fit each mode from a table "
            f"of its own. If these are different units, give {setting('ignore')} "
            f'"{table.headings[ids[0]]}"',
        )
