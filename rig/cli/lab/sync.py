"""altrig sync."""

from typing import Annotated

import typer

from rig.cli.shared.options import Json, RunArgument, option, switch
from rig.cli.shared.output import print_json
from rig.errors import Refused


def sync(
    run: RunArgument,
    to: Annotated[str, option("URL", "The database, as postgresql://USER@HOST:PORT/DATABASE.")],
    follow: Annotated[
        bool, switch("--follow", "Keep the mirror up to date until the run ends.")
    ] = False,
    replace: Annotated[
        bool,
        switch("--replace", "Let a run that was restored from a backup take its mirror's place."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Mirror a run into a PostgreSQL database.

    It copies what is new, and is safe to repeat and to interrupt. It needs the postgres extra.
    """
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
        print_json(result)
    else:
        typer.echo(f"{server.name} is up to date with {run}: {mirror.new_rows:,} new rows.")
