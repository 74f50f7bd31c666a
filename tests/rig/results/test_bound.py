"""The one bound: over all modes, for the worst lot, and with its doubts."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from analysis.life.data import LifeData
from analysis.life.fit import fit_life_data
from analysis.life.modes import Series, mode_alone
from rig.results.fitting.fit import summarise_fit
from rig.results.fitting.fit_wording import describe_fit
from rig.results.fitting.options import FitOptions
from rig.results.fitting.study import study
from tests.analysis.lives import lives, paper_test, stress


def two_modes(seed=1):
    """Both matter in use."""
    rng, temperature_c = np.random.default_rng(seed), np.repeat([119.0, 140.0, 164.0], 15)
    x = stress(temperature_c) - stress(140)
    by_mode = 300 * np.exp([1.02 * x, x]) * rng.weibull([[2.5], [2.8]], (2, 45))
    hours, mode = by_mode.min(axis=0), np.array(["short", "open"])[by_mode.argmin(axis=0)]
    return replace(LifeData.from_arrays(hours, hours, temperature_c), mode=mode)


def with_opens(rows):
    data = paper_test()
    return replace(data, mode=np.where(np.isin(np.arange(45), rows), "open", "short"))


def bound(data, **options):
    return summarise_fit(data, FitOptions(**options)).bound


def test_with_one_mode_it_is_the_limit_of_the_bootstrap():
    corrected = study(paper_test(), FitOptions(), bootstrap=True).summary
    plain = summarise_fit(with_opens([]), FitOptions())
    assert plain.bound.lower_h == corrected.use.quantile_lower_h < plain.use.quantile_lower_h
    assert (plain.bound.method, plain.bound.doubts) == ("bootstrap", [])


def test_the_limit_of_two_modes_lies_on_the_contour_of_their_summed_likelihood():
    data = two_modes()
    parts = [mode_alone(data, data.mode == name) for name in ("short", "open")]
    fits = list(map(fit_life_data, parts))
    limit = Series([fit.limits for fit in fits], 0.05, 80).lower(stats.norm.ppf(0.1))
    x = stress(data.temperature_c) - stress(80)

    def log_likelihood(part, location, sigma):
        z = (np.log(part.lower_h) - location) / sigma
        return np.sum(part.failed * (z - np.log(sigma * part.lower_h)) - np.exp(z))

    def cost(free):
        """The modes share the hazard that fails 5 % at the limit."""
        hazards = -np.log(0.95) * stats.logistic.cdf([free[0], -free[0]])
        return -sum(
            log_likelihood(part, np.log(limit.life_h) - sigma * np.log(hazard) + ea * x, sigma)
            for part, hazard, ea, sigma in zip(parts, hazards, free[1:3], free[3:], strict=True)
        )

    start = [0, *(fit.slope - 0.1 for fit in fits), *(fit.sigma for fit in fits)]
    best = optimize.minimize(cost, start, bounds=[(-9, 9)] + [(0.2, 2)] * 4).fun
    drop = sum(fit.log_likelihood for fit in fits) + best
    assert min(limit.weights) > 0.2
    assert drop == pytest.approx(stats.norm.ppf(0.9) ** 2 / 2, abs=1e-3)
    assert bound(data).lower_h < limit.life_h < min(f.quantile_lower_h(0.05, 80) for f in fits)


@pytest.mark.parametrize("rows", [[0], [0, 20], [44]], ids=["coolest", "two", "hottest"])
def test_a_stray_mode_is_a_doubt_and_its_failures_still_count(rows):
    summary = summarise_fit(with_opens(rows), FitOptions())
    assert summary.bound.lower_h == bound(paper_test()).lower_h
    assert (summary.modes["open"].failures, summary.modes["open"].slope) == (len(rows), None)
    assert "'open' was seen" in summary.bound.doubts[0]


def test_a_mode_seen_only_at_the_coolest_level_is_taken_to_be_as_fast_in_use():
    data = with_opens(range(6))
    found = bound(data)
    coolest = mode_alone(data, data.mode == "open").select(data.temperature_c < 122)
    there_h = fit_life_data(coolest, relationship=None).quantile_lower_h(0.05, 119)
    assert found.lower_h == pytest.approx(there_h, rel=1e-3)
    assert (found.mode, found.estimate_h) == ("open", None)
    assert "'open' was seen 6 times, at one level only (119 °C)" in found.doubts[0]


def test_a_mode_seen_only_at_the_hottest_level_is_bounded_by_the_cooler_survivors():
    data = with_opens(range(30, 37))
    found, without = bound(data), bound(mode_alone(data, data.mode == "short"))
    assert without.lower_h / 3 < found.lower_h < without.lower_h
    assert "survivors at other levels" in found.doubts[0]


def lots(ratio):
    both = [paper_test(seed=seed) for seed in (2, 3)]
    both[1] = replace(both[1], lower_h=both[1].lower_h * ratio, upper_h=both[1].upper_h * ratio)
    return replace(LifeData.joined(both), lot=np.repeat(["W12", "W13"], 45))


@pytest.mark.parametrize(("ratio", "worst"), [(0.5, "W13"), (2, "W12")])
def test_lots_are_compared_and_the_bound_is_for_the_worst(ratio, worst):
    summary = summarise_fit(lots(ratio), FitOptions(by="lot"))
    low, high = summary.by.levels["W13"].interval
    assert ratio / 1.4 < low < ratio < high < ratio * 1.4
    assert (summary.by.p_value < 1e-6, summary.bound.lot) == (True, worst)
    assert summary.bound.estimate_h == pytest.approx(summary.by.levels[worst].quantile_h)
    assert summary.bound.lower_h < summary.by.levels[worst].quantile_lower_h
    assert summarise_fit(lots(1), FitOptions(by="lot")).by.p_value > 0.05


def test_a_lot_with_no_failure_is_named_and_leaves_the_others_as_they_are():
    idle = replace(lives({164: "20+ x5"}), lot=np.full(1, "W1"), group_name=np.full(1, "C"))
    summary = summarise_fit(LifeData.joined([lots(0.5), idle]), FitOptions(by="lot"))
    assert summary.bound.lower_h == bound(lots(0.5), by="lot").lower_h
    assert (summary.by.levels["W1"].units, summary.by.levels["W1"].life_ratio) == (5, None)
    assert "No unit of lot W1 has failed" in summary.bound.doubts[-1]


def test_lots_that_each_had_their_own_chamber_are_confounded_with_temperature():
    data = paper_test()
    summary = summarise_fit(replace(data, lot=data.group_name), FitOptions(by="lot"))
    assert summary.confounded == ["temperature", "lot B", "lot C"]
    assert (summary.bound.lower_h, summary.by.p_value) == (None, None)


def test_modes_and_lots_together_give_the_worst_lots_bound_over_its_modes():
    short_lived = two_modes(2)
    short_lived = replace(short_lived, lower_h=(h := short_lived.lower_h / 3), upper_h=h)
    data = replace(LifeData.joined([two_modes(), short_lived]), lot=np.repeat(["a", "b"], 45))
    found = bound(data, by="lot")
    assert found.lot == "b"
    assert found.estimate_h == pytest.approx(bound(short_lived).estimate_h, rel=0.35)


def test_a_second_mechanism_at_one_level_is_a_doubt_of_the_bound_itself():
    data = paper_test()
    early = np.where(data.temperature_c > 160, 0.1, 1)
    summary = summarise_fit(
        replace(data, lower_h=data.lower_h * early, upper_h=data.upper_h * early), FitOptions()
    )
    assert "the hottest level (164 °C)" in summary.bound.doubts[-1]
    assert describe_fit(summary)[-1] == f"Warning: {summary.bound.doubts[-1]}"


def test_a_known_energy_is_not_imposed_on_a_second_mode():
    data = two_modes()
    summary, free = summarise_fit(data, FitOptions(ea=1.6)), summarise_fit(data, FitOptions())
    commonest, other = summary.modes
    assert (summary.modes[commonest].slope, summary.modes[other]) == (1.6, free.modes[other])
    assert summary.bound.lower_h < free.modes[other].quantile_h
    assert "seldom true of several modes" in summary.bound.doubts[0]


def test_a_mode_with_no_law_is_bounded_by_the_lot_that_it_strikes_soonest():
    data = lots(1)
    is_open = np.isin(np.arange(90), [*range(6), *range(45, 51)])
    soon = np.where(is_open & (data.lot == "W13"), 0.05, 1)
    data = replace(data, lower_h=data.lower_h * soon, upper_h=data.upper_h * soon)
    found = bound(replace(data, mode=np.where(is_open, "open", "short")), by="lot", use_c=118.0)
    assert found.lower_h < data.upper_h[45:51].min()


def test_with_no_failure_each_lot_is_bounded_by_its_own_survivors():
    data = replace(lives({125: "1000+ x200, 1000+ x2"}), lot=np.array(["A", "B"]))
    found = bound(data, by="lot", ea=0.7, shape=2.0, use_c=125.0)
    assert found.lower_h == pytest.approx(1000 * (2 * np.log(0.95) / np.log(0.1)) ** 0.5)


def test_a_few_blank_modes_are_no_mode_of_their_own():
    data = paper_test()
    found = bound(replace(data, mode=np.where(np.arange(45) < 3, "", "short")))
    assert found.lower_h == bound(data).lower_h
    assert found.doubts[0].startswith("No mode is given for 3 of the failures")


def test_the_scatter_within_a_lots_chamber_does_not_part_it_from_temperature():
    data = lives({119: "2000, 2500", 113: "2900", 164: "18, 24, 31"})
    data = replace(data, lot=np.repeat(["a", "b"], 3))
    assert summarise_fit(data, FitOptions(by="lot")).confounded == ["temperature", "lot b"]


def test_dozens_of_modes_still_give_a_short_answer():
    data = replace(paper_test(), mode=(np.arange(45) // 2).astype(str))
    assert len(describe_fit(summarise_fit(data, FitOptions()))) <= 10
