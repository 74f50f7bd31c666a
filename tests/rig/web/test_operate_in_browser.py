"""A whole test from a phone, by keyboard alone: real processes, and a simulated bench."""

import re

import psutil
import pytest
from playwright.sync_api import expect

from rig import open_run
from rig.plan.document import Document
from rig.plan.presets import write_preset
from rig.simulation.serving import serve_bench
from tests.ports import held
from tests.rig.cli.commands import Lab
from tests.rig.web.test_browser import page  # noqa: F401
from tests.rig.web.test_files import PNG

VIEWER, OPERATOR = "a-viewers-own-token", "the-operators-token"
SHUT = "Every chamber concerned is shut"
REFRESH = """new Promise((done) => {
    document.addEventListener("refreshed", () => done());
    document.dispatchEvent(new Event("refresh"));
})"""


class Phone:
    def __init__(self, page):  # noqa: F811
        self.page = page
        page.set_viewport_size({"width": 360, "height": 640})

    def reach(self, target):
        """With Tab, once the live page shows it."""
        self.await_(target.is_visible)
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        for _ in range(100):
            if target.evaluate("each => each === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        pytest.fail(f"no Tab leads to {target}")

    def await_(self, condition):
        for _ in range(200):
            if condition():
                return
            self.page.evaluate("document.dispatchEvent(new Event('refresh'))")
            self.page.wait_for_timeout(300)
        pytest.fail(self.page.locator("body").inner_text())

    def sees(self, text):
        self.await_(self.page.get_by_text(text).first.is_visible)

    def follow(self, name):
        self.reach(self.page.get_by_role("link", name=name, exact=True).first)
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")
        if name != "Report":  # which is no live page
            expect(self.page.locator("#offline")).to_have_attribute("hidden", "")

    def type(self, label, text):
        self.reach(self.page.get_by_label(label))  # which selects what is there
        self.page.keyboard.type(text)

    def submit(self, button, outcome="Done"):
        self.reach(self.page.get_by_role("button", name=button, exact=True))
        self.page.keyboard.press("Enter")
        answer = self.page.locator("#answer")
        expect(self.page.locator("form")).to_have_attribute("aria-busy", "false")
        assert answer.locator("strong").inner_text() == outcome, answer.inner_text()
        expect(answer).to_be_focused()
        expect(answer).to_be_in_viewport()
        return answer.inner_text()


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setenv("ALTRIG_TOKEN", VIEWER)
    monkeypatch.setenv("ALTRIG_OPERATOR_TOKEN", OPERATOR)
    write_preset("smoke", tmp_path)
    lab = Lab(tmp_path)
    lab.hold_ports()
    lab.lengthen()
    yield lab
    for process in controllers(lab):
        process.kill()
    lab.close()


def controllers(lab):
    """That of this lab's run, which is no child of ours."""
    tail = [str(lab.folder.resolve() / name) for name in ("plan.toml", "first")]
    return [p for p in psutil.process_iter(["cmdline"]) if (p.info["cmdline"] or [])[-2:] == tail]


def serve(lab, port):
    server = lab.start(f"serve . --operate --port {port}")
    lab.wait_for(lambda: "Dashboard" in server.output.read_text())
    return server


def test_from_the_start_through_a_trip_to_the_report(lab, page):  # noqa: F811
    phone, errors, photo = Phone(page), [], lab.folder / "el.png"
    photo.write_bytes(PNG)
    page.on("pageerror", lambda error: errors.append(error))
    with held() as port, serve_bench(Document.read(lab.folder / "bench.toml"), 1) as bench:
        server = serve(lab, port)
        # The browser keeps the viewer's password, and sends it with all that follows.
        page.goto(f"http://anyone:{VIEWER}@127.0.0.1:{port}/")
        page.goto(f"http://127.0.0.1:{port}/")
        phone.follow("Check and start plan.toml")
        phone.type("The run's name", "first")
        phone.type("Your name", "Ana")
        phone.type("Operator's token", VIEWER)
        phone.type(SHUT, " ")
        assert "the viewer's token" in phone.submit("Start", "Refused")
        phone.type("Operator's token", OPERATOR)
        phone.type(SHUT, " ")
        phone.submit("Start")
        phone.follow("To the test")

        (controller,) = controllers(lab)
        assert not {VIEWER, OPERATOR} & set(controller.environ().values())
        server.kill()
        server.wait()
        lab.wait_for(lambda: "A01" in bench.world.truth()["energised"])
        bench.inject("open", "A01", 0)
        serve(lab, port)
        phone.sees("A suspect cell needs a ruling")
        lab.wait_for(lambda: "A02" in bench.world.truth()["energised"])
        bench.inject("over-voltage", "supply_a", 0)
        phone.sees("Group A has tripped")

        phone.follow("Rule on A01")
        phone.reach(page.get_by_label("Sound"))
        page.keyboard.press("ArrowDown")
        phone.type("Reason", "A bond has lifted")
        page.evaluate(REFRESH)  # which must leave the form alone
        phone.type("The ruling is meant", " ")
        assert "A01 ruled failed by Ana: A bond has lifted" in phone.submit("Record the ruling")
        phone.follow("To the test")

        phone.follow("Resume group A")
        phone.reach(page.get_by_role("button", name="Resume"))
        page.keyboard.press("Enter")
        expect(page.get_by_label(SHUT)).to_be_focused()
        assert not any(slot.startswith("A") for slot in bench.world.truth()["energised"])
        page.keyboard.press("Space")
        phone.submit("Resume")
        lab.wait_for(lambda: "A02" in bench.world.truth()["energised"])
        phone.follow("To the test")

        phone.follow("Operate")
        phone.follow("Write a note")
        phone.type(re.compile("^Note"), "Dark spot")
        phone.reach(page.get_by_label("Photographs"))
        page.get_by_label("Photographs").set_input_files([photo, photo])
        phone.submit("Save the note")
        phone.follow("To the test")

        phone.follow("Operate")
        phone.follow("Stop")
        phone.type("The whole test", " ")
        phone.type("End it for good", " ")
        phone.submit("Stop")
        assert (bench.world.truth()["energised"], bench.world.violations) == ([], [])
        phone.follow("To the test")
        phone.sees("The test has stopped")
        phone.follow("Report")
        expect(page.locator("body")).to_contain_text("A01 ruled failed by Ana")
        expect(page.locator(".js-plotly-plot").first).to_be_attached()
        assert page.evaluate("origin") == "null"

    run = open_run(lab.folder / "first")
    signed = run.query("SELECT kind FROM events WHERE author = 'Ana' ORDER BY event_id")
    assert [row["kind"] for row in signed] == ["note", "rule", "resume", "note", "stop"]
    assert [file.read_bytes() for file in run.folder.path.glob("attachments/*")] == [PNG, PNG]
    assert errors == []
