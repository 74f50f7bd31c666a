"""Curves are made here from the junction's voltage, so they need no solver.

The module's powers and shunts are those of Hacke et al., "Testing and Analysis for Lifetime
Prediction of Crystalline Silicon PV Modules Undergoing Degradation by System Voltage Stress".
"""

import numpy as np
import pytest

from analysis.iv.dark_curve import signs
from analysis.iv.dark_iv import examine
from analysis.iv.superposition import max_power_w

KT_V = 0.0256926
OHM_CM2 = 15.6**2 / 60
CELL = {"i01_a": 9.1e-17, "i02_a": 2e-10, "a1_v": 3 * KT_V, "a2_v": 6 * KT_V}
CELL |= {"rsh_ohm": 1e6, "rs_ohm": 0.02}
FRESH = {"i01_a": 2.434e-10, "i02_a": 4.867e-6, "a1_v": 60 * KT_V, "a2_v": 120 * KT_V}
FRESH |= {"rsh_ohm": 1479, "rs_ohm": 0.2219}
DEGRADED = FRESH | {"i02_a": 4.867e-4, "a2_v": 138 * KT_V, "rsh_ohm": 162.7}


def swept(low_a, high_a, *, i01_a, i02_a, a1_v, a2_v, rsh_ohm, rs_ohm):
    junction_v = np.geomspace(1e-8, 45 * a1_v, 100_000)
    through = i01_a * np.expm1(junction_v / a1_v) + i02_a * np.expm1(junction_v / a2_v)
    amps = np.geomspace(low_a, high_a, 45)
    return np.interp(amps, through + junction_v / rsh_ohm, junction_v) + amps * rs_ohm, amps


@pytest.mark.parametrize(
    ("truth", "span_a"), [(CELL, (1e-8, 3.2)), (FRESH, (8e-5, 8)), (DEGRADED, (8e-5, 8))]
)
def test_the_fit_finds_the_hidden_parameters(truth, span_a):
    curve = examine(*swept(*span_a, **truth)).fitted()
    assert curve.fit.values == pytest.approx(truth, rel=0.02, abs=0)
    assert curve.shunt_at_zero_ohm() == pytest.approx(truth["rsh_ohm"], rel=0.04)


def test_a_shunt_of_many_gigaohms_is_found_too():
    truth = CELL | {"i02_a": 2e-14, "rsh_ohm": 5e10}
    curve = examine(*swept(1e-12, 3.2, **truth)).fitted()
    assert curve.fit.values == pytest.approx(truth, rel=0.02, abs=0)


def test_what_the_curve_does_not_reach_is_not_determined():
    volts, amps = swept(1e-4, 1e-2, **CELL)
    noisy = amps * np.random.default_rng(1).normal(1, 0.01, len(amps))
    curve = examine(volts, noisy).fitted()
    assert (curve.fit.values["rsh_ohm"], curve.fit.values["rs_ohm"]) == (None, None)
    assert curve.shunt_at_zero_ohm() is None
    assert curve.shunt_at_least_ohm() < CELL["rsh_ohm"]


def test_one_diode_is_not_given_a_second():
    curve = examine(*swept(1e-8, 3.2, **CELL | {"i02_a": 0})).fitted()
    assert curve.fit.values["a1_v"] == pytest.approx(3 * KT_V, rel=1e-3)
    assert (curve.fit.values["i02_a"], curve.fit.values["a2_v"]) == (None, None)
    assert curve.least_ideality(25) == pytest.approx(3, rel=0.01)


def test_superposition_follows_the_loss_and_the_shunt_falls_short_of_it():
    fresh, degraded = (examine(*swept(8e-5, 8, **each)).fitted() for each in (FRESH, DEGRADED))
    assert (fresh.power_w(7.3), degraded.power_w(7.3)) == pytest.approx((220.5, 167.7), abs=0.06)
    assert degraded.power_w(7.3) / fresh.power_w(7.3) == pytest.approx(0.765, rel=0.01)
    # The paper's loss through a shunt is Voc / (Jsc Rsh), with Voc / Jsc of 19.2 ohm cm².
    fitted = degraded.fit.values["rsh_ohm"] * OHM_CM2
    assert (fitted, 1 - 19.2 / fitted) == pytest.approx((660, 0.971), rel=0.002)
    leakier = examine(*swept(8e-5, 8, **FRESH | {"rsh_ohm": 333 / OHM_CM2}))
    assert 1 - 19.2 / (leakier.shunt_at_zero_ohm() * OHM_CM2) == pytest.approx(0.942, abs=0.001)


def test_power_needs_a_curve_that_spans_the_photocurrent_in_any_order():
    volts, amps = swept(8e-5, 8, **FRESH)
    assert max_power_w(volts[::-1], amps[::-1], 7.3) == pytest.approx(220.5, abs=0.06)
    assert max_power_w(volts, amps, 8.1) is None
    assert max_power_w(*swept(2, 8, **FRESH), 7.3) is None


@pytest.mark.parametrize("seed", range(10))
def test_what_is_no_dark_diode_gets_a_verdict_and_no_fit(seed):
    volts, noise = np.linspace(-0.5, 0.7, 121), np.random.default_rng(seed).normal(size=121)
    diode = 1e-12 * np.expm1(volts / KT_V) + volts / 1e4
    for verdict, v, i in (
        ("noise", volts, 1e-6 * noise),
        ("open", volts, 1e-11 * noise),
        ("open", 21 + 1e-4 * noise, np.geomspace(1e-6, 1, 121)),
        ("short", volts, volts / 0.12 + 1e-3 * noise),
        ("short", volts, np.clip(volts / 0.12, -0.1, 0.1)),
        ("short", volts, np.clip(volts / 2, -0.1, 0.1)),
        ("illuminated", volts, diode - 0.03 + 1e-5 * noise),
        ("not-a-diode", volts, np.cbrt(volts)),
        ("too-few-points", volts[-5:], diode[-5:]),
    ):
        forward_v, forward_a = signs(v, i)
        curve = examine(forward_v * v, forward_a * i).fitted()
        assert (curve.kind, curve.fit) == (verdict, None)


def test_the_window_leaves_out_the_noise_floor_and_the_compliance():
    volts = np.linspace(-0.2, 0.8, 201)
    noise = np.random.default_rng(2).normal(0, 1e-8, 201)
    curve = examine(volts, np.minimum(1e-12 * np.expm1(volts / KT_V) + noise, 0.1)).fitted()
    assert 1e-7 < curve.amps[curve.window].min() < 1e-6
    assert 0.07 < curve.amps[curve.window].max() < 0.1
    assert curve.fit.values["a1_v"] == pytest.approx(KT_V, rel=0.01)


def one_diode(volts, i0_a, a_v, rs_ohm, rsh_ohm):
    junction_v = np.linspace(min(volts[0], 0), min(volts[-1], 40 * a_v), 50_000)
    amps = i0_a * np.expm1(junction_v / a_v) + junction_v / rsh_ohm
    return np.interp(volts, junction_v + amps * rs_ohm, amps)


def true_slope_ohm(i0_a, a_v, rs_ohm, rsh_ohm):
    return rs_ohm + 1 / (1 / rsh_ohm + i0_a / a_v)


@pytest.mark.parametrize(
    ("volts", "diode"),
    [
        (np.linspace(-1, 2, 201), (5e-7, 1.6 * KT_V, 20, 3e5)),
        (np.linspace(-0.5, 1.5, 41), (1e-6, 2 * KT_V, 10, 1e4)),
        (np.linspace(0, 1.2, 121), (1e-6, 2 * KT_V, 10, 1e5)),
        (np.geomspace(1e-3, 1.5, 40), (1e-6, 2 * KT_V, 10, 1e5)),
        (np.linspace(-10, 45, 111), (5e-4, 138 * KT_V, 0.3, 2e4)),
    ],
    ids=["through zero", "coarse", "forward", "log-spaced", "module"],
)
def test_a_leaky_diode_does_not_bend_the_slope_at_zero(volts, diode):
    curve = examine(volts, one_diode(volts, *diode))
    assert curve.shunt_at_zero_ohm() == pytest.approx(true_slope_ohm(*diode), rel=0.01)


def test_a_noisy_slope_is_right_or_is_not_given():
    volts, diode = np.linspace(-0.75, 1.5, 151), (1e-6, 2 * KT_V, 30, 1e5)
    amps, rng = one_diode(volts, *diode), np.random.default_rng(3)
    slopes = [
        examine(volts, rng.normal(amps, noise_a)).shunt_at_zero_ohm()
        for noise_a in np.geomspace(1e-9, 1e-4, 30)
    ]
    assert None not in slopes[:10]
    assert slopes[-1] is None
    given = [slope for slope in slopes if slope]
    assert given == pytest.approx([true_slope_ohm(*diode)] * len(given), rel=0.1)


def test_a_meter_that_reads_the_same_all_around_zero_gives_no_slope():
    volts = np.linspace(-0.5, 0.8, 131)
    amps = (one_diode(volts, 1e-12, KT_V, 0.5, 1e6) + 2e-5).round(5)
    assert examine(volts, amps).shunt_at_zero_ohm() is None


@pytest.mark.parametrize("offset_a", [-4e-6, 4e-6])
def test_a_dark_curve_is_fitted_without_its_offset(offset_a):
    volts, diode = np.linspace(-0.403, 0.8, 150), (2e-11, 1.3 * KT_V, 100, 2e5)
    amps = np.random.default_rng(4).normal(one_diode(volts, *diode) + offset_a, 2e-8)
    curve = examine(volts, amps, dark=True).fitted()
    assert curve.zero.current_a.value == pytest.approx(offset_a, abs=2e-8)
    found = [curve.fit.values[name] for name in ("i01_a", "a1_v", "rs_ohm", "rsh_ohm")]
    assert found == pytest.approx(diode, rel=0.1, abs=0)
    assert curve.shunt_at_zero_ohm() == pytest.approx(true_slope_ohm(*diode), rel=0.05)
