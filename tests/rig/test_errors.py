"""Below the command line a setting has its parameter's name, which the command line spells."""

import ast
import math
import re
from dataclasses import fields
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

import rig
from rig.cli.main import app
from rig.cli.shared.options import flag
from rig.errors import Refused, setting, settings_spelt
from rig.files.lives.reader import read_life_table
from rig.results.fitting.options import FitOptions

ROOT = Path(rig.__file__).parent
SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in ROOT.rglob("*.py")
    if not path.is_relative_to(ROOT / "cli")
}
# An alarm's action is a command, ready to be typed.
COMMANDS = "results/bench/alarm_wording.py"


def flags_of(command):
    inner = getattr(command, "commands", {}).values()
    own = {name for parameter in command.params for name in parameter.opts}
    return own.union(*map(flags_of, inner))


def settings_named(node):
    """The argument of each call of `setting` within it."""
    return [
        call.args[0]
        for call in ast.walk(node)
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "setting"
    ]


def test_no_source_below_the_command_line_spells_a_flag():
    spelling = [name for name, text in SOURCES.items() if re.search(r"--[a-z{]", text)]
    assert spelling == [COMMANDS]


def test_every_setting_named_is_a_flag():
    named = [(file, n) for file, text in SOURCES.items() for n in settings_named(ast.parse(text))]
    literal = {name.value for _, name in named if isinstance(name, ast.Constant)}
    assert "time_unit" in literal
    assert set(map(flag, literal)) <= flags_of(get_command(app))
    # The next test tries the names that are not written out.
    computed = [file for file, name in named if not isinstance(name, ast.Constant)]
    assert computed == ["results/fitting/options.py"]


def test_every_option_of_a_fit_that_can_be_refused_is_a_flag():
    of_the_data = {"terms", "by", "lot", "age_unit", "unit_name", "has_warranty", "as_tested"}
    of_the_run = {"obstacle", "caution", "crossings_caution", "watch_margin"}
    names = {field.name for field in fields(FitOptions)} - of_the_run - of_the_data
    with settings_spelt(flag), pytest.raises(Refused) as refused:
        FitOptions(**dict.fromkeys(names, math.nan))
    named = set(re.findall(r"(\S+) must be", str(refused.value)))
    assert named == set(map(flag, names))
    assert named <= flags_of(get_command(app))


def test_no_setting_is_spelt_at_import():
    for file, text in SOURCES.items():
        tree = ast.parse(text)
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        deferred = {n for function in functions for s in function.body for n in settings_named(s)}
        assert set(settings_named(tree)) == deferred, file


def test_the_command_line_spells_the_setting_and_leaves_the_users_words(tmp_path):
    path = tmp_path / "time_unit --time-unit.csv"
    path.write_text("temperature_c,time,state\n150,10,F\n130,90,F\n", encoding="utf-8")
    said = str(CliRunner().invoke(app, ["fit", str(path)]).exception)
    assert said.startswith(f"{path}, line 1") and "Give --time-unit with" in said
    with pytest.raises(Refused) as refused:
        read_life_table(path)
    assert str(refused.value) == said.replace("Give --time-unit", "Give time_unit")


def test_the_spelling_survives_being_wrapped_in_another_message(tmp_path):
    (tmp_path / "about.csv").write_text("altrig_export,value\nsimulated,no\nfit.use_c,-300\n")
    (lives := tmp_path / "life_data.csv").write_text("temperature_c,lower_h,upper_h\n150,9,10\n")
    said = str(CliRunner().invoke(app, ["fit", str(lives)]).exception)
    assert "its export is at fault: --use-c must be" in said
    assert setting("use_c") == "use_c"
