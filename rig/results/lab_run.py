"""One run among a lab's: how it stands and what it holds, without the time that a fit takes."""

from collections import Counter
from dataclasses import dataclass

from rig.plan.programme import Programme
from rig.results.forecast.summary import Forecast, forecast_dates
from rig.results.groups import reading_the_bench
from rig.results.run import Run
from rig.results.status import BriefStatus
from rig.store.holdings import holding_groups
from rig.store.lives import read_measured_lives
from rig.store.runs import read_run, revision
from rig.store.setups import read_programme
from rig.store.states import UnitState


@dataclass(frozen=True)
class LabRun:
    status: BriefStatus
    programme: Programme
    began_s: float
    is_live: bool
    states: dict[UnitState, int]
    """How many units are in each, if any are."""
    loaded: set[str]
    """The slots that have a unit in them."""
    holding: set[str]
    """The groups that hold their chambers and sources. A rehearsal has none."""
    forecast: Forecast
    revision: str
    """Changes whenever its bound or its verdict may have."""


def read_lab_run(run: Run) -> LabRun:
    with reading_the_bench(run.folder) as (record, bench):
        lives = read_measured_lives(record)
        status = run.brief_status(record, bench, lives)
        programme, began_s, revised = (
            read_programme(record),
            read_run(record).utc_s,
            revision(record),
        )
        holding = set() if run.simulated else holding_groups(record, bench.is_live)
    states = Counter(life.state for life in lives)
    return LabRun(
        status,
        programme,
        began_s,
        bench.is_live,
        {state: states[state] for state in UnitState if states[state]},
        {life.unit.slot for life in lives if life.unit.slot},
        holding,
        forecast_dates(run),  # last, so that it has any group that an amendment has just added
        f"{revised}-{status.state}",
    )
