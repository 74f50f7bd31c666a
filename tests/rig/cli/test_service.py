import shutil
import subprocess
from pathlib import Path

import pytest

from rig.cli.lab.service import service, unit_text
from rig.errors import Refused
from tests.rig import outside
from tests.rig.outside import SECRET, Record

server, record = outside.server, outside.record


def test_the_unit_resumes_the_run_holds_no_secret_and_is_never_overwritten(lab, record, server):
    done = lab.altrig("service run")
    (unit,) = lab.folder.glob("altrig-run-*.service")
    text = unit.read_text()
    assert f'altrig" run --out "{record.folder.path}"\n' in text
    for line in ("Restart=on-failure", "StartLimitIntervalSec=0", "SendSIGKILL=no"):
        assert line in text.splitlines()
    assert f"sudo systemctl enable --now {unit.name}" in done.stdout
    assert SECRET not in text + done.stdout
    assert "exists" in lab.here().refusal("service run")


def test_paths_are_quoted_as_the_manual_of_systemd_says():
    text = unit_text(Path("/o p/5%$/altrig"), Path('/a b/5%h/$HOME/"c"\\'), None)
    assert r'ExecStart="/o p/5%%$/altrig" run --out "/a b/5%%h/$$HOME/\"c\"\\"' in text


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
@pytest.mark.parametrize("owner_id", [None, 1000])
def test_systemd_accepts_the_unit_and_finds_its_program(tmp_path, owner_id):
    program = tmp_path / "é 100%h $HOME"
    program.touch(0o755)
    unit = tmp_path / "altrig.service"
    unit.write_text(unit_text(program, Path("/a b/100%z/$x/\"it's\\"), owner_id), encoding="utf-8")
    command = ["systemd-analyze", "verify", unit]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert unit.name not in done.stderr


def test_what_cannot_be_a_service_is_refused(tmp_path, record):
    Record(tmp_path / "rehearsal", simulated=True)
    with pytest.raises(Refused, match="simulated"):
        service(tmp_path / "rehearsal", tmp_path / "a.service")
    with pytest.raises(Refused, match=r"ends in \.service"):
        service(record.folder.path, tmp_path / "plan.toml")
    with pytest.raises(Refused, match="rename it"):
        unit_text(Path("/altrig"), Path("/a\nb"), None)
    assert not list(tmp_path.glob("*.*"))
