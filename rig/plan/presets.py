"""The files that a new test starts from."""

import re
import socket
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path

from rig.errors import Refused
from rig.plan.document import Document
from rig.plan.problems import suggest

FILE_NAMES = ("plan.toml", "bench.toml")


def preset_names() -> list[str]:
    folders = files("rig.presets").iterdir()
    return sorted(folder.name for folder in folders if (folder / "plan.toml").is_file())


def read_preset(name: str) -> list[Document]:
    """The plan and the bench, with loopback ports that are free at this moment."""
    if name not in preset_names():
        raise Refused(f"no preset is named {name}; {suggest(name, preset_names())}")
    folder = files("rig.presets") / name
    return [
        Document(file, fill_ports((folder / file).read_text(encoding="utf-8")))
        for file in FILE_NAMES
    ]


def write_preset(name: str, folder: Path) -> None:
    documents = read_preset(name)
    if taken := [folder / file for file in FILE_NAMES if (folder / file).exists()]:
        raise Refused(f"{taken[0]} exists already, and is left as it is: choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for document in documents:
            (folder / document.name).write_text(document.text, encoding="utf-8")
    except OSError as error:
        raise Refused(f"{folder}: cannot write there: {error.strerror}") from None


def fill_ports(text: str) -> str:
    # Every socket is held until the end, so that no port is given twice.
    with ExitStack() as held:

        def free_port(_: re.Match[str]) -> str:
            probe = held.enter_context(socket.socket())
            probe.bind(("127.0.0.1", 0))
            return str(probe.getsockname()[1])

        return re.sub("FREE_PORT", free_port, text)
