"""A description's quantities, over a line that takes text."""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from typing import TypeVar

from drivers import replies
from drivers.connection.link import SCPI, Link
from drivers.described import templates
from drivers.described.schema import Description, Line, Quantity, Reading, Setting, State
from drivers.errors import NoReply

T = TypeVar("T")


class Text:
    def __init__(self, link: Link, line: Line) -> None:
        self._link = link
        self._acknowledgement = line.acknowledgement

    def read_number(
        self, number: Reading | Setting, channel: int, commands: Sequence[str] = ()
    ) -> float | None:
        value = self._ask(number, channel, _number, commands)
        return None if value is None else value * number.scale

    def set_number(self, setting: Setting, channel: int, value: float) -> float | None:
        commands = _filled(setting.send, channel, value / setting.scale)
        return self.read_number(setting, channel, commands)

    def read_state(self, state: State, channel: int, commands: Sequence[str] = ()) -> bool:
        on, off = ([word.upper() for word in words] for words in (state.reads_on, state.reads_off))
        return self._ask(state, channel, lambda r: replies.word(r, *on, *off) in on, commands)

    def set_state(self, state: State, channel: int, on: bool) -> bool:
        return self.read_state(state, channel, _filled(state.on if on else state.off, channel))

    def unsent(self, commands: Sequence[str]) -> Sequence[str]:
        """Commands that are answered go at once. The others are left to go with a question."""
        if (word := self._acknowledgement) is None:
            return commands
        for command in commands:
            self._link.ask(command, lambda reply: replies.word(reply, word.upper()))
            self._link.pause()
        return ()

    def _ask(
        self, quantity: Quantity, channel: int, parse: Callable[[str], T], commands: Sequence[str]
    ) -> T:
        *selection, question = _filled(quantity.ask, channel)
        return self._link.ask(
            question,
            lambda reply: parse(templates.value_in(reply, quantity.reply, channel)),
            after=self.unsent([*commands, *selection]),
        )


def _filled(texts: Sequence[str] | None, channel: int, value: float = 0.0) -> list[str]:
    return [templates.fill(text, channel, value) for text in texts or ()]


def _number(text: str) -> float | None:
    return replies.decimal_measurement(re.sub(r"^([+-]?)\.", r"\g<1>0.", text))


def identify(description: Description, link: Link) -> replies.Identity:
    first = Text(link, description.line).unsent(description.line.on_connecting or ())
    identity = description.identity
    if identity is None or not (identity.ask and identity.reply):
        return SCPI.identify(link, first)
    shape, heard = identity.reply.upper(), []

    def parse(reply: str) -> replies.Identity:
        if not fnmatchcase(reply.upper(), shape):
            heard.append(reply[:70])
            raise ValueError(f"not {identity.reply!r}")
        return replies.identity_of("Described", reply, "")

    try:
        return link.ask(identity.ask, parse, after=first, skip_stale=True)
    except NoReply as error:
        if heard:
            cause = f"it answers {heard[-1]!a}, and {identity.reply!r} was due"
            raise NoReply(f"{link}: {cause}") from error
        raise
