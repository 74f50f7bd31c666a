"""What the checks of a fitted model find. A value that is not known is None."""

from typing import Literal

from rig.results.fitting.conditions import Conditions
from rig.results.result import Result


class ModelTest(Result):
    name: str
    statistic: float | None = None
    degrees_of_freedom: int | None = None
    p_value: float | None = None
    odd_level: int | None = None
    """The place among the levels of the one that departs most."""
    odd_c: float | None = None
    odd_ratio: float | None = None
    """Its σ or its life, over that expected."""
    sampled_units: int | None = None
    reason: str | None = None
    """Why the test does not apply."""


class LevelAlone(Conditions):
    units: int
    failures: int
    reason: str | None
    scale_h: float | None
    joint_scale_h: float | None
    sigma: float | None
    shape: float | None


class TwoStep(Result):
    """A line through the levels fitted alone."""

    reason: str | None
    intercept: float | None
    slope: float | None
    activation_energy_ev: float | None
    sigma: float | None
    shape: float | None
    temperature_c: float | None
    fraction: float
    quantile_h: float | None
    mean_h: float | None


class Checks(Result):
    verdict: str = ""
    """The rest in one sentence."""
    status: Literal["doubtful", "consistent", "not-applicable"]
    distribution: str
    known: list[str]
    deciding: list[str]
    threshold: float | None
    doubts: list[str]
    tests: dict[str, ModelTest]
    levels: list[LevelAlone]
    two_step: TwoStep
