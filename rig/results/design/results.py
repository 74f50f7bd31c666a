"""What a design says. Every error is that of ln life in use."""

from typing import Literal

from rig.results.result import Result

TOO_SOON = 3
"""By this factor the second mechanism shortens the hottest level's lives."""
WRONG_LIFE, WRONG_EA, WRONG_SCATTER = 2.0, 0.15, 1.5
Truth = Literal["right", "longer", "shorter", "higher-ea", "lower-ea", "wider"]


class Level(Result):
    """One chamber's."""

    temperature_c: float
    stresses: dict[str, float]
    cells: int
    expected_failures: float
    median_life_h: float
    chamber: str | None

    @property
    def stress(self) -> float:
        """The second one's level, or zero."""
        return sum(self.stresses.values(), 0.0)


class Planned(Result):
    hours: float
    """Of stress. The median, where failures end the test."""
    se_ln_quantile: float | None
    """None where too few would fail for an estimate."""
    se_with_1k_error: float | None
    chance_of_seeing_second_mechanism: float | None
    levels: list[Level]

    @property
    def cells(self) -> int:
        return sum(level.cells for level in self.levels)


class Given(Planned):
    name: str
    se_in_the_designs_hours: float | None
    """If it lasts longer, and is cut short there."""
    best_hours: float | None
    """In which the best test has its error."""


class WrongGuess(Result):
    guess: Truth
    se_fixed_hours: float | None
    se_on_count: float | None
    hours_on_count: float


class Trade(Result):
    hours: float
    se_ln_quantile: float


class Target(Result):
    years: float
    chance_shown: float | None
    median_hours: float | None
    """Until it is shown, in the tests that show it."""


class Design(Planned):
    se_ln_quantile: float
    large_sample_se: float
    simulated_sd: float | None
    quantile_h: float
    """By the guess."""
    quantile_years: float
    estimate_interval_years: tuple[float, float]
    end_after_failures: list[int]
    wrong_guesses: list[WrongGuess]
    trade: list[Trade]
    given: Given | None
    target: Target | None
    doubts: list[str]
    notes: list[str]
