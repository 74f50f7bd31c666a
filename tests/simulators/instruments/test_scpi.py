import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators.models import MODELS, build_instrument
from simulators.protocols.session import MAX_LINE_BYTES
from tests.simulators.bench import Bench, Client


@pytest.mark.parametrize(
    "message",
    [
        "VOLT 4,(@1)",
        "volt 4.0, (@1);",
        ":SOURce:VOLTage:LEVel:IMMediate:AMPLitude +4E0 , (@1:2)",
        ":*CLS;sour:curr 1,(@1);volt 4,(@1)",
        "SOUR:CURR 1,(@1);*CLS;VOLT 4,(@1)",
        "OUTP:PROT:WDOG:DEL 5;:VOLT\t4,(@3, 1)",
    ],
)
def test_spellings_of_one_command(message):
    supply = Bench().supply
    supply.do(message)
    assert supply.ask("VOLT? (@1)") == "+4.000000E+00"


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("VOLTA 4,(@1)", -113),
        ("MEAS:VOLTS? (@1)", -113),
        ("OUTP:PROT:WDOG:DEL 5;VOLT 4,(@1)", -113),
        ("VOLT 4", -109),
        ("VOLT 21,(@1)", -222),
        ("VOLT 4,(@1,5)", -222),
        ("VOLT nan,(@1)", -104),
        ("VOLT4,(@1)", -102),
        ("SOUR:VOLT:PROT 4.5, @(1)", -104),
        ("OUTP:PROT:WDOG ON,(@1)", -108),
        ("OUTP MAYBE,(@1)", -224),
        pytest.param("VOLT " + "0" * MAX_LINE_BYTES + "4,(@1)", -363, id="endless"),
    ],
)
def test_an_error_is_queued_and_drops_the_rest_of_the_line(message, code):
    supply = Bench().supply
    assert supply.error(message + ";:VOLT 4,(@1);*IDN?") == code
    assert supply.ask("VOLT? (@1);:SYST:ERR?") == '+0.000000E+00;+0,"No error"'


def test_the_queue_overflows_and_only_cls_clears_it():
    smu = Bench(smu="keithley-2400").smu
    smu.ask("NONSENSE\n" * 12 + "*RST")
    codes = [int(smu.ask("SYST:ERR?").split(",")[0]) for _ in range(11)]
    assert codes == [-113] * 9 + [-350, 0]
    smu.do("NONSENSE\n*CLS")


@given(st.sampled_from([b"\n", b"\r", b"\r\n"]), st.integers(0, 35))
def test_lines_may_end_and_be_split_anyhow(end, cut):
    session = Bench().supply.session
    data = b"OUTP ON,(@2)" + end + b"OUTP? (@1:2)" + end + b"SYST:ERR?" + end
    replies = session.receive(data[:cut]) + session.receive(data[cut:])
    assert replies == [(0, b"0,1\n"), (0, b'+0,"No error"\n')]


def has_a_table(model):
    """Of more than *IDN?. The others read their own languages."""
    return len(build_instrument(model, "smu", Bench().world)._table) > 1


@pytest.mark.parametrize("model", list(filter(has_a_table, sorted(MODELS))))
def test_any_parameters_to_any_command_leave_the_instrument_answering(model):
    bench = Bench()
    bench.route()
    client = Client(build_instrument(model, "smu", bench.world))
    identity = client.ask("*IDN?")
    assert identity.count(",") == 3
    headers = [pattern.replace("[", "").replace("]", "") for pattern, _ in client.instrument._table]
    words = ["0", "1", "-1", "3", "1e999", "MIN", "ON", "CURR", "'VOLT'", "(@1)", "(@201)", "é", ""]
    rng = random.Random(model)
    for header in rng.choices(headers, k=25 * len(headers)):
        client.ask(f"{header} {','.join(rng.choices(words, k=rng.choice([0, 1, 1, 2, 3])))}")
    assert client.ask("*IDN?") == identity


def test_an_unknown_model_is_refused_by_name():
    with pytest.raises(ValueError, match="smu: no simulator for 'keithley-9'"):
        build_instrument("keithley-9", "smu", Bench().world)
