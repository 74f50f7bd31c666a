"""A qualification test in words. The first line of each description is its headline."""

import math

from rig.results.outcomes.qualification import (
    JudgedTest,
    NoVerdict,
    PlannedTest,
    Qualification,
    RunVerdict,
)
from rig.results.wording import describe_chance, figure, lower_bound, percent

_LEFT_OUT = {
    "rejected": "rejected before any stress",
    "suspect": "suspect",
    "removed": "removed",
    "excluded": "excluded by hand",
    "behind": "working, with part of the stress missed",
}


def describe_plan(plan: Qualification) -> list[str]:
    return [
        f"Test {plan.cells:,} cells for {_hours(plan.test_hours)} h with their junctions at"
        f" {plan.junction_c:g} °C.",
        *_terms(plan),
        _rule(plan),
        *_risks(plan),
        *_too_short(plan),
        *_too_few(plan),
    ]


def describe_trade(plan: PlannedTest) -> list[str]:
    shown = f"years at {plan.terms.lowest_ev:g} eV"
    return ["", f"{'°C over use':>13}{'hours':>12}{'days':>10}{shown:>20}"] + [
        f"{row.delta_c:>13g}{_hours(row.test_hours):>12}{figure(row.test_hours / 24):>10}"
        f"{lower_bound(row.equivalent_years[0]):>20}"
        for row in plan.trade
    ]


def describe_verdict(result: JudgedTest) -> list[str]:
    terms = result.terms
    shown = "shows" if result.target_shown else "does not show"
    bound = figure(100 * result.fraction_failed_upper, 2, math.ceil)
    return [
        _headline(result),
        *_too_short(result),
        *_too_few(result),
        f"{result.failures:,} of {result.cells:,} cells failed in"
        f" {_hours(result.test_hours)} h with their junctions at {result.junction_c:.1f} °C."
        f" {_rule(result)}",
        *_terms(result),
        f"With {percent(terms.confidence)} confidence, at most {bound} % of the lot would fail"
        f" this test. That {shown} that the target is met.",
        *_risks(result),
    ]


def describe_run(result: RunVerdict | NoVerdict) -> list[str]:
    if isinstance(result, NoVerdict):
        failed = f"Cells failed: {result.failures:,}."
        return [f"No verdict: {result.reason}.", failed, _left_out(result)]
    headline, *details = describe_verdict(result)
    if result.hangs_on_suspects:
        details.insert(0, "It is uncertain because it depends on whether the suspects have failed.")
    cooler = (
        f"If the junctions were {result.junction_error_k:g} K cooler than the record says, the"
        f" test stands for {lower_bound(result.equivalent_years_if_cooler[0])} years at"
        f" {result.terms.lowest_ev:g} eV."
    )
    return [headline, *details, _left_out(result), cooler]


def verdict_name(result: JudgedTest | NoVerdict) -> str:
    """The rule passes any sample with no failure, however small it is or short its test."""
    if isinstance(result, JudgedTest) and _why_it_shows_nothing(result):
        return "nothing shown"
    return result.verdict or "no verdict"


def _why_it_shows_nothing(result: JudgedTest) -> str | None:
    if result.verdict != "pass":
        return None
    if result.cells < result.needed_cells:
        return f"as {_cells(result.cells)} too few"
    return None if result.full_length else f"as {_hours(result.test_hours)} h is too short"


def _headline(result: JudgedTest) -> str:
    years, lowest_ev = lower_bound(result.equivalent_years[0]), result.terms.lowest_ev
    stands = f"on a test that stands for {years} years at {lowest_ev:g} eV"
    return f"Verdict: {verdict_name(result)}, {_why_it_shows_nothing(result) or stands}."


def _cells(count: int) -> str:
    return "1 cell is" if count == 1 else f"{count:,} cells are"


def _left_out(result: RunVerdict | NoVerdict) -> str:
    counts = [f"{count} {_LEFT_OUT[kind]}" for kind, count in result.left_out.items()]
    if not counts:
        return "Every cell counts: none is suspect, removed, excluded or rejected."
    said = f"Left out of the count: {'; '.join(counts)}."
    if isinstance(result, RunVerdict) and (worst := result.verdict_if_left_out_failed):
        said += f" With all but rejected cells counted as failures, the verdict is {worst}."
    return said


def _terms(test: Qualification) -> list[str]:
    terms = test.terms
    energies = terms.lowest_ev, terms.highest_ev
    spans = {
        f"{lower_bound(years)} years at {ev:g} eV": None
        for years, ev in zip(test.equivalent_years, energies, strict=True)
    }
    shapes = dict.fromkeys(f"{shape:g}" for shape in (terms.lowest_shape, terms.highest_shape))
    return [
        f"Target: at most {percent(terms.fraction)} failed after {terms.warranty_years:g}"
        f" years at {terms.use_c:g} °C and {terms.hours_per_day:g} h a day.",
        f"The test stands for {' and '.join(spans)}. The Weibull shape is taken as"
        f" {' to '.join(shapes)}.",
    ]


def _rule(test: Qualification) -> str:
    to_pass = test.most_failures_to_pass
    allowed = f"allows up to {to_pass:,} failed" if to_pass else "allows no failure"
    return f"A pass {allowed}, and {test.fewest_failures_to_fail:,} or more is a fail."


def _risks(test: Qualification) -> list[str]:
    terms, risks = test.terms, test.risks
    return [
        f"Buyer's risk, at worst: a lot with {percent(terms.bad_fraction)} failed after"
        f" {terms.warranty_years:g} years passes {describe_chance(risks.bad_lot_passes)} of the"
        f" time, and one that just misses the target {describe_chance(risks.marginal_lot_passes)}.",
        f"Maker's risk, at worst: a lot that just meets the target fails"
        f" {describe_chance(risks.marginal_lot_fails)} of the time, and gets no pass"
        f" {describe_chance(risks.marginal_lot_does_not_pass)} of the time.",
    ]


def _too_short(test: Qualification) -> list[str]:
    if test.full_length or (isinstance(test, JudgedTest) and test.verdict == "fail"):
        return []
    return [
        f"Warning: at this temperature the test needs {_hours(test.needed_hours)} h. One as"
        " short as this qualifies nothing."
    ]


def _too_few(test: Qualification) -> list[str]:
    if test.cells >= test.needed_cells or (isinstance(test, JudgedTest) and test.verdict == "fail"):
        return []
    return [
        f"Warning: even with no failure, it takes {test.needed_cells:,} cells to bound the lot"
        f" with {percent(test.terms.confidence)} confidence. Fewer qualify nothing."
    ]


def _hours(hours: float) -> str:
    return figure(hours, 4) if hours < 1000 or hours >= 1e9 else f"{hours:,.0f}"
