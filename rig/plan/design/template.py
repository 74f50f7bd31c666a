"""A plan that a design starts from: what it says of the cells, whatever its levels and slots."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, linear_regression
from typing import NamedTuple

from rig.plan.bench.schema import Bench, Slot
from rig.plan.document import Document
from rig.plan.load import bench_path, refuse_bench_as_plan
from rig.plan.plan import GroupTable, Guess, Plan, Use
from rig.plan.problems import Problem
from rig.plan.rules.plan import plan_problems

# Over a smaller span, the rounding of two voltages would set the slope.
_LEAST_SPAN_K = 5.0


class TemplateGroup(NamedTuple):
    junction_c: float
    current_a: float
    cells: int
    end_h: float
    end_failures: int


class ChamberSlots(NamedTuple):
    name: str
    strings: list[list[Slot]]
    """In the bench's order. The slots of each are in series, and are used together."""


@dataclass(frozen=True)
class Template:
    file: Document
    plan: Plan

    @classmethod
    def of(cls, file: Document) -> "Template":
        refuse_bench_as_plan(file)
        plan = file.parse(Plan)
        file.refuse_any(_problems(plan))
        return cls(file, plan)

    @property
    def bench_path(self) -> Path:
        return bench_path(self.file)

    @property
    def use(self) -> Use:
        return self.plan.use

    @property
    def guess(self) -> Guess | None:
        return self.plan.guess

    @property
    def package_c(self) -> float:
        return self.plan.stress.max_junction_c

    @property
    def watchdog_s(self) -> float | None:
        return self.plan.stress.watchdog_s

    @property
    def shortest_poll_s(self) -> float:
        return min(group.poll_s for group in self.plan.groups)

    @property
    def groups(self) -> list[TemplateGroup]:
        """Coolest first."""
        return sorted(
            TemplateGroup(
                group.junction_c or 0.0,
                self.plan.current_of(group),
                len(group.slots),
                (group.end_after_s or math.inf) / 3600,
                min(group.end_after_failures or len(group.slots), len(group.slots)),
            )
            for group in self.plan.groups
        )

    @property
    def top_current_a(self) -> float:
        return max(group.current_a for group in self.groups)

    @property
    def guessed_current_a(self) -> float:
        """The current at which the life in its guess holds."""
        return self.plan.stress.current_a or self.top_current_a

    @property
    def has_voltage_line(self) -> bool:
        temperatures_c, _ = self._voltages
        return max(temperatures_c) - min(temperatures_c) >= _LEAST_SPAN_K

    @property
    def _voltages(self) -> tuple[list[float], list[float]]:
        """The temperatures and voltages of the groups with the largest current."""
        groups = [g for g in self.plan.groups if self.plan.current_of(g) == self.top_current_a]
        return [g.junction_c or 0.0 for g in groups], [g.forward_voltage_v for g in groups]

    def forward_voltage_v(self, junction_c: float) -> float:
        temperatures_c, voltages_v = self._voltages
        if not self.has_voltage_line:
            return round(fmean(voltages_v), 2)
        slope, intercept = linear_regression(temperatures_c, voltages_v)
        return round(intercept + slope * junction_c, 2)

    def chambers(self, bench: Bench) -> tuple[list[ChamberSlots], list[str]]:
        """The slots that can take this test, and why the others cannot."""
        strings: dict[object, list[Slot]] = defaultdict(list)
        for slot in bench.slots().values():
            strings[slot.source if slot.source and self.top_current_a else slot.name].append(slot)
        usable: dict[str, list[list[Slot]]] = defaultdict(list)
        causes: dict[object, str | None] = {}
        left_out: dict[str, list[str]] = defaultdict(list)
        for string in strings.values():
            if (kind := _kind(bench, string)) not in causes:
                causes[kind] = self._objection(bench, string)
            if cause := causes[kind]:
                left_out[cause] += [slot.name for slot in string]
            else:
                usable[string[0].fixture.chamber].append(string)
        said = [
            f"Slot {names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {cause}"
            for cause, names in left_out.items()
        ]
        return [ChamberSlots(*each) for each in usable.items()], said

    def _objection(self, bench: Bench, string: list[Slot]) -> str | None:
        """Why the plan's rules would refuse a group in these slots, whatever its temperature."""
        if (chamber := string[0].fixture.chamber) in bench.ovens:
            return f"{chamber} is set by hand, and a design chooses the temperatures"
        own = {
            "slots": tuple(slot.name for slot in string),
            "current_a": self.top_current_a,
            "forward_voltage_v": max(group.forward_voltage_v for group in self.plan.groups),
            "poll_s": 0.0,
            "end_after_failures": None,
        }
        alone = {"groups": [self.plan.groups[0].model_copy(update=own)], "cells": {}, "use": Use()}
        problems = plan_problems(self.plan.model_copy(update=alone), bench)
        first = next((each for each in problems if each.key[-1] != "junction_c"), None)
        return first and (first.cause if first.key[0] == "groups" else self.file.describe([first]))


def _kind(bench: Bench, string: list[Slot]) -> object:
    """Strings of one kind meet the same rules, and a bench may have thousands."""
    source = string[0].source
    model = source and bench.instruments[source.instrument].driver_model.on_channel(source.number)
    return model and model.name, tuple(id(slot.fixture) for slot in string)


def _problems(plan: Plan) -> Iterator[Problem]:
    only = "a design is for cells that fail suddenly, under a steady current or heat alone"
    for key in ("degradation", "qualification"):
        if getattr(plan, key):
            yield Problem((key,), only)
    if plan.has_high_voltage:
        yield Problem(("stress", "voltage_v"), only)
    elif plan.sweep is None:
        yield Problem(("sweep",), "missing: only sweeps find the failures that end a designed test")
    for index, group in enumerate(plan.groups):
        yield from (Problem(("groups", index, key), cause) for key, cause in _faults(group, only))


def _faults(group: GroupTable, only: str) -> Iterator[tuple[str, str]]:
    if group.steps or group.segments:
        yield "steps" if group.steps else "segments", only
    elif group.junction_c is None:
        yield "junction_c", "missing"
    elif not group.forward_voltage_v:
        yield "forward_voltage_v", "missing"
