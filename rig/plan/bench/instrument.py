"""One entry of a bench's instruments: what it is, and how it is reached."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from drivers.instruments.stand_in import standing_in
from drivers.model import Model
from drivers.registry import MODELS
from rig.plan.bench.connection import Connection
from rig.plan.bench.descriptions import described_model
from rig.plan.values import DERIVED, Day, Name, expand_names, written_as

_MAX_CARDS = 20


def _card(text: object) -> tuple[int, ...]:
    numbers = expand_names(text) if isinstance(text, str) else [""]
    if not all(number.isdecimal() and len(number) < 10 for number in numbers):
        raise ValueError(f'{text!r} is not the channels of a card, such as "101-120"')
    return tuple(map(int, numbers))


class Instrument(Connection):
    model: Name
    serial: Name | None = None
    calibrated: Day | None = None
    cards: list[Annotated[tuple[int, ...], written_as(_card)]] = Field(
        default_factory=list, max_length=_MAX_CARDS
    )
    """The channels of each card, where they are not those that the model usually has."""
    description: Annotated[str | None, DERIVED] = None
    """The text of the file that `model` names."""
    stands_in: Annotated[bool, DERIVED] = False
    """In a rehearsal, for a model that has no simulator."""

    @property
    def has_driver(self) -> bool:
        return self.description is not None or self.model in MODELS

    @property
    def driver_model(self) -> Model:
        """The model, as this unit is fitted. Raises KeyError if it has no driver."""
        text = self.description
        model = MODELS[self.model] if text is None else described_model(self.model, text)
        if self.stands_in:
            model = standing_in(model)
        if not self.cards:
            return model
        return replace(model, channels=[channel for card in self.cards for channel in card])

    def card_of(self, channel: int) -> int:
        """Equal for the channels of one card."""
        holding = (index for index, card in enumerate(self.cards) if channel in card)
        return next(holding, -1) if self.cards else channel // 100
