"""Wafers, designs, suppliers or runs, compared under one law."""

from dataclasses import replace

from pydantic import Field

from analysis.life.fit import Interval, LifeFit
from analysis.life.lots import failing_lots, life_ratio, restated, same_life_p_value
from rig.results.fitting.options import FitOptions, Lives, rows_of, with_columns
from rig.results.result import Result


class Lot(Result):
    """One with no failure has no estimates."""

    units: int
    failures: int
    life_ratio: float | None = Field(default=None, description="Over that of the reference.")
    interval: Interval = (None, None)
    quantile_h: float | None = None
    quantile_lower_h: float | None = Field(default=None, description="The plain one-sided limit.")


class Lots(Result):
    column: str
    p_value: float | None = Field(description="Of the likelihood ratio, if all had one life.")
    reference: str | None
    levels: dict[str, Lot]


def compare_lots(lives: Lives, fit: LifeFit, options: FitOptions) -> Lots | None:
    """`fit` is the one law for all failures."""
    rows = rows_of(lives)
    if options.by is None or rows.lot is None:
        return None
    compared, levels = failing_lots(rows), {}
    for name in sorted(set(rows.lot.tolist())):
        own = rows.select(rows.lot == name)
        levels[name] = Lot(units=own.units, failures=own.failures)
    for number, name in enumerate(compared if fit.model else ()):
        stated = replace(options, lot=name)
        at, own_fit = len(options.terms) + number, restated(fit, name) or stated.fit(lives)
        ratio, ends = life_ratio(fit, at, options.confidence) if number else (1.0, (1.0, 1.0))
        levels[name] = Lot(
            units=levels[name].units,
            failures=levels[name].failures,
            life_ratio=ratio,
            interval=ends,
            quantile_h=stated.life_h(own_fit),
            quantile_lower_h=stated.lower_h(own_fit),
        )
    together = options.fit(with_columns(lives, lot=None))
    return Lots(
        column=options.by,
        p_value=same_life_p_value(fit, together, len(levels)),
        reference=next(iter(compared), None),
        levels=levels,
    )
