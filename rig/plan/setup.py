"""A programme, together with the two files that it was compiled from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from rig.errors import Refused
from rig.plan.bench.schema import Bench
from rig.plan.document import Document
from rig.plan.plan import Plan
from rig.plan.problems import Problem
from rig.plan.programme import Programme
from rig.system import quoted


@dataclass(frozen=True)
class Setup:
    """The files serve to point a person at a line, and to tell what an amendment changes."""

    programme: Programme
    plan_file: Document
    bench_file: Document

    @cached_property
    def plan(self) -> Plan:
        return self.plan_file.parse(Plan)

    @property
    def bench(self) -> Bench:
        return self.programme.bench

    @property
    def descriptions(self) -> dict[str, str]:
        entries = self.bench.instruments.values()
        return {entry.model: entry.description for entry in entries if entry.description}

    def refusal_of(self, instruments: Mapping[str, Exception]) -> Refused:
        problems = (Problem(("instruments", name), str(why)) for name, why in instruments.items())
        refusal = Refused(self.bench_file.describe(problems))
        addresses = [self.bench.instruments[name].address for name in instruments]
        if all("::127.0.0.1::" in address for address in addresses):
            refusal.advising(
                "If they are to be simulated, first start them in another terminal:"
                f" altrig simulate {quoted(self.bench_file.name)}"
            )
        return refusal.advising(
            "Check each one's power, cable and address. To see what answers there:"
            f" altrig find {quoted(addresses[0])}"
        )
