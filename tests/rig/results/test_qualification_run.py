from types import SimpleNamespace

import pytest

from rig import open_run
from rig.errors import Refused
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.report.run_report import write_run_report
from rig.results.outcomes.qualification import summarise_run
from rig.results.outcomes.qualification_wording import describe_run
from rig.simulation.rehearsal import rehearse
from rig.store.folder import RunFolder
from rig.store.states import UnitState
from rig.web.pages import headlines
from tests.rig.lab import edited
from tests.rig.web.conftest import _serving

PLAN, BENCH = read_preset("qualification")
PROGRAMME = parse_setup(PLAN, BENCH).programme


def cells(count, state="ok", hours=1414.0, junction_c=105.0):
    ages = {"stress_h": hours, "last_good_h": hours, "first_bad_h": hours}
    return [SimpleNamespace(state=UnitState(state), temperature_c=junction_c, **ages)] * count


@pytest.mark.parametrize(
    ("state", "units", "verdict", "said"),
    [
        ("finished", cells(100), "pass", "Every cell counts"),
        ("running", cells(100, hours=700), None, "has had 700 of its 1,414 h"),
        ("running", cells(100, hours=700, junction_c=103), None, "103.0 °C so far it needs 1,8"),
        ("finished", cells(100, hours=0), None, "no cell went through"),
        ("stopped", cells(100, hours=1400), None, "stopped after 1,400"),
        ("finished", cells(100, hours=700), None, "needs 1,412 h"),
        ("finished", cells(100, junction_c=103), None, "103.0 °C achieved"),
        ("finished", cells(99) + cells(1, "suspect"), "uncertain", "depends on whether"),
        ("finished", cells(80) + cells(19, "failed") + cells(1, "suspect"), "fail", "1 suspect"),
        ("finished", cells(99) + cells(1, "removed", 9), "pass", "the verdict is uncertain"),
        ("finished", cells(96) + cells(4, hours=9), "pass", "0 of 96 cells"),
        ("finished", cells(98) + cells(2, "rejected", 0), "pass", "2 rejected"),
        ("finished", cells(100, "failed", 50), "fail", "100 of 100"),
        ("finished", cells(100, "removed", 50), None, "no cell went through"),
    ],
)
def test_the_verdict_of_a_run(state, units, verdict, said):
    result = summarise_run(PROGRAMME, state, units)
    assert result.verdict == verdict
    assert said in " ".join(describe_run(result))


def test_the_dashboard_does_not_call_three_survivors_a_pass():
    value, details = headlines.verdict(summarise_run(PROGRAMME, "finished", cells(3)))
    assert (value, details[0]) == (
        "Nothing shown",
        "Verdict: nothing shown, as 3 cells are too few.",
    )


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        ({'end_after = "1414 h"': ""}, "gives the length"),
        ({"lowest_ev = 0.9": "lowest_ev = 2"}, "at most highest_ev"),
        ({"temperature_c = 80": "temperature_c = 110"}, "the group's junction_c"),
    ],
)
def test_a_plan_that_can_give_no_verdict_is_refused(edits, cause):
    with pytest.raises(Refused, match=cause):
        parse_setup(edited(PLAN, edits), BENCH)


def test_a_short_in_a_string_reaches_the_verdict_and_the_report(tmp_path):
    small = {"A01-A20, B01-B20, C01-C20, D01-D20, E01-E20": "A01-A10", "1414 h": "100 h"}
    plan = edited(PLAN, small | {"warranty_years = 25": "warranty_years = 1.6"})
    short = '[[simulation.faults]]\nkind = "short"\ntarget = "A03"\nat = "5 h"\n\n[limits]'
    folder = RunFolder(tmp_path / "run")
    rehearse(parse_setup(plan, edited(BENCH, {"[limits]": short})), folder, 1, lambda: False)
    run = open_run(folder.path)
    result = run.status()["qualification"]
    assert (result["verdict"], result["failures"], result["cells"]) == ("uncertain", 1, 10)
    # The failed cell's string loses up to one poll of certain stress.
    assert 99.4 < result["test_hours"] < 100
    assert result["junction_c"] == pytest.approx(105, abs=1.5)
    write_run_report(run, folder.report)
    page = folder.report.read_text(encoding="utf-8")
    assert '"headline">Verdict: uncertain' in page
    assert "Not estimable" not in page.split("<script>")[0]
    with _serving(folder.path) as client:
        tab = client.get("/runs/run/reliability").text
        assert "Verdict: uncertain" in tab and "No bound yet" not in tab
        assert client.get("/api/runs/run/figures/regions").json()["data"]
