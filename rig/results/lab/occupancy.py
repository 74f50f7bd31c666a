"""Which of a lab's chambers and slots are free for a new test, and who holds the others."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Literal, NamedTuple

from pydantic import Field

from rig.plan.bench.schema import Bench, Slot
from rig.plan.places import held_by, places
from rig.results.bench.status import GroupStatus
from rig.results.forecast.ends import GroupEnd, group_ends
from rig.results.lab.run import LabRun
from rig.results.result import Result
from rig.store.states import ENDED

Use = Literal["free", "loaded", "spare", "waiting"]
"""A spare slot is free only for the group that holds its chamber. A waiting one is for nobody."""


class Holder(Result):
    run_id: str
    run_name: str
    group: GroupStatus
    is_read: bool = Field(description="Its run has a controller, which would see it cool.")
    locked_out_by: str | None
    end: GroupEnd


class HeldSource(Result):
    name: str
    holder: Holder | None = Field(description="Null for a test that is not among the runs.")


class Slots(Result):
    """Those of one chamber that are alike."""

    names: list[str]
    use: Use
    held_sources: list[HeldSource] = Field(description="By another than their chamber's holder.")

    @property
    def waits_for(self) -> list[Holder | None]:
        holders = [source.holder for source in self.held_sources]
        return [holder for at, holder in enumerate(holders) if holder not in holders[:at]]


class Chamber(Result):
    name: str
    place: str = Field(description="The same in every bench file that has this chamber.")
    address: str | None = Field(description="Null for an oven with no remote control.")
    described_by: str = Field(description="The plan or the run whose bench gives its slots.")
    holders: list[Holder | None] = Field(
        description="Several only if interrupted runs claim it too. Null as for a source."
    )
    slots: list[Slots]
    dangers: list[str] = Field(
        description="The runs that have an open danger in it. One that is over holds it no more."
    )

    @property
    def free_slots(self) -> int:
        return sum(len(each.names) for each in self.slots if each.use == "free")


class Occupancy(Result):
    chambers: list[Chamber] = Field(description="The free ones, and then the soonest to be free.")

    @property
    def free_chambers(self) -> int:
        """One whose sources are all held is of no use."""
        return sum(chamber.free_slots > 0 for chamber in self.chambers)

    @property
    def free_slots(self) -> int:
        return sum(chamber.free_slots for chamber in self.chambers)


class _Description(NamedTuple):
    """A chamber, as one bench file has it."""

    origin: str
    name: str
    bench: Bench
    places: dict[str, str]
    slots: list[Slot]


_Holders = Callable[[_Description, str], list[Holder | None]]
"""Of one of its bench's instruments, by name."""


def find_occupancy(
    runs: Mapping[str, LabRun],
    benches: Mapping[str, Bench],
    is_held_by_another: Callable[[str, str | None], bool],
) -> Occupancy:
    """`runs` are by id, and `benches` by the name of a plan that uses each. `is_held_by_another`
    is asked of a place and the model there, where none of these runs holds it.

    Files may name and wire one chamber's slots differently, so each chamber goes by one file: that
    of the test which holds it, or else a plan's, or else that of the newest run.
    """
    real = {run_id: run for run_id, run in runs.items() if not run.status.simulated}
    newest_first = sorted(real, key=lambda run_id: -real[run_id].began_s)
    holders: dict[str, list[Holder]] = defaultdict(list)
    for run_id in newest_first:
        for place, holder in _holdings(run_id, real[run_id]):
            holders[place].append(holder)
    is_held = cache(is_held_by_another)

    def holders_of(described: _Description, name: str) -> list[Holder | None]:
        place, entry = described.places[name], described.bench.instruments.get(name)
        if holders[place]:
            return list(holders[place])
        return [None] if is_held(place, entry.model if entry else None) else []

    planned = [each for name, bench in benches.items() for each in _describe(name, bench)]
    stored = [each for id_ in newest_first for each in _describe(id_, real[id_].programme.bench)]
    chambers: dict[str, Chamber] = {}
    for each in stored:
        place = each.places[each.name]
        if holders[place] and holders[place][0].run_id == each.origin:
            chambers[place] = _chamber(each, holders_of, real[each.origin])
    for each in (*sorted(planned, key=lambda each: -len(each.slots)), *stored):
        if each.places[each.name] not in chambers:
            chambers[each.places[each.name]] = _chamber(each, holders_of, None)
    for run_id, run in real.items():
        for place in _places_in_danger(run) & chambers.keys():
            chambers[place].dangers.append(run_id)
    return Occupancy(chambers=sorted(chambers.values(), key=_soonest_free))


def _places_in_danger(run: LabRun) -> set[str]:
    alarms, programme = run.status.health.alarms, run.programme
    names = {alarm.group for alarm in alarms if alarm.level == "danger"}
    groups = (group for group in programme.groups if group.name in names)
    return {place for group in groups for place in held_by(programme, group).values()}


def _holdings(run_id: str, run: LabRun) -> Iterator[tuple[str, Holder]]:
    ends, status = group_ends(run.forecast, run.is_live), run.status
    for group in (group for group in status.groups if group.name in run.holding):
        lock_out = run.lock_outs.get(group.name)
        holder = Holder(
            run_id=run_id,
            run_name=status.name,
            group=group,
            is_read=run.is_live,
            locked_out_by=lock_out.by if lock_out else None,
            end=ends[group.name],
        )
        for place in held_by(run.programme, run.programme.group(group.name)).values():
            yield place, holder


def _describe(origin: str, bench: Bench) -> Iterator[_Description]:
    """A bench that still has a placeholder for a chamber's address does not say which it is."""
    entries, found, slots = bench.instruments, places(bench), defaultdict(list)
    for slot in bench.slots().values():
        slots[slot.fixture.chamber].append(slot)
    for name, own in slots.items():
        # An oven is known by the instruments that are wired into it.
        known_by = [name] if name in entries else [n for slot in own for n in slot.instruments]
        if not any(entries[each].is_placeholder for each in known_by if each in entries):
            yield _Description(origin, name, bench, found, own)


def _chamber(described: _Description, holders_of: _Holders, run: LabRun | None) -> Chamber:
    """`run` is the one that holds it, and that describes it."""
    place, entry = described.places[described.name], described.bench.instruments.get(described.name)
    own = holders_of(described, described.name)
    alike: dict[tuple[Use, tuple[str, ...]], Slots] = {}
    for slot in described.slots:
        sources = [
            HeldSource(name=name, holder=holder)
            for name in _sources_of(slot, described.bench)
            for holder in holders_of(described, name)
            if holder not in own
        ]
        use = _use(slot, own, sources, run)
        sources = sources if use == "waiting" else []
        key = use, tuple(source.name for source in sources)
        alike.setdefault(key, Slots(names=[], use=use, held_sources=sources))
        alike[key].names.append(slot.name)
    return Chamber(
        name=described.name,
        place=place,
        address=entry.address if entry else None,
        described_by=described.origin,
        holders=own,
        slots=list(alike.values()),
        dangers=[],
    )


def _sources_of(slot: Slot, bench: Bench) -> list[str]:
    """With its sweeper, which may be the source of other slots."""
    sweeper = slot.fixture.sweeper and bench.sweeping_output(slot.fixture.sweeper)
    return list(dict.fromkeys(output.instrument for output in (slot.source, sweeper) if output))


def _use(
    slot: Slot, own: list[Holder | None], sources: list[HeldSource], run: LabRun | None
) -> Use:
    if run is None or (holder := own[0]) is None:
        return "waiting" if own or sources else "free"
    if slot.name in run.loaded:
        return "loaded"
    programme = run.programme
    # A running test takes no instrument that it has not checked.
    needed = (slot if programme.sweep else slot.unswept()).instruments
    unchecked = (set(needed) & programme.bench.instruments.keys()) - programme.instruments.keys()
    is_barred = any(not each.holder or each.holder.run_id != holder.run_id for each in sources)
    return "waiting" if unchecked or is_barred or holder.group.phase in ENDED else "spare"


def _soonest_free(chamber: Chamber) -> tuple[bool, str, str, str]:
    waits = [holder for slots in chamber.slots for holder in slots.waits_for]
    due = "" if chamber.free_slots else max(map(_due, chamber.holders or waits))
    return not chamber.free_slots, due, chamber.name, chamber.place


def _due(holder: Holder | None) -> str:
    """Stamps sort as times do. What only cools comes before them, and what has no date after."""
    if holder is None:
        return "unknown"
    is_open_ended = holder.end.stress_to_come or holder.locked_out_by
    return holder.end.at or ("unknown" if is_open_ended else "")
