"""Who answers at an address. It is asked for its identity and nothing else."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

from drivers import serial_ports
from drivers.address_lock import normalise_address
from drivers.errors import InstrumentError
from drivers.link import SCPI
from drivers.models import MODELS
from drivers.replies import Identity
from rig.control.clock import RealClock
from rig.control.instruments import link_to, open_visa
from rig.errors import Refused, setting
from rig.plan.bench import Instrument
from rig.plan.bench_rules import no_address


@dataclass(frozen=True)
class Found:
    entry: Instrument
    """With the model and the serial number filled in, where it has a driver."""
    identity: Identity | None = None
    problem: str | None = None

    @property
    def has_driver(self) -> bool:
        return self.problem is None

    def summary(self) -> dict[str, str | None]:
        return {
            "address": self.entry.address,
            "model": self.entry.model if self.has_driver else None,
            "serial": self.entry.serial,
            "identity": self.identity.text if self.identity else None,
            "problem": self.problem,
        }

    def __str__(self) -> str:
        said = f" ({ascii(self.identity.text)[1:-1]})" if self.identity else ""
        return f"{self.entry.address}: {self.problem or self.entry.model}{said}"


def listed_by_visa() -> list[str]:
    """Every serial port, and whatever answers a broadcast on the network."""
    import pyvisa

    try:
        listed = pyvisa.ResourceManager(os.environ.get("PYVISA_LIBRARY", "@py")).list_resources()
    except Exception as error:  # each back end raises its own
        raise Refused(f"{setting('scan')}: VISA cannot list its instruments: {error}") from None
    return [address for address in listed if not no_address(address)]


def expand(addresses: Iterable[str]) -> list[str]:
    """Each instrument once, with patterns spelt out."""
    spellings: dict[str, str] = {}
    for given in addresses:
        if cause := no_address(given):
            raise Refused(f"{given}: {cause}")
        try:
            named = serial_ports.candidates(given) if serial_ports.is_pattern(given) else [given]
        except OSError as error:
            raise Refused(f"{given}: {error}") from None
        if not named:
            raise Refused(f"{given}: no port has such a name")
        for address in named:
            spellings.setdefault(normalise_address(address), address)
    return list(spellings.values())


def identify(entry: Instrument) -> Found:
    try:
        with serial_ports.claim(entry.address):
            return _ask(entry)
    except InstrumentError as error:
        return Found(entry, problem=f"not asked: {error}")


def _ask(entry: Instrument) -> Found:
    causes = []
    link = link_to("it", entry, lambda _: open_visa("it", entry), RealClock())
    # SCPI first: another language would leave errors in a SCPI instrument's queue.
    for dialect in dict.fromkeys([SCPI, *(model.dialect for model in MODELS.values())]):
        try:
            identity = link.probe(dialect)
        except InstrumentError as error:
            causes.append(str(error).removeprefix(f"{link}: "))
            if causes[-1].startswith("cannot be opened"):
                break
            continue
        for model in MODELS.values():
            if model.dialect.identify == dialect.identify and model.matches(identity):
                serial = identity.serial if identity.serial.strip("0") else None
                update = {"model": model.name, "serial": serial}
                return Found(entry.model_copy(update=update), identity)
        return Found(entry, identity, "no driver: see docs/own-driver.md")
    return Found(entry, problem=causes[0])
