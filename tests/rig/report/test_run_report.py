import html
import re

import pytest

from rig.errors import Refused
from rig.report.run_report import write_run_report
from rig.results.history.account import read_account
from rig.results.units.lives import lives_to_fit
from tests.rig.lab import IMMORTAL, Lab, smoke_setup

ODD = '=<b>"it\'s"</b>$x$%{y}</script>'


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A01 fails and is excluded, B01 opens, and the controller leaves and comes back."""
    odd = f"'''{ODD}'''"
    plan = {
        '"Smoke test"': odd,
        'name = "A"': f"name = {odd}",
        "[guess]": f"[cells]\nA02 = {{ serial = {odd}, lot = {odd} }}\n[guess]",
    }
    lab = Lab(tmp_path_factory.mktemp("run"), plan, {'2460",': '2460", calibrated = 2026-03-01,'})
    exclude = lab.order("rule", cells=["A01"], ruling="excluded", reason=ODD)
    script = {3: lab.world.cells["A01"].short, 3.1: lab.world.cells["B01"].open, 5: exclude}
    lab.run(at=script, for_s=6)
    lab.run(
        at={
            1: lab.order("note", text=ODD, cell="A02"),
            2: lab.order("pause", group="B", reason="door seal"),
            3: lab.order("resume", group="B"),
            4: lambda: lab.bench.inject("silent", "supply_b", lab.clock.now_s(), 3),
        }
    )
    return lab


def written(lab):
    """The report, without plotly's own script."""
    write_run_report(lab.record, lab.folder.report)
    return re.sub(r"(?s)<script>.*?</script>", "", lab.folder.report.read_text("utf-8"), count=1)


@pytest.fixture(scope="module")
def page(lab):
    return written(lab)


def section(page, heading):
    """Its text, as a reader sees it."""
    (found,) = re.findall(rf"(?s)<h2[^>]*>{heading}</h2>(.*?)<(?:h2|footer)", page)
    return " ".join(html.unescape(re.sub(r"<.*?>", " ", found)).split())


def test_users_text_stays_text(page):
    assert "<b>" not in page
    assert page.count("</script>") == 2
    for heading in ("Test plan", "Conditions achieved", "Gaps and interventions", "Failures"):
        assert ODD in section(page, heading)
    assert f"A02 {ODD} {ODD} {ODD}" in section(page, "Cells")


def test_a_simulated_run_is_marked_before_its_result_and_on_each_printed_page(page):
    assert page.index("These figures describe no real cell") < page.index("<h2>Result")
    assert 'content: "SIMULATED RUN"' in page


def test_it_gives_each_instrument_with_its_calibration_date(page):
    instruments = section(page, "Instruments and software")
    assert "smu keithley-2460 2026-03-01 KEITHLEY" in instruments
    assert instruments.count("not recorded") == 5


@pytest.mark.parametrize("value", ['"2026-03-01"', "2026-03-01T10:00:00", "2026"])
def test_a_calibration_date_must_be_a_date(value):
    with pytest.raises(Refused, match=r"smu\.calibrated: must be a date with no quotes"):
        smoke_setup(bench={'2460",': f'2460", calibrated = {value},'})


def test_it_lists_faults_restarts_and_orders(page):
    faults, orders = section(page, "Gaps and interventions").split("Interventions and notes")
    assert "the test is interrupted" in faults
    assert faults.count(" start altrig ") == 1
    assert "supply_b" in faults
    assert "group B paused by kim: door seal" in orders
    assert "A01 ruled excluded by kim" in orders


def test_the_conditions_are_the_extremes_of_every_reading(lab):
    (seen,) = lab.record.query(
        "SELECT min(junction_c), max(junction_c), min(current_a), max(current_a) FROM readings"
        " WHERE cell LIKE 'B%'"
    )
    group = read_account(lab.record).conditions[1]
    assert group.junction_c + group.current_a == tuple(seen.values())


def test_an_excluded_failure_and_a_suspect_come_back_around_their_true_ages(lab, page):
    cells, truth = lab.record.lives().aged, lab.world.truth()["cells"]
    recorded = lab.record.lives().lives
    assert sorted(lives_to_fit(cells).upper_h) == sorted(recorded.upper_h)
    for change, true_h in (
        ("undo_exclusions", truth["A01"]["failed_at_h"]),
        ("count_suspects", truth["B01"]["stress_h"]),
    ):
        lives = lives_to_fit(cells, **{change: True})
        (new,) = (row for row, h in enumerate(lives.upper_h) if h not in recorded.upper_h)
        assert lives.lower_h[new] <= true_h <= lives.upper_h[new]
    table, failures = section(page, "Exclusions and suspects"), recorded.failures
    assert f"As reported 7 {failures} " in table
    assert f"Without manual exclusions 8 {failures + 1} " in table
    assert f"With suspects counted as failures 7 {failures + 1} " in table
    assert f"With both changes 8 {failures + 2} " in table


def test_an_unfinished_run_never_reads_as_finished_and_claims_nothing(tmp_path):
    lab = Lab(tmp_path, bench=IMMORTAL, simulated=False)
    pages = {"interrupted": written(lab)}
    lab.run(at={2: lab.order("stop", group=None)})
    pages["stopped"] = written(lab)
    for state, page in pages.items():
        assert page.index(f"This test is {state}") < page.index("<h2>Result")
        assert f'content: "TEST {state.upper()}"' in page
        assert "finished" not in page
        assert "simulated" not in page.lower()
        assert "support no claim about life" in section(page, "Result")
