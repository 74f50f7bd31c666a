import itertools

import pytest

from drivers import replies, scpi
from drivers.connection.link import Link
from drivers.errors import NoReply, Rejected, WrongInstrument
from tests.drivers.scripted import IDENTITIES, NO_ERROR, Line, Timing, scripted

POLL = "+3.010000E+00;+3.200000E+00;+2;+0"


class Echo(Line):
    """Answers "ECHO? n" with n, so that a reply shows which question it belongs to."""

    def _answer(self, question):
        return question.split()[1] if question.startswith("ECHO?") else super()._answer(question)


def test_no_pattern_of_late_replies_credits_one_to_the_wrong_question():
    answered = 0
    for count in range(6):
        for late in itertools.combinations(range(1, 15), count):
            line = Echo(IDENTITIES["keithley-2400"])
            line.late = set(late)
            link = Link("unit", "ASRL9::INSTR", line.open, Timing())
            link.expect("any", ".*", scpi.synchronise)
            asked = []

            def echo(link=link, asked=asked):
                asked.append(len(asked))
                return link.ask(f"ECHO? {asked[-1]}", replies.integer)

            answer = None
            for _ in range(20):
                try:
                    answer = link.run(echo)
                except NoReply:
                    answer = None
                    continue
                assert answer == asked[-1], late
                answered += 1
            assert answer is not None, f"the link did not recover from {late}"
    assert answered > 10_000


@pytest.mark.parametrize(
    "fault",
    [
        None,
        BrokenPipeError("broken pipe"),
        "+3.010000E+00;+3.2",
        "0E+00;+3.200000E+00;+2;+0",
        "+3.010000E+00;+3.200000E+00;+2;+0;+0",
        "+3.01\xb6000E+00;+3.200000E+00;+2;+0",
        "",
    ],
)
def test_one_fault_costs_one_reconnection(fault):
    supply, _, line = scripted("keysight-n6700", fault, POLL)
    (reading,) = supply.read_outputs([1])
    assert (reading.voltage_v, reading.current_a) == (3.01, 3.2)
    assert (line.opened, line.closed) == (2, 1)
    assert line.sent[3] == "*IDN?\n"


def test_a_second_fault_is_raised_and_the_next_use_starts_afresh():
    supply, _, line = scripted("keysight-n6700", None, None, POLL)
    with pytest.raises(NoReply, match=r"unit at ASRL9::INSTR: no reply to ':MEAS:VOLT.*timed out"):
        supply.read_outputs([1])
    assert line.opened == line.closed == 2
    assert supply.read_outputs([1])[0].current_a == 3.2


def test_an_interrupted_exchange_closes_the_line():
    supply, _, line = scripted("keysight-n6700", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        supply.read_outputs([1])
    assert line.opened == line.closed == 1


def test_a_wrong_model_hears_nothing_but_the_question_of_its_identity():
    supply, link, line = scripted("keysight-n6700")
    line.identity = IDENTITIES["keithley-2460"]
    with pytest.raises(WrongInstrument, match=r"expected keysight-n6700, found .*MODEL 2460"):
        supply.switch_on([1], 3.2, 4.0)
    assert line.sent == ["*IDN?\n"]
    assert link.identity is None
    assert line.closed == 1


def test_another_unit_of_the_same_model_is_refused_on_reconnecting():
    _, link, line = scripted("keysight-n6700")
    link.connect()
    link.close()
    line.identity = line.identity.replace("MY12345678", "MY00000001")
    for _ in range(2):
        with pytest.raises(WrongInstrument, match=r"MY12345678 belongs here.*MY00000001"):
            link.connect()


def test_a_babbling_line_is_given_up_on():
    _, link, line = scripted("keysight-n6700")
    line.unread.extend([b"+1.0E+00\n"] * 1000)
    with pytest.raises(NoReply, match="garbled"):
        link.connect()
    assert len(line.timeouts_s) < 50


def test_a_touch_screen_smu_in_another_language_is_refused():
    _, link, line = scripted("keithley-2460")
    line.language = "TSP"
    with pytest.raises(WrongInstrument, match="command set is TSP"):
        link.connect()


def test_errors_are_drained_and_their_text_may_hold_semicolons():
    smu, _, line = scripted(
        "keithley-2460",
        '-222,"Parameter data out of range;1;2026/01/01 00:00:00";0',
        '-221,"Settings conflict;1;2026/01/01 00:00:00"',
        '0,"No error;0;0 0"',
    )
    with pytest.raises(Rejected, match=r"-222 \(Parameter data.*-221 \(Settings") as caught:
        smu.switch_on([1], 9.0, 4.0)
    assert caught.value.code == -222
    assert not line.answers
    assert not any("OUTP ON" in sent for sent in line.sent)


def test_an_error_queue_that_never_empties_is_drained_only_so_far():
    supply, _, line = scripted("keysight-n6700", *['-350,"Queue overflow"'] * 1000)
    with pytest.raises(Rejected, match="-350"):
        supply.switch_off([1])
    assert len(line.sent) < 50


def test_a_slow_line_lengthens_the_time_out_of_a_sweep():
    points = ",".join(["+2.900000E+00,+1.000000E-01,+0.000000E+00"] * 100)
    timeouts_s = []
    for byte_time_s in (0.0, 1 / 960):
        smu, _, line = scripted("keithley-2460", "0;PROT5", f"{NO_ERROR};0;100;{points}")
        line.byte_time_s = byte_time_s
        smu.sweep([0.1] * 100, 4.0, delay_s=0.5, nplc=10)
        timeouts_s.append(line.timeouts_s[-1])
    assert timeouts_s[0] > 100 * (0.5 + 2 * 10 / 50)
    assert timeouts_s[1] - timeouts_s[0] > len(points) / 960
