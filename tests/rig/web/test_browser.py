"""Chromium goes through the pages while a simulated test runs."""

import os
import shutil
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from rig.report.run_report import write_run_report
from rig.web.figures import CELL
from tests.rig.lab import IMMORTAL, Lab

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
OF_A_CELL = len(CELL.keys() - {"power", "leakage"})  # those are for other kinds of test
expect.set_options(timeout=60_000)


@pytest.fixture
def page():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        page = browser.new_page(timezone_id="Asia/Tokyo", locale="ja-JP")  # 9 h ahead of UTC
        yield page
        browser.close()


def refresh(page, until):
    """Skip the page's waits, which grow when the computer is busy."""
    for _ in range(600):
        if until():
            return
        page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
        page.wait_for_timeout(100)
    pytest.fail("the page did not update")


def follow(page, link, figures=0):
    page.get_by_role("link", name=link, exact=True).first.click()
    page.wait_for_load_state()
    expect(page.locator(".js-plotly-plot")).to_have_count(figures)
    expect(page.locator("figure [role=status]:visible, img")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def x_range_of(plot):
    """To the millisecond, as a link keeps it."""
    ends = plot.evaluate("plot => plot.layout.xaxis.range")
    return [datetime.fromisoformat(end[:23]) for end in ends]


def zoom(page, plot):
    area = plot.locator(".nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)
    with page.expect_response(lambda response: "from_at=" in response.url and response.ok):
        page.mouse.up()


def test_every_page_during_a_run(page, serving, finished, markup, tmp_path):
    lab = Lab(tmp_path / "live", {"Smoke test": "Live"})
    complaints, requests, zoomed = [], [], []
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    banner, plot = page.locator(".banner strong").first, page.locator(".plot").first

    def x_range():
        return x_range_of(plot)

    def before_any_failure():
        page.goto(url)
        expect(page.locator("h3")).to_have_text(["Live", markup])
        follow(page, "Live")
        expect(banner).to_have_text("All is well")
        expect(page.locator(".map .ok")).to_have_count(8)
        follow(page, "A01", figures=OF_A_CELL)
        follow(page, "Reliability", figures=5)
        follow(page, "Events")
        follow(page, "Chambers", figures=2)
        whole = x_range()
        zoom(page, plot)
        zoomed.extend(x_range())
        assert zoomed != whole

    with serving(lab.folder.path, finished.folder.path) as client:
        url = str(client.base_url)
        lab.run(at={1.5: before_any_failure}, for_s=10)

        with page.expect_response(lambda response: "from_at=" in response.url):
            refresh(page, lambda: banner.inner_text() == "No controller is running")
        page.wait_for_timeout(300)  # for the answer to be drawn
        assert x_range() == zoomed

        page.set_viewport_size({"width": 360, "height": 740})
        follow(page, "Lab")
        follow(page, markup)
        follow(page, f"× {markup}", figures=OF_A_CELL)
        expect(page.locator("#verdict")).to_contain_text("Failed between")
        expect(page.locator("#history")).to_contain_text(markup)
        follow(page, "Reliability", figures=5)
        expect(page.locator("#fit .value")).to_have_text("Too early to say")
        page.get_by_label("Use temperature").fill("155")
        page.get_by_label("Hours a day").fill("4")
        page.get_by_label("Failed fraction").fill("10")
        page.get_by_role("button", name="Apply").click()
        expect(page.locator("#fit h2")).to_have_text("10 % life at 155 °C and 4 h a day")
        expect(page.locator(".xtitle").nth(2)).to_contain_text("4 h a day")
        follow(page, "Events")
        assert complaints == []
        assert [each for each in requests if not each.startswith(url)] == []

    refresh(page, page.locator("#offline").is_visible)


def test_a_refresh_keeps_what_a_person_is_doing(page, serving, tmp_path):
    lab = Lab(tmp_path / "live", bench=IMMORTAL)
    lab.run(at={1: lab.order("note", text="First words")}, for_s=2)
    form = '<details id="more"><summary>More</summary><input name="why"></details>'

    def with_a_form(route):
        answer = route.fetch()
        start = '<div id="overview" data-live>'
        route.fulfill(response=answer, body=answer.text().replace(start, start + form))

    def change(words):
        lab.run(at={0.5: lab.order("note", text=words)}, for_s=1)

    with serving(lab.folder.path) as client:
        page.route("**/runs/live", with_a_form)
        page.goto(f"{client.base_url}/runs/live")
        page.get_by_text("More", exact=True).click()
        page.locator("#more input").fill("Half a")
        cell = page.get_by_role("link", name="A02", exact=True)
        cell.focus()
        page.locator(".groups .muted").first.evaluate(
            "p => getSelection().setBaseAndExtent(p.firstChild, 0, p.firstChild, 3)"
        )
        cell.focus()
        change("Second words")
        refresh(page, page.get_by_text("Second words").is_visible)
        expect(cell).to_be_focused()
        expect(page.locator("#more input")).to_have_value("Half a")
        expect(page.locator("#more input")).to_be_visible()
        assert page.evaluate("String(getSelection())") == "160"

        # The banner grows, which would move the link from under the pointer.
        lab.run(at={0.5: lab.order("pause", group="B")}, for_s=1)
        cell.hover()
        page.mouse.down()
        with page.expect_response("**/runs/live"):
            page.evaluate("document.dispatchEvent(new Event('refresh'))")
        page.wait_for_timeout(100)
        with page.expect_request("**/cell?name=A02"):
            page.mouse.up()
        page.unroute_all(behavior="ignoreErrors")


def test_times_and_ranges_are_in_the_viewers_zone(page, serving, troubled):
    def linked():
        asked = parse_qs(urlsplit(page.url).query)
        return [datetime.fromisoformat(asked[end][0]) for end in ("from_at", "to_at")]

    def in_tokyo(times):
        return [at.replace(tzinfo=None) + timedelta(hours=9) for at in times]

    page.set_viewport_size({"width": 360, "height": 640})
    with serving(troubled.folder.path) as client:
        page.goto(f"{client.base_url}/runs/troubled/events")
        expect(page.locator("#event-1 time")).to_have_text("2027-01-15 17:00:00 JST")
        expect(page.locator("footer")).to_contain_text("Asia/Tokyo")
        assert set(
            page.locator(".kind").evaluate_all("all => all.map(e => e.offsetHeight < 30)")
        ) == {True}
        page.get_by_label("From").fill("2027-01-15")
        page.get_by_label("To", exact=True).fill("2027-01-15")
        page.get_by_role("button", name="Search").click()
        page.wait_for_url("**/events?from_at=*")
        start = datetime(2027, 1, 14, 15, tzinfo=UTC)
        assert linked() == [start, start + timedelta(days=1, milliseconds=-1)]

        follow(page, "Chambers", figures=2)
        first, second = page.locator(".plot").all()
        expect(first.locator(".xtitle")).to_have_text("Time, JST")
        assert first.evaluate("plot => plot.data[0].x[0]").startswith("2027-01-15 17:00:00")
        zoom(page, first)
        page.reload()
        expect(page.locator(".js-plotly-plot")).to_have_count(2)
        assert x_range_of(first) == x_range_of(second) == in_tokyo(linked())
        page.get_by_role("button", name="Reset zoom").first.click()
        assert "from_at" not in page.url
        page.goto(f"{page.url}?to_at=2027-01-15T10:00Z")
        expect(page.locator(".js-plotly-plot")).to_have_count(2)
        assert [end.hour for end in x_range_of(first)] == [17, 19]

    write_run_report(troubled.record, troubled.folder.report)
    hour = "2027-01-15T08:00:00.000Z_2027-01-15T09:00:00.000Z"
    page.goto(f"{troubled.folder.report.as_uri()}#chamber_1={hour}")
    expect(page.locator("header time").first).to_have_text("2027-01-15 17:00 JST")
    expect(page.locator("#chamber_1 .xtitle")).to_have_text("Time, JST")
    assert [end.hour for end in x_range_of(page.locator("#chamber_1"))] == [17, 18]
    for plot in page.locator(".plot:has(.legend)").all():
        bar, legend = (plot.locator(part).first.bounding_box() for part in (".modebar", ".legend"))
        assert bar["y"] + bar["height"] <= legend["y"]


@pytest.mark.parametrize(("script", "mends"), [("live.js", True), ("dashboard.js", False)])
def test_a_page_whose_script_did_not_arrive_says_that_it_is_out_of_date(
    page, client, script, mends
):
    notice = page.get_by_text("This page is not being kept up to date")
    page.route("**/*", lambda route: route.abort())
    page.route(lambda url: not url.endswith(script), lambda route: route.continue_())
    page.goto(str(client.base_url))
    page.route(page.url, lambda route: route.abort())
    page.evaluate("document.getAnimations().forEach((wait) => wait.finish())")
    expect(notice).to_be_visible(timeout=5000)
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    if mends:
        page.unroute_all()
        expect(page.locator("#offline")).to_have_attribute("hidden", "")


def test_a_time_stays_within_its_card_at_every_width(page, serving, finished):
    with serving(finished.folder.path) as client:
        page.goto(str(client.base_url))
        expect(page.locator(".value time")).to_have_count(1)
        for width in (360, 580, 900, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            spilt = "cards => cards.filter((card) => card.scrollWidth > card.clientWidth).length"
            assert page.locator(".facts .card").evaluate_all(spilt) == 0, width
