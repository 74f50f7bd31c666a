"""altrig sync."""

import json
from typing import Annotated

import typer

from rig.cli.shared.options import Json, RunArgument
from rig.errors import Refused


def sync(
    run: RunArgument,
    to: Annotated[str, typer.Option(metavar="URL", help="postgresql://USER@HOST:PORT/DATABASE")],
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep the mirror up to date until the run ends.")
    ] = False,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Let a run restored from a backup take its mirror's place."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Mirror a run into PostgreSQL. It is safe to repeat and to interrupt."""
    try:
        import psycopg  # noqa: F401
    except ImportError:
        raise Refused(
            'sync needs psycopg. In altrig\'s source folder, run: pip install ".[postgres]"'
            ' (or, anywhere: pip install "psycopg[binary]")'
        ) from None
    from rig.control.clock import RealClock
    from rig.results.run import open_run
    from rig.sync.mirror import Mirror
    from rig.sync.server import Server

    server = Server(to)  # first, so that a URL given in the place of RUN is not quoted
    mirror = Mirror(open_run(run), server, replace)
    if follow:
        mirror.follow(RealClock().sleep, lambda news: typer.echo(news, err=True))
    else:
        mirror.once()
    if as_json:
        result = {"run_id": mirror.run_id, "state": mirror.state, "new_rows": mirror.new_rows}
        typer.echo(json.dumps(result))
    else:
        typer.echo(f"{server.name} is up to date with {run}: {mirror.new_rows:,} new rows.")
