"""Whether each instrument of a bench has a driver, and cards that it could have."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from difflib import get_close_matches

from drivers.registry import MODELS
from rig.plan.bench.instrument import Instrument
from rig.plan.problems import Problem

_MOST_NAMED = 12
_OTHER_NAMES = {
    "agilent": "keysight",
    "hp": "keysight",
    "hameg": "rohde",
    "lambda": "tdk",
    "tti": "aim",
    "thurlby": "aim",
    "votsch": "weiss",
    "vötsch": "weiss",
    "stanford": "srs",
}


def no_driver(model: str) -> str | None:
    if model in MODELS:
        return None
    return MODELS.broken.get(model) or f"no driver for {model}; {_advice(model)}"


def missing_drivers(instruments: Mapping[str, Instrument]) -> Iterator[Problem]:
    for name, entry in instruments.items():
        if not entry.has_driver and (cause := no_driver(entry.model)):
            yield Problem(("instruments", name, "model"), cause)


def model_problems(instruments: Mapping[str, Instrument]) -> Iterator[Problem]:
    yield from missing_drivers(instruments)
    for name, entry in instruments.items():
        if entry.cards and entry.has_driver and (cause := _cannot_fit(entry)):
            yield Problem(("instruments", name, "cards"), cause)


def _cannot_fit(entry: Instrument) -> str | None:
    model = entry.driver_model
    if entry.description is not None:
        return f"must be left out: {entry.model} says how many channels it has"
    if not model.roles <= {"switch", "meter"}:
        return f"is for a switch or a meter, and this is a {model.name}"
    if 0 in model.channels:
        return "has a channel 0, and channels count from 1"
    (channel, count), *_ = Counter(model.channels).most_common(1)
    return f"has channel {channel} twice" if count > 1 else None


def _advice(given: str) -> str:
    """Never the nearest spelling: a digit apart is another instrument, with other commands."""
    words = [word for word in re.split(r"[\W_]+", given.lower()) if word]
    if accepting := _accepting(words):
        return f"did you mean {' or '.join(accepting[:_MOST_NAMED])}?"
    return (
        "a supply, a temperature controller or a relay board can be described in a short file,"
        " without code: see docs/how-to/descriptions.md. altrig models lists the built-in ones"
    )


def _accepting(words: list[str]) -> list[str]:
    """The models that have this very name, or whose driver accepts this maker's model."""
    if same := [name for name in MODELS if re.sub(r"\W|_", "", name.lower()) == "".join(words)]:
        return same
    makers = {_OTHER_NAMES.get(word, word) for word in words}
    # A maker's name may be misspelt. Its number may not.
    known = {name.partition("-")[0] for name in MODELS}
    makers |= set(get_close_matches(words[0], known, cutoff=0.8)) if words else set()
    numbers = [each for word in words[-2:] for each in (word, f"model {word}", f"{word}a")]

    def accepts(name: str, pattern: str) -> bool:
        maker, _, own_number = name.partition("-")
        if maker not in makers and len(words) > 1:
            return False
        # Some drivers take whatever answers in their dialect.
        is_choosy = not re.fullmatch(pattern, "any other", re.IGNORECASE)
        named = (is_choosy and re.fullmatch(pattern, each, re.IGNORECASE) for each in numbers)
        return own_number in words or any(named)

    return [name for name, model in MODELS.items() if accepts(name, model.identity_pattern)]
