import json
import math
import re
from datetime import datetime

import pytest
from typer.testing import CliRunner

from rig.cli.main import app
from rig.errors import Refused
from rig.plan.presets import write_preset
from rig.results.forecast import summary as forecast
from tests.rig.lab import IMMORTAL, Lab

NO_GUESS = {
    "[guess]": "#",
    "activation_energy_ev =": "#",
    "shape =": "#",
    'life = "10 s"': "#",
    "temperature_c = 160": "#",
}


@pytest.fixture(autouse=True)
def few_refits(monkeypatch):
    monkeypatch.setattr(forecast, "REFITS", 50)


@pytest.fixture
def plan(tmp_path):
    write_preset("cpv-life", tmp_path)
    return tmp_path


def altrig(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def ask(*words):
    return json.loads(altrig("forecast", *words, "--json"))


def seconds(stamp):
    return datetime.fromisoformat(stamp).timestamp()


def test_a_plan_gives_the_closed_form_and_the_same_answer_twice(plan):
    answer = ask(plan, "--life", "50 h", "--target-years", 30)
    hot = answer["groups"][0]
    median_h = 50 * (math.log(2) / 15) ** (1 / 2.79) / hot["stress_share"]
    assert hot["next_failure"]["in_h"] == pytest.approx(median_h, rel=0.03)
    waited_s = seconds(hot["next_failure"]["at"]) - seconds(answer["as_of"])
    assert waited_s == pytest.approx(median_h * 3600, rel=0.03)
    assert answer["basis"] == "guess"
    # The true 5 % life is then 127 years, which a 90 % bound is under nine times in ten.
    assert 70 < answer["bound"]["lower_years"] < 127
    assert answer["bound"]["chance_clears_target"] == 1
    assert ask(plan, "--life", "50 h", "--target-years", 30)["bound"] == answer["bound"]


def test_soon_after_the_start_there_will_be_no_estimate(plan):
    by = forecast.stamp(seconds(ask(plan)["as_of"]) + 600)
    bound = ask(plan, "--until", by)["bound"]
    assert (bound["by"], bound["chance_estimable"], bound["lower_years"]) == (by, 0, None)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--until", "01/03/2027"], "--until: '01/03/2027' is not a date"),
        (["--until", "2001-01-01"], "must be in the 100 years after"),
        (["--ea", "nan"], "--ea: should be a finite"),
        (["--life", "25"], "--life: '25' is not a duration"),
        (["--target-years", "0"], "--target-years: must be above 0"),
    ],
)
def test_bad_flags_are_named(plan, flags, cause):
    with pytest.raises(Refused, match=cause):
        ask(plan, *flags)


def test_check_shows_dates_and_warns_of_a_coarse_cycle(plan):
    shown = altrig("check", plan, "--offline")
    assert "next failure" in shown
    assert "% of the time (estimated)" in shown
    assert "coarse" not in shown
    file = plan / "plan.toml"
    file.write_text(file.read_text("utf-8").replace('"2 h"', '"24 h"'), "utf-8")
    assert "group A's cycle of 24 h is too coarse" in altrig("check", plan, "--offline")


def test_a_run_goes_from_its_guess_to_its_data_to_its_end(tmp_path):
    lab = Lab(tmp_path, {'end_after = "20 s"': 'end_after = "30 s"'})
    lab.run(for_s=4)
    early = ask(tmp_path)
    assert early["basis"] == "guess-and-data"
    assert "rests on the guess" in altrig("forecast", tmp_path)
    assert early["groups"][0]["note"] == "interrupted: the dates hold if it resumes now"
    lab.run(for_s=22)
    assert ask(tmp_path)["basis"] == "data"
    lab.run()
    over = ask(tmp_path)
    assert (over["basis"], over["end"], over["bound"]) == (None, None, None)
    assert over["groups"][0]["note"] == "finished"


def test_with_no_guess_only_the_planned_end_is_given_and_it_comes_true(tmp_path):
    lab, seen = Lab(tmp_path, NO_GUESS, IMMORTAL), []
    lab.run({12: lambda: seen.append(forecast.forecast_dates(lab.folder))})
    (dates,) = seen
    assert dates.reason == "no unit has failed, and the plan has no [guess]"
    assert dates.next_failure is None
    assert dates.groups[0].stress_share_measured
    ended_s = lab.record.query("SELECT max(utc_s) AS s FROM sweep_log")[0]["s"]
    assert seconds(dates.planned_end) == pytest.approx(ended_s, abs=2)
    with pytest.raises(Refused, match="--shape: is needed too"):
        ask(tmp_path, "--ea", 1)


def test_a_second_mode_in_the_record_is_a_doubt_and_ends_the_forecast_of_the_bound(tmp_path):
    lab = Lab(tmp_path, {'end_after = "20 s"': 'end_after = "40 s"'})
    lab.bench.inject("open", "A02", lab.clock.now_s() + 4)
    lab.run(for_s=26)
    assert ask(tmp_path)["bound"]["chance_of_bound"] > 0.9
    altrig("rule", tmp_path, "A02", "failed", "--reason", "its wire has lifted")
    fit = json.loads(altrig("status", tmp_path, "--json"))["fit"]
    assert (list(fit["modes"]), fit["modes"]["open"]["failures"]) == (["short", "open"], 1)
    assert "'open' was seen once" in fit["bound"]["doubts"][-1]
    assert ask(tmp_path)["bound"] is None
    assert "several modes" in altrig("forecast", tmp_path)


def test_a_lognormal_plan_is_told_that_its_forecast_is_of_weibull_lives(plan):
    assert "forecast with Weibull lives" not in altrig("check", plan, "--offline")
    file = plan / "plan.toml"
    text = file.read_text(encoding="utf-8")
    file.write_text(re.sub(r"\[use\].*", '[use]\ndistribution = "lognormal"', text), "utf-8")
    assert "forecast with Weibull lives" in altrig("check", plan, "--offline")
