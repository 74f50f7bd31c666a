import numpy as np
import pytest

from analysis.cell.junction_temperature import Thermometer, Unsupported, voltage_at_cut

HOT_V, DROP_V = 2.3, 0.07


def lump(lag_s):
    return lambda t: 1 - np.exp(-t / lag_s)


def cut_of(share_cooled, period_s=0.002, cut_s=0.0005, noise_v=2e-5, tick_s=1e-6):
    stamps_s = period_s * np.arange(31)
    noise = np.random.default_rng(1).normal(0, noise_v, 30)
    volts = HOT_V + DROP_V * share_cooled(stamps_s[1:] - cut_s) + noise
    return voltage_at_cut(list(np.round((7 + stamps_s) / tick_s) * tick_s), list(volts), 0.001)


@pytest.mark.parametrize("cut_s", [0.0001, 0.0005, 0.0009])
@pytest.mark.parametrize("noise_v", [2e-5, 3e-4])
@pytest.mark.parametrize("law", [lump(0.01), lump(0.03), lambda t: np.sqrt(t / 0.1)])
def test_the_error_covers_the_true_voltage(law, noise_v, cut_s):
    cut = cut_of(law, cut_s=cut_s, noise_v=noise_v)
    assert abs(cut.voltage_v - HOT_V) <= cut.error_v < 0.15 * DROP_V
    assert cut.delay_s == pytest.approx(0.002)


def test_stamps_in_whole_milliseconds_do_as_well():
    fine, coarse = (cut_of(lump(0.02), 0.0022, tick_s=tick_s) for tick_s in (1e-6, 1e-3))
    assert coarse.voltage_v == pytest.approx(fine.voltage_v, abs=1e-4)


@pytest.mark.parametrize(
    ("lag_s", "period_s", "cause"),
    [(0.02, 0.02, "takes 20.0 ms"), (0.003, 0.002, "too much"), (0.0002, 0.002, "by only")],
)
def test_cooling_that_was_missed_is_not_guessed(lag_s, period_s, cause):
    with pytest.raises(Unsupported, match=cause):
        cut_of(lump(lag_s), period_s)


def test_a_thermometer_reads_only_near_its_curve():
    thermometer = Thermometer([30, 50, 70], [2.6, 2.5, 2.4])
    assert thermometer.temperature_c(2.45) == pytest.approx(60)
    with pytest.raises(Unsupported, match="reached about 90"):
        thermometer.temperature_c(2.3)


@pytest.mark.parametrize("volts", [[0.1, 0.1, 0.1], [2.6, 2.52, 2.4]])
def test_a_resistor_or_a_bent_curve_is_no_thermometer(volts):
    with pytest.raises(Unsupported):
        Thermometer([30, 50, 70], volts)
