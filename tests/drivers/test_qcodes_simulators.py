"""Our drivers against the instruments that QCoDeS simulates for its own tests.

Those know only the very strings that QCoDeS sends, and have no error queue. So no operation of
ours can finish there. What they do know is checked, and that nothing passes for done.
"""

import os
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import pytest

from drivers.connection.link import Link
from drivers.connection.transport import VisaTransport
from drivers.errors import NoReply, WrongInstrument
from drivers.registry import MODELS
from tests.drivers.scripted import Timing
from tests.drivers.wire import Wire


def opener(name):
    if not (find_spec("qcodes") and find_spec("pyvisa_sim")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("QCoDeS or PyVISA-sim is missing")
    file = Path(find_spec("qcodes").origin).parent / "instrument" / "sims" / f"{name}.yaml"
    return lambda address: VisaTransport(address, library=f"{file}@sim")


def link_to(name, address="GPIB::1::INSTR"):
    return closing(Link("unit", address, opener(name), Timing(), timeout_s=0.05))


def ask(line, question):
    line.send(f"{question}\n".encode())
    return line.receive(1.0).decode().strip()


@pytest.mark.parametrize(
    ("name", "model"), [("Keithley_2600", "keithley-2601"), ("Keysight_N6705B", "keysight-n6705")]
)
def test_its_identity_names_one_model_and_what_it_cannot_acknowledge_fails(name, model):
    with link_to(name) as link:
        found = link.probe(MODELS[model].dialect)
        same_dialect = (each for each in MODELS.values() if each.dialect == MODELS[model].dialect)
        assert [each.name for each in same_dialect if each.matches(found)] == [model]
        with pytest.raises(NoReply):
            MODELS[model].build(link).switch_on([1], 0.1, 4.0)


def test_its_2600_takes_the_lines_that_set_our_source_and_switch_it():
    wire = Wire("keithley-2602")
    with closing(opener("Keithley_2600")("GPIB::2::INSTR")) as line:

        def replay(*names):
            for sent in b"".join(wire.sent[2:]).splitlines(keepends=True):
                line.send(sent)  # it takes each send for one line
            wire.sent[2:] = []
            return [float(ask(line, f"print(smub.{name})")) for name in names]

        wire.driver.switch_on([2], 0.25, 3.5)
        settings = ("func", "limitv", "autorangei", "output")
        assert replay(*(f"source.{each}" for each in settings), "measure.nplc") == [0, 3.5, 1, 1, 1]
        assert (
            ask(line, "print(smub.measure.i(), status.measurement.instrument.smub.condition)")
            == "0.25\t0"
        )
        wire.driver.switch_off([2])
        assert replay("source.output") == [0]


def test_its_2450_names_no_model_but_shows_its_command_set_and_takes_our_output_commands():
    model = MODELS["keithley-2450"]
    with link_to("Keithley_2450") as link:
        with pytest.raises(WrongInstrument, match="expected keithley-2450"):
            model.build(link).switch_off([1])
        link.expect(model.name, ".*", model.greet)
        with pytest.raises(WrongInstrument, match="its command set is SCPI2400"):
            link.connect()
    wire = Wire(model)
    wire.driver.switch_on([1], 0.1, 4.0)
    with closing(opener("Keithley_2450")("GPIB::2::INSTR")) as line:
        for sent in b"".join(wire.sent).splitlines():
            if sent.startswith((b":OUTP ", b":SOUR:FUNC ", b":SENS:FUNC ")):
                line.send(sent + b"\n")
        found = [ask(line, each) for each in (":OUTP?", ":SOUR:FUNC?", ":SENS:FUNC?")]
    assert found == ["ON", "CURR", '"VOLT"']
