"""Modbus against pymodbus's own server, and on a line with faults."""

import asyncio
import threading
from contextlib import closing

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from drivers import modbus
from drivers.connection.link import Dialect, Link
from drivers.connection.transport import VisaTransport
from drivers.errors import NoReply, Rejected
from drivers.registry import MODELS
from drivers.replies import identity_of
from tests.drivers.scripted import Timing
from tests.drivers.wire import Wire


def identify(link, _interrupt):
    modbus.ping(link, 900, 5)
    return identity_of("Any", "unit", "")


def device():
    def registers(*values):
        return [SimData(0, values=list(values), datatype=DataType.REGISTERS)]

    coils, inputs = ([SimData(0, values=[False] * 16, datatype=DataType.BITS)] for _ in range(2))
    return SimDevice(17, (coils, inputs, registers(1, 2, 3, 0xFFFE), registers(7, 8)))


@pytest.fixture(params=[FramerType.RTU, FramerType.SOCKET])
def link(request):
    async def start():
        server = ModbusTcpServer([device()], address=("127.0.0.1", 0), framer=request.param)
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    address = f"TCPIP::127.0.0.1::{server.transport.sockets[0].getsockname()[1]}::SOCKET"
    is_tcp = request.param == FramerType.SOCKET
    link = Link("unit", address, VisaTransport, Timing(), unit=17, is_modbus_tcp=is_tcp)
    link.expect("any", ".*", lambda _: None, Dialect(identify, is_modbus=True))
    try:
        with closing(link):
            link.connect()
            yield link
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def test_every_function_on_pymodbus(link):
    assert modbus.read(link, 3) == -2
    assert modbus.read_registers(link, 0, 2, "input") == (7, 8)
    modbus.write(link, 0, -300)
    modbus.write_registers(link, 1, [0x0A0D, 0xFFFF])
    assert modbus.read_past_stale(link, 0, 3) == (0x10000 - 300, 0x0A0D, 0xFFFF)
    for coil, on in ((1, True), (9, True), (2, True), (2, False)):
        modbus.write_coil(link, coil, on)
    assert [n for n, on in enumerate(modbus.read_registers(link, 0, 11, "coil")) if on] == [1, 9]
    with pytest.raises(Rejected, match="refused a read of register 500: no such register"):
        modbus.read(link, 500)
    with pytest.raises(Rejected, match="register 70000 cannot be sent"):
        modbus.write(link, 70000, 1)
    assert link.openings == 1


@pytest.mark.parametrize("fault", ["late", "partial", "garbled", "repeated", "lost"])
def test_over_tcp_no_fault_gives_a_wrong_value(fault):
    wire = Wire("watlow-f4", is_modbus_tcp=True, unit=255)
    wire.instrument.is_modbus_tcp, wire.instrument.unit_address = True, 255
    for set_point_c in range(30, 50):
        wire.instrument.line.next_replies += [None] * (set_point_c % 9) + [f"{fault}-reply"]
        wire.driver.set_temperature(set_point_c)
        assert wire.driver.read_climate().set_point_c == set_point_c
    assert wire.sent[0] == bytes.fromhex("0001 0000 0006 ff 03 0000 0003")


def test_a_gateway_that_cannot_reach_its_unit_is_no_reply():
    class Gateway:
        def send(self, data):
            self.reply = data[:4] + bytes([0, 3, data[6], data[7] | 0x80, 0x0B])

        def receive(self, _timeout_s, count):
            data, self.reply = self.reply[:count], self.reply[count:]
            return data

        def close(self):
            pass

    link = Link("oven", "gateway", lambda _: Gateway(), Timing(), unit=2, is_modbus_tcp=True)
    with pytest.raises(NoReply, match="the gateway cannot reach unit 2"):
        MODELS["eurotherm-3200"].build(link).read_climate()
