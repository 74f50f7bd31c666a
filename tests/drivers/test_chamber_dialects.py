"""The traps of the chambers that speak no SCPI."""

import sys
from contextlib import ExitStack

import pytest

from drivers import replies
from drivers.connection.link import Link
from drivers.connection.transport import VisaTransport
from drivers.errors import NoReply, Rejected, WrongInstrument
from drivers.registry import MODELS
from rig.simulation.memory_transport import MemoryTransport
from simulators.faults import Injector
from simulators.models import build_instrument
from simulators.physics.wiring import Physics
from simulators.physics.world import World
from simulators.protocols.session import REPLY_FAULTS
from simulators.servers import PtyServer, TcpServer
from tests.drivers.scripted import Timing

FAMILIES = ("watlow-f4", "espec", "weiss-simserv")
STARTED = ("espec", "weiss-simserv")


class Oven(Timing):
    """A driver and its simulator, on a serial line in memory: reopening drops no late reply."""

    def __init__(self, model):
        super().__init__()
        self.world = World([], Physics(), 1, self.now_s)
        self.unit = build_instrument(model, "oven", self.world)
        self.unit.line.is_serial = True
        self.open = lambda _: MemoryTransport(self.unit, self)
        self.link = Link("oven", "here", lambda address: self.open(address), self)
        self.driver = MODELS[model].build(self.link)
        self._injector = Injector(self.world, {"oven": self.unit}, {"oven": model})

    def now_s(self):
        return sum(self.slept_s)

    def inject(self, kind):
        self._injector.inject(kind, "oven", 0)

    @property
    def heading_for_c(self):
        return self.world.chamber("oven").setpoint_c


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("line", ["socket", "serial"])
def test_it_heats_and_freezes_through_pyvisa(model, line):
    if line == "serial" and sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    oven = Oven(model)
    with ExitStack() as stack:
        if line == "serial":
            address = f"ASRL{stack.enter_context(PtyServer(oven.unit)).path}::INSTR"
        else:
            address = f"TCPIP::127.0.0.1::{stack.enter_context(TcpServer(oven.unit)).port}::SOCKET"
        oven.open = lambda _: VisaTransport(address)
        stack.callback(oven.link.close)
        # To the F4 the first two are 0x0A0A and 0x0D0D: line ends in the midst of a frame.
        for set_point_c in (125.0, 167.83, -30.5):
            oven.driver.set_temperature(set_point_c)
            oven.sleep(7200)
            reading = oven.driver.read_climate()
            found_c = [oven.heading_for_c, reading.air_c, reading.set_point_c]
            assert found_c == pytest.approx([set_point_c] * 3, abs=0.11)
    assert oven.link.openings == 1


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("fault", REPLY_FAULTS)
def test_a_spoiled_reply_is_never_taken_for_another(model, fault):
    for good_replies in range(9):
        oven = Oven(model)
        oven.driver.set_temperature(119)
        oven.link.close()
        serial = oven.link.serial
        oven.unit.line.next_replies.extend([None] * good_replies + [fault])
        for _ in range(4):
            try:
                reading = oven.driver.read_climate()
            except NoReply:  # a late identity costs the retry too
                reading = None
                continue
            assert reading.set_point_c == pytest.approx(119, abs=0.03)
            assert 20 < reading.air_c < 30
        assert reading is not None
        assert oven.link.serial == serial
        assert not oven.unit.line.next_replies


@pytest.mark.parametrize("model", FAMILIES)
def test_it_heats_after_a_power_cut_only_when_told_to(model):
    oven = Oven(model)
    oven.driver.set_temperature(119)
    oven.inject("power-cycle")
    oven.driver.read_climate()
    assert oven.heading_for_c == oven.world.physics.ambient_c
    oven.driver.set_temperature(119)
    assert oven.heading_for_c == pytest.approx(119, abs=0.03)


@pytest.mark.parametrize("model", ["watlow-f4", "weiss-simserv"])
def test_another_unit_is_not_driven(model):
    oven = Oven(model)
    oven.link.connect()
    assert replies.identity(oven.link.identity).serial == oven.unit.identity.split(",")[2]
    oven.inject("swapped")
    with pytest.raises(WrongInstrument, match="99999 answers"):
        oven.driver.set_temperature(119)


def test_a_serial_number_cannot_be_asked_of_an_espec():
    oven = Oven("espec")
    oven.link.serial = "4711"
    with pytest.raises(WrongInstrument, match="a unit that tells none"):
        oven.link.connect()


@pytest.mark.parametrize("model", ["watlow-f4t", *FAMILIES])
def test_probing_finds_the_one_model_and_changes_nothing(model):
    oven, named = Oven(model), []
    for name in ("watlow-f4t", "espec", "weiss-simserv", "watlow-f4"):
        try:
            found = oven.link.probe(MODELS[name].dialect)
        except NoReply:
            continue
        named += [name] * MODELS[name].matches(found)
    assert named == [model]
    assert oven.heading_for_c == oven.world.physics.ambient_c


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("set_point_c", [900, 9000])
def test_a_set_point_out_of_range_is_rejected_and_starts_nothing(model, set_point_c):
    oven = Oven(model)
    if model in STARTED:
        oven.unit.set_point_c = 150  # the last user's
    with pytest.raises(Rejected, match=r"(?i)out of range|bad arguments|16 bits"):
        oven.driver.set_temperature(set_point_c)
    assert oven.heading_for_c == oven.world.physics.ambient_c


@pytest.mark.parametrize("model", FAMILIES)
def test_a_failed_sensor_gives_no_reading_and_the_chamber_can_still_be_cooled(model):
    oven = Oven(model)
    oven.driver.set_temperature(119)
    oven.inject("sensor-error")
    assert oven.driver.read_climate().air_c is None
    oven.driver.set_temperature(20)
    assert oven.heading_for_c == pytest.approx(20)


@pytest.mark.parametrize("model", STARTED)
def test_a_preset_cools_a_running_chamber_and_leaves_a_stopped_one_stopped(model):
    oven = Oven(model)
    oven.driver.set_temperature(119)
    oven.driver.preset_temperature(30)
    assert oven.heading_for_c == 30
    oven.unit.power_off()
    oven.driver.preset_temperature(20)
    assert (oven.unit.running, oven.unit.set_point_c) == (False, 20)


@pytest.mark.parametrize("model", STARTED)
def test_a_chamber_with_an_alarm_is_not_started(model):
    oven = Oven(model)
    oven.inject("sensor-error")
    with pytest.raises(Rejected, match="stopped with an alarm"):
        oven.driver.set_temperature(119)


@pytest.mark.parametrize(
    ("is_celsius", "decimals", "held_c"),
    [(True, 1, 119.4), (True, 0, 119), (False, 1, 119.389), (False, 0, 119.444)],
)
def test_the_f4_follows_its_panel_s_unit_and_decimals(is_celsius, decimals, held_c):
    oven = Oven("watlow-f4")
    oven.link.connect()
    oven.unit.is_celsius, oven.unit.decimals = is_celsius, decimals
    oven.driver.set_temperature(119.4)
    assert oven.heading_for_c == pytest.approx(held_c, abs=1e-3)
    assert oven.driver.read_climate().set_point_c == held_c


@pytest.mark.parametrize(
    ("model", "setting", "value", "advice"),
    [
        ("watlow-f4", "in_profile", True, "a profile is running"),
        ("espec", "in_program", True, "a program is running"),
        ("espec", "protected", True, "remote protection"),
        ("weiss-simserv", "unit", "°F", "set °C at the panel"),
    ],
)
def test_what_must_be_changed_at_the_panel_is_named(model, setting, value, advice):
    oven = Oven(model)
    setattr(oven.unit, setting, value)
    with pytest.raises(Rejected, match=advice):
        oven.driver.set_temperature(119)
    assert oven.heading_for_c == oven.world.physics.ambient_c


@pytest.mark.parametrize(
    ("model", "first_bytes"),
    [
        ("espec", b"TYPE?\r\n"),
        ("weiss-simserv", b"99997\xb61\xb61\r"),
        ("watlow-f4", bytes.fromhex("01 03 0000 0003 05cb")),
    ],
)
def test_a_model_brings_its_own_line_end_and_pause(model, first_bytes):
    oven, sent = Oven(model), []
    line = oven.open("")
    send = line.send
    line.send = lambda data: (sent.append(data), send(data))
    oven.open = lambda _: line
    oven.driver.set_temperature(119)
    assert sent[0] == first_bytes
    assert oven.now_s() > 0
