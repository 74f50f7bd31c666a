"""Putting an operator's order on the record. The groups then read the record, and obey it."""

from typing import Any

from rig.control.amendments import check_amendment
from rig.control.journal import add_event
from rig.errors import Refused
from rig.files.text import printable
from rig.plan.document import Document, suggest
from rig.plan.load import parse_setup
from rig.plan.setup import Setup
from rig.store.alarms import acknowledgement
from rig.store.holds import Hold, add_hold, read_hold, read_phase
from rig.store.inbox import Answer, Order
from rig.store.setups import add_setup
from rig.store.states import ENDED, CellState, Phase
from rig.store.writer import Store, Transaction

RULINGS = {
    "failed": CellState.FAILED,
    "sound": CellState.OK,
    "removed": CellState.REMOVED,
    "excluded": CellState.EXCLUDED,
}


class Desk:
    def __init__(self, setup: Setup, store: Store, live: bool) -> None:
        self.setup = setup
        """As last amended."""
        self._store = store
        self._live = live

    def groups_concerned(self, order: Order) -> set[str]:
        """Those that must leave off what they are doing, and look at the record."""
        groups = self.setup.plan.groups
        if order.kind == "rule":
            return {group.name for group in groups if {*group.slots} & {*order.details["cells"]}}
        if order.kind in ("note", "amend", "acknowledge"):
            return set()
        names = {group.name for group in groups if order.details["group"] in (None, group.name)}
        if order.kind == "resume":
            return {name for name in names if read_hold(self._store.query, name)}
        return names

    def carry_out(self, order: Order) -> Answer:
        """An order that a crash left in the inbox after its commit is not carried out twice."""
        if self._store.query("SELECT 1 FROM orders WHERE uuid = ?", order.id):
            return Answer(True, "done")
        act = {"note": self._note, "rule": self._rule, "amend": self._amend}
        act["acknowledge"] = self._acknowledge
        try:
            return Answer(True, act.get(order.kind, self._hold)(order))
        except Refused as refusal:
            return Answer(False, str(refusal))

    def _hold(self, order: Order) -> str:
        past = {"pause": "paused", "resume": "resumed", "stop": "stopped"}[order.kind]
        why = f": {order.details['reason']}" if order.details.get("reason") else ""
        hold = None if order.kind == "resume" else Hold(Phase(past), f"by {order.author}{why}")
        names = self._groups_to_change(order)
        if not names:
            return "nothing to resume" if order.kind == "resume" else f"{past} already"
        with self._store.transaction() as record:
            for name in names:
                add_hold(record, name, hold, order.author)
            message = f"group {', '.join(names)} {past} by {order.author}{why}"
            return _log(record, order, message, order.details["group"])

    def _groups_to_change(self, order: Order) -> list[str]:
        names, asked = [group.name for group in self.setup.plan.groups], order.details["group"]
        if asked is not None and asked not in names:
            raise Refused(f"no group is named {asked}; {suggest(asked, names)}")
        holds = {
            name: read_hold(self._store.query, name)
            for name in names
            if asked in (None, name) and read_phase(self._store.query, name) not in ENDED
        }
        going = {name: hold for name, hold in holds.items() if not hold or hold.phase not in ENDED}
        if order.kind == "stop":
            return list(going)
        if not going:
            raise Refused(f"{f'group {asked}' if asked else 'the test'} has ended, for good")
        return [name for name, hold in going.items() if bool(hold) == (order.kind == "resume")]

    def _note(self, order: Order) -> str:
        text, name = order.details["text"], order.details.get("cell")
        group_name = self._cell(name)["group_name"] if name else None
        with self._store.transaction() as record:
            _log(record, order, text, group_name, name, order.details.get("attachment"))
        return "noted"

    def _acknowledge(self, order: Order) -> str:
        alarm = order.details["alarm"]
        message = acknowledgement(alarm["id"], alarm["kind"], order.author)
        with self._store.transaction() as record:
            return _log(record, order, message, alarm["group"], alarm["cell"])

    def _rule(self, order: Order) -> str:
        ruling, reason = order.details["ruling"], order.details["reason"]
        cells = [self._cell(name) for name in order.details["cells"]]
        findings = [self._finding(cell, RULINGS[ruling]) for cell in cells]
        living = self._store.query("SELECT cell FROM cell_fates WHERE state IN ('ok', 'suspect')")
        others = [row["cell"] for row in living if row["cell"] not in order.details["cells"]]
        messages = []
        with self._store.transaction() as record:
            for cell, finding in zip(cells, findings, strict=True):
                record.add("findings", **finding, reason=reason, author=order.author)
                message = f"{cell['cell']} ruled {ruling} by {order.author}: {reason}"
                if ruling == "removed" and (idle := self._in_series(cell["cell"], others)):
                    message += f". Its string is broken, so these get no more stress: {idle}"
                messages.append(_log(record, order, message, cell["group_name"], cell["cell"]))
        return "\n".join(messages)

    def _in_series(self, name: str, others: list[str]) -> str:
        if self.setup.plan.is_biased:
            return ""  # modules hang on their supply side by side
        slots = self.setup.slots
        return ", ".join(other for other in others if slots[other].source == slots[name].source)

    def _finding(self, cell: dict[str, Any], state: CellState) -> dict[str, Any]:
        """A ruling keeps the measurement that first showed the trouble, and so its interval."""
        finding = {"cell_id": cell["cell_id"], "state": state}
        if state is CellState.OK:
            return finding
        if state is CellState.REMOVED and cell["state"] in (CellState.FAILED, CellState.REJECTED):
            raise Refused(f"{cell['cell']} is {cell['state']}, and stays so when it is taken out")
        if state is not CellState.FAILED:
            return finding | {"mode": cell["mode"], "ledger_id": cell["evidence_id"]}
        evidence = self._store.query(
            "SELECT id AS ledger_id, verdict AS mode FROM ledger WHERE cell_id = ?1 AND max_h > 0"
            " AND (id = ?2 OR ?2 IS NULL AND verdict = 'shunt') ORDER BY id LIMIT 1",
            cell["cell_id"],
            cell["evidence_id"],
        )
        if not evidence:
            raise Refused(
                f"no measurement shows {cell['cell']} failing under stress: rule it removed"
            )
        return finding | evidence[0]

    def _amend(self, order: Order) -> str:
        new = parse_setup(Document(*order.details["plan"]), Document(*order.details["bench"]))
        changes = check_amendment(self.setup, new, self._store, self._live)
        if not changes:
            return "the plan is the one that runs already"
        with self._store.transaction() as record:
            add_setup(record, new)
            why = f": {order.details['reason']}" if order.details.get("reason") else ""
            message = _log(record, order, f"{', '.join(changes)} amended by {order.author}{why}")
        self.setup = new
        return message

    def _cell(self, name: str) -> dict[str, Any]:
        cells = {row["cell"]: row for row in self._store.query("SELECT * FROM cell_fates")}
        if name not in cells:
            raise Refused(f"the test has no cell {name}; {suggest(name, cells)}")
        return cells[name]


def _log(
    record: Transaction,
    order: Order,
    message: str,
    group_name: str | None = None,
    cell: str | None = None,
    attachment: str | None = None,
) -> str:
    event_id = add_event(
        record, "info", order.kind, message, group_name, cell, order.author, attachment
    )
    record.add("orders", uuid=order.id, event_id=event_id)
    return printable(message)
