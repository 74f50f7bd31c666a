"""Whether a bench could be wired as its file says."""

from collections import Counter
from collections.abc import Collection, Iterator

from drivers.roles import AdjustableSource
from rig.plan.bench.address_rules import address_problems
from rig.plan.bench.faults import fault_problems
from rig.plan.bench.model_rules import model_problems
from rig.plan.bench.schema import Bench, Fixture
from rig.plan.problems import KeyPath, Problem, among, no_such_slot, suggest
from rig.plan.values import Channel

_ROLE_OF_KEY = {
    "source": "source",
    "force_relay": "switch",
    "sense_relay": "switch",
    "bus_relay": "switch",
    "thermocouple": "meter",
    "door": "meter",
    "leakage": "meter",
    "oxygen": "meter",
}
_METERED = [key for key, role in _ROLE_OF_KEY.items() if role == "meter"]
_ON_RELAY_CARD = "shares a card with relays, which every reading would open"


def bench_problems(bench: Bench) -> Iterator[Problem]:
    limits = bench.limits
    if not limits.min_chamber_c <= limits.safe_c <= limits.max_chamber_c:
        yield Problem(("limits", "safe_c"), "must lie between min_chamber_c and max_chamber_c")
    if any(fixture.source or fixture.sweeper for fixture in bench.fixtures):
        for key in ("max_current_a", "max_voltage_v"):
            if not getattr(limits, key):
                yield Problem(("limits", key), "missing")
    yield from model_problems(bench.instruments)
    yield from address_problems(bench.instruments)
    yield from _oven_and_sweeper_problems(bench)
    swept = Counter(fixture.sweeper for fixture in bench.fixtures for _ in fixture.slots)
    for index, fixture in enumerate(bench.fixtures):
        yield from _fixture_problems(bench, fixture, swept[fixture.sweeper], ("fixtures", index))
    yield from _used_twice(bench)
    yield from _thermal_problems(bench)
    yield from fault_problems(bench)
    slots = bench.slots()
    for name in bench.simulation.never_fail:
        if name not in slots:
            yield Problem(("simulation", "never_fail"), no_such_slot(name, slots))


def _thermal_problems(bench: Bench) -> Iterator[Problem]:
    slots = bench.slots()
    for name, thermal in bench.thermal.items():
        if name not in slots:
            hint = among(name, slots, "it has")
            yield Problem(("thermal", name), f"the bench has no such slot; {hint}")
        elif thermal.sensor_to_air_k_w and slots[name].fixture.sensor == "air":
            cause = 'must be left out for a sensor in the "air"'
            yield Problem(("thermal", name, "sensor_to_air_k_w"), cause)
        elif thermal.error_k_w > thermal.junction_to_sensor_k_w:
            cause = "is larger than junction_to_sensor_k_w: give it in K/W, not in per cent"
            yield Problem(("thermal", name, "error_k_w"), cause)


def _oven_and_sweeper_problems(bench: Bench) -> Iterator[Problem]:
    """Ovens and supply sweepers are made of other instruments' channels."""
    taken = {c for fixture in bench.fixtures for key in _ROLE_OF_KEY for c in getattr(fixture, key)}
    relay_cards = _relay_cards(bench)
    for table, assemblies, roles in (
        ("ovens", bench.ovens, {"thermocouple": "meter"}),
        ("sweepers", bench.sweepers, {"supply": "source", "voltage": "meter", "current": "meter"}),
    ):
        for name, assembly in assemblies.items():
            if name in bench.instruments:
                yield Problem((table, name), "is the name of an instrument too")
            for key, role in roles.items():
                if cause := _cannot_take(bench, getattr(assembly, key), role, taken, relay_cards):
                    yield Problem((table, name, key), cause)
                taken.update(getattr(assembly, key))


def _cannot_take(
    bench: Bench,
    channels: tuple[Channel, ...],
    role: str,
    taken: set[Channel],
    relay_cards: set[tuple[str, int]],
) -> str | None:
    if not channels:
        return None
    (name, number), *others = channels
    if others:
        return "must be one channel"
    if role == "meter" and _card(bench, channels[0]) in relay_cards:
        return _ON_RELAY_CARD
    in_use = f"{channels[0]} is in use already" if channels[0] in taken else None
    cause = _cannot_serve(bench, name, role, number) or in_use
    return cause or (_cannot_step(bench, name) if role == "source" else None)


def _cannot_step(bench: Bench, name: str) -> str | None:
    """A driver that a function makes shows what it can do only at preflight."""
    if not bench.instruments[name].has_driver:
        return None
    model = bench.instruments[name].driver_model
    driver = getattr(model.driver, "func", model.driver)  # through a partial
    if isinstance(driver, type) and not issubclass(driver, AdjustableSource):
        return f"{name} is a {model.name}, whose driver cannot change its levels while it is on"
    return None


def _fixture_problems(bench: Bench, fixture: Fixture, swept: int, at: KeyPath) -> Iterator[Problem]:
    for role, assemblies in (("chamber", bench.ovens), ("sweeper", bench.sweepers)):
        name = getattr(fixture, role)
        if name and name not in assemblies and (cause := _cannot_serve(bench, name, role)):
            yield Problem((*at, role), cause)
    if has_high_voltage(bench, fixture):
        yield from _high_voltage_problems(fixture, at)
    for key, role in _roles(bench, fixture).items():
        channels: tuple[Channel, ...] = getattr(fixture, key)
        counts = {0, len(fixture.slots)} | (set() if key in ("force_relay", "sense_relay") else {1})
        if len(channels) not in counts:
            yield Problem(
                (*at, key), f"has {len(channels)} channels for {len(fixture.slots)} slots"
            )
        causes = (_cannot_serve(bench, name, role, number) for name, number in channels)
        if cause := next(filter(None, causes), None):
            yield Problem((*at, key), cause)
    if not fixture.sweeper:
        if fixture.force_relay or fixture.sense_relay or fixture.bus_relay:
            yield Problem((*at, "sweeper"), "missing: the fixture has relays that lead to one")
    elif not fixture.force_relay and not _is_hard_wired(fixture, swept):
        cause = "missing: only a single cell on an SMU of its own can do without"
        yield Problem((*at, "force_relay"), cause)
    oven = bench.ovens.get(fixture.chamber)
    if oven and not oven.thermocouple and fixture.thermocouple:
        cause = f"is checked against the air, so give ovens.{fixture.chamber} a thermocouple too"
        yield Problem((*at, "thermocouple"), cause)
    if fixture.sensor == "carrier" and not fixture.thermocouple:
        yield Problem((*at, "thermocouple"), 'missing: a sensor on the "carrier" needs a channel')
    given = fixture.model_fields_set
    if fixture.source and "junction_to_sensor_k_w" not in given:
        yield Problem((*at, "junction_to_sensor_k_w"), "missing")
    if fixture.source and fixture.sensor == "carrier" and "sensor_to_air_k_w" not in given:
        cause = "missing: without it the chamber would be set too hot for a heated carrier"
        yield Problem((*at, "sensor_to_air_k_w"), cause)
    if fixture.sensor == "air" and fixture.sensor_to_air_k_w:
        yield Problem((*at, "sensor_to_air_k_w"), 'must be left out for a sensor in the "air"')


def has_high_voltage(bench: Bench, fixture: Fixture) -> bool:
    return any(bench.has_role(name, "high-voltage") for name, _ in fixture.source[:1])


def _roles(bench: Bench, fixture: Fixture) -> dict[str, str]:
    return _ROLE_OF_KEY | ({"source": "high-voltage"} if has_high_voltage(bench, fixture) else {})


def _high_voltage_problems(fixture: Fixture, at: KeyPath) -> Iterator[Problem]:
    for key, why in (
        ("door", "an open door must cut the high voltage"),
        ("sense_relay", "the sense pair must be parted from the meter under high voltage"),
        ("leakage", "each module's leakage is watched"),
    ):
        if not getattr(fixture, key):
            yield Problem((*at, key), f"missing: {why}")


def _is_hard_wired(fixture: Fixture, swept: int) -> bool:
    """`swept` is how many slots of the bench its sweeper serves."""
    return swept == 1 and fixture.source in ((), (Channel(fixture.sweeper, 1),))


def _cannot_serve(bench: Bench, name: str, role: str, channel: int | None = None) -> str | None:
    if name not in bench.instruments:
        return f"no instrument is named {name}; {suggest(name, bench.instruments)}"
    if not bench.instruments[name].has_driver:
        return None
    model = bench.instruments[name].driver_model
    if role not in model.roles:
        return f"{name} is a {model.name}, which cannot be a {role}"
    if channel is not None and channel not in model.channels:
        has = _in_ranges(model.channels) or "none"
        return f"{name} is a {model.name}, which has no channel {channel}; it has {has}"
    return None


def _in_ranges(channels: Collection[int]) -> str:
    """As a bench file writes them."""
    ordered, known = sorted(channels), set(channels)
    firsts = (each for each in ordered if each - 1 not in known)
    lasts = (each for each in ordered if each + 1 not in known)
    return ", ".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True))


def _used_twice(bench: Bench) -> Iterator[Problem]:
    slots: Counter[str] = Counter()
    purposes: dict[Channel, str] = {}
    for index, fixture in enumerate(bench.fixtures):
        slots.update(fixture.slots)
        if twice := [name for name in fixture.slots if slots[name] > 1]:
            yield Problem(("fixtures", index, "slots"), f"{twice[0]} is named twice")
        for key in _ROLE_OF_KEY:
            for channel in getattr(fixture, key):
                # A string shares a source, and a fixture a bus or a sensor; no cell shares a relay.
                exclusive = key in ("force_relay", "sense_relay")
                if channel in purposes and (exclusive or purposes[channel] != key):
                    cause = f"{channel} is in use already, as a {purposes[channel]}"
                    yield Problem(("fixtures", index, key), cause)
                    break
                purposes[channel] = key
    yield from _scanned_relays(bench)


def _card(bench: Bench, channel: Channel) -> tuple[str, int]:
    entry = bench.instruments.get(channel.instrument)
    return channel.instrument, entry.card_of(channel.number) if entry else 0


def _relay_cards(bench: Bench) -> set[tuple[str, int]]:
    return {
        _card(bench, relay)
        for slot in bench.slots().values()
        for relay in slot.cell_relays + slot.bus_relays
    }


def _scanned_relays(bench: Bench) -> Iterator[Problem]:
    """Reading a thermocouple opens every relay on its card, which would cut a sweep short."""
    relay_cards = _relay_cards(bench)
    for index, fixture in enumerate(bench.fixtures):
        for key in _METERED:
            if any(_card(bench, channel) in relay_cards for channel in getattr(fixture, key)):
                yield Problem(("fixtures", index, key), _ON_RELAY_CARD)
