"""Bringing a record to the newest format, or making a new one.

It is all one transaction, so a kill or a full disk at any instant leaves the format that was there.
"""

from alembic import command
from alembic.config import Config

from rig.store import tables
from rig.store.groups import have_ended
from rig.store.older import add_derived
from rig.store.record import Transaction
from rig.store.setups import add_missing_programmes, read_programme
from rig.store.stopping_rules import add_stopping_rule, calibrated_margin


def upgrade(record: Transaction) -> None:
    config = Config(attributes={"connection": record.connection})
    config.set_main_option("script_location", "rig.store:migrations")
    command.upgrade(config, "head")
    if record.last_id(tables.setups):
        add_missing_programmes(record)
        add_derived(record)
        programme = read_programme(record)
        # Format 1 had no rule. A test that has ended keeps the result that it ended with.
        if not have_ended(record, *(group.name for group in programme.groups)):
            add_stopping_rule(record, calibrated_margin(programme))
