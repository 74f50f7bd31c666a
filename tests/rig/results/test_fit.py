import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.life.data import LifeData
from rig.errors import Refused
from rig.results.fitting.fit import summarise_fit
from rig.results.fitting.fit_wording import describe_fit
from rig.results.fitting.options import FitOptions
from tests.analysis.lives import lives, paper_test, stress


def test_use_figures_follow_from_the_parameters():
    options = FitOptions(use_c=70, fraction=0.1, hours_per_day=5, warranty_years=30)
    summary = summarise_fit(paper_test(), options)
    use, shape, ea_ev = summary.use, summary.shape, summary.activation_energy_ev
    scale_h = math.exp(summary.intercept + ea_ev * stress(70))
    assert use.quantile_years == pytest.approx(scale_h * 0.1053605 ** (1 / shape) / (5 * 365))
    assert use.mean_h == pytest.approx(scale_h * math.gamma(1 + 1 / shape))
    assert use.fraction_failed == pytest.approx(-math.expm1(-((54_750 / scale_h) ** shape)))
    hottest = summary.levels[-1]
    factor = math.exp(ea_ev * (stress(70) - stress(hottest.temperature_c)))
    assert hottest.acceleration_factor == pytest.approx(factor)


@pytest.mark.parametrize("data", [LifeData.from_rows([]), paper_test(1), paper_test(100)])
def test_without_an_estimate_every_key_is_there_and_estimates_are_null(data):
    summary, complete = summarise_fit(data, FitOptions()), summarise_fit(paper_test(), FitOptions())
    assert summary.as_json().keys() == complete.as_json().keys()
    assert summary.use.as_json().keys() == complete.use.as_json().keys()
    assert summary.status == "not-estimable"
    assert {summary.slope, summary.shape, summary.activation_energy_ev} == {None}
    assert {summary.use.quantile_h, summary.use.mean_h, summary.use.fraction_failed} == {None}


def test_shape_and_activation_energy_belong_to_their_own_models():
    summary = summarise_fit(paper_test(), FitOptions("lognormal", "inverse-power"))
    assert summary.slope < 0
    assert (summary.shape, summary.activation_energy_ev) == (None, None)


def test_few_failures_and_a_backward_slope_are_warned_of():
    few, backward = summarise_fit(lives({150: "90, 99", 100: "8, 9"}), FitOptions()).warnings
    assert "fewer than 10 failures" in few
    assert "grows with temperature" in backward
    assert summarise_fit(paper_test(), FitOptions()).warnings == []


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_number_that_json_cannot_hold_is_not_passed_off_as_unknown(value):
    summary = summarise_fit(paper_test(), FitOptions())
    for change in ({"slope": value}, {"slope_interval": (1.0, value)}):
        with pytest.raises(ValueError, match="not JSON compliant"):
            json.dumps(summary.model_copy(update=change).as_json(), allow_nan=False)


AGES_H = st.sampled_from([0, 1e-3, 10, 10.000001, 24, 100, 3000, 1e6])
ROWS = st.tuples(st.sampled_from([85, 120, 121, 164]), AGES_H, AGES_H | st.just(math.inf))


@given(
    st.lists(ROWS.filter(lambda row: max(row[1:]) > 0), max_size=8),
    st.sampled_from(["weibull", "lognormal"]),
    st.sampled_from([-270, 80, 164, 5000]),
)
def test_any_data_give_strict_json_and_words(rows, distribution, use_c):
    data = LifeData.from_rows((str(row[0]), row[0], *sorted(row[1:])) for row in rows)
    summary = summarise_fit(data, FitOptions(distribution, use_c=use_c))
    assert json.loads(json.dumps(summary.as_json(), allow_nan=False)) == summary.as_json()
    words = describe_fit(summary)
    assert ("at least" in words[0]) == (summary.bound.lower_h is not None)
    assert ("not estimable" in " ".join(words).lower()) == (summary.slope is None)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("distribution", "gamma"),
        ("relationship", "eyring"),
        ("use_c", math.nan),
        ("fraction", 5),
        ("hours_per_day", 25),
        ("warranty_years", 0),
        ("confidence", 90),
    ],
)
def test_bad_options_are_refused_by_name(name, value):
    with pytest.raises(Refused, match=f"^{name} must be"):
        FitOptions(**{name: value})


def test_one_temperature_gives_its_own_median_and_the_way_to_a_life_in_use():
    # The lognormal median of complete lives is their geometric mean.
    fit = summarise_fit(lives({160: "50, 100, 200, 400, 800"}), FitOptions("lognormal"))
    said = " ".join(describe_fit(fit))
    assert "At 160 °C itself, the median life is about 200 h." in said
    assert "For life at 80 °C, run altrig fit" in said
    assert "only_level" not in fit.as_json()
    mostly_alive = summarise_fit(lives({160: "50, 100, 200, 300+ x9"}), FitOptions())
    assert "median" not in (said := " ".join(describe_fit(mostly_alive)))
    assert "known activation energy" in said
    two_levels = summarise_fit(lives({160: "50, 100, 200", 120: "300+ x3"}), FitOptions())
    assert "second temperature" not in " ".join(describe_fit(two_levels))
