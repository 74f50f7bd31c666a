"""Lives known between bounds, each under its own conditions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Names = NDArray[np.str_]

ZERO_C_IN_K = 273.15


@dataclass(frozen=True, eq=False)
class LifeData:
    """Rows of `count` units that failed between `lower_h` and `upper_h`.

    Equal bounds are an exact failure. A survivor's upper bound is infinite. Ages may be cycles
    in place of hours: nothing here depends on their unit.
    """

    lower_h: Floats
    upper_h: Floats
    temperature_c: Floats
    """NaN throughout for a test that states none."""
    count: Floats
    group_name: Names | None = None
    lot: Names | None = None
    """What is compared: a wafer, a design, a supplier or a run."""
    mode: Names | None = None
    """How each failed, or "" where nobody has said. Modes that were found at once join with +."""
    extrapolated: Mask | None = None
    """Failures that were foreseen from a path, and not seen."""
    path: NDArray[np.object_] | None = None
    """Of units that degrade, each one's `analysis.degradation.readings.Path`."""
    stresses: Mapping[str, Floats] = field(default_factory=dict)
    """Those other than temperature, by name."""

    @classmethod
    def from_arrays(
        cls,
        lower_h: ArrayLike,
        upper_h: ArrayLike,
        temperature_c: ArrayLike,
        count: ArrayLike | None = None,
        group_name: Sequence[str] | Names | None = None,
    ) -> Self:
        """Raises ValueError, naming the first row at fault."""
        lower = _column("lower_h", lower_h)
        data = cls(
            lower,
            _column("upper_h", upper_h),
            _column("temperature_c", temperature_c),
            np.ones(len(lower)) if count is None else _column("count", count),
            None if group_name is None else np.asarray(group_name, dtype=np.str_),
        )
        for name, column in data._columns().items():
            if column.shape != lower.shape:
                raise ValueError(f"{name} has {column.size} rows, and lower_h has {lower.size}")
        if fault := data.first_fault():
            row, name, cause = fault
            raise ValueError(f"{name}[{row}] {cause}")
        return data

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[str, float | None, float, float | None]]) -> Self:
        """One unit to a row: (group_name, temperature_c, lower_h, upper_h or None).

        A unit that has not been stressed yet needs no temperature.
        """
        listed = list(rows)
        return cls.from_arrays(
            lower_h=[row[2] for row in listed],
            upper_h=[np.inf if row[3] is None else row[3] for row in listed],
            temperature_c=[np.nan if row[1] is None else row[1] for row in listed],
            group_name=[row[0] for row in listed],
        )

    @classmethod
    def joined(cls, parts: Sequence["LifeData"]) -> Self:
        """Where a part lacks a column that another has, its rows are blank or NaN there."""

        def stacked(tables: list[Mapping[str, NDArray[Any]]]) -> dict[str, Any]:
            kinds = {name: column.dtype for table in tables for name, column in table.items()}
            return {
                name: np.concatenate(
                    [
                        table[name] if name in table else _blank(len(part.count), kind)
                        for part, table in zip(parts, tables, strict=True)
                    ]
                )
                for name, kind in kinds.items()
            }

        stresses = stacked([part.stresses for part in parts])
        return cls(**stacked([part._columns() for part in parts]), stresses=stresses)

    def _columns(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    @property
    def has_temperature(self) -> bool:
        """Units that have not been stressed yet may lack theirs, and still have one to come."""
        return not np.isnan(self.temperature_c).all() or not (self.lower_h.any() or self.failures)

    @property
    def failed(self) -> Mask:
        return self.upper_h < np.inf

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    def select(self, rows: Mask | NDArray[np.intp]) -> "LifeData":
        stresses = {name: values[rows] for name, values in self.stresses.items()}
        columns = {name: column[rows] for name, column in self._columns().items()}
        return LifeData(**columns, stresses=stresses)

    def informative(self) -> "LifeData":
        """Without the rows that say nothing: survivors at 0 h, and counts of zero."""
        keep = (self.failed | (self.lower_h > 0)) & (self.count > 0)
        return self if keep.all() else self.select(keep)

    def first_fault(self, needs_temperature: bool = True) -> tuple[int, str, str] | None:
        """The row, the column and the cause, if some row cannot be a life."""
        lower, upper, count = self.lower_h, self.upper_h, self.count
        unstressed = ((lower == 0) & ~self.failed) | (not needs_temperature)
        physical = (self.temperature_c > -ZERO_C_IN_K) & (self.temperature_c < np.inf)
        whole = (count >= 0) & (count < 2.0**53) & (count == np.floor(count))
        rules = (
            ((lower >= 0) & (lower < np.inf), "lower_h", "must be a finite age, 0 or more"),
            (upper >= lower, "upper_h", "must be at least lower_h"),
            (upper > 0, "upper_h", "must be above 0: a unit that was dead at 0 h has no life"),
            (physical | unstressed, "temperature_c", "must be finite and above absolute zero"),
            (whole, "count", "must be a whole number, 0 or more"),
        )
        faults = [(int(ok.argmin()), name, cause) for ok, name, cause in rules if not ok.all()]
        return min(faults, key=lambda fault: fault[0], default=None)


def _blank(rows: int, kind: np.dtype[Any]) -> NDArray[Any]:
    return np.full(rows, np.nan) if kind == np.float64 else np.zeros(rows, kind)


def _column(name: str, values: ArrayLike) -> Floats:
    try:
        column = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from error
    if column.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional")
    return column
