"""Writes docs/reference/commands.md from the commands' own help.

After a change to a command: python -m tests.docs.make_commands
"""

import inspect
import re
import textwrap
from collections import Counter

from typer.main import get_command

from rig.cli.help import by_audience, entries, usage
from rig.cli.main import app
from tests.docs.pages import ROOT

PAGE = ROOT / "docs/reference/commands.md"
SHARED_BY = 3

OPENING = """\
<!-- Made by `python -m tests.docs.make_commands`. Change the help texts in rig/cli, and not this page. -->
# Commands

```sh
altrig --help
altrig fit --help
altrig --version
```

The first lists the commands, the second explains one of them, and the third prints the version. This page has
the same texts. Each heading is what you type after `altrig`, and square brackets mark what may be left out.
`RUN` is a run's folder, and `PLAN` is a plan file or a folder with a `plan.toml`. The
[flags that many commands share](#shared-flags) and the [exit codes](#exit-codes) are at the end.
"""  # noqa: E501
EXIT_CODES = """\
## Exit codes

| Code | Meaning |
|---|---|
| 0 | The command did its work. An answer such as a failed qualification, or a life that the data cannot give, is still an answer. So is a `status` that shows an alarm. |
| 1 | The input was good, but the bench, the disk or a server would not go on, or the bench could not be confirmed safe. It is also the code when `conform` finds a broken promise, or `find` no instrument with a driver. |
| 2 | The input was refused, and the message gives the file, the place and the cause. That includes an instrument that does not answer at the start, a fault in the wiring, and a test alert that was not delivered. |
| 128 + N | Signal N ended the command, after it had made the bench safe. Ctrl-C gives 130. |

A command whose output is cut short, as by `head`, still does all its work and writes its files.
"""  # noqa: E501


def commands_by_audience():
    """Each with its name as it is typed. A command with commands of its own gives way to them."""
    return {
        audience: {
            f"{command.name} {name}".strip(): inner
            for command in commands
            for name, inner in getattr(command, "commands", {"": command}).items()
        }
        for audience, commands in by_audience(get_command(app)).items()
    }


def page():
    audiences = commands_by_audience()
    every = [command for commands in audiences.values() for command in commands.values()]
    uses = Counter(entry for command in every for entry in entries(command))
    shared = [entry for entry, count in uses.items() if count >= SHARED_BY]
    parts, first_with = [OPENING], {}
    for audience, commands in audiences.items():
        parts.append(f"## {audience}\n")
        for name, command in commands.items():
            parts += _describe(name, command, shared, first_with)
    flags = sorted((entry for entry in shared if _is_flag(entry)), key=lambda entry: entry.term)
    return "\n".join([*parts, "## Shared flags\n", _table(flags), EXIT_CODES])


def _describe(name, command, shared, first_with):
    """A flag that only one earlier command has is left to that one, which `first_with` keeps."""
    own, elsewhere = [], {}
    for entry in entries(command):
        if entry in shared:
            if _is_flag(entry):
                elsewhere.setdefault("Shared flags", []).append(entry)
        elif _is_flag(entry) and first_with.setdefault(entry, name) != name:
            elsewhere.setdefault(f"As for `{first_with[entry]}`", []).append(entry)
        else:
            own.append(entry)
    purpose = _marked(" ".join(inspect.cleandoc(command.help).split()))
    yield f"### `{' '.join([name, *usage(command)])}`\n"
    yield _wrapped(purpose)
    if own:
        yield _table(own)
    if command.epilog:
        listing = command.epilog.removeprefix("\b\n")
        yield f"```text\n{listing}\n```\n"
    if elsewhere:
        yield _wrapped(" ".join(f"{at}: {_names(some, shared)}." for at, some in elsewhere.items()))


def _names(some, shared):
    """With its value, where two shared flags have the one name."""
    counts = Counter(entry.term.split()[0] for entry in shared)
    names = ((entry.term.split()[0], entry.term) for entry in some)
    return ", ".join(f"`{term if counts[name] > 1 else name}`" for name, term in names)


def _table(some):
    rows = [[f"`{entry.term}`", _marked(entry.meaning), _marked(entry.default)] for entry in some]
    width = 3 if any(entry.default for entry in some) else 2
    heading = ["Argument or flag", "Meaning", "Default"][:width]
    lines = [f"| {' | '.join(row[:width])} |".replace("|  |", "| |") for row in [heading, *rows]]
    return "\n".join([lines[0], "|---" * width + "|", *lines[1:], ""])


def _is_flag(entry):
    return entry.term.startswith("-")


def _marked(text):
    """Whatever is typed, as code."""
    typed = r'altrig [a-z]+( --[a-z-]+)*|--[a-z][a-z\d-]*|"[^"]+"|\S*[_=@]\S*\w|\w+://\S*\w'
    return re.sub(typed, r"`\g<0>`", text)


def _wrapped(text):
    return textwrap.fill(text, 110, break_on_hyphens=False) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
