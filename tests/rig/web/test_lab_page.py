"""The Lab page, on a small phone."""

import shutil

from playwright.sync_api import expect

from rig.control.clock import RealClock
from rig.control.sharing.claims import Claims
from rig.store.groups import PhaseEntry, add_phase
from rig.store.states import Phase
from rig.store.writer import Store
from tests.rig.lab_benches import real_run, smoke_files
from tests.rig.web.test_browser import page, refresh  # noqa: F401

PHONE = {"width": 360, "height": 640}


def test_what_needs_a_person_is_on_the_first_screen(page, serving, finished, markup, tmp_path):  # noqa: F811
    shutil.copytree(finished.folder.path, tmp_path / "a-finished")
    real_run(tmp_path / "b-interrupted", "A", plan={'"Smoke test"': '"Never begun"'})
    (tmp_path / "c-damaged").mkdir()
    (tmp_path / "c-damaged/run.sqlite").write_bytes(b"not a database" * 500)
    killed = real_run(tmp_path / "d-killed", "A", site="two")
    with Store(killed.folder.database, killed.clock.utc_s, durable=False) as store:
        store.once(add_phase, "A", PhaseEntry(phase=Phase.STRESS))
    for document in smoke_files(site="three"):
        (tmp_path / document.name).write_text(document.text, encoding="utf-8")
    (tmp_path / "broken.toml").write_text("[[groups]]\n")

    page.set_viewport_size(PHONE)
    with serving(tmp_path) as client:
        page.goto(str(client.base_url))
        assert page.title().startswith("(3) Go to the bench")
        needs = page.locator("#needs a")
        expect(needs).to_contain_text(["d-killed", "c-damaged", "b-interrupted"])
        for shown in (*needs.all(), page.locator(".alarm p").first):
            expect(shown).to_be_in_viewport(ratio=1)
        expect(page.locator("h3")).to_have_text(["Smoke test", "c-damaged", "Never begun", markup])
        needs.last.click()
        expect(page.get_by_role("link", name="Never begun", exact=True).first).to_be_in_viewport()

        expect(page.locator("#free")).to_have_text("4 of 6 chambers are free, with 16 slots")
        chambers = page.locator("#chambers")
        expect(chambers).to_contain_text("c-damaged cannot be read, and may hold what is shown")
        expect(chambers).to_contain_text("broken.toml is refused")
        expect(page.locator("#run-a-finished .result .value")).to_have_text("Too early to say")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert page.locator("img").count() == 0

        for mended in ("c-damaged", "d-killed"):
            shutil.rmtree(tmp_path / mended)
        refresh(page, lambda: page.title().startswith("(1) No controller is running"))
        expect(page.locator("#count")).to_have_text("1 run needs a person")


def test_a_result_follows_its_record_and_is_withdrawn_if_it_cannot(page, serving, tmp_path):  # noqa: F811
    lab = real_run(tmp_path / "run", bench={'never_fail = "A01-A04, B01-B04"': ""})
    result = page.locator(".result")
    with serving(tmp_path) as client:
        page.goto(str(client.base_url))
        expect(result).to_contain_text("No bound yet")
        lab.run(for_s=12)
        page.route("**/result", lambda route: route.fulfill(status=503))
        refresh(page, lambda: "Its result is not known" in result.inner_text())
        assert "No bound yet" not in result.inner_text()
        page.unroute("**/result")
        refresh(page, lambda: "Too early to say" in result.inner_text())


def test_an_empty_lab_says_so(serving, tmp_path):
    with serving(tmp_path) as client:
        text = client.get("/").text
    assert "<title>Lab · altrig</title>" in text
    assert "There is no run in this folder yet." in text


def test_what_a_test_outside_the_lab_holds_is_not_free(serving, tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.sharing.locks._shared_folder", lambda: tmp_path)
    (tmp_path / "lab").mkdir()
    for document in smoke_files(site="shared"):
        (tmp_path / "lab" / document.name).write_text(document.text, encoding="utf-8")
    outside = real_run(tmp_path / "secret", "A", site="shared")
    Claims(outside.folder.path.resolve(), RealClock()).sign(outside.setup.programme)
    with serving(tmp_path / "lab") as client:
        text = client.get("/").text
        assert "1 of 2 chambers is free, with 4 slots" in text
        assert text.count("A test that this page does not show") == 1
        assert "secret" not in text
        outside.run(at={1: outside.order("stop")})
        assert "2 of 2 chambers are free, with 8 slots" in client.get("/").text
