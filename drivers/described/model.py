"""From a description to a model like any other."""

import fnmatch
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib.resources import files

from drivers import replies
from drivers.connection.link import SCPI, Dialect, Link
from drivers.described import drivers, registers, text
from drivers.described.quantities import Place, with_place
from drivers.described.schema import Description
from drivers.model import Driver, Model

_KINDS: dict[str, tuple[str, Callable[..., Driver]]] = {
    "supply": ("source", drivers.Supply),
    "controller": ("chamber", drivers.Controller),
    "relays": ("switch", drivers.Relays),
}


def model_of(name: str, description: Description, place: Place = lambda _: None) -> Model:
    """For a description that keeps the rules."""
    ((kind, table),) = description.kinds.items()
    role, driver = _KINDS[kind]
    supply = description.supply
    return Model(
        name=name,
        roles=frozenset({role}),
        identity_pattern=_identity_pattern(description),
        driver=partial(driver, table=table, description=description, place=place),
        greet=lambda _: None,
        channels=() if description.controller else range(1, description.channels + 1),
        envelope=((supply.max_current_a, supply.max_voltage_v),) if supply else (),
        min_current_a=supply.min_current_a if supply else 0.0,
        dialect=_dialect(description, place),
    )


def built_in(name: str) -> Description:
    return Description.model_validate(
        tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))
    )


def _identity_pattern(description: Description) -> str:
    identity = description.identity
    if identity and identity.model:
        return "|".join(map(fnmatch.translate, identity.model))
    return str(identity.value) if identity and identity.value is not None else ".*"


def _dialect(description: Description, place: Place) -> Dialect:
    line, is_modbus = description.line, description.is_modbus

    ask = registers.identify if is_modbus else text.identify

    def identify(link: Link, _interrupt: Sequence[str]) -> replies.Identity:
        with with_place(place, description.identity_key):
            return ask(description, link)

    dialect = Dialect(identify, line.line_end, line.write_pause_s, reply_end=line.reply_end)
    if is_modbus:
        return replace(dialect, unit=1, is_modbus=True, has_identity=bool(description.identity))
    # `altrig find` asks once for all the models that share a way to be identified.
    is_usual = description.identity and description.identity.model and not line.on_connecting
    return replace(dialect, identify=SCPI.identify) if is_usual else dialect
