"""The errors that users are meant to see, and how a message names a setting."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

_spell: ContextVar[Callable[[str], str]] = ContextVar("spell", default=str)


class Refused(Exception):
    """Input that altrig will not act on. The message names the file, the place and the cause."""

    def advising(self, what_to_type: str) -> Self:
        """The command line prints it below the message, and other readers leave it out."""
        self.add_note(what_to_type)
        return self


class Halted(Exception):
    """The input was good, and the machine or the bench would not go on."""


def setting(name: str) -> str:
    """A parameter's name, as the reader of a message would type it.

    Call it as the message is made, not at import. The message is then plain text, which nothing
    has to search or rewrite.
    """
    return _spell.get()(name)


@contextmanager
def settings_spelt(spell: Callable[[str], str]) -> Iterator[None]:
    """For the messages that this thread makes within the block."""
    token = _spell.set(spell)
    try:
        yield
    finally:
        _spell.reset(token)
