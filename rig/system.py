"""The few calls that differ between operating systems."""

import errno
import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

ENDING_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
]

DETACHED: dict[str, Any]
"""Popen's arguments for a child that Ctrl-C, and the closing of the terminal, do not reach."""
if sys.platform == "win32":
    DETACHED = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
else:
    DETACHED = {"start_new_session": True}

HELD_WAIT_S = 5.0 if sys.platform == "win32" else 0.0
"""How long another program may hold a file, as a virus scanner does with each new one. It is zero
where an open file is in nobody's way."""

_NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb", "afs", "ceph", "fuse.sshfs", "fuse.rclone")


def uptime_s() -> float:
    """A clock that all processes share, that nobody can set, and that runs during a suspension."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "win32":  # before Python 3.13, monotonic moves in steps of 16 ms there
        return time.perf_counter()
    return time.monotonic()


def boot_id() -> str | None:
    """Equal in two processes if their `uptime_s` can be compared. None where that is unknown."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return None


def quoted(word: str) -> str:
    """As one word of a command that a person is to type."""
    return subprocess.list2cmdline([word]) if sys.platform == "win32" else shlex.quote(word)


def kill(pid: int) -> None:
    """End a process at once, even a stopped one. On Windows any signal does that."""
    # Windows tells of a process that has gone as a wrong parameter, or as access denied.
    with suppress(OSError if sys.platform == "win32" else ProcessLookupError):
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def is_held(error: BaseException) -> bool:
    """Windows will not move, replace or delete a file that another program has open, or its folder.

    It reports that as it does a lack of rights, so only time can tell the two apart.
    """
    codes = (errno.EACCES, errno.ENOTEMPTY) if HELD_WAIT_S else ()
    return isinstance(error, OSError) and error.errno in codes


def when_free(action: Callable[..., T], *arguments: Any, **options: Any) -> T:
    """Try an action on a file until it is not held. It may wait: never call it before a cut."""
    deadline_s = time.monotonic() + HELD_WAIT_S
    while True:
        try:
            return action(*arguments, **options)
        except OSError as error:
            if not is_held(error) or time.monotonic() > deadline_s:
                raise
        time.sleep(0.05)


def is_locked(path: Path) -> bool:
    """Whether a live process holds this filelock. Needs no right to write, and changes nothing."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except OSError:  # where it cannot be read, nor can the record, and that error is told
        return False
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return True
    finally:
        os.close(descriptor)
    return False


def is_closed_to_us(folder: Path) -> bool:
    """Another user has made it, and this one cannot write there."""
    if sys.platform == "win32" or not folder.exists() or folder.stat().st_uid == os.geteuid():
        return False
    return not os.access(folder, os.R_OK | os.W_OK | os.X_OK, effective_ids=True)


def give_to_owner(folder: Path) -> None:
    """What root has made in another user's folder, as under sudo, must not lock that user out."""
    if sys.platform == "win32" or os.geteuid() != 0 or not folder.is_dir():
        return
    owner = folder.stat()
    # By descriptor and without following links, so that nothing outside the folder changes hands.
    for _, folders, files, parent in os.fwalk(folder.resolve()) if owner.st_uid else ():
        for name in (*folders, *files):
            with suppress(FileNotFoundError):  # the controller has just taken it
                found = os.stat(name, dir_fd=parent, follow_symlinks=False)
                if found.st_uid == 0 and (name in folders or found.st_nlink == 1):
                    os.chown(name, owner.st_uid, owner.st_gid, dir_fd=parent, follow_symlinks=False)


def is_on_network(path: Path) -> bool:
    path = path.resolve()
    if sys.platform == "win32":
        return str(path).startswith("\\\\")  # resolving turns a mapped drive into its share
    try:
        return is_network_mount(path, Path("/proc/self/mounts").read_text())
    except OSError:
        return False


def is_network_mount(path: Path, mount_table: str) -> bool:
    mounts = [line.split() for line in mount_table.splitlines()]
    kinds = {Path(mount[1].replace("\\040", " ")): mount[2] for mount in mounts}
    kind = next((kinds[folder] for folder in (path, *path.parents) if folder in kinds), "")
    return kind.startswith(_NETWORK_FILE_SYSTEMS)
