"""The example of docs/how-to/own-driver.md, installed as pip would leave it, on trial."""

import re
import sys
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from drivers.conformance import role_checks
from drivers.registry import Registry
from rig.cli.main import app
from rig.errors import Halted, Refused
from rig.plan.bench.model_rules import no_driver
from simulators.servers import TcpServer
from tests.drivers.trial_bench import TrialBench

PAGE = (Path(__file__).parents[3] / "docs/how-to/own-driver.md").read_text(encoding="utf-8")
CODE, PROJECT, COMMAND = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(code):
        ((group, points),) = tomllib.loads(PROJECT)["project"]["entry-points"].items()
        info = tmp_path / "lab_drivers-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text("Name: lab-drivers\nVersion: 1.0\n")
        lines = [f"[{group}]", *(f"{name} = {value}" for name, value in points.items())]
        (info / "entry_points.txt").write_text("\n".join(lines))
        (tmp_path / "lab_drivers.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)
        registry = Registry()
        for module in (
            "rig.plan.bench.model_rules",
            "rig.plan.bench.instrument",
            "drivers.registry",
        ):
            monkeypatch.setattr(f"{module}.MODELS", registry)
        return registry

    yield install
    sys.modules.pop("lab_drivers", None)


@pytest.fixture
def try_out(install, monkeypatch):
    monkeypatch.setattr(role_checks, "_SETTLING_S", 0.0)

    def try_out(code, answer="y", more=()):
        bench = TrialBench(install(code)["lab-supply"], simulated="keysight-n6700")
        execute, heard = bench.instrument.execute, []

        def listen(message):
            heard.append(message)
            bench.sleep(0.1)
            return execute(message)

        bench.instrument.execute = listen
        with TcpServer(bench.instrument) as server:
            _, _, model, _, *options = COMMAND.split()
            line = [model, f"TCPIP::127.0.0.1::{server.port}::SOCKET", *options, *more]
            result = CliRunner().invoke(app, ["conform", *line], input=answer + "\n")
        assert bench.world.truth()["energised"] == []
        return result, heard

    return try_out


def test_the_example_passes(try_out):
    result, _ = try_out(CODE)
    assert result.exit_code == 0, result.output
    assert result.output.count("ok   source") == 8


def test_the_example_fails_when_it_misreads_the_limit(try_out):
    result, _ = try_out(CODE.replace("== 1", "== 8"))
    assert isinstance(result.exception, Halted)
    assert "FAIL source: keeps to its voltage limit" in result.output


def test_it_says_what_it_will_switch_on_and_sends_nothing_without_a_yes(try_out):
    result, heard = try_out(CODE, answer="n")
    assert "switch on outputs [1] at up to 0.1 A and 4 V" in result.output
    assert (result.exit_code, heard) == (1, [])


@pytest.mark.parametrize("more", ["--output 2", "--relay 1", "--current-a 6", "--limit-v nan"])
def test_what_the_model_cannot_do_is_refused(try_out, more):
    result, heard = try_out(CODE, more=more.split())
    assert isinstance(result.exception, Refused) and more.split()[0] in str(result.exception)
    assert heard == []


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import no_such_library", "ModuleNotFoundError: No module named 'no_such_library'"),
        ("SUPPLY = 3", "it is not a drivers.Model"),
        (CODE.replace('"lab-supply"', '"other"'), "its Model is named other"),
        (CODE.replace('{"source"}', '{"supply"}'), "its roles must be among"),
    ],
    ids=["import", "type", "name", "role"],
)
def test_a_broken_plug_in_is_explained_and_harms_no_other_model(install, code, cause):
    registry = install(code)
    assert no_driver("keithley-2400") is None
    assert "lab_drivers" not in sys.modules
    assert f"(lab_drivers:SUPPLY in lab-drivers) is broken: {cause}" in no_driver("lab-supply")
    assert "lab-supply" not in list(registry)
