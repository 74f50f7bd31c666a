"""Making a run's database."""

import uuid
from collections.abc import Callable, Sequence
from pathlib import Path

from rig.plan.programme import Group, Programme
from rig.plan.setup import Setup
from rig.store import tables
from rig.store.groups import Hold, add_hold
from rig.store.record import Transaction
from rig.store.runs import Identity, add_identities
from rig.store.setups import add_setup
from rig.store.states import Phase
from rig.store.stopping_rules import add_stopping_rule, calibrated_margin
from rig.store.units.rows import add_unit
from rig.store.writer import Store
from rig.system import when_free


def create_run(
    database: Path,
    setup: Setup,
    simulated: bool,
    utc_s: Callable[[], float],
    identities: Sequence[Identity] = (),
) -> None:
    """Make the database under another name, so that a run is there whole or not at all.

    The instruments' identities go in with it. Otherwise, after a crash, the run would accept
    whichever instruments answered next.
    """
    draft = database.with_suffix(".new")
    _remove(draft)
    with Store(draft, utc_s, durable=not simulated) as store, store.transaction() as record:
        record.add(tables.run, uuid=str(uuid.uuid4()), simulated=simulated)
        add_setup(record, setup)
        add_stopping_rule(record, calibrated_margin(setup.programme))
        add_identities(record, identities)
        for group in setup.programme.groups:
            enter_group(record, setup.programme, group, is_attended=not simulated)
    _remove(database)
    when_free(draft.replace, database)
    _remove(draft)  # SQLite leaves its side files if they are held


def enter_group(record: Transaction, programme: Programme, group: Group, is_attended: bool) -> None:
    """With its units. Nobody attends a rehearsal."""
    if group.start_paused and is_attended:
        add_hold(record, group.name, Hold(Phase.PAUSED, "to start when it is resumed"))
    for slot in group.slots:
        add_unit(record, slot, group, slot, programme.labels.get(slot))


def _remove(database: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        when_free(Path(f"{database}{suffix}").unlink, missing_ok=True)
