"""altrig service: a systemd unit that resumes a run at boot and after a crash."""

import re
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import RunArgument, option, switch
from rig.errors import Refused

_UNIT = """\
[Unit]
Description=altrig life test
Wants=network-online.target
After=network-online.target time-sync.target
StartLimitIntervalSec=0

[Service]
ExecStart={command}
{account}Environment=PYTHONUNBUFFERED=1
EnvironmentFile=-{secrets}
# Exit 0 is a test that has ended. Any other, such as for instruments still booting, is tried again.
Restart=on-failure
RestartSec=30
# The guardian ignores SIGTERM. A stop, restart or shutdown waits for it, and never kills it.
KillMode=control-group
SendSIGKILL=no
TimeoutStopSec=300

[Install]
WantedBy={target}
"""
_SYSTEM_SECRETS = "/etc/altrig/alerts.env"
_USER_SECRETS = ".config/altrig/alerts.env"


def service(
    run: RunArgument,
    out: Annotated[
        Path | None, option("FILE.service", "The file to write.", "named after the run")
    ] = None,
    user: Annotated[
        bool, switch("--user", "Write a unit for your own systemd, which needs no root.")
    ] = False,
) -> None:
    """Write a systemd unit that carries a run on after a restart.

    It installs and starts nothing, and prints the commands that do.
    """
    from rig.results.run import open_run

    record = open_run(run)
    if record.simulated:
        raise Refused(f"{run}: is a simulated run, and only a real one can be a service").advising(
            "To start a real one: altrig run PLAN --out RUN"
        )
    if sys.platform == "win32":
        raise Refused(
            "Windows has no systemd: docs/how-to/windows.md has a recipe for Task Scheduler"
        )
    folder = record.folder.path.resolve()
    run_id = record.uuid
    out = out or Path(f"altrig-{re.sub(r'[^A-Za-z0-9_-]', '-', folder.name)}-{run_id[:8]}.service")
    if not re.fullmatch(r"\w[\w.-]{0,240}\.service", out.name, re.ASCII):
        raise Refused(f"{out}: a unit's name is letters, digits, - and _, and ends in .service")
    owner_id = None if user else record.folder.database.stat().st_uid
    text = unit_text(_program(), folder, owner_id)
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise Refused(f"{out}: cannot be written: {error.strerror}") from None
    secrets = f"~/{_USER_SECRETS}" if user else _SYSTEM_SECRETS
    typer.echo(f"Wrote {out}. Put the alert and heartbeat URLs in {secrets} (mode 600).")
    typer.echo("If the test is running in a terminal, end it there with Ctrl-C. Then:")
    for line in _install_commands(out, user):
        typer.echo(f"  {line}")


def unit_text(program: Path, folder: Path, owner_id: int | None) -> str:
    """Without an owner it is a user's unit."""
    if re.search(r"""["'\\]""", str(program)):
        raise Refused(f"{program}: systemd runs no program with a quote or a backslash in its path")
    # systemd expands $ in the arguments, and not in the path of the program.
    command = f"{_quoted(program)} run --out {_quoted(folder).replace('$', '$$')}"
    if owner_id is None:
        secrets = f"%h/{_USER_SECRETS}"
        return _UNIT.format(command=command, account="", secrets=secrets, target="default.target")
    account = f"User={owner_id}\n"
    return _UNIT.format(
        command=command, account=account, secrets=_SYSTEM_SECRETS, target="multi-user.target"
    )


def _quoted(path: Path) -> str:
    if not str(path).isprintable():
        raise Refused(f"{str(path)!r}: has a character that cannot go in a unit: rename it")
    return '"' + re.sub(r'["\\]', r"\\\g<0>", str(path)).replace("%", "%%") + '"'


def _program() -> Path:
    """This installation's command, before any other on the PATH."""
    found = shutil.which("altrig", path=sysconfig.get_path("scripts")) or shutil.which("altrig")
    if found is None:
        raise Refused(f"{sys.prefix}: has no altrig command for the unit to run: install altrig")
    return Path(found).absolute()


def _install_commands(unit: Path, user: bool) -> list[str]:
    source = shlex.quote(str(unit.absolute()))
    if user:
        return [
            f"install -D -m 644 {source} ~/.config/systemd/user/{unit.name}",
            "loginctl enable-linger",
            "systemctl --user daemon-reload",
            f"systemctl --user enable --now {unit.name}",
        ]
    return [
        f"sudo install -m 644 {source} /etc/systemd/system/{unit.name}",
        "sudo systemctl daemon-reload",
        f"sudo systemctl enable --now {unit.name}",
    ]
