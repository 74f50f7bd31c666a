"""Getting an order to a run's controller, or carrying it out where there is none."""

import time
from collections.abc import Callable
from contextlib import suppress

from rig.errors import Halted, Refused
from rig.store.files.inbox import Answer, Inbox
from rig.store.folder import FolderBusy, RunFolder
from rig.store.orders import Order
from rig.store.reader import needs_upgrade
from rig.system import give_to_owner, is_held

PATIENCE_S = 60.0

Say = Callable[[str], None]

_WITHDRAWN = "the controller gives no answer, and the order is withdrawn"
_BEGUN = "the controller has begun the order and gives no answer, so it may yet take effect"


def deliver(folder: RunFolder, order: Order) -> str:
    """Returns what was done."""
    answer = carry_out_here(folder, order) or _post(folder, order)
    if not answer.done:
        raise Refused(f"{folder.path}: {answer.message}")
    return answer.message


def carry_out_here(folder: RunFolder, order: Order) -> Answer | None:
    """Do the controller's part. None if there is one to do it."""
    if folder.is_live():
        return None

    # The drivers are slow to load, and an order to a live controller needs none.
    from rig.control.bench.connections import open_visa
    from rig.control.bench.trace import FILE_NAME, Trace
    from rig.control.clock import RealClock
    from rig.control.offline import Access, carry_out
    from rig.operating.other_claims import describe_end

    clock = RealClock()
    trace = Trace(open_visa, clock)
    try:
        with trace.writing_to(folder.path / FILE_NAME):
            return carry_out(folder, order, Access(clock, trace.open, describe_end))
    except FolderBusy:
        return None
    finally:
        give_to_owner(folder.path)


def cut_beside_an_upgrade(folder: RunFolder) -> None:
    """Another command may hold the run to upgrade it, and making safe does not wait for that."""
    if folder.is_live() and folder.is_watched() is False and needs_upgrade(folder.database):
        from rig.control.bench.connections import open_visa
        from rig.control.clock import RealClock
        from rig.control.offline import Access, cut_unrecorded

        with suppress(Refused):  # whoever has the instruments has cut them first
            cut_unrecorded(folder, Access(RealClock(), open_visa))


def _post(folder: RunFolder, order: Order) -> Answer:
    """An order never outlasts its command, or it would take effect when nobody expects it. One
    that the controller has begun cannot be called back, and the command says so."""
    inbox, deadline_s = Inbox(folder), time.monotonic() + PATIENCE_S
    advice = "to make the bench safe without the disk, end the controller with Ctrl-C"
    answer = None
    try:
        try:
            inbox.post(order)
            while not (answer := inbox.take_answer(order) or carry_out_here(folder, order)):
                if time.monotonic() > deadline_s:
                    inbox.withdraw(order)
                    cause = _BEGUN if inbox.is_begun(order) else _WITHDRAWN
                    if answer := inbox.take_answer(order):
                        break
                    raise Halted(f"{folder.path}: {cause}; {advice}")
                time.sleep(0.05)
        finally:
            inbox.withdraw(order)
            inbox.forget(order)
    except OSError as error:
        if answer and answer.done and is_held(error):  # the record keeps it from being done again
            return answer
        raise Halted(f"{folder.path}: cannot be written: {error.strerror}; {advice}") from None
    return answer
