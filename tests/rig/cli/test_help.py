"""What a newcomer reads first."""

import os
import re
import subprocess
import tomllib
from dataclasses import fields

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from analysis.degradation.crossings import Rule
from analysis.field.wear import Module
from rig.cli.help import entries, summary
from rig.cli.main import app
from rig.cli.shared.options import flag
from rig.plan.presets import preset_names
from rig.results.fitting.options import FitOptions
from tests.docs.make_commands import commands_by_audience
from tests.docs.pages import ROOT
from tests.rig.cli.commands import command

COMMANDS = {name: each for some in commands_by_audience().values() for name, each in some.items()}


def printed(line):
    done = CliRunner().invoke(app, line.split(), terminal_width=78)  # as on one of 80 columns
    assert done.exit_code == 0, done.output
    return done.stdout


def test_the_help_gives_each_command_one_whole_line_under_who_needs_it():
    listed = printed("--help")
    for name, each in get_command(app).commands.items():
        assert re.search(rf"(?m)^  {name} +{re.escape(summary(each))}$", listed), name
    start, bench, desk, lab = listed.split("\n\n")[3:7]
    assert start.startswith("Getting started:\n  demo ")
    assert "technician" in bench and "\n  pause " in bench
    assert "engineer" in desk and "\n  fit " in desk
    assert "computers" in lab and "\n  sync " in lab


def test_every_help_fits_80_columns_and_explains_each_flag_in_sentences():
    for name, each in {"": get_command(app), **COMMANDS}.items():
        assert max(map(len, printed(f"{name} --help").splitlines())) <= 80, name
        for entry in entries(each):
            assert re.fullmatch(r"[A-Z].{10,}\.", entry.meaning), (name, entry)
            assert "None" not in entry.term, (name, entry)


@pytest.mark.parametrize(
    ("name", "schema"), [("fit", FitOptions), ("field", Module), ("degradation", Rule)]
)
def test_the_defaults_that_the_help_restates_are_those_in_force(name, schema):
    stated = {entry.term.split()[0]: entry.default for entry in entries(COMMANDS[name])}
    in_force = {
        flag(field.name): field.default if isinstance(field.default, str) else f"{field.default:g}"
        for field in fields(schema)
        if isinstance(field.default, str | int | float) and flag(field.name) in stated
    }
    assert in_force and {key: stated[key] for key in in_force} == in_force


def test_the_version_is_the_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert printed("--version") == f"altrig {project['version']}\n"


@pytest.mark.parametrize("line", ["init", "init --help"])
def test_init_lists_every_preset_with_a_line(line):
    listing = printed(line).partition("Presets:")[2]
    assert sorted(re.findall(r"(?m)^ +(\S+)  +\S.*\.$", listing)) == preset_names()


def test_a_command_whose_reader_has_gone_still_writes_its_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    line = command("lcoe --years 30 --yield-kwh-kwp 2000 --plot cost.html")
    with os.fdopen(writer, "w") as pipe:
        done = subprocess.run(line, cwd=tmp_path, stdout=pipe, stderr=pipe, timeout=180)
    assert done.returncode == 0
    assert "Cost of electricity" in (tmp_path / "cost.html").read_text(encoding="utf-8")
