import json
import re
import socket
import tomllib
from contextlib import ExitStack

import pytest
from typer.testing import CliRunner

from drivers.registry import MODELS
from drivers.sharing.address_lock import lock_addresses
from rig.cli.main import app
from rig.control.bench import discovery
from rig.errors import Halted, Refused
from rig.plan.document import Document
from rig.plan.load import parse_bench
from simulators.servers import TcpServer
from tests.drivers.trial_bench import TrialBench


def altrig_find(*line):
    return CliRunner().invoke(app, ["find", *map(str, line)])


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    """What VISA would list. No test really scans."""
    addresses = []
    monkeypatch.setattr(discovery, "listed_by_visa", lambda _library: addresses)
    return addresses


@pytest.fixture
def serve():
    def serve(name):
        instrument = TrialBench(MODELS[name]).instrument
        execute, instrument.heard = instrument.execute, []
        instrument.execute = lambda message: instrument.heard.append(message) or execute(message)
        server = servers.enter_context(TcpServer(instrument))
        return f"TCPIP::127.0.0.1::{server.port}::SOCKET", instrument

    with ExitStack() as servers:
        yield serve


@pytest.mark.parametrize("name", [name for name in MODELS if MODELS[name].dialect.has_identity])
def test_each_model_is_named(serve, name):
    result = altrig_find(serve(name)[0], "--json", "--timeout-s", 0.3)
    # One mainframe takes both modules, and one controller has both loops.
    first = {"keysight-n6756": "keysight-n6700", "watlow-f4t-cascade": "watlow-f4t"}.get(name, name)
    assert [found["model"] for found in json.loads(result.stdout)["instruments"]] == [first]
    assert name in result.stderr


@pytest.mark.parametrize("name", [name for name in MODELS if not MODELS[name].dialect.has_identity])
def test_a_unit_with_no_identity_is_not_claimed_as_a_model(serve, name):
    result = altrig_find(serve(name)[0], "--json", "--timeout-s", 0.3, "--unit", 1)
    (found,) = json.loads(result.stdout)["instruments"]
    assert found["model"] is None
    assert "a Modbus unit answers" in found["problem"] and name in found["problem"]


def test_the_draft_is_a_bench_once_its_blanks_are_filled_and_only_identities_were_asked(
    serve, tmp_path
):
    names = ("keithley-2460", "keysight-n6700", "keysight-n6700", "keysight-34970", "watlow-f4t")
    addresses, instruments = zip(*map(serve, names), strict=True)
    path = tmp_path / "bench.toml"
    assert altrig_find(*addresses, "--out", path).exit_code == 0
    assert [instrument.heard for instrument in instruments] == [["*IDN?"]] * 5
    draft = path.read_text()
    with pytest.raises(Refused, match="max_chamber_c: missing"):
        parse_bench(Document("draft", draft))
    filled = re.sub(r"(?m)^# (\w+ =)", r"\1", re.sub(r"(?m)^(# \w+ =)(?=$|  #)", r"\1 30", draft))
    bench = parse_bench(Document("draft", filled))
    assert list(bench.instruments) == ["smu", "supply", "supply_2", "switch", "chamber"]
    assert tuple(entry.address for entry in bench.instruments.values()) == addresses
    assert bench.instruments["smu"].serial == instruments[0].identity.split(",")[2]
    assert isinstance(altrig_find(*addresses, "--out", path).exception, Refused)
    assert path.read_text() == draft


def test_busy_absent_and_unknown_instruments_are_told_apart(serve):
    (busy, running), (unknown, stranger) = serve("keithley-2400"), serve("keithley-2400")
    stranger.identity = "ACME,X1,7,1.0"
    with socket.socket() as closed, lock_addresses([busy]):
        closed.bind(("127.0.0.1", 0))
        result = altrig_find(busy, unknown, f"TCPIP::127.0.0.1::{closed.getsockname()[1]}::SOCKET")
    assert isinstance(result.exception, Halted)
    in_use, no_driver, absent = result.output.splitlines()
    assert "in use" in in_use and running.heard == []
    assert "no driver" in no_driver and "ACME,X1" in no_driver
    assert "refused" in absent


def test_what_visa_lists_is_asked_only_with_scan(serve, listed):
    (given, _), (other, bystander) = serve("keithley-2400"), serve("keithley-2450")
    listed += [other, given]
    assert isinstance(altrig_find().exception, Refused)
    assert isinstance(altrig_find(given, "127.0.0.1").exception, Refused)
    assert altrig_find(given).exit_code == 0 and bystander.heard == []
    draft = json.loads(altrig_find(given, "--scan", "--json").stdout)["bench"]
    assert list(tomllib.loads(draft)["instruments"]) == ["smu", "smu_2"]
