from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from analysis.life.data import LifeData
from analysis.life.design import Term
from analysis.life.fit import fit_life_data
from rig.report.figures.life import in_use
from rig.report.figures.life.checks import residual_figure
from rig.report.figures.life.fitted import Fitted
from rig.report.figures.life.life_stress import life_stress_figure
from rig.report.figures.life.probability import probability_figure
from rig.report.figures.style import log_axis
from rig.results.fitting.bands import band_of_level
from rig.results.fitting.fit_wording import findings
from rig.results.fitting.options import FitOptions
from tests.analysis.lives import lives, paper_test, stress

DATA = paper_test(3000)
FIT = fit_life_data(DATA)
SHAPE = 1 / FIT.sigma
SCALE_H = np.exp(FIT.intercept + FIT.slope * stress(80))
SCALE_YEARS = SCALE_H / (8 * 365)
OF_LIVES = probability_figure, life_stress_figure
IN_USE = in_use.reliability_figure, in_use.hazard_figure


def test_the_line_in_use_is_straight_on_weibull_paper():
    line = probability_figure(Fitted.of(DATA, FitOptions())).data[-2]
    assert line.name == "In use: 80 °C"
    assert line.y == pytest.approx(SHAPE * np.log(np.array(line.x) / SCALE_H))


def test_carried_failures_follow_the_reliability_curve():
    _, points, curve, *_ = in_use.reliability_figure(Fitted.of(DATA, FitOptions())).data
    assert curve.y == pytest.approx(np.exp(-((np.array(curve.x) / SCALE_YEARS) ** SHAPE)))
    assert len(points.x) > 25
    assert points.y == pytest.approx(np.interp(points.x, curve.x, curve.y), abs=0.1)


def test_the_failure_rate_is_in_percent_a_year():
    curve, *_ = in_use.hazard_figure(Fitted.of(DATA, FitOptions())).data
    rate = SHAPE / SCALE_YEARS * (np.array(curve.x) / SCALE_YEARS) ** (SHAPE - 1)
    assert curve.y == pytest.approx(100 * rate)


def test_without_an_estimate_the_data_are_drawn_and_no_line_is():
    data = paper_test(100)
    for draw in OF_LIVES:
        figure = draw(Fitted.of(data, FitOptions()))
        assert {trace.mode for trace in figure.data} == {"markers"}


def test_lives_beyond_any_axis_are_left_out():
    data = lives({164: "18, 24, 31", 126: "800, 1100, 1500"})
    figure = in_use.hazard_figure(Fitted.of(data, FitOptions(use_c=-270)))
    assert not figure.data


def edges(band):
    half = len(band.x) // 2
    return np.array(band.x[:half]), np.array(band.x[half:][::-1]), np.array(band.y[:half])


def test_both_bands_pass_through_the_printed_bound():
    options = FitOptions(fraction=0.1, confidence=0.95)
    bound = Fitted.of(DATA, options).summary.bound
    assert bound.method == "bootstrap"
    bound_h = bound.lower_h
    low_h, _, z = edges(probability_figure(Fitted.of(DATA, options)).data[3])
    assert np.interp(np.log(-np.log(0.9)), z, low_h) == pytest.approx(bound_h)
    band, *_, mark = in_use.reliability_figure(Fitted.of(DATA, options)).data
    low_years, _, working = edges(band)
    assert np.interp(0.1, 1 - working, low_years) == pytest.approx(bound_h / (8 * 365))
    assert (*mark.x, *mark.y) == pytest.approx((bound_h / (8 * 365), 0.9))


def test_a_plain_band_of_90_percent_bounds_is_the_80_percent_interval():
    band = in_use.reliability_figure(replace(Fitted.of(DATA, FitOptions()), fit=FIT)).data[0]
    for *years, working in np.transpose(edges(band))[::17]:
        interval_h = FIT.quantile_interval_h(1 - working, 80, 0.8)
        assert np.array(years) * 8 * 365 == pytest.approx(interval_h, rel=0.005)


def named(figure, words):
    return [trace for trace in figure.data if words in (trace.name or "")]


def test_extrapolated_failures_are_open_in_every_figure():
    data = lives({164: "18, 24, 31", 126: "800, 1100, 1500"})
    fitted = Fitted.of(replace(data, extrapolated=data.upper_h > 1000), FitOptions())
    for draw in (*OF_LIVES, in_use.reliability_figure, residual_figure):
        marked = [(t.marker.symbol, len(t.x)) for t in draw(fitted).data if t.mode == "markers"]
        assert sum(count for symbol, count in marked if symbol == "circle") == 4
        assert [count for symbol, count in marked if symbol == "circle-open"] == [2]


@pytest.mark.parametrize(("use_c", "unit"), [(80, "years"), (140, "h of use")])
def test_every_figure_gives_the_bound_in_the_unit_of_the_headline(use_c, unit):
    fitted = Fitted.of(DATA, FitOptions(use_c=use_c))
    for draw in (*OF_LIVES, *IN_USE):
        (mark,) = named(draw(fitted), "at least")
        assert mark.name.endswith(unit)
        assert mark.name.removeprefix("5 % life") in findings(fitted.summary)[0]


@pytest.mark.parametrize("draw", IN_USE)
@pytest.mark.parametrize("use_c", [25, 80, 140])
def test_the_bound_and_the_warranty_stand_clear_of_the_axis_ends(draw, use_c):
    figure = draw(Fitted.of(DATA, FitOptions(use_c=use_c)))
    axis = figure.layout.xaxis
    for mark in (*named(figure, "at least"), named(figure, "warranty")[0]):
        place = np.log10(mark.x[0]) if axis.type == "log" else mark.x[0]
        assert 0.02 < np.interp(place, axis.range, [0, 1]) < 0.98
    assert not named(draw(Fitted.of(DATA, FitOptions(has_warranty=False))), "warranty")


def test_ten_levels_each_have_their_own_look():
    data = lives({100 + 10 * n: f"{2 ** (12 - n)}, {1.4 * 2 ** (12 - n)}" for n in range(10)})
    levels = Fitted.of(data, FitOptions()).levels
    assert len({(level.colour, level.symbol) for level in levels}) == 10
    assert all(one.colour != other.colour for one, other in pairwise(levels))


@pytest.mark.parametrize("factor", [1, 1.3, 3, 30, 1e3, 1e9, 1e40])
def test_a_log_axis_has_several_labels_and_no_crowd(factor):
    for low in np.geomspace(0.01, 1000, 37):
        axis = log_axis(low, low * factor)
        assert [float(t.replace(",", "")) for t in axis["ticktext"]] == pytest.approx(
            axis["tickvals"]
        )
        places = np.log10(axis["tickvals"])
        assert 3 <= np.sum((places >= axis["range"][0]) & (places <= axis["range"][1])) <= 10


@pytest.mark.parametrize("draw", [*OF_LIVES, *IN_USE, residual_figure])
def test_two_failures_get_no_line_band_or_bound(draw):
    data = lives({160: "30, 31+ x9", 130: "20, 31+ x9"})
    assert fit_life_data(data).model
    traces = draw(Fitted.of(data, FitOptions())).data
    assert [t for t in traces if t.mode != "markers" or "at least" in t.name] == []


def by_voltage_and_lot():
    """Life is exactly as 1 eV and V to the power -2, twice as long in lot b, at three scatters."""
    level_c, volts, lot, scatter = (
        np.ravel(grid)
        for grid in np.meshgrid([120.0, 150], [100.0, 300], ["a", "b"], [0.8, 1, 1.3])
    )
    life_h = 1e-5 * np.exp(stress(level_c)) / volts**2 * np.where(lot == "b", 2, 1) * scatter
    data = LifeData(life_h, life_h, level_c, np.ones(24), lot=lot, stresses={"volts": volts})
    return data, FitOptions(terms=(Term("volts", 50),), by="lot")


def test_each_stress_has_a_figure_with_the_other_and_the_lot_taken_out():
    fitted = Fitted.of(*by_voltage_and_lot())
    for name, true_h in (
        ("temperature", lambda x: 1e-5 * np.exp(x) / 50**2),
        ("volts", lambda x: 1e-5 * np.exp(stress(80) - 2 * x)),
    ):
        points = [t for t in named(life_stress_figure(fitted, name), "°C") if t.x]
        ratios = [sorted(np.array(t.y) / true_h(np.array(t.x))) for t in points]
        assert np.array(ratios) == pytest.approx(np.tile([0.8, 1, 1.3], (8, 1)), rel=1e-4)


def test_a_levels_band_is_that_of_its_own_stresses_and_lot():
    data, options = by_voltage_and_lot()
    band = band_of_level(options.fit(data), options, 7, np.array([0.0]))
    there = replace(options, use_c=150, terms=(Term("volts", 300),), lot="b")
    assert band.lower_h[0] == pytest.approx(there.lower_h(there.fit(data)))


def test_in_use_the_modes_are_drawn_together():
    data = replace(DATA, mode=np.where(DATA.failed, np.resize(["open", "short"], 45), ""))
    fitted = Fitted.of(data, FitOptions())
    for draw, combine in zip(IN_USE, (np.multiply, np.add), strict=True):
        (together,), (one, other) = (named(draw(fitted), name) for name in ("All modes", "alone"))
        assert together.y == pytest.approx(combine(one.y, other.y))
    (working,) = named(in_use.reliability_figure(fitted), "All modes")
    at_estimate = np.interp(fitted.bound.estimate_years, working.x, working.y)
    assert at_estimate == pytest.approx(0.95, abs=1e-3)
