import numpy as np
import pytest

from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.report.figures.life.fitted import Fitted
from rig.report.figures.life.narrowing import narrowing_figure
from rig.results.fitting.options import FitOptions
from rig.results.history import series as history
from rig.results.history.event_log import outage_events
from rig.results.history.fits import fit_history
from rig.results.history.lines import COLUMNS
from rig.store.climates import add_climate
from rig.store.events import add_event
from rig.store.tables import climates
from rig.store.writer import Store
from tests.rig.lab import Lab


def test_months_of_readings_are_thinned_with_their_spikes_and_a_zoom_shows_all(tmp_path):
    lab, minutes = Lab(tmp_path), np.arange(30_000)
    air_c = 100 + 0.1 * np.sin(minutes)
    air_c[[12_345, 23_456]] = 140, 60
    rows = [(60.0 * m, "A", None if m == 12_346 else c, 100) for m, c in enumerate(air_c.tolist())]
    with Store(lab.folder.database, lab.clock.utc_s, False) as store, store.transaction() as record:
        record.add_tuples(climates, ("utc_s", "group_name", "air_c", "set_point_c"), rows)
    air, set_point = history.chamber_history(lab.record, "A")
    assert len(air.x) <= 2 * COLUMNS + 2
    assert (air.y.max(), air.y.min(), set(set_point.y)) == (140, 60, {100})
    assert air.x[air.y.argmax()] == pytest.approx(12_345 / 60, abs=1)
    zoomed, _ = history.chamber_history(lab.record, "A", (390.5, 391.5))
    assert zoomed.y.tolist() == air_c[390 * 60 : 392 * 60].tolist()
    days, _ = history.chamber_history(lab.record, "A", (150, 250))
    assert (len(days.x) <= 2 * COLUMNS + 2, days.y.max()) == (True, 140)
    assert len(history.chamber_history(lab.record, "B")[0].x) == 0


def test_a_gas_has_a_history_only_where_it_is_read(tmp_path):
    lab = Lab(tmp_path)
    rows = [(60.0 * m, "A", 3.0 if m == 20_000 else 0.1) for m in range(30_000)]
    with Store(lab.folder.database, lab.clock.utc_s, False) as store, store.transaction() as record:
        record.add_tuples(climates, ("utc_s", "group_name", "oxygen_pct"), rows)
    assert [history.gases_of(lab.record, name) for name in "AB"] == [["oxygen"], []]
    assert set(history.gas_history(lab.record, "A", "oxygen").y) == {0.1, 3.0}


def test_the_history_of_the_fit_counts_each_failure_and_ends_in_the_present_fit(tmp_path):
    lab, options = Lab(tmp_path), FitOptions()
    lab.run()
    moments, fit = fit_history(lab.record, options), lab.record.status()["fit"]
    assert [m.failures for m in moments] == [*range(1, fit["failures"] + 1), fit["failures"]]
    assert moments[0].years is None
    assert moments[-1].years == pytest.approx(fit["use"]["quantile_years"])
    lives = lab.record.lives().lives
    assert not narrowing_figure(lab.record, Fitted.of(lives, options)).data  # it is too early
    drawn = narrowing_figure(lab.record, Fitted.of(lives, FitOptions(use_c=155)))
    (estimate, _, lower), (bottom, top) = drawn.data, np.power(10, drawn.layout.yaxis.range)
    assert bottom < min(lower.y) < estimate.y[-1] < top
    polls = lab.record.query("SELECT voltage_v FROM readings WHERE cell = 'A01'")
    assert history.voltage_history(lab.record, "A01").y.tolist() == [p["voltage_v"] for p in polls]


def test_gaps_outlive_the_thinning_of_six_months_and_a_slow_poll_makes_none(tmp_path):
    lab = Lab(tmp_path, setup=parse_setup(*read_preset("cpv-life")))  # C is polled every 10 min
    began_s = lab.clock.utc_s()
    minutes = np.arange(0, 183 * 1440, 10)
    silent, blind = (100_000, 100_300), (200_040, 200_160)
    rows = [
        (began_s + 60.0 * m, "C", None if blind[0] < m < blind[1] else 91.3 + m % 7 / 100, 91.3)
        for m in minutes.tolist()
        if not silent[0] < m < silent[1]
    ]
    with Store(lab.folder.database, lab.clock.utc_s, False) as store, store.transaction() as record:
        record.add_tuples(climates, ("utc_s", "group_name", "air_c", "set_point_c"), rows)
    air, set_point = history.chamber_history(lab.record, "C")
    for line, gaps in ((air, [silent, blind]), (set_point, [silent])):
        at = np.flatnonzero(np.isnan(line.y))
        beside_h = np.column_stack([line.x[at - 1], line.x[at + 1]])
        for found_h in (beside_h, line.unread[:, :2]):
            assert 60 * found_h - began_s / 60 == pytest.approx(np.array(gaps), abs=1e-3)
        assert len(line.x) <= 2 * COLUMNS + 8


def test_outages_are_told_apart_and_starts_that_read_nothing_make_one(tmp_path):
    lab = Lab(tmp_path)
    runs, makes_safe = "altrig 1 runs the test", "altrig 1 makes the bench safe"
    story = [
        *((0, "start", runs), (100, None, None)),
        *((4000, "start", runs), (4030, "start", runs), (4060, "start", makes_safe)),
        *((4061, None, None), (9000, "start", runs), (9100, None, None), (9101, "end", "warning")),
        *(
            (9500, "start", runs),
            (9600, None, None),
            (50, "start", runs),
            (50, "clock", "set back"),
        ),
        *((60, None, None), (70, "end", "info"), (20_000, "start", makes_safe)),
    ]
    with Store(lab.folder.database, lab.clock.utc_s, False) as store, store.transaction() as record:
        for at_s, kind, words in story:
            record.utc_s = 1.8e9 + at_s
            if kind:
                add_event(record, words if kind == "end" else "info", kind, words)
            else:
                add_climate(record, "A", 25.0, 25.0, None, None)
    with lab.record.snapshot() as record:
        assert [event.message.partition(", from")[0] for event in outage_events(record)] == [
            "the controller died, and nothing was read for 66 min",
            "no controller ran, and nothing was read for 82.32 min",
            "no controller ran, and nothing was read for 6.65 min",
            "the controller died, and nothing was read for a time that is not known,"
            " as the computer's clock was set back",
        ]
