"""The controller's end of the guardian: it starts the process and tells it that all is well.

The two speak in lines, over a pipe that closes by itself when the controller dies.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

from rig.errors import Halted
from rig.store.files.known_bench import KnownBench
from rig.store.folder import RunFolder
from rig.system import DETACHED

READY, BEAT, RELEASE, HAND_OVER = "ready", "beat", "release", "hand over"
BEAT_S = 0.5

SignsOfLife = Callable[[], Mapping[str, tuple[float, float]]]


class Guardian:
    """It does not use the injected clock, as it must notice when that has stopped too."""

    def __init__(self, folder: RunFolder) -> None:
        """Returns once the last controller's guardian has finished, and this one is ready."""
        self.replacements = 0
        self.problem: str | None = None
        """Why there is no guardian at present."""
        self._path = folder.path.resolve()
        self._brief = ""
        self._speaking = threading.Lock()
        self._over = threading.Event()
        self._beating: threading.Thread | None = None
        self._process = self._launch()

    def arm(
        self,
        bench: KnownBench,
        start_id: int,
        signs_of_life: SignsOfLife,
        is_waiting: Callable[[], bool] = lambda: False,
    ) -> None:
        """Time in which it `is_waiting` for another test's turn to end is no sign of a hang."""
        self.brief(bench, start_id)
        signs = signs_of_life, is_waiting
        self._beating = threading.Thread(target=self._beat, args=signs, daemon=True)
        self._beating.start()

    def brief(self, bench: KnownBench, start_id: int) -> None:
        """Say what to make safe. No answer is needed: the pipe delivers this before it closes."""
        with self._speaking:
            self._brief = f"{os.getpid()} {start_id} {bench.to_json()}"
            self._tell(self._brief)

    def release(self) -> None:
        """The controller has done all that the guardian could do."""
        self._stop_beating()
        self._tell(RELEASE)
        self._brief = ""

    def hand_over(self) -> None:
        """The controller is leaving in good order, and could not make all safe."""
        self._stop_beating()
        self._tell(HAND_OVER)

    def close(self) -> None:
        """A guardian that was armed, and not released, now makes the bench safe."""
        self._stop_beating()
        self._hang_up()
        if not self._brief:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(2)

    def _launch(self) -> "subprocess.Popen[str]":
        # -P: a file in the user's folder must not stand in for one of ours.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rig.guardian", self._path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            **DETACHED,
        )
        if process.stdout is not None:
            with process.stdout:
                if process.stdout.readline().strip() == READY:
                    return process
        process.communicate()
        raise Halted("the guardian process would not start, so nothing was switched on")

    def _beat(self, signs_of_life: SignsOfLife, is_waiting: Callable[[], bool]) -> None:
        # Beats are counted in place of seconds, so that a computer that slept has not hung.
        still: dict[str, tuple[float, int]] = {}
        while not self._over.wait(BEAT_S):
            line, beat = BEAT, 0 if is_waiting() else 1
            for name, (alive_at_s, limit_s) in signs_of_life().items():
                last_s, beats = still.get(name, (alive_at_s, 0))
                still[name] = alive_at_s, beats + beat if alive_at_s == last_s else 0
                if still[name][1] * BEAT_S > limit_s:
                    line = json.dumps(f"{name} hung")
            with self._speaking:
                self._replace_if_dead()
                self._tell(line)

    def _replace_if_dead(self) -> None:
        if self._process.poll() is not None:
            self._hang_up()
            try:
                self._process = self._launch()
            except (Halted, OSError):  # the next beat tries again
                self.problem = "the guardian process died, and a new one will not start"
                return
            self._tell(self._brief)
            self.problem, self.replacements = None, self.replacements + 1

    def _tell(self, line: str) -> None:
        if self._process.stdin is not None:
            with suppress(OSError, ValueError):
                self._process.stdin.write(line + "\n")
                self._process.stdin.flush()

    def _hang_up(self) -> None:
        if self._process.stdin is not None:
            with suppress(OSError):
                self._process.stdin.close()

    def _stop_beating(self) -> None:
        self._over.set()
        if self._beating:
            self._beating.join(10)
