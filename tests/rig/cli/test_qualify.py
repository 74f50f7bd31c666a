import json

import pytest
from typer.testing import CliRunner

from rig.cli.desk.qualify import qualify
from rig.errors import Refused

VERDICT = "verdict --delta-c 25 --hours 1414 --cells 100 --failures"


def ask(line, *more):
    return CliRunner().invoke(qualify, [*line.split(), *more], catch_exceptions=False).stdout


def test_a_plan_has_the_papers_defaults():
    plan = json.loads(ask("plan --delta-c 25 --json"))
    assert plan["test_hours"] == pytest.approx(1411.4, abs=0.05)
    assert plan["equivalent_years"] == pytest.approx([5.46, 25], abs=0.005)
    assert "562.1 h" in ask("plan --delta-c 60 --ea 1.25 --hours-per-day 24")


def test_a_pass_never_stands_alone(tmp_path):
    assert json.loads(ask(f"{VERDICT} 1 --json"))["verdict"] == "uncertain"
    said = ask(f"{VERDICT} 0 --plot", str(tmp_path / "plot.html"))
    for text in (said, (tmp_path / "plot.html").read_text(encoding="utf-8")):
        for part in (
            "pass, on a test that stands for 5.4",
            "at most 2.3 %",
            "passes 97 %",
            "Maker",
        ):
            assert part in text


@pytest.mark.parametrize(
    ("flags", "headline"),
    [
        ("--hours 1414 --cells 3", "nothing shown, as 3 cells are too few."),
        ("--hours 1414 --cells 21", "nothing shown, as 21 cells are too few."),
        ("--hours 1414 --cells 22", "pass, "),  # 0.9 ** 22 is the first power under 0.1
        ("--hours 14140 --cells 3", "pass, "),
        ("--hours 100", "nothing shown, as 100.0 h is too short."),
    ],
)
def test_no_failure_in_too_small_a_test_is_not_headed_a_pass(flags, headline):
    said = ask(f"verdict {flags} --failures 0")
    assert said.startswith(f"Verdict: {headline}")
    assert ("Warning: " in said) == headline.startswith("nothing")
    assert json.loads(ask(f"verdict {flags} --failures 0 --json"))["verdict"] == "pass"


def test_a_plan_of_too_few_cells_says_how_many_it_takes():
    assert "it takes 22 cells" in ask("plan --cells 3")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{VERDICT} 101", "--failures"),
        ("verdict --hours nan --failures 0", "--hours"),
        ("plan --delta-c -5", "--delta-c"),
        ("plan --fraction 10", "--fraction"),
        ("plan --ea-range 1.6 0.9", "--ea-range"),
        ("plan --ea 1 --ea-range 1 2", "not both"),
        ("plan --plot plan.toml", "must end in .html"),
    ],
)
def test_bad_flags_are_refused(line, cause):
    with pytest.raises(Refused, match=cause):
        ask(line)
