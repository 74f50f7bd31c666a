"""Who gives a rehearsal its orders: at inspections, for outside measurements, and to end early."""

from collections.abc import Collection
from datetime import UTC, datetime

from rig.control.controller import Controller
from rig.control.offline import Access, carry_out
from rig.errors import Halted
from rig.files.export.sheets import Sheet, write_csv
from rig.files.units.rows import MeasuredRow
from rig.plan.programme import Group, Programme
from rig.results.outcomes.early_end import LOOK_SHARE, order_to_end
from rig.store.alarms import OpenAlarms
from rig.store.files.inbox import Answer, Inbox
from rig.store.folder import RunFolder
from rig.store.groups import have_ended
from rig.store.kinds import Kind
from rig.store.orders import Import, Order, Resume
from rig.store.reader import snapshot
from rig.store.states import Phase
from rig.store.units.measurements import REHEARSAL, SIMULATED_TABLE
from simulators.physics.world import World


class Technician:
    """Measures the power before the test, at each inspection and after the end, and resumes."""

    def __init__(self, programme: Programme, world: World, folder: RunFolder, access: Access):
        threshold = programme.criterion.threshold
        is_judged = threshold is not None and threshold.is_imported
        self._groups = [group for group in programme.groups if group.has_person or is_judged]
        self._world = world
        self._folder = folder
        self._access = access
        self._inbox = Inbox(folder)
        self._posted: list[Order] = []
        self._rows: list[MeasuredRow] = []
        self._ends_when_shown = programme.use.end_when_shown
        self._began_s, self._next_look_s = access.clock.now_s(), 0.0

    def attend(self, controller: Controller) -> bool:
        """Whether a group is about to go on. The first call comes before any stress."""
        self._take_answers()
        if self._groups and not self._rows:
            self._post(self._measure(self._groups))
        paused = {w.name for w in controller.workers if w.state.phase is Phase.PAUSED}
        if self._groups and paused and not self._posted:
            with snapshot(self._folder.database) as record:
                asking = {a.group_name for a in OpenAlarms(record) if a.kind == Kind.INSPECTION}
            for group in (group for group in self._groups if group.name in paused & asking):
                self._post(self._measure([group]))
                self._post(Resume(author=REHEARSAL, group=group.name))
        self._look_at_the_target()
        return bool(self._posted)

    def _look_at_the_target(self) -> None:
        """As a real run does beside its controller, in time that is not virtual."""
        so_far_s = self._access.clock.now_s() - self._began_s
        if self._ends_when_shown and not self._posted and so_far_s >= self._next_look_s:
            self._next_look_s = so_far_s * (1 + LOOK_SHARE)
            if order := order_to_end(self._folder):
                self._post(order)

    def finish(self) -> None:
        """It leaves its table too, with which a user can withdraw it and import their own."""
        self._take_answers()
        if not self._rows:
            return
        with snapshot(self._folder.database) as record:
            ended = [group for group in self._groups if have_ended(record, group.name)]
        if ended:
            _require(carry_out(self._folder, self._measure(ended), self._access))
        rows = (
            (row.cell, datetime.fromtimestamp(row.taken_s, UTC).isoformat(), row.value)
            for row in self._rows
        )
        path = self._folder.path / SIMULATED_TABLE
        path.unlink(missing_ok=True)
        write_csv(path, Sheet(["cell", "taken_at", "pmax_w"], rows))

    def _measure(self, groups: Collection[Group]) -> Import:
        taken_s = self._access.clock.utc_s()
        rows = [
            MeasuredRow(
                cell=slot,
                taken_s=taken_s,
                quantity="pmax_w",
                value=round(self._world.cells[slot].pmax_w(), 5),
            )
            for group in groups
            for slot in group.slots
        ]
        self._rows += rows
        return Import(author=REHEARSAL, source=SIMULATED_TABLE, rows=rows)

    def _take_answers(self) -> None:
        for order in self._posted[:]:
            if answer := self._inbox.take_answer(order):
                self._posted.remove(order)
                _require(answer)

    def _post(self, order: Order) -> None:
        self._inbox.post(order)
        self._posted.append(order)


def _require(answer: Answer) -> None:
    if not answer.done:
        raise Halted(f"the rehearsal's own order was refused: {answer.message}")
