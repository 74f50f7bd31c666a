"""The slope and the meter's offset at 0 V. The samples' true values are those of index.json."""

import re

import numpy as np
import pytest

from analysis.iv.dark_iv import examine
from rig.errors import Refused
from rig.results.iv.curve import summarise_curve
from tests.analysis.iv.test_dark_iv import KT_V, one_diode, true_slope_ohm
from tests.rig.cli.test_iv import ask, saved
from tests.rig.lab import Lab

# No point is at 0 V itself.
VOLTS = np.linspace(-0.105, 0.9, 101)
AMPS = one_diode(VOLTS, 1e-11, 1.4 * KT_V, 200, 1e9)
NOISY_A = np.random.default_rng(5).normal(AMPS, 3e-8)


def offset_a(found):
    return float(re.search(r"Subtracted .* offset, (\S+) A ", found["reading"][-1])[1])


def test_the_slope_of_the_leaky_sample(reference_data):
    found = ask(reference_data / "cases/iv-slope-leaky-diode.csv")
    assert found["shunt_at_zero_ohm"] == pytest.approx(18_106, rel=0.01)
    assert found["warnings"] == []


def test_the_slope_of_another_leaky_diode(tmp_path):
    volts, diode = np.linspace(-2, 3, 251), (3e-7, 1.8 * KT_V, 120, 1e6)
    found = ask(saved(tmp_path, "V,I (A)", volts, one_diode(volts, *diode)))
    assert found["shunt_at_zero_ohm"] == pytest.approx(true_slope_ohm(*diode), rel=0.01)


def test_the_sample_with_an_offset_is_fitted_once_it_is_known_to_be_dark(reference_data):
    path = reference_data / "cases/iv-offset-photodiode.csv"
    found = ask(path)
    assert found["verdict"] == "illuminated"
    assert re.search("light.*zero offset.*--dark", found["reason"])
    found = ask(path, "--dark")
    assert offset_a(found) == pytest.approx(-1.6e-7, rel=0.05)
    assert (found["n1"], found["rs_ohm"]) == pytest.approx((1, 4900), rel=0.05)
    assert 0.5e-13 < found["i01_a"] < 2e-13
    assert [found[key] for key in ("rsh_ohm", "shunt_at_zero_ohm", "n2")] == [None] * 3
    assert found["warnings"] == []


@pytest.mark.parametrize("true_a", [-3e-6, 3e-6])
def test_an_offset_of_either_sign_is_subtracted(tmp_path, true_a):
    found = ask(saved(tmp_path, "V,I (A)", VOLTS, NOISY_A + true_a), "--dark")
    assert offset_a(found) == pytest.approx(true_a, rel=0.02)
    assert (found["n1"], found["rs_ohm"]) == pytest.approx((1.4, 200), rel=0.02)
    assert (found["rsh_ohm"], found["n2"], found["warnings"]) == (None, None, [])


def test_a_forward_offset_is_named_and_is_not_taken_for_a_shunt(tmp_path):
    found = ask(saved(tmp_path, "V,I (A)", VOLTS, NOISY_A + 3e-6))
    assert (found["verdict"], found["shunt_at_zero_ohm"], found["rsh_ohm"]) == ("ok", None, None)
    assert re.search("zero offset.*--dark", found["warnings"][0])


def test_a_sweep_that_starts_far_from_zero_has_no_offset_to_find(tmp_path):
    high = VOLTS > 0.4
    found = ask(saved(tmp_path, "V,I (A)", VOLTS[high], AMPS[high]), "--dark")
    assert "No offset could be found" in found["warnings"][0]
    assert found["n1"] == pytest.approx(1.4, rel=0.01)


def test_a_lit_curve_that_is_called_dark_gets_a_warning(tmp_path):
    found = ask(saved(tmp_path, "V,I (A)", VOLTS, NOISY_A - 4e-4), "--dark")
    assert "LIGHT" in found["warnings"][0]


def test_a_run_neither_takes_the_flag_nor_offers_it(tmp_path):
    reason = summarise_curve(examine(VOLTS, AMPS - 4e-4), None, None).reason
    assert "zero offset" in reason
    assert "dark" not in reason
    Lab(tmp_path)
    with pytest.raises(Refused, match="--dark is only for a file"):
        ask(tmp_path, "--dark")
