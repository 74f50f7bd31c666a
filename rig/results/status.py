"""A run's status: what `altrig status` prints, and the dashboard and the alerts read."""

from pydantic import Field

from rig.results.bench.status import GroupStatus, Health
from rig.results.fitting.fit import Fit
from rig.results.outcomes.pass_fail import PassFail
from rig.results.outcomes.qualification import NoVerdict, RunVerdict
from rig.results.outcomes.target import Target
from rig.results.result import Result
from rig.results.units.degradation import Crossings
from rig.store.states import RunState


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
