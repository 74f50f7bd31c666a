"""What the screens say of cycles, segments and heat alone."""

import pytest

from rig.cli.start.preflight_view import wiring_list
from rig.results.history.profile import read_profiles
from rig.results.history.profile_wording import profile_rows
from rig.results.programme_wording import describe_programme, dew_warnings, fit_warnings
from tests.rig.imported import altrig
from tests.rig.lab import Lab
from tests.rig.programmes import CYCLES, DAMP_HEAT, SOURCE, SWEEP, setup_of
from tests.rig.report.pages import text_of
from tests.rig.web.conftest import _serving

HOUR_S = 3600


@pytest.fixture(scope="module")
def cycled(tmp_path_factory):
    """The chamber cannot keep up with the plan's 2.5 °C/min, and A02 shorts in the second cycle."""
    simulation = 'never_fail = "A01-A03"\nramp_c_per_min = 2'
    setup = setup_of(CYCLES.replace("cycles = 3", "cycles = 2"), simulation=simulation)
    lab = Lab(tmp_path_factory.mktemp("cycled"), setup=setup)
    lab.run({3.5 * HOUR_S: lab.world.cells["A02"].short}, 100 * HOUR_S, tick_s=120)
    return lab


def profile_of(lab):
    with lab.record.snapshot() as record:
        (profile,) = read_profiles(record)
    return profile


def test_the_profile_is_the_records_and_not_the_plans(cycled):
    profile = profile_of(cycled)
    had = profile.cycling
    assert (had.counted, had.uncounted) == ((1, 2), (1, 1))
    assert had.cooling_k_h == pytest.approx((120, 120), rel=0.08)
    assert had.heating_k_h == pytest.approx((120, 120), rel=0.08)
    assert -40.5 < had.coldest_c[0] <= had.coldest_c[1] < -38
    for dwell_h in (*had.cold_dwell_h, *had.hot_dwell_h):
        assert 10 <= round(60 * dwell_h, 6) < 20
    under_current_h = cycled.world.truth()["cells"]["A01"]["stress_h"]
    assert profile.flowing_h[1] == pytest.approx(under_current_h, abs=0.1)


def test_every_screen_gives_the_cycles_of_the_group_and_of_a_cell_that_had_fewer(cycled, tmp_path):
    (group,) = cycled.record.status()["groups"]
    assert (group["cycles"], group["cell_cycles"]) == (2, {"A01": 2, "A02": 1, "A03": 2})
    with _serving(cycled.folder.path) as client:
        overview = text_of(client.get("/").text)
    assert "-40 to 85 °C junction, planned · 2 cycles" in overview
    status = " ".join(altrig("status", cycled.folder.path).split())
    assert "A finished 2 -40 to 85" in status
    for text in (overview, status):
        assert "1 cycle counted for A02" in text
    altrig("report", cycled.folder.path, "--out", tmp_path / "report.html")
    report = text_of((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "Cycles counted 2 1 to 2 Cycles begun and not counted – 1 " in report
    assert "A -40 2.5 10 min – none A 80 2.5 – – 1 A 85 2.5 10 min – none" in report
    assert "Current of group A" in report


def test_a_current_that_goes_on_and_off_is_given_its_share_of_the_hours(tmp_path):
    group = """forward_voltage_v = 2.5
segments = [
  { temperature_c = 40, current_a = 0.5, dwell = "15 min" },
  { temperature_c = 40, dwell = "45 min" },
]
repeat = 2
end_after = "2 h"
"""
    lab = Lab(tmp_path, setup=setup_of(group, tables="", wiring=SOURCE))
    lab.run(for_s=100 * HOUR_S, tick_s=120)
    profile = profile_of(lab)
    assert profile.flowing_h == pytest.approx((0.5, 0.5), abs=0.01)
    rows = {row.what: row[1:] for row in profile_rows(profile)}
    assert rows["Current"] == ("0.5 A for part of each round", "0.50 A while it flowed")


def test_check_lists_the_segments_and_warns_of_dew_that_nothing_guards():
    dry = setup_of(CYCLES).programme
    assert describe_programme(dry) == [
        "A: 3 cells in thermal cycles; swept at 25 °C every 2 cycles;"
        " until all have failed or 3 cycles",
        "  segment 1: -40 °C, reached at 2.5 °C/min, held for 10 min, no current",
        # 3.3 K/W x 1 A x 2.8 V under the junction
        "  segment 2: 80 °C (chamber 70.8 °C), reached at 2.5 °C/min, not held, 1 A",
        "  segment 3: 85 °C, reached at 2.5 °C/min, held for 10 min, no current",
    ]
    (warning,) = dew_warnings(dry)
    assert "group A goes to -40 °C" in warning
    assert not dew_warnings(setup_of(CYCLES, SWEEP + "[measurement]\nhumidity_pct = 30").programme)


def test_a_bench_that_is_only_a_chamber_is_said_to_have_no_more():
    programme = setup_of(DAMP_HEAT, tables="", wiring="").programme
    (line,) = describe_programme(programme)
    assert "no current; inspected by a person at 25 °C and 45 % RH every 2 h" in line
    assert wiring_list(programme)[0].split() == ["slot", "chamber", "thermocouple"]


def test_a_plan_that_can_give_no_fit_is_warned_of():
    damp = '{ temperature_c = 85, dwell = "1 h", humidity_pct = %d }'
    group = f"current_a = 0\nforward_voltage_v = 2.5\nsegments = [{damp % 85}, {damp % 20}]"
    (warning,) = fit_warnings(setup_of(group).programme)
    assert "no fit of life, as the segments change the humidity" in warning
    assert not fit_warnings(setup_of(CYCLES).programme)
