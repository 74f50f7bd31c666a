"""From an instrument's entry in the bench file to a port and a link of its own."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from drivers import replies
from drivers.connection import serial_ports
from drivers.connection.line import Line
from drivers.connection.link import SCPI, Link
from drivers.connection.transport import Transport, VisaTransport
from drivers.errors import InstrumentError
from drivers.sharing.address_lock import lock_addresses
from rig.control.clock import Clock, RealClock
from rig.errors import Refused
from rig.plan.bench.address_rules import whereabouts
from rig.plan.bench.instrument import Instrument

Opener = Callable[[str, Instrument], Transport]

# A search waits for every silent port, and a group that stalls for long is taken for hung.
_SEARCH_TIMEOUT_S = 1.0


def open_visa(name: str, entry: Instrument) -> Transport:
    serial = entry.serial_settings(entry.driver_model.dialect if entry.has_driver else SCPI)

    def open_port(address: str) -> Transport:
        return VisaTransport(address, serial, entry.line_end, entry.visa_library)

    def identify(address: str) -> replies.Identity:
        link = Link(name, address, open_port, RealClock(), timeout_s, entry.line_end, None, unit)
        return link.probe(model.dialect)

    def is_it(found: replies.Identity) -> bool:
        return model.matches(found) and found.serial == entry.serial

    if serial_ports.is_pattern(entry.address):
        model, unit = entry.driver_model, entry.unit
        timeout_s = min(entry.timeout_s, _SEARCH_TIMEOUT_S)
        manner = (model.dialect, serial, entry.line_end, unit, timeout_s)
        search = serial_ports.Search(whereabouts(entry), manner, identify, is_it, open_port)
        return search.open_unit(entry.address)
    return open_port(entry.address)


def link_to(
    name: str,
    entry: Instrument,
    opener: Callable[[str], Transport],
    clock: Clock,
    line: Line | None = None,
) -> Link:
    return Link(
        name,
        entry.address,
        opener,
        clock,
        entry.timeout_s,
        entry.line_end,
        entry.write_pause_s,
        entry.unit,
        entry.modbus == "tcp",
        line or Line(has_prologix=entry.adapter is not None),
    )


@contextmanager
def reserve(entries: Iterable[Instrument]) -> Iterator[None]:
    """Keep every other altrig on this computer away from these instruments."""
    lock = lock_addresses(map(whereabouts, entries))
    try:
        lock.__enter__()
    except InstrumentError as error:
        raise Refused(str(error)) from None
    try:
        yield
    finally:
        lock.__exit__(None, None, None)
