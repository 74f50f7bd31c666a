"""Reading what an export says of its run."""

import re
from pathlib import Path
from typing import Any

from rig.errors import Refused
from rig.files.decoding import read_text
from rig.files.export.about import (
    ABOUT,
    EXTRAPOLATED,
    HAS_PATHS,
    LAYOUT_FILES,
    LIVES,
    OPTION,
    STRESS,
    About,
)
from rig.files.export.sheets import unguarded
from rig.files.tables.grid import SEPARATORS, Grid, split_lines
from rig.files.tables.numerals import to_float

_SENTENCES = ("obstacle", "caution", "crossings_caution")
_TEXTS = [OPTION + name for name in ("distribution", "unit_name", *_SENTENCES)]
_FLAGS = [OPTION + name for name in ("has_warranty", "as_tested")]
_YES_OR_NO = {"yes": True, "no": False}
_MARK = re.compile("altrig.export", re.IGNORECASE)


def about_beside(table: Path) -> About:
    """Only a file that an export wrote is described by the export's about.csv."""
    path = table.parent / f"{ABOUT}.csv"
    if table.name not in (f"{LIVES}.csv", *LAYOUT_FILES.values()) or not path.is_file():
        return About()
    text = read_text(path, 1_000_000)
    if not _MARK.search(text):
        return About()
    separator = max(SEPARATORS, key=lambda separator: text.count(SEPARATORS[separator]))
    return parse_about(split_lines(text.split("\n"), separator, str(path)), str(path))


def parse_about(grid: Grid, name: str) -> About:
    rows = {int(line): grid.row(index) for index, line in enumerate(grid.lines)}
    if not any(_MARK.search(cell) for row in rows.values() for cell in row):
        return About()
    simulated = environment = None
    options: dict[str, Any] = {}
    stresses: dict[str, float] = {}
    extrapolated, has_paths = [], False
    for line, row in rows.items():
        key, value = [*row, "", ""][:2]
        if key == "simulated":
            simulated = _YES_OR_NO.get(value.lower())
        elif key == "environment":
            environment = value
        elif key == EXTRAPOLATED:
            extrapolated.append(unguarded(value))
        elif key == HAS_PATHS:
            has_paths = True
        elif key in _FLAGS:
            if value.lower() not in _YES_OR_NO:
                raise Refused(f"{name}, row {line}: {value[:40]!r} is neither yes nor no")
            options[key.removeprefix(OPTION)] = _YES_OR_NO[value.lower()]
        elif key in _TEXTS:
            options[key.removeprefix(OPTION)] = value
        elif key.startswith(OPTION):
            if (number := to_float(value)) is None:
                raise Refused(f"{name}, row {line}: {value[:40]!r} is not a number")
            if key.startswith(STRESS):
                stresses[key.removeprefix(STRESS)] = number
            else:
                options[key.removeprefix(OPTION)] = number
    if simulated is None:
        raise Refused(f"{name}: no longer says whether the run is simulated. Export it again")
    return About(simulated, options, environment, stresses, extrapolated, has_paths)
