import pytest

from rig.alerts.cursors import Cursor
from rig.alerts.messages import MAX_BODY, digest, doubts_within
from rig.alerts.target import target_news
from tests.rig import outside
from tests.rig.alerts.test_sender import Post
from tests.rig.lab import Lab

server = outside.server
TARGET_YEARS = 1e-9
# Five failures at 154 and 160 °C support no bound at 80 °C.
NEAR_THE_TEST = {"temperature_c = 80": "temperature_c = 150"}
UNTOLD = Cursor(0, 0.0)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    plan = NEAR_THE_TEST | {"[use]": f"[use]\ntarget_years = {TARGET_YEARS}"}
    lab = Lab(tmp_path_factory.mktemp("run"), plan)
    assert target_news(lab.folder, UNTOLD) is None  # there is no bound yet
    lab.run()
    return lab


def test_it_is_told_once_through_an_outage_and_restarts(server, lab):
    server.status = 503
    Post(lab).wait(10)
    assert (server.tries, server.messages) == (1, [])
    server.status = 200
    for _ in range(2):
        Post(lab).wait(900, tick_s=100)
    (message,) = server.messages
    assert "target shown" in message["title"]
    assert "at least" in message["message"]


def test_the_doubts_follow_the_bound_as_far_as_there_is_room(lab):
    fit = lab.record.read_status().fit
    for body in (target_news(lab.folder, UNTOLD).body, digest(lab.folder)[1]):
        assert f"Warning: {fit.bound.doubts[0]}" in body and len(body) <= MAX_BODY
        assert "years: shown" in body
    many = fit.model_copy(update={"bound": fit.bound.model_copy(update={"doubts": ["x" * 90] * 9})})
    *shown, rest = doubts_within(many, 400)
    assert shown == [f"Warning: {'x' * 90}"] * 3 and "bound: 6." in rest


def test_a_higher_target_is_news_again(lab):
    news = target_news(lab.folder, UNTOLD._replace(target_years=TARGET_YEARS / 2))
    assert news.told.target_years == TARGET_YEARS


def test_a_bound_under_the_target_is_no_news_unless_it_was_told_as_shown(tmp_path):
    lab = Lab(tmp_path, NEAR_THE_TEST | {"[use]": "[use]\ntarget_years = 25"})
    lab.run()
    assert 0 < lab.record.status()["fit"]["bound"]["lower_years"] < 25
    assert target_news(lab.folder, UNTOLD) is None
    news = target_news(lab.folder, UNTOLD._replace(target_years=25))
    assert "target no longer shown" in news.title
    assert target_news(lab.folder, news.told) is None


def test_a_bound_without_an_estimate_is_no_news(tmp_path):
    plan = {"[use]": f"[use]\ntarget_years = {TARGET_YEARS}"}
    lab = Lab(tmp_path, plan, {'never_fail = ["A04", "B04"]': 'never_fail = "B01-B04"'})
    lab.run(for_s=18)
    fit = lab.record.status()["fit"]
    assert fit["status"] == "not-estimable"
    assert fit["bound"]["lower_years"] > TARGET_YEARS
    assert target_news(lab.folder, UNTOLD) is None
