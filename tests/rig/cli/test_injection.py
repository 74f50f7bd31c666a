import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from rig.cli.main import app
from rig.errors import Refused
from tests.rig.plan.edits import edit

PAPER = ("--size-mm", 7, "--suns", 820)


def run(*arguments):
    result = CliRunner().invoke(app, ["injection", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def saved(folder, changes, name="cell.toml"):
    (path := folder / name).write_text(edit(run("--example"), changes), encoding="utf-8")
    return path


def test_the_example_is_an_illustration_even_from_a_file(tmp_path):
    answer = json.loads(run(*PAPER, "--json"))
    assert answer["isc_a"] == pytest.approx(0.014 * 820 * 0.49)
    assert 0.4 < answer["current_a"] / answer["isc_a"] < 0.8
    assert answer["illustration"]
    assert json.loads(run(*PAPER, "--cell-file", saved(tmp_path, {}), "--json")) == answer


def test_the_manual_shows_what_the_command_prints():
    text = run(*PAPER)
    assert "an illustration, not a set point" in text
    assert text in (Path(__file__).parents[3] / "docs/how-to/injection.md").read_text(
        encoding="utf-8"
    )


def test_a_users_cell_keeps_its_pitch_and_names_what_is_still_the_examples(tmp_path):
    path = saved(tmp_path, {"# pitch_um = 120.0": "pitch_um = 200", "= 14.0": "= 13"})
    answer = json.loads(run(*PAPER, "--cell-file", path, "--json"))
    assert (answer["pitch_um"], answer["pitch_optimised"]) == (200, False)
    assert answer["limit_a_cm2"] == pytest.approx(0.013 * 820 * 200 / 195)
    assert not answer["illustration"]
    assert "example's value: vmp_v, ideality" in run(*PAPER, "--cell-file", path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"= 14.0": "= 0.014"}, "cell.toml:5: jsc_ma_cm2: must be greater"),
        ({"sheet_ohm_sq": "sheet_ohm"}, "cell.toml:11: sheet_ohm: .* did you mean sheet_ohm_sq"),
        ({"ideality = 3.0": ""}, "ideality: missing"),
        ({"# pitch_um = 120.0": "pitch_um = 5"}, "cell.toml:18: pitch_um: must be above"),
        ({"# pitch_um = 120.0": "pitch_um = 8000"}, "at most the cell's size"),
    ],
)
def test_a_bad_file_is_refused_by_line_and_key(tmp_path, changes, message):
    with pytest.raises(Refused, match=message):
        run(*PAPER, "--cell-file", saved(tmp_path, changes))


@pytest.mark.parametrize(
    "flag", ["--size-mm=0", "--suns=nan", "--temperature-c=-300", "--plot=cell.toml"]
)
def test_a_bad_flag_is_refused(flag):
    with pytest.raises(Refused, match="must"):
        run(*PAPER, flag)


def test_the_page_holds_the_map_and_both_curves(tmp_path):
    page, path = tmp_path / "cell.html", saved(tmp_path, {}, "a&b.toml")
    answer = json.loads(run(*PAPER, "--cell-file", path, "--plot", page, "--json"))
    text = page.read_text(encoding="utf-8")
    figures = json.loads(re.search(r'id="figures"[^>]*>(.*?)</script>', text)[1])
    (density,) = figures["f0"]["data"]
    assert min(map(min, density["z"])) == pytest.approx(answer["least_a_cm2"])
    low, high, here = figures["f1"]["data"]
    assert (low["name"], high["name"]) == ("500 suns", "1000 suns")
    at = low["x"].index(7)
    assert low["y"][at] < here["y"][0] == answer["current_a"] < high["y"][at]
    assert "<h1>a&amp;b.toml</h1>" in text
    assert "not a set point" in text
