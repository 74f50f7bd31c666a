from rig.results.fit import summarise_fit
from rig.results.options import FitOptions
from rig.web import headlines
from tests.analysis.lives import paper_test
from tests.rig.lab import IMMORTAL, Lab


def test_a_hung_controller_and_an_absent_one_are_not_ok(tmp_path, monkeypatch):
    lab, seen = Lab(tmp_path, bench=IMMORTAL, simulated=False), []

    def look(later_s):
        with monkeypatch.context() as patch:
            patch.setattr("time.time", lambda: lab.clock.utc_s() + later_s)
            status = lab.record.read_status()
            health = status.health.level, status.health.headline
            seen.append((health, headlines.newest_reading(status).value))

    lab.run(at={2.5: lambda: (look(0), look(600))}, for_s=3)
    look(7200)
    assert seen == [
        (("ok", "All is well"), "0 s ago"),
        (("danger", "Go to the bench now: readings have stopped"), "10 min ago"),
        (("attention", "No controller is running"), "2 h ago"),
    ]


def test_bounds_are_rounded_outwards():
    use = {
        "hours_per_day": 8,
        "quantile_h": 63.8 * 2920,
        "quantile_years": 63.8,
        "quantile_lower_h": 46.9 * 2920,
        "quantile_lower_years": 46.9,
        "quantile_interval_h": [41.9 * 2920, 98.1 * 2920],
    }
    fit = summarise_fit(paper_test(), FitOptions())
    fit = fit.model_copy(update={"use": fit.use.model_copy(update=use)})
    assert headlines.life(fit) == (
        "At least 46 years",
        ["With 90 % confidence", "Estimate 64 years, 90 % interval 41 to 99"],
    )
