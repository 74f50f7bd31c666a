"""The installed command, as real processes on a simulated bench on loopback."""

import io
import json
import re
import shlex
import subprocess
import sys
import time
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest

from rig.cli.main import main
from rig.results.run import open_run
from tests.ports import held
from tests.rig.plan.edits import edit


def command(line, prelude=""):
    script = f"{prelude}\nfrom rig.cli.main import main; main()"
    return [sys.executable, "-c", script, *shlex.split(line)]


class Lab:
    """A folder to type commands in. It keeps every process that it starts, to end it."""

    patience_s = 60

    def __init__(self, folder):
        self.folder = folder
        self.processes = []
        self._ports = ExitStack()

    def here(self):
        """The same lab, with commands run in this process: a new one spends seconds on imports."""
        return _InProcess(self.folder)

    def altrig(self, line):
        """Run a command to its end."""
        done = subprocess.run(
            command(line),
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=180,
            check=False,
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def json(self, line):
        done = self.altrig(f"{line} --json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def refusal(self, line):
        done = self.altrig(line)
        assert done.returncode == 2, done.stdout + done.stderr
        return done.stderr

    def start(self, line, prelude=""):
        """Start a command, after the Python in `prelude`. It prints to its `.output` file."""
        output = self.folder / f"process-{len(self.processes)}.log"
        with output.open("w") as file:
            process = subprocess.Popen(
                command(line, prelude), cwd=self.folder, stdout=file, stderr=file
            )
        process.output = output
        self.processes.append(process)
        return process

    def hold_ports(self):
        text = (self.folder / "bench.toml").read_text(encoding="utf-8")
        for port in re.findall(r"127\.0\.0\.1::(\d+)", text):
            self._ports.enter_context(held(int(port)))

    def serve(self):
        """Start the simulators. They read bench.toml now, so edit their truth first."""
        process = self.start("simulate bench.toml --state state.json")
        self.wait_for((self.folder / "state.json").exists)
        return process

    def edit(self, name, changes):
        path = self.folder / name
        path.write_text(edit(path.read_text(encoding="utf-8"), changes), encoding="utf-8")

    def shorten(self, end_after):
        for _ in "AB":
            self.edit("plan.toml", {'"2.5 s"': '"1 s"', 'after = "20 s"': f'after = "{end_after}"'})

    def lengthen(self):
        """Cells that outlive the test, one long cycle, and no watchdog."""
        self.edit("plan.toml", {'watchdog = "5 s"': ""})
        for _ in "AB":
            self.edit("plan.toml", {'"2.5 s"': '"1 h"', 'after = "20 s"': 'after = "1 h"'})
        self.edit("bench.toml", {'"9 s"': '"1000 h"'})

    def truth(self):
        """The simulators' state, as of some moment after this call began."""
        path = self.folder / "state.json"
        for _ in range(2):  # the first file to appear may have been drafted before the call
            path.unlink()
            self.wait_for(path.exists)
        return json.loads(path.read_text())

    def wait_for_stress(self):
        self.wait_for((self.folder / "run" / "run.sqlite").exists)  # preflight's pulses are over
        self.wait_for(lambda: self.truth()["energised"])

    def wait_for(self, condition):
        deadline_s = time.monotonic() + self.patience_s
        while not condition():
            assert time.monotonic() < deadline_s, [p.output.read_text() for p in self.processes]
            time.sleep(0.05)

    def assert_lives_hold(self, truth, run="run"):
        """Every true failure lies in its interval, and no survivor is credited with too much."""
        lives = open_run(self.folder / run).query("SELECT * FROM life_data")
        assert {life["cell"] for life in lives} == truth["cells"].keys()
        for life in lives:
            true = truth["cells"][life["cell"]]
            if true["failed_at_h"] is None:
                assert life["upper_h"] is None, life
                assert 0 < life["lower_h"] <= true["stress_h"], (life, true)
            else:
                assert life["lower_h"] <= true["failed_at_h"] <= life["upper_h"], (life, true)

    def guardians(self):
        """Those of this lab's controllers. They outlive their parents, so go by the run's path."""
        return [
            process
            for process in psutil.process_iter(["cmdline"])
            if (words := process.info["cmdline"] or [])[-2:-1] == ["rig.guardian"]
            and Path(words[-1]).is_relative_to(self.folder.resolve())
        ]

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()
        for guardian in self.guardians():
            with suppress(psutil.NoSuchProcess):
                guardian.kill()
        # An interrupted run would keep a later lab that draws the same ports from its bench.
        for database in self.folder.rglob("run.sqlite"):
            with suppress(OSError):
                database.rename(database.with_name("over.sqlite"))
        self._ports.close()


class _InProcess(Lab):
    def altrig(self, line):
        out, err, words = io.StringIO(), io.StringIO(), ["altrig", *shlex.split(line)]
        with (
            chdir(self.folder),
            patch.object(sys, "argv", words),
            redirect_stdout(out),
            redirect_stderr(err),
            pytest.raises(SystemExit) as ended,
        ):
            main()
        return subprocess.CompletedProcess(words, ended.value.code, out.getvalue(), err.getvalue())
