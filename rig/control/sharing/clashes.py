"""Whether another run still holds a chamber or a source that it has claimed, by its own record."""

from collections.abc import Callable
from typing import NamedTuple

from rig.errors import Refused
from rig.plan.places import held_by
from rig.store.folder import RunFolder
from rig.store.groups import have_ended
from rig.store.holdings import holding_groups
from rig.store.lock_outs import read_lock_outs
from rig.store.reader import snapshot
from rig.store.setups import read_programme
from rig.system import is_locked, quoted

DescribeEnd = Callable[[RunFolder, str], str]
"""Of a group: the words that follow "it is", such as "forecast to end about noon"."""


class Clash(NamedTuple):
    folder: RunFolder
    test: str | None
    group: str | None
    """None, as is the test, if the record cannot be read."""
    lock_out: str | None = None
    is_live: bool = False
    has_ended: bool = False

    @property
    def is_attended(self) -> bool:
        """Something of that run may speak to the bench, or a person may be inside it."""
        return bool(self.is_live or self.lock_out or is_locked(self.folder.guardian_lock))

    def describe(self, name: str, describe_end: DescribeEnd) -> str:
        path = self.folder.path
        if self.group is None:
            advice = "" if self.is_live else ". If that test is over, move its folder away"
            return f"{name} belongs to the test in {path}, whose record cannot be read{advice}"
        run = quoted(str(path))
        whose = f'{name} is in use by group {self.group} of "{self.test}" in {path}'
        if self.lock_out:
            return f"{whose}, which is {self.lock_out}. To lift that: altrig unlock {run}"
        try:
            whose += f", which is {describe_end(self.folder, self.group)}"
        except Refused as error:
            whose += f", whose end cannot be forecast: {error}"
        if self.is_live and self.has_ended:
            return f"{whose}. It does so when it is safe to open: altrig status {run}"
        if self.has_ended:
            return f"{whose}. It is not known to be safe. To have it read again: altrig stop {run}"
        if self.is_live:
            return f"{whose}. Wait for that, or stop that group"
        return f"{whose}. That test is interrupted: carry it on, or end it with altrig stop {run}"


def is_gone(folder: RunFolder) -> bool:
    """One that is closed to this user is not."""
    try:
        folder.database.stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def find_clash(folder: RunFolder, place: str, model: str | None) -> Clash | None:
    """A test that does not run has no claim on another `model` that has come to that address."""
    is_live = folder.is_live()
    if not is_live and is_gone(folder):
        return None
    try:
        with snapshot(folder.database) as record:
            programme, lock_outs = read_programme(record), read_lock_outs(record)
            holding = holding_groups(record, is_live)
            ended = {name for name in holding if have_ended(record, name)}
    except (Refused, OSError):
        return Clash(folder, None, None, is_live=is_live)
    # Of two groups on one source, the one that is locked out is the one to tell of.
    for group in sorted(programme.groups, key=lambda group: group.name not in lock_outs):
        for name, held in held_by(programme, group).items() if group.name in holding else ():
            entry = programme.bench.instruments.get(name)
            if held == place and (is_live or entry is None or entry.model == model):
                lock_out = lock_outs.get(group.name)
                words = str(lock_out) if lock_out else None
                return Clash(
                    folder, programme.name, group.name, words, is_live, group.name in ended
                )
    return None
