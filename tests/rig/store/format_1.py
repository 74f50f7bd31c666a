"""Runs of format 1: the stored one, and any other with its rows put into the released schema."""

import sqlite3
from contextlib import closing

import sqlalchemy as sa
from alembic import command
from alembic.config import Config


def format_of(folder):
    return rows_of(folder, "alembic_version")[0][0]


def rows_of(folder, table, columns="*"):
    """As a bare client sees them."""
    with closing(sqlite3.connect(folder / "run.sqlite")) as client:
        return client.execute(f"SELECT {columns} FROM {table}").fetchall()


def as_format_1(run, folder):
    folder.mkdir()
    engine = sa.create_engine(f"sqlite:///{folder / 'run.sqlite'}", poolclass=sa.NullPool)
    with engine.begin() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "rig.store:migrations")
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        command.upgrade(config, "1")
    with closing(sqlite3.connect(folder / "run.sqlite", isolation_level=None)) as old:
        old.execute("PRAGMA synchronous = OFF")
        old.execute("ATTACH ? AS newer", [str(run / "run.sqlite")])
        logs = "SELECT DISTINCT tbl_name FROM main.sqlite_master WHERE name LIKE '%_no_update'"
        for (table,) in old.execute(logs).fetchall():
            columns = "id, utc_s, '', plan_toml, bench_toml, '{}'" if table == "setups" else "*"
            old.execute(f"INSERT INTO main.{table} SELECT {columns} FROM newer.{table}")
        old.execute("PRAGMA main.journal_mode = WAL")
    return folder
