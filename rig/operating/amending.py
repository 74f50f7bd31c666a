"""Amending a run's plan: first what that would do, and then the order."""

from rig.control.orders.amendments.review import review
from rig.errors import Refused, setting
from rig.files.text import printable
from rig.operating.delivery import Say
from rig.operating.orders import give
from rig.plan.setup import Setup
from rig.store.folder import RunFolder
from rig.store.orders import Amend
from rig.store.reader import snapshot
from rig.store.runs import read_run
from rig.store.setups import read_setup


def amend_plan(
    folder: RunFolder, setup: Setup, author: str, reason: str | None, dry_run: bool, say: Say
) -> None:
    """Whoever carries out the order reviews it again, at the ages of that moment."""
    with snapshot(folder.database) as record:
        is_rehearsal = read_run(record).simulated
        try:
            amendment = review(record, read_setup(record), setup, folder.is_watched() is True)
        except Refused as refusal:
            raise Refused(f"{folder.path}: {refusal}") from None
    if amendment.changes:
        for line in (f"This changes {', '.join(amendment.changes)}.", *amendment.effects):
            say(printable(line))
    if dry_run:
        say("Nothing was changed." if amendment.changes else "This is the plan that runs already.")
        return
    plan, bench = ((file.name, file.text) for file in (setup.plan_file, setup.bench_file))
    order = Amend(
        author=author, plan=plan, bench=bench, descriptions=setup.descriptions, reason=reason
    )
    give(folder, order, say, say)
    if (amendment.added or amendment.reopened) and not folder.is_live():
        start = printable(f"altrig run {setting('out')} {folder.path}")
        if is_rehearsal:
            say(f"A rehearsal cannot go on. Start it anew with: {start} {setting('simulate')}")
        else:
            say(f"No controller is running. Start one with: {start}")
