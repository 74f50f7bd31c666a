"""A run's status: what `altrig status` prints, and the dashboard and the alerts read."""

from pydantic import Field

from rig.results.bench.groups import BenchState, reading_the_bench
from rig.results.bench.health import health_of
from rig.results.bench.status import GroupStatus, Health
from rig.results.fitting.fit import Fit, summarise_fit
from rig.results.outcomes.pass_fail import PassFail, read_pass_fail
from rig.results.outcomes.qualification import NoVerdict, RunVerdict, summarise_run
from rig.results.outcomes.target import Target, judge_target, read_target_progress
from rig.results.result import Result
from rig.results.units.degradation import Crossings
from rig.results.units.lives import RunLives, read_lives
from rig.store.climates import last_reading_at
from rig.store.folder import RunFolder
from rig.store.lives import MeasuredLife
from rig.store.record import Record
from rig.store.runs import read_run
from rig.store.setups import read_programme
from rig.store.states import RunState, run_state
from rig.store.units.sweeps import count_sweeps


class BriefStatus(Result):
    """What needs no fit."""

    name: str
    state: RunState
    simulated: bool
    sweeps: int
    last_reading_at: str | None
    health: Health
    groups: list[GroupStatus]


class Status(BriefStatus):
    qualification: RunVerdict | NoVerdict | None = Field(
        description="The verdict, if the plan asks one."
    )
    pass_fail: PassFail | None = Field(description="By the plan's threshold, if it asks for that.")
    degradation: Crossings | None = Field(description="Each unit's crossing, if it has one.")
    fit: Fit
    target: Target | None = Field(description="If the plan has one.")
    stand_ins: list[str] = Field(
        description="In a rehearsal, the instruments whose own protocol was not simulated."
    )

    @property
    def states_life(self) -> bool:
        """A test with a verdict was not planned to give a life, and says nothing of having none."""
        if self.pass_fail:
            return self.fit.bound.lower_h is not None
        return self.qualification is None


def read_status(folder: RunFolder) -> tuple[Status, RunLives]:
    """The status, and the lives that it was made from, both of one instant."""
    with reading_the_bench(folder) as (record, bench):
        programme, read = read_programme(record), read_lives(record)
        brief = read_brief_status(record, folder, bench, read.measured)
        pass_fail = read_pass_fail(record, read.measured)
        progress = read_target_progress(record, bench, read)
    # The fits come after the record is closed, as an open reader keeps its log growing.
    is_judged = programme.criterion.qualification is not None
    status = Status(
        **brief.as_fields(),
        qualification=summarise_run(programme, brief.state, read.units) if is_judged else None,
        pass_fail=pass_fail,
        degradation=read.degradation.summary() if read.degradation else None,
        fit=summarise_fit(read.lives, read.options),
        target=judge_target(progress) if progress else None,
        stand_ins=[name for name, each in programme.instruments.items() if each.stands_in],
    )
    return status, read


def read_brief_status(
    record: Record, folder: RunFolder, bench: BenchState, lives: list[MeasuredLife]
) -> BriefStatus:
    return BriefStatus(
        name=read_programme(record).name,
        state=run_state(list(bench.phases.values()), bench.is_live),
        simulated=read_run(record).simulated,
        sweeps=count_sweeps(record),
        last_reading_at=last_reading_at(record),
        health=health_of(record, folder, bench),
        groups=bench.rows(lives),
    )
