"""What a group goes through: segments and inspections, repeated up to an age."""

import math
from bisect import bisect_right
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Annotated, Literal

from pydantic import Field

from rig.plan.outputs import Output
from rig.plan.values import Table

ROUNDING_S = 0.001
"""Two ages that are this close are the same."""
Computed = Annotated[float, Field(allow_inf_nan=True)]
"""A number that is worked out from a plan. The rules refuse one that has overflowed."""


class Climate(Table):
    """What a chamber is to hold."""

    air_c: Computed
    humidity_pct: float | None
    ramp_c_per_min: float | None
    """The rate on the way there. With None the chamber goes at its own pace."""


class Inspect(Table):
    """Settle with the output off, and sweep every unit that is still in the test, if the programme
    has a sweep."""

    kind: Literal["inspect"] = "inspect"
    climate: Climate
    by_person: bool = False
    """Whether the group also waits for a person, after each whole set of rounds."""


class Soak(Table):
    """Time in a climate with the output off. It does not count as age, and runs once."""

    kind: Literal["soak"] = "soak"
    climate: Climate
    duration_s: float


class Segment(Table):
    """Go to a climate with the output on, and hold it. All of that counts as age."""

    kind: Literal["segment"] = "segment"
    climate: Climate
    output: Output
    duration_s: float
    """The time for which it is held. With zero, the segment is only its ramp."""
    junction_c: Computed
    """The mean junction temperature that is planned for the group."""
    hottest_c: Computed
    """The temperature of the group's hottest junction."""

    def __str__(self) -> str:
        damp = f", {self.climate.humidity_pct:g} % RH" if self.climate.humidity_pct else ""
        return f"{self.junction_c:g} °C{damp}, {self.output}"


class Rounds(Table):
    """Go round the segments until the group's age is the next multiple of an interval. So a
    restart moves no inspection."""

    kind: Literal["rounds"] = "rounds"
    segments: tuple[Segment, ...]
    every_s: Computed
    """The interval. Where cycles are counted, it is only an estimate."""
    every_cycles: int | None
    """None where the temperature stays the same. Otherwise a round is a cycle."""

    @cached_property
    def ends(self) -> tuple[Segment, Segment]:
        """The coldest and the hottest, at which a unit must dwell for a cycle to count."""
        return (
            min(self.segments, key=lambda each: (each.junction_c, -each.duration_s)),
            max(self.segments, key=lambda each: (each.junction_c, each.duration_s)),
        )

    def segment_at(self, age_s: float) -> tuple[Segment, float]:
        """Where the temperature stays the same: the one that is due, and what is left of it."""
        ends_s = list(accumulate(segment.duration_s for segment in self.segments))
        into_s = (age_s + ROUNDING_S) % ends_s[-1]
        index = bisect_right(ends_s, into_s)
        return self.segments[index], ends_s[index] - into_s + ROUNDING_S

    def completed(self, age_s: float, cycles: int) -> int:
        """How many intervals a group of that age has behind it."""
        if self.every_cycles:
            return cycles // self.every_cycles
        return math.floor((age_s + ROUNDING_S) / self.every_s)


Action = Annotated[Inspect | Soak | Segment | Rounds, Field(discriminator="kind")]


class Repeat(Table):
    actions: tuple[Action, ...]
    until_s: float | None
    """The group's age at which the next repeat begins. With None it lasts to the group's end."""

    @cached_property
    def segments(self) -> list[Segment]:
        own = [action for action in self.actions if isinstance(action, Segment)]
        return own + list(self.rounds.segments if self.rounds else ())

    @cached_property
    def rounds(self) -> Rounds | None:
        return next((action for action in self.actions if isinstance(action, Rounds)), None)

    @cached_property
    def inspect(self) -> Inspect:
        return next(action for action in self.actions if isinstance(action, Inspect))

    @cached_property
    def stress(self) -> Segment:
        """The hottest segment that is held, by which its level is known."""
        return max(
            self.segments,
            key=lambda s: (s.duration_s > 0, s.junction_c, s.output.current_a, s.duration_s),
        )

    @property
    def climates(self) -> list[Climate]:
        return [self.inspect.climate, *(segment.climate for segment in self.segments)]

    @property
    def largest_output(self) -> Output:
        return max((segment.output for segment in self.segments), key=lambda o: o.current_a)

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
