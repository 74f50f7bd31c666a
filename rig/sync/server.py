"""The way to a PostgreSQL server. No message from here holds the URL, which may hold a password."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from rig.errors import Halted, Refused, setting

Connection = psycopg.Connection[tuple[Any, ...]]

# A pulled cable is noticed in about a minute. The URL may say otherwise.
_DEFAULTS = {
    "application_name": "altrig",
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
_SESSION = """
    SET client_encoding = 'UTF8';
    SET default_transaction_isolation = 'read committed';
    SET lock_timeout = '90s';
    -- A rig that vanishes in the middle of a page must not keep its locks.
    SET idle_in_transaction_session_timeout = '60s'"""


class ServerAway(Halted):
    """A fault that may pass."""


class Server:
    def __init__(self, url: str) -> None:
        self._settings: dict[str, Any] = _DEFAULTS | _parse(url)
        host, port, database = (self._settings.get(key, "") for key in ("host", "port", "dbname"))
        self.name = f"postgresql://{host}{f':{port}' if port else ''}/{database}"

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        try:
            with closing(psycopg.connect(autocommit=True, **self._settings)) as connection:
                connection.execute(_SESSION)
                yield connection
        except (psycopg.OperationalError, psycopg.errors.IdleInTransactionSessionTimeout) as error:
            raise ServerAway(f"{self.name}: {_cause(error)}") from None
        except psycopg.Error as error:
            raise Refused(f"{self.name}: cannot hold the mirror: {_cause(error)}") from None


def _parse(url: str) -> dict[str, Any]:
    refusal = Refused(
        f"{setting('to')}: expected postgresql://USER@HOST:PORT/DATABASE"
        " (in a password, write @ as %40, / as %2F and % as %25)"
    )
    if not url.startswith(("postgresql://", "postgres://")):
        raise refusal
    try:
        settings = conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        raise refusal from None  # libpq's own message quotes the URL
    # A bare @ or / cuts a password in two, and its pieces land in fields that messages show.
    host, port, database, user = (
        str(settings.get(key, "")) for key in ("host", "port", "dbname", "user")
    )
    if "@" in host + database or "?" in user or not re.fullmatch(r"[\d,]*", port):
        raise refusal
    return settings


def _cause(error: psycopg.Error) -> str:
    return error.diag.message_primary or " ".join(str(error).partition("\n")[0].split())
