"""The rule by which a run's target counts as shown. It is fixed before the data come."""

from sqlalchemy import func, select

from rig.plan.programme import Programme
from rig.store.record import Record, Transaction
from rig.store.tables import stopping_rules

_STRICTEST = select(func.max(stopping_rules.c.watch_margin))


def calibrated_margin(programme: Programme) -> float | None:
    """None with no target. Ask before a transaction begins, as it takes some seconds."""
    if programme.use.target_years is None:
        return None
    from rig.plan.fitting.stopping import watch_margin  # it loads the analysis

    return watch_margin(programme)


def add_stopping_rule(record: Transaction, margin: float | None) -> None:
    if margin is not None:
        record.add(stopping_rules, watch_margin=margin)


def read_watch_margin(record: Record) -> float | None:
    """The strictest of all, as an amendment cannot undo earlier looks at the result."""
    margin: float | None = record.value(_STRICTEST)
    return margin
