"""What a group goes through: segments and inspections, repeated up to an age."""

from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from rig.plan.outputs import Output
from rig.plan.values import Table

Computed = Annotated[float, Field(allow_inf_nan=True)]
"""A temperature that is worked out from a plan. The rules refuse one that has overflowed."""


class Climate(Table):
    """What a chamber is to hold."""

    air_c: Computed
    humidity_pct: float | None
    ramp_c_per_min: float | None
    """On the way there. With None the chamber goes at its own pace."""


class Inspect(Table):
    """Settle with the output off, and sweep every unit that is still in the test."""

    kind: Literal["inspect"] = "inspect"
    climate: Climate


class Soak(Table):
    """Time in a climate with the output off. It is no age, and is served once in its repeat."""

    kind: Literal["soak"] = "soak"
    climate: Climate
    duration_s: float


class Segment(Table):
    """Go to a climate with the output on, and hold it. All of that counts as age."""

    kind: Literal["segment"] = "segment"
    climate: Climate
    output: Output
    duration_s: float
    """Of the hold. With zero, the segment is only its ramp."""
    junction_c: float
    """The mean that is planned for the group."""
    hottest_c: Computed
    """Of the group's junctions."""

    def __str__(self) -> str:
        damp = f", {self.climate.humidity_pct:g} % RH" if self.climate.humidity_pct else ""
        return f"{self.junction_c:g} °C{damp}, {self.output}"


Action = Annotated[Inspect | Soak | Segment, Field(discriminator="kind")]


class Repeat(Table):
    actions: tuple[Action, ...]
    until_s: float | None
    """The group's age at which the next repeat begins. With None it lasts to the group's end."""

    @cached_property
    def segments(self) -> list[Segment]:
        return [action for action in self.actions if isinstance(action, Segment)]

    @cached_property
    def stress(self) -> Segment:
        """The segment that is held longest, by which its level is known."""
        return max(self.segments, key=lambda segment: segment.duration_s)

    @property
    def soak_s(self) -> float:
        return sum(action.duration_s for action in self.actions if isinstance(action, Soak))

    def ramps_after_s(self, segment: Segment) -> float:
        """The age that ramps will add between its hold and the next inspection."""
        ahead = self.segments[self.segments.index(segment) :]
        return sum(
            abs(to.climate.air_c - start.climate.air_c) / (to.climate.ramp_c_per_min / 60)
            for start, to in pairwise(ahead)
            if to.climate.ramp_c_per_min
        )
