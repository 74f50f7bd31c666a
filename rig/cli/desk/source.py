"""Whether a command's source is a run or a table, and which flags suit each."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from rig.cli.shared.options import flag, flags_for
from rig.errors import Refused

if TYPE_CHECKING:
    from rig.results.run import Run
    from rig.results.sources.source import Source


def is_run(source: Path) -> bool:
    """Otherwise it is a table."""
    if source.is_dir() or source.name == "run.sqlite":
        return True
    if source.suffix == ".toml":  # as a table, it would be refused for one of its lines
        raise Refused(f"{source}: is neither a run nor a table of data")
    return False


def read_sources(
    paths: Sequence[Path], flags: dict[str, Any], exposure: bool = False, hot_idle: bool = False
) -> "Source":
    """As one set of lives, under the model that the flags ask for."""
    from rig.files.tables.hints import LifeHints
    from rig.results.sources.model_flags import ModelFlags
    from rig.results.sources.pooling import joined, with_model
    from rig.results.sources.source import lives_of_run, lives_of_table

    hints, model = flags_for(LifeHints, flags), ModelFlags(**flags_for(ModelFlags, flags))
    sources = []
    for path in paths:
        # Among tables, a run passes over the flags that are for them.
        if run := run_at(path, hints if all(map(is_run, paths)) else {}):
            sources.append(lives_of_run(run, exposure, hot_idle))
        elif exposure:
            raise Refused(f"{path}: a table has no temperature history: --exposure needs a run")
        else:
            sources.append(lives_of_table(path, LifeHints(**hints), model.columns(len(paths))))
    return with_model(joined(sources, model), model)


def say_defaults(taken: dict[str, str], as_json: bool) -> None:
    if taken:
        said, flags = " and ".join(taken.values()), " and ".join(map(flag, taken))
        typer.echo(f"Taken by default: {said}. Give your own with {flags}.", err=as_json)


def run_at(source: Path, hints: dict[str, Any]) -> "Run | None":
    """None if the source is a table."""
    if not is_run(source):
        return None
    from rig.results.run import open_run

    if hints:
        raise Refused(f"{source}: is a run, and {flag(min(hints))} is for a table: leave it out")
    return open_run(source)
