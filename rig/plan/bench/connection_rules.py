"""Whether the keys of a connection suit its model and its address, and the others on its line."""

from collections.abc import Iterator, Mapping

from drivers.connection import prologix
from drivers.connection.link import Dialect
from drivers.connection.serial_ports import is_pattern
from drivers.connection.transport import gpib_board, is_serial
from rig.plan.bench.instrument import Instrument

Objection = tuple[str, str]
"""A key, and what is wrong with it."""

_SERIAL_KEYS = ("parity", "data_bits", "stop_bits", "flow_control")
_RTU_UNITS = range(1, 248)


def has_unit_address(entry: Instrument) -> bool:
    return entry.has_driver and _is_addressed(entry.driver_model.dialect)


def connection_objections(entry: Instrument) -> Iterator[Objection]:
    is_socket = entry.address.upper().endswith("::SOCKET")
    if not is_serial(entry.address):
        for key in _SERIAL_KEYS:
            if getattr(entry, key) is not None:
                yield key, "is for a serial port; set a converter's on the converter"
    if entry.modbus == "tcp" and not is_socket:
        yield "modbus", 'Modbus TCP needs a socket, such as "TCPIP::host::502::SOCKET"'
    if entry.adapter:
        if is_pattern(entry.address) or not (is_socket or is_serial(entry.address)):
            yield "address", "must be the adapter's own: a fixed serial port, or a socket"
        if entry.unit not in prologix.ADDRESSES:
            yield "unit", "must be the instrument's GPIB address, from 0 to 30"
    elif entry.unit is not None and gpib_board(entry.address):
        yield "unit", "is not needed: the address names the instrument"
    if entry.has_driver:
        yield from dialect_objections(entry, entry.driver_model.dialect)


def dialect_objections(entry: Instrument, dialect: Dialect) -> Iterator[Objection]:
    if entry.adapter or gpib_board(entry.address):
        if _is_addressed(dialect) or not dialect.line_end:
            key = "adapter" if entry.adapter else "address"
            yield key, f"the driver of {entry.model} does not speak GPIB"
    elif entry.unit is not None and not _is_addressed(dialect):
        yield "unit", f"{entry.model} has no unit address, and needs a line of its own"
    elif dialect.is_modbus and entry.modbus == "rtu":
        if entry.unit is not None and entry.unit not in _RTU_UNITS:
            yield "unit", "must be from 1 to 247 on Modbus RTU"
        if entry.flow_control == "xon-xoff":
            yield "flow_control", "would swallow bytes of Modbus frames"
        if entry.data_bits == 7:
            yield "data_bits", "must be 8 on Modbus RTU"
    if entry.modbus == "tcp" and not dialect.is_modbus:
        yield "modbus", f"{entry.model} does not speak Modbus"


def sharing_objections(entries: Mapping[str, Instrument]) -> Iterator[tuple[str, Objection]]:
    """By name, for the instruments of one line, adapter or bus."""
    known = {name: entry for name, entry in entries.items() if entry.has_driver}
    units: dict[int, str] = {}
    for name, entry in known.items():
        first = next(iter(known))
        if entry.unit is not None and (other := units.setdefault(entry.unit, name)) != name:
            yield name, ("unit", f"is the unit of {other} too, on the same line")
        if objection := _difference(entry, known[first], first):
            yield name, objection
        elif "sweeper" in entry.driver_model.roles and has_unit_address(entry):
            yield name, ("address", "a sweep would hold up the line: give it one of its own")


def _difference(entry: Instrument, other: Instrument, other_name: str) -> Objection | None:
    theirs = _line_settings(other)
    for key, own in _line_settings(entry).items():
        if own != theirs.get(key):
            shown = [("not given" if each is None else repr(each)) for each in (own, theirs[key])]
            return key, f"is {shown[0]}, but {shown[1]} for {other_name} on the same line"
    is_gpib = entry.adapter or gpib_board(entry.address)
    if not is_gpib and _protocol(entry) != _protocol(other):
        cause = f"{entry.model} and {other_name}'s {other.model} speak different protocols"
        return "address", f"{cause}, and cannot share a line"
    return None


def _line_settings(entry: Instrument) -> dict[str, object]:
    settings = {key: getattr(entry, key) for key in ("adapter", "modbus", "visa_library")}
    if is_serial(entry.address):
        settings |= entry.serial_settings(entry.driver_model.dialect)._asdict()
    if not (entry.adapter or gpib_board(entry.address)):
        settings["line_end"] = entry.line_end
    return settings


def _protocol(entry: Instrument) -> object:
    dialect = entry.driver_model.dialect
    return dialect.is_modbus or (dialect.line_end, dialect.reply_end, dialect.select is None)


def _is_addressed(dialect: Dialect) -> bool:
    return dialect.is_modbus or dialect.unit is not None or dialect.select is not None
