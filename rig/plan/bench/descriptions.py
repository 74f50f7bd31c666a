"""A lab's own description of an instrument: a TOML file that a bench names as the model."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from drivers.model import Model
from rig.errors import Refused
from rig.files.decoding import read_text
from rig.files.text import printable
from rig.plan.document import Document
from rig.plan.problems import Problem

MAX_BYTES = 50_000
MAX_FILES = 100


def is_described(model: str) -> bool:
    return model.lower().endswith(".toml")


def read_description(path: Path) -> str:
    """Its text, if it keeps the rules."""
    from drivers.described.rules import description_problems
    from drivers.described.schema import Description

    if "\0" in str(path):
        raise Refused(f"{printable(str(path))}: is not the name of a file")
    document = Document(str(path), read_text(path, MAX_BYTES))
    problems = description_problems(document.parse(Description))
    document.refuse_any(Problem(*each) for each in problems)
    return document.text


def read_descriptions(bench_file: Document, models: Mapping[str, str]) -> dict[str, str]:
    """The text of each file that is the model of an instrument, by the bench's name for it."""
    users = {model: name for name, model in models.items() if is_described(model)}
    if len(users) > MAX_FILES:
        cause = f"name more than the limit of {MAX_FILES} descriptions"
        raise Refused(bench_file.describe([Problem(("instruments",), cause)]))
    texts, refusals = {}, []
    for model, name in users.items():
        try:
            texts[model] = read_description(Path(bench_file.name).parent / model)
        except Refused as refusal:
            named = Problem(("instruments", name, "model"), "its description cannot be used:")
            refusals += [bench_file.describe([named]), str(refusal)]
    if refusals:
        raise Refused("\n".join(refusals))
    return texts


@lru_cache(maxsize=MAX_FILES)
def described_model(name: str, text: str) -> Model:
    """The rules are not applied again, so a stored run keeps its instrument under new ones."""
    from drivers.described.model import model_of
    from drivers.described.schema import Description

    document = Document(name, text)
    return model_of(name, document.parse(Description), document.place_of)
