"""Chromium goes through the pages while a simulated test runs."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from rig.web.figures import CELL
from tests.rig.lab import Lab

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
        page = browser.new_page()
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
        return plot.evaluate("plot => plot.layout.xaxis.range")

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
