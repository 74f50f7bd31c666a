"""The instruments that a bench may name: altrig's own, and those of a lab's packages.

To add one of altrig's own, put a module with a driver and its `MODELS` in `instruments`.
Importing this is cheap. A lab's package is imported only when its model is asked for.
"""

import pkgutil
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

from drivers import instruments
from drivers.model import Model

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

ENTRY_POINT_GROUP = "altrig.models"
ROLES = ("chamber", "humidity", "source", "high-voltage", "sweeper", "switch", "meter")


class Registry(Mapping[str, Model]):
    """A broken plug-in is left out, so that it stops only the benches that name it."""

    def __init__(self) -> None:
        self.broken: dict[str, str] = {}
        """What is wrong with each plug-in that was asked for in vain."""

    def __getitem__(self, name: str) -> Model:
        if name not in self._models and name not in self.broken and name in self._offers.names:
            self._load(name)
        return self._models[name]

    def __iter__(self) -> Iterator[str]:
        names = dict.fromkeys([*self._models, *sorted(self._offers.names)])
        return (name for name in names if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @cached_property
    def _models(self) -> dict[str, Model]:
        found = pkgutil.iter_modules(instruments.__path__, f"{instruments.__name__}.")
        modules = [import_module(each.name) for each in found]
        return {model.name: model for each in modules for model in getattr(each, "MODELS", ())}

    @cached_property
    def _offers(self) -> "EntryPoints":
        from importlib.metadata import entry_points

        return entry_points(group=ENTRY_POINT_GROUP)

    def _load(self, name: str) -> None:
        offers = list(self._offers.select(name=name))
        try:
            model = offers[0].load()
            cause = "two packages offer it" if offers[1:] else _defect(name, model)
        except (Exception, SystemExit) as error:  # importing a lab's code can raise anything
            cause = f"{type(error).__name__}: {error}"
        if cause:
            origins = " and ".join(
                f"{offer.value} in {offer.dist.name}" if offer.dist else offer.value
                for offer in offers
            )
            self.broken[name] = f"the plug-in for {name} ({origins}) is broken: {cause}"
        else:
            self._models[name] = model


def _defect(name: str, model: object) -> str | None:
    if not isinstance(model, Model):
        return "it is not a drivers.Model"
    if model.name != name:
        return f"its Model is named {model.name}"
    if not model.roles or not set(model.roles) <= set(ROLES):
        return f"its roles must be among {', '.join(ROLES)}"
    if {"source", "sweeper"} & set(model.roles) and not model.envelope:
        return "a source or a sweeper needs an envelope"
    if "high-voltage" in model.roles and not (model.envelope and list(model.channels) == [1]):
        return "a high-voltage supply needs an envelope, and channel 1 alone"
    if "humidity" in model.roles and "chamber" not in model.roles:
        return "only a chamber can control humidity"
    if {"source", "switch", "meter"} & set(model.roles) and not model.channels:
        return "a source, a switch or a meter needs channels"
    return None


MODELS = Registry()
