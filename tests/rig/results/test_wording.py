import math
import re

import pytest

from rig.results.fitting.fit import summarise_fit
from rig.results.fitting.fit_details import describe_checked_fit, details
from rig.results.fitting.fit_wording import describe_fit
from rig.results.fitting.options import FitOptions
from rig.results.fitting.study import study
from rig.results.wording import figure
from tests.analysis.lives import lives, paper_test


def headline(**bound):
    summary = summarise_fit(paper_test(), FitOptions())
    changed = summary.model_copy(update={"bound": summary.bound.model_copy(update=bound)})
    return describe_fit(changed)[0]


def test_the_headline_leads_with_a_bound_that_is_rounded_down():
    assert headline(lower_h=47.9 * 2920, estimate_h=63.8 * 2920) == (
        "5 % life at 80 °C and 8 h a day: at least 47 years (90 %), estimate 64"
    )


def test_a_short_life_is_given_in_hours():
    line = headline(lower_years=0.1, lower_h=292, estimate_h=438)
    assert line.endswith("at least 290 h of use (90 %), estimate 440")


def test_a_missing_bound_is_said_to_be_missing():
    assert headline(lower_h=None, reason="nothing sets one") == "No bound: nothing sets one."


def test_one_failing_level_gives_bounds_without_estimates_and_says_why():
    summary = summarise_fit(paper_test(100), FitOptions())
    first, *rest = describe_fit(summary)
    assert "a day: at least" in first
    assert "not estimable, and the bound rests on survivors: all failures are at one" in rest[-1]
    assert any(line.startswith("Activation energy: at least") for line in details(summary))
    assert "estimate" not in " ".join([first, *rest, *details(summary)])


@pytest.mark.parametrize(
    "levels",
    [
        {164: "18, 30+ x14", 126: "30+ x15"},
        {164: "13, 18, 18.5+ x13", 126: "18+ x15"},
        {164: "18, 30+ x14", 126: "29, 30+ x14"},
    ],
)
def test_one_or_two_failures_are_too_early_for_any_figure(levels):
    summary = study(lives(levels), FitOptions()).summary
    first, *rest = describe_checked_fit(summary, in_detail=True)
    assert first.startswith("Too early to say")
    assert "It takes more failures" in first
    assert (summary.bound.lower_h, summary.bound.estimate_h) == (None, None)
    assert not re.search(r"at least|eV|estimate|factor", " ".join(rest))


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((186_432,), "186,000"),
        ((1.6,), "1.60"),
        ((-22.09,), "-22.1"),
        ((0.29, 2, math.floor), "0.29"),
        ((0.01201, 2, math.ceil), "0.013"),
        ((3.14159e12,), "3.14e+12"),
        ((0,), "0"),
        ((None,), "unknown"),
    ],
)
def test_significant_figures(arguments, text):
    assert figure(*arguments) == text
