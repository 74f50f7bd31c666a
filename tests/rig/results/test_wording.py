import math

import pytest

from rig.results.fit import summarise_fit
from rig.results.fit_wording import describe_fit
from rig.results.options import FitOptions
from rig.results.wording import figure
from tests.analysis.lives import paper_test


def headline(**use):
    summary = summarise_fit(paper_test(), FitOptions())
    changed = summary.model_copy(update={"use": summary.use.model_copy(update=use)})
    return describe_fit(changed)[0]


def test_the_headline_leads_with_a_bound_that_is_rounded_down():
    assert headline(quantile_lower_years=47.9, quantile_years=63.8) == (
        "5 % life at 80 °C and 8 h a day: at least 47 years (90 %), estimate 64"
    )


def test_a_short_life_is_given_in_hours():
    line = headline(quantile_lower_years=0.1, quantile_lower_h=292, quantile_h=438)
    assert line.endswith("at least 290 h of use (90 %), estimate 440")


def test_a_missing_bound_is_said_to_be_missing():
    line = headline(quantile_lower_years=None, quantile_years=63.8)
    assert line.endswith("no lower bound (90 %), estimate 64 years")


def test_one_failing_level_gives_the_reason_and_then_bounds_without_estimates():
    reason, *rest = describe_fit(summarise_fit(paper_test(100), FitOptions()))
    assert reason.startswith("Not estimable: all failures are at one level, 164")
    assert "a day: at least" in rest[0]
    assert any(line.startswith("Activation energy: at least") for line in rest)
    assert "estimate" not in " ".join(rest)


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
