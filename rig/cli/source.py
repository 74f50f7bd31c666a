"""Whether a command's source is a run or a table, and which flags suit each."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig.cli.options import flag, flags_for
from rig.errors import Refused

if TYPE_CHECKING:
    from rig.results.run import Run
    from rig.results.source import Source


def is_run(source: Path) -> bool:
    return source.is_dir() or source.name == "run.sqlite"


def read_source(
    source: Path, flags: dict[str, Any], exposure: bool = False, hot_idle: bool = False
) -> "Source":
    from rig.files.hints import LifeHints
    from rig.results.source import lives_of_run, lives_of_table

    hints = flags_for(LifeHints, flags)
    if run := run_at(source, hints):
        return lives_of_run(run, exposure, hot_idle)
    if exposure:
        raise Refused(f"{source}: a table has no temperature history: --exposure needs a run")
    return lives_of_table(source, LifeHints(**hints))


def run_at(source: Path, hints: dict[str, Any]) -> "Run | None":
    """None if the source is a table."""
    if not is_run(source):
        return None
    from rig.results.run import open_run

    if hints:
        raise Refused(f"{source}: is a run, and {flag(min(hints))} is for a table")
    return open_run(source)
