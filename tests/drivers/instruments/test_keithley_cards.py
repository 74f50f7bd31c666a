"""The 2700 and the DAQ6510 keep cells off their meter, and their meter off the cells' relays."""

import pytest

from drivers.connection.link import Link
from drivers.errors import Rejected
from drivers.instruments.keithley_mainframe import closed_channels
from drivers.registry import MODELS
from rig.simulation.memory_transport import MemoryTransport
from simulators.instruments.keithley_cards import CARD_7702, CARD_7705, Card
from simulators.models import build_instrument
from simulators.physics.wiring import Physics
from simulators.physics.world import World
from tests.drivers.scripted import Timing
from tests.simulators.bench import slot

BOTH = pytest.mark.parametrize("model", ["keithley-2700", "keithley-daq6510"])
HOT_C, COOL_C = 125.0, 60.0


class Mainframe(Timing):
    """Two slots of a bench, with their coils from channel 101 and thermocouples from 201."""

    def __init__(self, model, relay="force_relay"):
        super().__init__()
        unwired = dict.fromkeys(("force_relay", "sense_relay", "bus_relay"))
        wiring = [
            slot(n, thermocouple=("switch", 200 + n), **unwired | {relay: ("switch", 100 + n)})
            for n in (1, 2)
        ]
        self.world = World(wiring, Physics(), 1, self.now_s)
        self.world.frozen_c |= {("switch", 201): HOT_C, ("switch", 202): COOL_C}
        self.unit = build_instrument(model, "switch", self.world)
        self.unit.line.is_serial = True
        link = Link("switch", "memory", lambda _: MemoryTransport(self.unit, self), self)
        self.driver = MODELS[model].build(link)

    def now_s(self):
        return sum(self.slept_s)

    def panel(self, line):
        return self.unit.execute(line)[1]

    def closed(self):
        return self.panel("ROUT:MULT:CLOS?")


@BOTH
def test_relays_on_a_control_card_stay_closed_through_readings(model):
    switch = Mainframe(model)
    switch.driver.close_relays([102])
    assert switch.driver.read_temperatures_c([202, 201, 203]) == [COOL_C, HOT_C, None]
    assert switch.world.relays.closed == {("switch", 102)}
    assert switch.world.violations == []


@BOTH
def test_relays_on_a_multiplexer_would_open_so_no_reading_is_taken(model):
    switch = Mainframe(model, "sense_relay")
    switch.driver.close_relays([101])
    with pytest.raises(Rejected, match=r"relay 101 is on a 7700.*put the relays on a 7705"):
        switch.driver.read_temperatures_c([201])
    assert switch.closed() == "(@101)"
    switch.panel("ROUT:CLOS (@201)")
    assert switch.world.relays.closed == set()


@BOTH
def test_a_reading_that_does_open_a_control_relay_is_reported(model):
    switch = Mainframe(model)
    switch.driver.close_relays([101])
    execute = switch.unit.execute
    switch.unit.execute = lambda line: execute(
        line + ";:ROUT:MULT:OPEN (@101)" * line.startswith(":ROUT:CLOS")
    )
    with pytest.raises(Rejected, match=r"a reading opened relay \(@101\)"):
        switch.driver.read_temperatures_c([201])


@BOTH
def test_a_card_that_was_left_on_the_backplane_is_taken_off_before_a_cell_is_joined(model):
    switch = Mainframe(model, "sense_relay")
    switch.panel("ROUT:CLOS (@201);MULT:CLOS (@124,125)")
    switch.driver.close_relays([102])
    assert (switch.closed(), switch.world.violations) == ("(@102,201,225)", [])
    switch.panel("ROUT:MULT:CLOS (@125)")
    assert "backplane of switch joined (@102,201)" in switch.world.violations[0]


@BOTH
def test_a_backplane_relay_or_an_unknown_card_is_not_closed_but_can_be_opened(model):
    switch = Mainframe(model, "sense_relay")
    with pytest.raises(Rejected, match="125 is no input of its 7700"):
        switch.driver.close_relays([101, 125])
    assert switch.closed() == "(@)"
    switch = Mainframe(model)
    switch.unit.cards[1] = Card("7709", "6x8 Matrix", 48, 50)
    switch.panel("ROUT:MULT:CLOS (@101)")
    switch.driver.open_relays([101])
    with pytest.raises(Rejected, match="slot 1 holds '7709'"):
        switch.driver.close_relays([101])
    assert switch.closed() == "(@)"


@BOTH
def test_a_relay_that_is_not_taken_is_named(model):
    switch = Mainframe(model)
    execute = switch.unit.execute
    switch.unit.execute = lambda line: execute(line.replace("(@101,102)", "(@101)"))
    with pytest.raises(Rejected, match=r"relay \(@102\) did not close"):
        switch.driver.close_relays([101, 102])
    switch.driver.close_relays([102])
    with pytest.raises(Rejected, match=r"relay \(@102\) did not open"):
        switch.driver.open_relays([101, 102])


@pytest.mark.parametrize("opens_multiplexers", [True, False])
@pytest.mark.parametrize("meddling", ["CLOS (@201)", "OPEN (@202)", "OPEN (@225)", "CLOS (@224)"])
def test_a_2700_whose_relays_were_moved_at_the_panel_reads_the_right_channel(
    opens_multiplexers, meddling
):
    meter = Mainframe("keithley-2700")
    meter.unit.opens_multiplexers = opens_multiplexers
    meter.panel(f"ROUT:CLOS (@202);MULT:{meddling};:UNIT:TEMP F;:SAMP:COUN 5")
    assert meter.driver.read_temperatures_c([202, 201]) == [COOL_C, HOT_C]


def test_a_2700_does_not_open_a_cells_relay_to_mend_its_meter():
    switch = Mainframe("keithley-2700")
    switch.driver.close_relays([101])
    switch.panel("ROUT:CLOS (@202);MULT:CLOS (@201)")
    with pytest.raises(Rejected, match="202 is not alone on its meter"):
        switch.driver.read_temperatures_c([202])
    assert switch.world.relays.closed == {("switch", 101)}


@pytest.mark.parametrize(
    ("card", "is_rear", "cause"),
    [(CARD_7705, True, "-222"), (None, False, "INPUTS")],
)
def test_a_2700_gives_no_temperature_that_is_not_the_thermocouples(card, is_rear, cause):
    meter = Mainframe("keithley-2700")
    meter.unit.cards[2] = card or meter.unit.cards[2]
    meter.unit.rear_terminals = is_rear
    with pytest.raises(Rejected, match=cause):
        meter.driver.read_temperatures_c([201])


@BOTH
def test_a_card_with_no_cold_junction_reads_volts_but_no_thermocouple(model):
    meter = Mainframe(model)
    meter.unit.cards[2] = CARD_7702
    with pytest.raises(Rejected, match="201 is on a 7702, which has no cold junction"):
        meter.driver.read_temperatures_c([201])
    assert meter.driver.read_voltages_v([203]) == [pytest.approx(0, abs=0.1)]


def test_lists_of_closed_channels():
    assert closed_channels("(@101, 103:105)") == {101, 103, 104, 105}
    assert closed_channels("(@)") == set()
    with pytest.raises(ValueError, match="not the reply"):
        closed_channels("(@101,10")
