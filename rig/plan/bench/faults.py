"""The faults that a bench file may ask of its simulators, and what each can happen to."""

from collections.abc import Callable, Iterator
from functools import cache, partial

from rig.plan.bench.schema import Bench
from rig.plan.problems import Problem, suggest

INSTRUMENT_KINDS = (
    "silent",
    "lost-reply",
    "late-reply",
    "partial-reply",
    "garbled-reply",
    "repeated-reply",
    "dropped-link",
    "power-cycle",
    "swapped",
)
CHAMBER_KINDS = ("runaway", "heater-dead", "sensor-error", "humidity-dead", "oxygen-leak")
SUPPLY_KINDS = ("inhibit", "over-voltage")
HIGH_VOLTAGE_KINDS = ("polarity-reversed", "slow-discharge")
# Each with the part that a slot must have. With no force relay, source and sweeper share leads.
SLOT_KINDS = {
    "short": None,
    "shunt": None,
    "open": None,
    "source-lead-open": "force_relay",
    "source-lead-short": "force_relay",
    "sense-lead-short": None,
    "relay-stuck-closed": "force_relay",
    "relay-stuck-open": "force_relay",
    "sense-relay-stuck-closed": "sense_relay",
    "sense-relay-stuck-open": "sense_relay",
    "bus-relay-stuck-closed": "bus_relay",
    "bus-relay-stuck-open": "bus_relay",
    "empty-slot": None,
    "new-cell": None,
    "reversed": None,
    "force-reversed": None,
    "sense-reversed": None,
    "force-lead-open": "force_relay",
    "sense-lead-open": None,
    "sense-common-open": "sense_relay",
    "thermocouple-open": "thermocouple",
    "thermocouple-frozen": "thermocouple",
    "thermocouple-zero": "thermocouple",
    "thermocouple-spike": "thermocouple",
    "thermocouple-low": "thermocouple",
    "low-current": "source",
    "door-open": "door",
    "leakage": None,
}
# Their target is two slots, as in "A01, A02".
PAIR_KINDS = {
    "source-crossed": "force_relay",
    "sense-crossed": "sense_relay",
    "thermocouple-crossed": "thermocouple",
}
KINDS = (
    *INSTRUMENT_KINDS,
    *CHAMBER_KINDS,
    *SUPPLY_KINDS,
    *HIGH_VOLTAGE_KINDS,
    *SLOT_KINDS,
    *PAIR_KINDS,
)


def fault_problems(bench: Bench) -> Iterator[Problem]:
    targets = cache(partial(_targets, bench))  # listing them goes through the whole bench
    for index, fault in enumerate(bench.simulation.faults):
        for key, cause in objections(bench, fault.kind, fault.target, fault.lasts_s, targets):
            yield Problem(("simulation", "faults", index, key), cause)


def objections(
    bench: Bench,
    kind: str,
    target: str,
    lasts_s: float | None,
    targets: Callable[[str], tuple[str, list[str]]] | None = None,
) -> Iterator[tuple[str, str]]:
    """Why this bench cannot have this fault, each as a key and a cause."""
    if kind not in KINDS:
        yield "kind", f"no fault is named {kind}; {suggest(kind, KINDS)}"
        return
    has_modules = bench.simulation.device == "module"
    if kind == "leakage" and not has_modules:
        yield "kind", 'leakage happens only to modules, which need device = "module"'
    if kind == "low-current" and has_modules:
        yield "kind", "low-current cannot happen to modules, whose stress is a voltage"
    noun, choices = targets(kind) if targets else _targets(bench, kind)
    names = [name.strip() for name in target.split(",")] if kind in PAIR_KINDS else [target]
    if kind in PAIR_KINDS and not len(names) == len(set(names)) == 2:
        yield "target", f'{kind} needs two slots, as in "A01, A02"'
    elif unknown := [name for name in names if name not in choices]:
        hint = suggest(unknown[0], choices) if choices else "this bench has none"
        yield "target", f"{kind} needs {noun}, and {unknown[0]} is not one; {hint}"
    if kind == "short" and lasts_s is not None:
        yield "lasts", "must be left out: a shorted cell does not recover"
    if kind == "new-cell" and lasts_s is not None:
        yield "lasts", "must be left out: the old cell does not come back"


def _targets(bench: Bench, kind: str) -> tuple[str, list[str]]:
    if kind in SLOT_KINDS | PAIR_KINDS:
        part = (SLOT_KINDS | PAIR_KINDS)[kind]
        slots = [name for name, slot in bench.slots().items() if not part or getattr(slot, part)]
        return f"a slot with a {part}" if part else "a slot", slots
    if kind in INSTRUMENT_KINDS:
        return "an instrument", list(bench.instruments)
    if kind == "oxygen-leak":
        purged = (fixture.chamber for fixture in bench.fixtures if fixture.oxygen)
        return "a chamber with an oxygen channel", list(dict.fromkeys(purged))
    if kind in ("runaway", "heater-dead"):
        return "a chamber", [*_with_role(bench, "chamber"), *bench.ovens]
    if kind in CHAMBER_KINDS:
        return "a chamber", _with_role(bench, "chamber")
    if kind in HIGH_VOLTAGE_KINDS:
        return "a high-voltage supply", _with_role(bench, "high-voltage")
    supplies = [name for name in _with_role(bench, "source") if not bench.has_role(name, "sweeper")]
    if kind == "inhibit":
        return "a supply", supplies + _with_role(bench, "high-voltage")
    models = {name: bench.instruments[name].driver_model for name in supplies}
    channels = [f"{name}:{number}" for name in supplies for number in models[name].channels]
    return "a supply or one of its channels", supplies + channels


def _with_role(bench: Bench, role: str) -> list[str]:
    return [name for name in bench.instruments if bench.has_role(name, role)]
