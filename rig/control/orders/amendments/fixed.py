"""The keys that no amendment may change, each with the reason. A key that is new is fixed too."""

from collections.abc import Iterator

from rig.control.orders.amendments.proposal import Proposal
from rig.plan.bench.address_rules import sharing
from rig.plan.problems import KeyPath, Problem

LIMITS = (
    *("limit_v", "max_junction_c", "chamber_drift_k"),
    *("max_leakage_a", "max_oxygen_pct", "watchdog"),
)
ENDS = ("end_after", "end_after_failures", "end_after_cycles")
_TABLES = ("name", "use", "guess", "settle", "backup", "sweep", "failure", "degradation")
_OF_A_GROUP = (*ENDS, "cycle", "repeat", "poll", "junction_c")

_STRESS = (
    "the fit can follow a change of temperature in a life, and of no other stress:"
    " add a group at the new level"
)
_REASONS = {
    "current_a": _STRESS,
    "voltage_v": _STRESS,
    "humidity_pct": _STRESS,
    "segments": "cycles of two kinds cannot be added up: add a group with the new ones",
    "measurement": "inspections in another climate, or by other means, cannot be compared",
    "qualification": "a verdict holds only on what was assumed before the test",
    "forward_voltage_v": "alone, it would move the junctions to another level unseen",
    "slots": "a cell comes with altrig add, and goes with altrig rule",
    "cells": "a serial or a lot is corrected with altrig label",
    "start_paused": "use altrig pause or altrig resume",
}
_IN_USE = "cannot change once a test has begun; only the instruments can, and what it does not use"
_NOT_LIVE = "only while no controller runs: end it with Ctrl-C, amend, and run again"


def plan_problems(proposal: Proposal) -> Iterator[Problem]:
    planned = {table.name for table in proposal.new.plan.groups}
    for name in proposal.so_far:
        if name not in planned:
            cause = "its cells would drop out of the results unseen"
            advice = f"to end it, keep it in the plan and use altrig stop with group {name}"
            yield Problem(("groups",), f"group {name} cannot be taken out, as {cause}: {advice}")
    for key in proposal.plan_keys:
        if not _is_free(proposal, key):
            # Its table's reason comes first, as a segment has keys that others have too.
            words = [*(p for p in key if p in ("measurement", "cells")), *reversed(key)]
            reason = next((_REASONS[word] for word in words if word in _REASONS), None)
            yield Problem(key, f"cannot change once a test has begun{f': {reason}' * bool(reason)}")


def bench_problems(proposal: Proposal, live: bool) -> Iterator[Problem]:
    old, bench = proposal.old.programme, proposal.new.bench
    used = {*old.slots, *(name for slot in old.slots.values() for name in slot.instruments)}
    lines = [names for names in sharing(bench.instruments) if old.instruments.keys() & names]
    for key in proposal.bench_keys:
        match key:
            case ("instruments", name, *_):
                if live and name in old.instruments:
                    yield Problem(key, f"can change {_NOT_LIVE}")
                elif live and any(name in names for names in lines):
                    yield Problem(key, f"shares a line that is open, so it can come {_NOT_LIVE}")
            case ("fixtures",):
                if old.slots.keys() - bench.slots().keys():
                    yield Problem(key, _IN_USE)
            case ("fixtures", int(index), *_):
                if old.slots.keys() & bench.fixtures[index].slots:
                    yield Problem(key, _IN_USE)
            case ("ovens" | "sweepers" | "thermal", name, *_) if name not in used:
                pass
            case ("ovens", _, "dial_c") if any(k[-1] == "junction_c" for k in proposal.plan_keys):
                pass  # the rule for a new temperature refuses it, with a better reason
            case _:
                yield Problem(key, _IN_USE)


def _is_free(proposal: Proposal, key: KeyPath) -> bool:
    """Other rules may yet refuse it."""
    match key:
        case ("groups",) | ("groups", _):
            return True
        case ("groups", int(index), "segments", _, "temperature_c"):
            name = proposal.new.plan.groups[index].name
            groups = proposal.so_far[name].group, proposal.new.programme.group(name)
            return not any(group.counts_cycles for group in groups)
        case ("groups", _, "steps", *within):
            return len(within) < 2 or within[1] in ("lasts", "soak", "junction_c")
        case ("groups", index, "forward_voltage_v"):  # which is another at a new temperature
            return ("groups", index, "junction_c") in proposal.plan_keys
        case ("groups", _, word):
            return word in _OF_A_GROUP
        case ("stress", word):
            return word in LIMITS
        case ("cells", slot, *_):
            return any(slot in group.slots for group in proposal.added)
    return key[0] in _TABLES
