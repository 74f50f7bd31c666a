"""An instrument's entry, as a command's flags give it."""

from collections.abc import Mapping

from pydantic import ValidationError

from drivers.connection import serial_ports
from rig.errors import Refused, setting
from rig.plan.bench.address_rules import no_address
from rig.plan.bench.connection_rules import connection_objections
from rig.plan.bench.instrument import Instrument


def entry_for(
    model: str, address: str, connection: Mapping[str, object], timeout_s: float
) -> Instrument:
    """What a bench file would say of an instrument that is in none."""
    if cause := no_address(address):
        raise Refused(f"{address}: {cause}")
    if not 0.01 <= timeout_s <= 60:
        raise Refused(f"{setting('timeout_s')}: must be from 0.01 to 60")
    keys = {"model": model, "address": address, "timeout": f"{timeout_s:.3f} s"}
    try:
        entry = Instrument.model_validate({**keys, **connection})
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise Refused(f"{setting(str(first['loc'][0]))}: {cause}") from None
    if entry.is_placeholder or serial_ports.is_pattern(address):
        raise Refused(f"{address}: must be the address of one instrument")
    check_connection(entry)
    return entry


def check_connection(entry: Instrument) -> None:
    for key, cause in connection_objections(entry):
        raise Refused(f"{entry.address if key == 'address' else setting(key)}: {cause}")
