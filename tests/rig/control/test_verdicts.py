import pytest

from drivers.roles import SourceReading, SweepPoint
from rig.control.units.verdicts import Voltages, judge_output, judge_sweep
from tests.rig.lab import smoke_setup

PROGRAMME = smoke_setup().programme
GROUP = PROGRAMME.groups[0]
CURRENTS_A = (1e-5, 1e-3, 1e-2, 0.1, 3.2)
# A triple-junction cell at 130 °C, sound and with a resistor across it.
SOUND_V = (0.752, 1.590, 1.882, 2.140, 2.570)
BASELINE = Voltages(top_v=2.570, probe_v=1.590)


def curve(volts):
    return [SweepPoint(v, a, False) for v, a in zip(volts, CURRENTS_A, strict=True)]


@pytest.mark.parametrize(
    ("volts", "verdict"),
    [
        (SOUND_V, "good"),
        ((0.010, 0.971, 1.857, 2.138, 2.570), "good"),  # 1000 ohm
        ((0.001, 0.100, 0.997, 2.114, 2.569), "shunt"),  # 100 ohm
        ((0.000, 0.001, 0.010, 0.102, 2.429), "shunt"),  # 1 ohm
        ([0.12 * a for a in CURRENTS_A], "short"),
        ((*SOUND_V[:-1], None), "invalid"),
        ((None, None, *SOUND_V[2:]), "invalid"),
        ((None,) * 5, "invalid"),
    ],
)
def test_a_sweep_against_its_baseline(volts, verdict):
    assert judge_sweep(curve(volts), PROGRAMME, GROUP, BASELINE, 4.0).verdict == verdict


def test_a_sweep_held_at_its_limit_is_open_and_an_empty_one_says_nothing():
    assert (
        judge_sweep([SweepPoint(4.0, 1e-9, True)] * 5, PROGRAMME, GROUP, BASELINE, 4.0).verdict
        == "open"
    )
    assert judge_sweep([], PROGRAMME, GROUP, BASELINE, 4.0).verdict == "invalid"


@pytest.mark.parametrize(
    ("reading", "verdict"),
    [
        (SourceReading(2.7, 3.199, False, None), "good"),
        (SourceReading(0.55, 3.199, False, None), "short"),
        (SourceReading(4.0, 0.0, True, None), "open"),
        (SourceReading(0.0, 0.0, False, None), "invalid"),  # off reads like a short, but is none
        (SourceReading(0.0, 0.0, False, "watchdog"), "invalid"),
        (SourceReading(None, 3.2, False, None), "invalid"),
    ],
)
def test_a_poll(reading, verdict):
    assert judge_output(reading, PROGRAMME.criterion.sudden, 3.2, 2.7, 2.57).verdict == verdict
