"""The paper's cases, recomputed with k = 8.617333262e-5 eV/K."""

from math import comb

import pytest

from analysis.planning.qualification import Trial, fraction_upper


def trial(delta_c=25, energies_ev=(0.9, 1.6), use_h=45_625):
    return Trial(80 + delta_c, 80, use_h, 0.1, energies_ev, (1, 5))


@pytest.mark.parametrize(
    ("delta_c", "hours", "years"),
    [
        (15, 5356.4, [9.79, 15.65, 25]),
        (25, 1411.4, [5.46, 11.69, 25]),
        (35, 398.4, [3.14, 8.86, 25]),
    ],
)
def test_the_length_and_the_years_that_it_stands_for(delta_c, hours, years):
    test = trial(delta_c)
    assert test.length_h == pytest.approx(hours, abs=0.05)
    shown = [25 * test.share_of_use(test.length_h, ev) for ev in (0.9, 1.25, 1.6)]
    assert shown == pytest.approx(years, abs=0.005)


def test_a_known_energy():
    known = trial(60, (1.25, 1.25))
    assert known.acceleration(1.25) == pytest.approx(389.6, abs=0.05)
    assert known.length_h == pytest.approx(117.1, abs=0.05)
    assert trial(60, (1.25, 1.25), 25 * 8760).length_h == pytest.approx(562, abs=0.5)
    assert [known.verdict(known.length_h, 100, n) for n in (10, 11)] == ["pass", "fail"]


def test_the_corners_and_the_verdicts_between_them():
    percents = sorted(100 * corner.fraction for corner in trial().corners(1414))
    assert percents[0] == pytest.approx(0.0053, abs=5e-5)
    assert percents[1:] == pytest.approx([2.28, 10.02, 10.09], abs=0.005)
    verdicts = [trial().verdict(1414, 100, n) for n in (0, 1, 10, 11)]
    assert verdicts == ["pass", "uncertain", "uncertain", "fail"]
    assert trial(300).verdict(1e7, 100, 100) == "fail"


def binomial(most, cells, chance):
    return sum(comb(cells, n) * chance**n * (1 - chance) ** (cells - n) for n in range(most + 1))


def test_the_bound_and_the_risks_are_binomial():
    assert fraction_upper(100, 0, 0.9) == pytest.approx(1 - 0.1**0.01)
    assert binomial(3, 100, fraction_upper(100, 3, 0.9)) == pytest.approx(0.1)
    risks = trial().risks(1414, 100, 0.5)
    assert risks.bad_lot_passes == pytest.approx(0.97, abs=0.005)
    assert risks.marginal_lot_fails == pytest.approx(1 - binomial(10, 100, 0.1009), abs=0.002)
