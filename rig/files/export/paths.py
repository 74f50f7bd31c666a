"""An export's degradation paths, from which a fit of its lives gives the run's own bound."""

from collections.abc import Sequence
from pathlib import Path as FilePath
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from analysis.degradation.crossings import PATHS, Rule
from analysis.degradation.readings import Path, as_column
from analysis.life.data import LifeData
from rig.errors import Refused
from rig.files.decoding import read_text
from rig.files.export.about import PATHS_FILE

_MOST_BYTES = 200_000_000
_Age = Annotated[float, Field(ge=0, lt=1e9)]


class _Model(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class _Cell(_Model):
    life: tuple[float, float | None]
    """As in the table of lives, which shows whether that has been edited since."""
    failed_otherwise: bool
    readings: list[tuple[_Age, Annotated[float, Field(gt=-1e15, lt=1e15)]]]
    """Each age as it is fitted, and the fraction of the first value then."""


class _Paths(_Model):
    threshold: float = Field(gt=0, lt=10)
    path: str = Field(pattern=f"^({'|'.join(PATHS)})$")
    max_extrapolation: float = Field(ge=1, le=1000)
    cells: dict[str, _Cell]


def paths_json(rows: LifeData, rule: Rule) -> str:
    paths = [] if rows.path is None else rows.path.tolist()
    cells = {
        path.name: _Cell(
            life=(lower, upper if upper < np.inf else None),
            failed_otherwise=path.failed_otherwise,
            readings=list(zip(path.age_h.tolist(), path.fraction.tolist(), strict=True)),
        )
        for path, lower, upper in zip(paths, rows.lower_h, rows.upper_h, strict=True)
    }
    return _Paths(**vars(rule), cells=cells).model_dump_json()


def paths_beside(
    table: FilePath, names: Sequence[str], rows: LifeData
) -> NDArray[np.object_] | None:
    """A path for each row. None without the file, or if some life is not that of its path."""
    if not (file := table.parent / PATHS_FILE).is_file():
        return None
    try:
        read = _Paths.model_validate_json(read_text(file, _MOST_BYTES))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))[:80] or "its text"
        raise Refused(f"{file}: {place} is at fault: {first['msg']}. Export it again") from None
    if read.threshold == 1:
        raise Refused(f"{file}: its threshold is 1, which is no change. Export it again")
    if len(set(names) & set(read.cells)) != len(rows.count) or (rows.count != 1).any():
        return None
    rule, paths = Rule(read.threshold, read.path, read.max_extrapolation), []
    for name, *life in zip(names, rows.lower_h, rows.upper_h, strict=True):
        cell = read.cells[name]
        if not np.allclose(life, (cell.life[0], cell.life[1] or np.inf), rtol=1e-9):
            return None
        age_h, fraction = np.array(cell.readings, np.float64).reshape(-1, 2).T
        paths.append(Path(name, age_h, fraction, rule, failed_otherwise=cell.failed_otherwise))
    return as_column(paths)
