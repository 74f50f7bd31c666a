"""A qualification test, planned or done."""

import math
from collections import Counter
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING

from analysis.planning.qualification import FULL_LENGTH, Trial, Verdict, fraction_upper
from rig.results.fitting.options import DAYS_PER_YEAR
from rig.results.result import Result
from rig.store.states import UnitState

if TYPE_CHECKING:  # planning a qualification loads nothing of the store
    from rig.plan.programme import Programme
    from rig.results.units.lives import UnitLife

_TRADE_DELTAS_C = (15.0, 25.0, 35.0, 45.0, 60.0)
# A survivor with less than this share of the longest stress has missed part of the test.
_KEPT_UP = 0.99
_BEHIND = "behind"


class Terms(Result):
    """What is to be shown, and what is assumed of the cells."""

    use_c: float
    hours_per_day: float
    warranty_years: float
    fraction: float
    confidence: float
    lowest_ev: float
    highest_ev: float
    lowest_shape: float
    highest_shape: float
    bad_fraction: float

    @classmethod
    def of_programme(cls, programme: "Programme") -> "Terms":
        use, assumed = programme.use, programme.criterion.qualification
        target = use.model_dump(include=set(cls.model_fields))
        return cls(use_c=use.temperature_c, **target, **dict(assumed or ()))

    def trial(self, junction_c: float) -> Trial:
        use_h = self.warranty_years * DAYS_PER_YEAR * self.hours_per_day
        ranges = (self.lowest_ev, self.highest_ev), (self.lowest_shape, self.highest_shape)
        return Trial(junction_c, self.use_c, use_h, self.fraction, *ranges)

    def years(self, junction_c: float, hours: float) -> list[float]:
        """Of use that these hours stand for, at the lowest and the highest energy."""
        trial = self.trial(junction_c)
        return [self.warranty_years * trial.share_of_use(hours, ev) for ev in trial.energies_ev]


class Corner(Result):
    """The fraction that fails in the test, of a lot that is just on target."""

    activation_energy_ev: float
    shape: float
    fraction: float


class Risks(Result):
    bad_lot_passes: float
    marginal_lot_passes: float
    marginal_lot_fails: float
    marginal_lot_does_not_pass: float


class Qualification(Result):
    """All that is known before the failures are counted."""

    terms: Terms
    junction_c: float
    test_hours: float
    needed_hours: float
    full_length: bool
    cells: int
    needed_cells: int
    """With fewer, even no failure leaves open that the lot fails the test and the target."""
    acceleration_factors: list[float]
    equivalent_years: list[float]
    corners: list[Corner]
    most_failures_to_pass: int
    fewest_failures_to_fail: int
    risks: Risks


class TradeOff(Result):
    delta_c: float
    test_hours: float
    equivalent_years: list[float]


class PlannedTest(Qualification):
    trade: list[TradeOff]


# A verdict's JSON leads with its counts. A model's keys begin with those of its last base.
class _Count(Result):
    verdict: Verdict | None
    failures: int


class _RunCount(_Count):
    left_out: dict[str, int]


class _Sample(_Count):
    verdict: Verdict
    fraction_failed: float
    fraction_failed_upper: float
    target_shown: bool


class JudgedTest(Qualification, _Sample):
    """A test with its failures counted."""


class RunVerdict(JudgedTest, _RunCount):
    junction_error_k: float
    equivalent_years_if_cooler: list[float]
    hangs_on_suspects: bool
    verdict_if_left_out_failed: Verdict | None
    reason: None = None


class NoVerdict(_RunCount):
    verdict: None = None
    reason: str


def summarise_test(terms: Terms, junction_c: float, hours: float, cells: int) -> Qualification:
    trial = terms.trial(junction_c)
    to_pass, not_to_fail = trial.most_failures(hours, cells)
    full = trial.share_of_use(hours, terms.highest_ev) >= FULL_LENGTH
    return Qualification(
        terms=terms,
        junction_c=junction_c,
        test_hours=hours,
        needed_hours=trial.length_h,
        full_length=full,
        cells=cells,
        needed_cells=trial.fewest_cells(hours, terms.confidence),
        acceleration_factors=[trial.acceleration(ev) for ev in trial.energies_ev],
        equivalent_years=terms.years(junction_c, hours),
        corners=[Corner(**corner._asdict()) for corner in trial.corners(hours)],
        most_failures_to_pass=to_pass,
        fewest_failures_to_fail=not_to_fail + 1,
        risks=Risks(**trial.risks(hours, cells, terms.bad_fraction)._asdict()),
    )


def summarise_plan(terms: Terms, junction_c: float, cells: int) -> PlannedTest:
    trade = []
    for delta_c in sorted({*_TRADE_DELTAS_C, round(junction_c - terms.use_c, 9)}):
        hours = terms.trial(terms.use_c + delta_c).length_h
        years = terms.years(terms.use_c + delta_c, hours)
        trade.append(TradeOff(delta_c=delta_c, test_hours=hours, equivalent_years=years))
    length_h = terms.trial(junction_c).length_h
    return PlannedTest(
        **summarise_test(terms, junction_c, length_h, cells).as_fields(), trade=trade
    )


def summarise_verdict(
    terms: Terms, junction_c: float, hours: float, cells: int, failures: int
) -> JudgedTest:
    trial, upper = terms.trial(junction_c), fraction_upper(cells, failures, terms.confidence)
    return JudgedTest(
        verdict=trial.verdict(hours, cells, failures),
        failures=failures,
        fraction_failed=failures / cells,
        fraction_failed_upper=upper,
        target_shown=upper <= trial.lines(hours)[0],
        **summarise_test(terms, junction_c, hours, cells).as_fields(),
    )


def summarise_run(
    programme: "Programme", state: str, cells: list["UnitLife"]
) -> RunVerdict | NoVerdict:
    terms, (group,) = Terms.of_programme(programme), programme.groups
    longest_h = max((c.last_good_h for c in cells if c.state == UnitState.OK), default=0)
    kinds = [_kind(cell, longest_h) for cell in cells]
    count = Counter(kinds)
    failures, survivors = count.pop(UnitState.FAILED, 0), count.pop(UnitState.OK, 0)
    if state != "finished":
        count.pop(_BEHIND, 0)  # they may yet catch up
    no_verdict = partial(NoVerdict, failures=failures, left_out=count)
    if state != "finished":
        return no_verdict(reason=_unfinished(terms, state, cells, (group.last_age_s or 0.0) / 3600))
    last_failure_h = max(cell.first_bad_h or 0 for cell in cells)
    all_failed = failures and last_failure_h and count.keys() <= {UnitState.REJECTED}
    if not survivors and not all_failed:
        return no_verdict(reason="no cell went through the whole test")
    judged = UnitState.OK if survivors else UnitState.FAILED
    own = [cell for cell, kind in zip(cells, kinds, strict=True) if kind == judged]
    junction_c = fmean(cell.temperature_c for cell in own)
    hours = min(c.last_good_h for c in own) if survivors else last_failure_h
    summary = summarise_verdict(terms, junction_c, hours, survivors + failures, failures)
    if survivors and not summary.full_length:
        needed = f"{math.ceil(summary.needed_hours):,} h"
        had = "achieved" if programme.is_measured(group) else "declared"
        reason = f"at the {junction_c:.1f} °C {had} the test needs {needed}"
        return no_verdict(reason=f"{reason}, and it had {math.floor(hours):,} h")
    return _run_verdict(summary, count, programme.use.junction_error_k)


def _kind(cell: "UnitLife", longest_h: float) -> str:
    behind = cell.state == UnitState.OK and cell.last_good_h <= _KEPT_UP * longest_h
    return _BEHIND if behind else str(cell.state)


def _unfinished(terms: Terms, state: str, cells: list["UnitLife"], planned_h: float) -> str:
    oldest = max(cells, key=lambda cell: cell.stress_h)
    done = f"{math.floor(oldest.stress_h):,} of its {planned_h:,g} h"
    if state == "stopped":
        return f"the test was stopped after {done}"
    aged_c = [cell.temperature_c for cell in cells if cell.last_good_h]
    if not aged_c:
        return f"the test has had {done}"
    junction_c = fmean(aged_c)
    needed = f"{math.ceil(terms.trial(junction_c).length_h):,} h"
    return f"the test has had {done}, and at the {junction_c:.1f} °C so far it needs {needed}"


def _run_verdict(test: JudgedTest, left_out: Counter[str], error_k: float) -> RunVerdict:
    """A verdict stands only if it does so whatever the suspects turn out to be."""
    trial = test.terms.trial(test.junction_c)

    def verdict(more_cells: int, more_failures: int) -> Verdict:
        return trial.verdict(
            test.test_hours, test.cells + more_cells, test.failures + more_failures
        )

    suspects, stressed = left_out[UnitState.SUSPECT], left_out.total() - left_out["rejected"]
    hangs = verdict(suspects, 0) != verdict(suspects, suspects)
    return RunVerdict(
        **test.as_fields(verdict="uncertain" if hangs else test.verdict),
        left_out=left_out,
        junction_error_k=error_k,
        equivalent_years_if_cooler=test.terms.years(test.junction_c - error_k, test.test_hours),
        hangs_on_suspects=hangs,
        verdict_if_left_out_failed=verdict(stressed, stressed) if stressed else None,
    )
