from rig.results.fitting.fit import summarise_fit
from rig.results.fitting.options import FitOptions
from rig.web.pages import headlines
from tests.analysis.lives import lives, paper_test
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


def test_the_card_has_the_bound_rounded_down_and_no_interval():
    fit = summarise_fit(paper_test(), FitOptions())
    ends = {"lower_h": 46.9 * 2920, "lower_years": 46.9, "estimate_h": 63.8 * 2920}
    fit = fit.model_copy(update={"bound": fit.bound.model_copy(update=ends)})
    assert headlines.life(fit) == (
        "At least 46 years",
        ["With 90 % confidence", "Estimate 64 years"],
    )


def test_the_card_quotes_nothing_from_two_failures():
    two = lives({160: "30, 31+ x9", 130: "20, 31+ x9"})
    value, (why,) = headlines.life(summarise_fit(two, FitOptions()))
    assert value == "Too early to say" and "It takes more failures" in why


def test_no_bound_is_still_to_come_of_a_test_that_has_ended():
    fit = summarise_fit(lives({160: "10, 20, 25, 30, 35, 40"}), FitOptions())
    said = [headlines.life(fit, state).value for state in ("running", "finished", "stopped")]
    assert said == ["No bound yet", "No bound", "No bound"]
