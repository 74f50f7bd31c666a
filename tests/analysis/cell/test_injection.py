"""The distributed model against lines that have a closed form, and against a finer mesh."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from analysis.cell.injection import Cell, across_sizes, best_pitch_um, inject

CELL = Cell(7, 14, 2.6, 3, 0.002, 500, 1e-5, 3e-6, 5, 3, 2)
IDEAL = replace(CELL, vertical_ohm_cm2=0, contact_ohm_cm2=1e-9, bus_width_um=100)
SLOPE_V = 3 * 8.617333262e-5 * 353.15
JSC_A_CM2 = 820 * 0.014


def line(sheet_ohm, length_cm, fed_a_cm2):
    """The mean and the far end's density, over that at the fed end, of a sheet on ideal diodes.

    With u = V/(nkT) and J = J0·exp(u), Ohm's and Kirchhoff's laws give u'' = R·J/(nkT). For no
    current at the far end, J = J_end/cos²(θ·s), with s from 0 there to 1 at the fed end and
    θ² = R·J_end·L²/(2nkT). So J_end = J0·cos²θ, and the mean is J_end·tan θ/θ.
    """
    crowding = length_cm * np.sqrt(sheet_ohm * fed_a_cm2 / (2 * SLOPE_V))
    theta = brentq(lambda theta: theta - crowding * np.cos(theta), 0, np.pi / 2)
    return np.sin(theta) * np.cos(theta) / theta, np.cos(theta) ** 2


@pytest.mark.parametrize(("metal_ohm_cm", "bus_bars"), [(3e-6, 2), (3e-5, 2), (3e-5, 1)])
def test_close_fingers_are_one_line_from_the_bus_bar(metal_ohm_cm, bus_bars):
    cell = replace(IDEAL, metal_ohm_cm=metal_ohm_cm, bus_bars=bus_bars, pitch_um=10)
    found = inject(cell, 820, 80)
    limit = 2 * JSC_A_CM2  # half of the cell is shaded
    sheet_ohm = 1 / (5e-4 * 3e-4 / metal_ohm_cm / 10e-4 + 1 / 500)
    mean, end = line(sheet_ohm, 0.7 / bus_bars, limit)
    assert found.current_a == pytest.approx(limit * 0.7 * (0.7 * mean + bus_bars * 0.01), rel=0.003)
    assert found.share.min() == pytest.approx(end, rel=0.01)


@pytest.mark.parametrize("sheet_ohm", [200, 2000])
def test_between_perfect_fingers_the_emitter_is_one_line(sheet_ohm):
    cell = replace(IDEAL, size_mm=70, metal_ohm_cm=1e-13, sheet_ohm_sq=sheet_ohm, pitch_um=205)
    limit = JSC_A_CM2 * 205 / 200
    mean, _ = line(sheet_ohm, 0.01, limit)
    expected_a = limit * 7 * (7 * (200 * mean + 5) / 205 + 0.02)
    assert inject(cell, 820, 80).current_a == pytest.approx(expected_a, rel=0.01)


def test_with_resistors_for_diodes_it_is_a_linear_transmission_line():
    cell = replace(IDEAL, ideality=1e-4, vertical_ohm_cm2=0.01, pitch_um=10)
    # A diode this sharp holds its voltage, so J'' = J·R/r and the mean is tanh(L/λ)/(L/λ).
    decay = 0.35 * np.sqrt(3e-6 / (5e-4 * 3e-4) * 10e-4 / 0.01)
    expected_a = 2 * JSC_A_CM2 * 0.7 * (0.7 * np.tanh(decay) / decay + 0.02)
    assert inject(cell, 820, 80).current_a == pytest.approx(expected_a, rel=0.003)


def test_a_poor_contact_alone_starves_the_lit_area():
    cell = replace(IDEAL, size_mm=70, metal_ohm_cm=1e-13, contact_ohm_cm2=1e-3, sheet_ohm_sq=1)
    limit = JSC_A_CM2 * 50 / 45
    # A finger's contact carries ten times its own area's current, and the bus bar's only its own.
    share = brentq(lambda s: SLOPE_V * np.log(s) + 1e-3 * limit * (10 * s - 1), 1e-6, 1)
    found = inject(replace(cell, pitch_um=50), 820, 80)
    assert found.share.min() == pytest.approx(share, rel=0.003)


@pytest.mark.parametrize(("size_mm", "suns"), [(1, 500), (7, 820), (20, 2000)])
def test_halving_the_mesh_changes_little_and_the_limit_is_just_reached(size_mm, suns):
    coarse, fine = (inject(replace(CELL, size_mm=size_mm), suns, 80, k) for k in (1, 2))
    assert fine.share.size == 4 * coarse.share.size
    assert coarse.current_a == pytest.approx(fine.current_a, rel=0.005)
    assert fine.share.max() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("suns", [500, 1000])
def test_the_current_grows_with_size_and_its_ratio_falls(suns):
    curve = across_sizes(replace(CELL, bus_width_um=100), np.arange(1.0, 11), suns, 80)
    assert np.all(np.diff([point.current_a for point in curve]) > 0)
    assert np.all(np.diff([point.ratio for point in curve]) < 0)


def test_the_bus_bars_widen_above_30_mm2_and_add_their_own_areas_current():
    narrow, wide = across_sizes(CELL, np.array([5.477, 5.478]), 820, 80)
    assert (narrow.bus_width_um, wide.bus_width_um) == (100, 250)
    added_a = wide.limit_a_cm2 * 2 * 0.015 * 0.5478
    assert wide.current_a - narrow.current_a == pytest.approx(added_a, rel=0.01)


def test_the_best_pitch_balances_shade_against_the_emitter_or_the_fingers():
    # w/p + a·p² is least at p = (w/2a)^(1/3), and w/p + b·p at p = (w/b)^(1/2).
    emitter = replace(IDEAL, size_mm=70, metal_ohm_cm=1e-13, finger_width_um=1)
    a = 500 / 12 * JSC_A_CM2 / 2.6
    assert best_pitch_um(emitter, 820) == pytest.approx(1e4 * (1e-4 / 2 / a) ** (1 / 3), rel=0.01)
    b = 20 * 0.35**2 / 3 * JSC_A_CM2 / 2.6
    fingers = replace(IDEAL, sheet_ohm_sq=1e-3)
    assert best_pitch_um(fingers, 820) == pytest.approx(1e4 * (5e-4 / b) ** 0.5, rel=0.01)
