"""A log of bounded size, which another program may have open."""

from logging.handlers import RotatingFileHandler
from pathlib import Path

from rig.system import is_held


class RotatingLog(RotatingFileHandler):
    """While Windows will not move the file, it grows. Nothing waits for that, as whoever logs may
    be about to switch a stress off. The next line tries again."""

    def doRollover(self) -> None:
        if self.stream:
            self.stream.close()
            self.stream = None  # emit opens it again
        try:
            # A trial, as each rollover that failed at its last step would push out an older log.
            Path(self.baseFilename).rename(self.baseFilename)
            super().doRollover()
        except FileNotFoundError:
            pass  # somebody has removed it, and a new one is begun
        except OSError as error:
            if not is_held(error):
                raise
