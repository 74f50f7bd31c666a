"""What a status says of the bench.

It is apart from the rest of a status, so that making safe and the guardian load no statistics.
"""

from typing import Literal

from pydantic import Field

from rig.results.result import Result
from rig.store.states import Phase


class Alarm(Result):
    id: int
    level: Literal["attention", "danger"]
    kind: str
    group: str | None
    cell: str | None
    since: str
    message: str
    action: str
    acknowledged_by: str | None

    @property
    def is_unacknowledged_danger(self) -> bool:
        return self.level == "danger" and not self.acknowledged_by


class Health(Result):
    level: Literal["ok", "attention", "danger"]
    headline: str
    measured_at: str | None = Field(description="Every group has been read since then.")
    alarms: list[Alarm] = Field(description="The most urgent first.")

    @property
    def unacknowledged_dangers(self) -> list[Alarm]:
        return [alarm for alarm in self.alarms if alarm.is_unacknowledged_danger]


class GroupStatus(Result):
    name: str
    junction_c: float = Field(description="As planned. Of a thermal cycle, its hot end.")
    coldest_c: float | None = Field(description="The planned cold end of a thermal cycle.")
    current_a: float = Field(description="The largest that is planned, or 0.")
    phase: Phase
    cycle: int = Field(description="Which spell of stress between two inspections this is.")
    cycles: int | None = Field(description="The thermal cycles that were counted, if it has any.")
    cell_cycles: dict[str, int] | None = Field(description="The same for each of its cells.")
    reason: str | None
    safe_to_open: bool | None = Field(description="Null in an oven that nothing measures.")
    cells: int
    failed: int
    suspect: int
    stress_h: float
    chamber_c: float | None = Field(description="Null unless a controller is reading it.")
    temperature_measured: bool = Field(description="False where it is only declared.")
