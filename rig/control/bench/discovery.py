"""Identifies the instrument at an address. It is asked for its identity and nothing else."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass

from drivers.connection import serial_ports
from drivers.connection.link import SCPI, Dialect
from drivers.connection.transport import gpib_board, is_serial, resource_manager
from drivers.errors import InstrumentError, Rejected
from drivers.model import Model
from drivers.registry import MODELS
from drivers.replies import Identity
from drivers.sharing.address_lock import normalise_address
from rig.control.bench.connections import link_to, open_visa
from rig.control.clock import RealClock
from rig.errors import Refused, setting
from rig.plan.bench.address_rules import no_address
from rig.plan.bench.connection_rules import dialect_objections
from rig.plan.bench.instrument import Instrument

# Each probe is a whole line to the units that come before it. Those with no line end come last.
_LINE_ENDS = ("\n", "\r\n", "\r")
_SETTLING_S = 0.1


@dataclass(frozen=True)
class Discovery:
    entry: Instrument
    """With the model and the serial number filled in, where it has a driver."""
    identity: Identity | None = None
    problem: str | None = None

    @property
    def has_driver(self) -> bool:
        return self.problem is None

    def lookalikes(self) -> list[str]:
        """The other models that it could be: an identity does not tell modules or loops."""
        if not self.has_driver:
            return []
        own = MODELS[self.entry.model]
        return [
            model.name
            for model in MODELS.values()
            if model is not own
            and model.identity_pattern == own.identity_pattern
            and model.dialect.identify == own.dialect.identify
        ]

    def as_json(self) -> dict[str, str | None]:
        return {
            "address": self.entry.address,
            "model": self.entry.model if self.has_driver else None,
            "serial": self.entry.serial,
            "identity": self.identity.text if self.identity else None,
            "problem": self.problem,
        }

    def __str__(self) -> str:
        said = f" ({ascii(self.identity.text)[1:-1]})" if self.identity else ""
        unit = "" if self.entry.unit is None else f", unit {self.entry.unit}"
        return f"{self.entry.address}{unit}: {self.problem or self.entry.model}{said}"


def listed_by_visa(library: object = None) -> list[str]:
    """Every serial port, and whatever answers a broadcast on the network."""
    try:
        listed = resource_manager(str(library) if library else None).list_resources()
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


def identify_all(entries: Sequence[Instrument]) -> Iterator[Discovery]:
    """In their order. Lines are asked side by side, as a silent one is asked in every language."""
    lines: dict[str, ThreadPoolExecutor] = defaultdict(lambda: ThreadPoolExecutor(1))
    try:
        asked = [lines[gpib_board(e.address) or e.address].submit(identify, e) for e in entries]
        yield from (each.result() for each in asked)
    finally:
        for line in lines.values():
            line.shutdown(wait=False, cancel_futures=True)


def identify(entry: Instrument) -> Discovery:
    try:
        with serial_ports.claim(entry.address):
            return _ask(entry)
    except InstrumentError as error:
        return Discovery(entry, problem=f"not asked: {error}")


def _ask(entry: Instrument) -> Discovery:
    causes: list[str] = []
    last_end, speaks_modbus = None, False
    for dialect in _dialects(entry):
        probing = _spoken_in(entry, dialect)
        line_end = None if dialect.is_modbus else entry.line_end or dialect.line_end
        if causes and line_end and line_end != last_end and not _is_on_gpib(entry):
            _end_line(probing, line_end)
        last_end = line_end
        try:
            identity = _probe(probing, dialect)
        except InstrumentError as error:
            speaks_modbus |= dialect.is_modbus and isinstance(error, Rejected)
            causes.append(str(error).removeprefix(f"it at {entry.address}: "))
            if causes[-1].startswith("cannot be opened"):
                break
            continue
        for model in _identifiable():
            if model.dialect.identify == dialect.identify and model.matches(identity):
                return Discovery(_named(entry, model, dialect, identity), identity)
        if not dialect.is_modbus:
            return Discovery(entry, identity, "no driver: see docs/how-to/descriptions.md")
        speaks_modbus = True  # each model keeps its identity in a register of its own
    if speaks_modbus:
        return _nameless_modbus_unit(entry)
    return Discovery(entry, problem=causes[0] if causes else "no model is reached in this way")


def _identifiable() -> list[Model]:
    return [model for model in MODELS.values() if model.dialect.has_identity]


def _is_on_gpib(entry: Instrument) -> bool:
    return bool(entry.adapter or gpib_board(entry.address))


def _dialects(entry: Instrument) -> list[Dialect]:
    """One for each way to ask. SCPI is first: another would leave errors in a SCPI unit's queue."""
    ways: dict[object, Dialect] = {}
    for dialect in (SCPI, *(model.dialect for model in _identifiable())):
        if not any(dialect_objections(entry, dialect)):
            ends = None if _is_on_gpib(entry) else (dialect.line_end, dialect.reply_end)
            serial = entry.serial_settings(dialect) if is_serial(entry.address) else None
            ways.setdefault((dialect.identify, ends, serial), dialect)

    def place(dialect: Dialect) -> int:
        is_line = dialect.line_end in _LINE_ENDS and not dialect.is_modbus
        return _LINE_ENDS.index(dialect.line_end) if is_line else 3 + dialect.is_modbus

    return sorted(ways.values(), key=place)


def _spoken_in(entry: Instrument, dialect: Dialect) -> Instrument:
    return entry.model_copy(update=entry.serial_settings(dialect)._asdict())


def _probe(entry: Instrument, dialect: Dialect) -> Identity:
    return link_to("it", entry, lambda _: open_visa("it", entry), RealClock()).probe(dialect)


def _end_line(entry: Instrument, line_end: str) -> None:
    """The earlier probes may lie unfinished in the unit's buffer. Its complaint is not wanted."""
    # The probe that follows meets any failure again, and reports it.
    with suppress(OSError), closing(open_visa("it", entry)) as port:
        port.send(line_end.encode())
        port.receive(_SETTLING_S, 0, line_end[-1].encode())


def _named(entry: Instrument, model: Model, dialect: Dialect, identity: Identity) -> Instrument:
    """With whatever it took to be heard, where that is not the model's usual way."""
    serial = identity.serial if identity.serial.strip("0") else None
    update: dict[str, object] = {"model": model.name, "serial": serial}
    if is_serial(entry.address):
        usual = entry.serial_settings(model.dialect)._asdict()
        used = entry.serial_settings(dialect)._asdict()
        update |= {key: value for key, value in used.items() if value != usual[key]}
    if dialect.line_end not in (SCPI.line_end, model.dialect.line_end):
        update["line_end"] = entry.line_end or dialect.line_end
    return entry.model_copy(update=update)


def _nameless_modbus_unit(entry: Instrument) -> Discovery:
    nameless = [
        model.name
        for model in MODELS.values()
        if model.dialect.is_modbus and not model.dialect.has_identity
    ]
    advice = f"it may be {', '.join(nameless)}, or need a description (docs/how-to/descriptions.md)"
    return Discovery(entry, problem=f"a Modbus unit answers, and tells no model: {advice}")
