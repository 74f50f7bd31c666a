import pytest

from drivers.errors import Rejected
from tests.drivers.scripted import NO_ERROR, scripted


@pytest.fixture
def switch(bench):
    return bench.add("keysight-34970", "switch")


def closed(bench):
    return [n for n in (101, 102, 103, 201, 202, 203) if bench.world.is_closed(("switch", n))]


def test_relays_move_across_cards_and_leave_the_others(bench, switch):
    switch.driver.close_relays([103])
    assert switch.round_trips(lambda: switch.driver.close_relays([201, 101])) == 1
    assert closed(bench) == [101, 103, 201]
    switch.driver.open_relays([103, 201, 102])
    assert closed(bench) == [101]


def test_a_scan_list_left_on_a_card_does_not_block_its_relays(bench, switch):
    switch.panel("CONF:VOLT:DC (@202)")
    switch.driver.close_relays([201])
    assert closed(bench) == [201]


def test_temperatures_come_in_the_order_asked(bench, switch):
    bench.add("keysight-n6700", "supply").driver.switch_on([3], 3.2, 4.5)
    switch.driver.close_relays([101, 201])
    bench.sleep(1000)
    warm, unwired, cool, again = switch.driver.read_temperatures_c([303, 310, 301, 303])
    # About 10 W through 2 K/W.
    assert warm == again == pytest.approx(45, abs=2)
    assert cool == pytest.approx(25, abs=0.5)
    assert unwired is None
    assert closed(bench) == [101, 201]
    assert switch.round_trips(lambda: switch.driver.read_temperatures_c([301, 302])) == 1


def test_a_channel_that_does_not_exist_is_rejected(switch):
    with pytest.raises(Rejected, match="switch at"):
        switch.driver.close_relays([199])


def test_a_relay_that_reads_back_wrong_is_named():
    switch, _, _ = scripted("keysight-34970", f"{NO_ERROR};1;0,1\r")
    with pytest.raises(Rejected, match=r"relay \(@201\) did not open"):
        switch.open_relays([201, 101])


def test_voltages_come_in_the_order_asked(bench, switch):
    bench.add("keysight-n6700", "supply").driver.switch_on([3], 3.2, 4.5)
    assert switch.driver.read_voltages_v([203, 201]) == pytest.approx([3, 0], abs=0.1)
    assert switch.driver.read_voltages_v([]) == []


def test_relays_that_are_still_moving_are_waited_for():
    switch, _, line = scripted("keysight-34970", f"{NO_ERROR};0;0", "0", "1")
    switch.open_relays([101])
    assert [sent.split(";")[-1] for sent in line.sent[-2:]] == [":ROUT:DONE?\n"] * 2
    switch, _, _ = scripted("keysight-34970", f"{NO_ERROR};0;0", *["0"] * 100)
    with pytest.raises(Rejected, match="do not finish moving"):
        switch.open_relays([101])
