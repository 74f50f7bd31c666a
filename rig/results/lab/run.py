"""One run among a lab's: how it stands and what it holds, without the time that a fit takes."""

from collections import Counter
from dataclasses import dataclass

from rig.plan.programme import Programme
from rig.results.bench.groups import reading_the_bench
from rig.results.forecast.progress import read_progress
from rig.results.forecast.summary import Forecast, summarise_dates
from rig.results.run import Run
from rig.results.status import BriefStatus, read_brief_status
from rig.store.holdings import holding_groups
from rig.store.lives import read_measured_lives
from rig.store.lock_outs import LockOut, read_lock_outs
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
    lock_outs: dict[str, LockOut]
    forecast: Forecast
    revision: str
    """Changes whenever its bound or its verdict may have."""


def read_lab_run(run: Run) -> LabRun:
    with reading_the_bench(run.folder) as (record, bench):
        lives = read_measured_lives(record)
        status = read_brief_status(record, run.folder, bench, lives)
        states = Counter(life.state for life in lives)
        return LabRun(
            status=status,
            programme=read_programme(record),
            began_s=read_run(record).utc_s,
            is_live=bench.is_live,
            states={state: states[state] for state in UnitState if states[state]},
            loaded={life.unit.slot for life in lives if life.unit.slot},
            holding=set() if run.simulated else holding_groups(record, bench.is_live),
            lock_outs=read_lock_outs(record),
            forecast=summarise_dates(read_progress(record, bench, lives)),
            revision=f"{revision(record)}-{status.state}",
        )
