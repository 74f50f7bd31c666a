"""Safeguards to take out, one at a time, to show that the campaign can fail."""

from unittest.mock import DEFAULT, patch

from drivers.connection.link import Link
from drivers.sharing.shared_use import SharedUse
from rig.control.bench.instruments import Instruments
from rig.control.bench.station import Station
from rig.control.engine.dwell import Dwell
from rig.control.group import rest
from rig.control.group.interlocks import ClimateInterlocks
from rig.control.sharing.claims import Claims
from rig.control.units.gaps import Gap
from rig.control.units.ledger import Ledger


def _without_the_over_temperature_interlock():
    """The trip for a chamber that leaves its set point goes too, or it would cut first."""
    check = ClimateInterlocks.check

    def check_all_but_drift(*arguments, **keywords):
        trip = check(*arguments, **keywords)
        return None if trip and trip.kind == "chamber" else trip

    return patch.multiple(ClimateInterlocks, check=check_all_but_drift, _too_hot=lambda *_: None)


def _without_addressing_anew():
    """A unit is addressed when it connects, and is taken to listen from then on."""
    prepare = Link._prepare

    def prepare_blindly(link, transport):
        if link._line.is_shared and getattr(link, "addressed_at", None) == link.openings:
            link._line.speaker, link._must_select = link, False
        link.addressed_at = link.openings
        prepare(link, transport)

    return patch.object(Link, "_prepare", prepare_blindly)


def _without_the_dwell():
    hold = Dwell.hold

    def hold_for_no_time(dwell, segment, *more):
        return hold(dwell, segment.model_copy(update={"duration_s": 0.0}), *more)

    return patch.object(Dwell, "hold", hold_for_no_time)


def _without_noting_that_a_cycle_begins():
    """The upper bound then rises only with the count."""
    begins, made = Ledger.cycle_begins, Ledger.cycle_made

    def note_both(ledger, ends_c):
        begins(ledger)
        made(ledger, ends_c)

    return patch.multiple(Ledger, cycle_begins=DEFAULT, cycle_made=note_both)


def _without_drying():
    humidify = Station.set_humidity
    return patch.object(Station, "set_humidity", lambda station, _: humidify(station, 85))


def _without_minding_the_cold():
    read = rest._temperatures_c
    return patch.object(rest, "_temperatures_c", lambda each: [max(c, 20) for c in read(each)])


# Each with the preset to try, and the breach that must then be caught.
REMOVALS = {
    "the look at the empty bus": (
        lambda: patch("rig.control.bench.station.Station._check_bus_is_empty"),
        "smoke",
        "sweep under the wrong cell",
    ),
    "the source's second opinion on a short": (
        lambda: patch("rig.control.engine.inspection.Inspection._source_agrees", return_value=True),
        "smoke",
        "fixture fault counted as a failure",
    ),
    "the bound on a crash's gap": (
        lambda: patch("rig.control.units.gaps._bound", return_value=Gap(0.0)),
        "smoke",
        "age outside its interval",
    ),
    "the sources' watchdogs": (
        lambda: patch("rig.control.bench.station.Station.arm_watchdogs", return_value=set()),
        "smoke",
        "stress left on",
    ),
    "the over-temperature interlock": (
        _without_the_over_temperature_interlock,
        "smoke",
        "over the limit",
    ),
    "the polling of resting groups": (
        lambda: patch("rig.control.group.rest.RestWatch.look"),
        "smoke",
        "resting source left on",
    ),
    "the pairing of replies": (
        lambda: patch(
            "drivers.connection.pairing.Pairing.own_reply", lambda _, _asked, take, _busy: take()
        ),
        "smoke",
        "reading is not its own",
    ),
    "the cut of the high voltage before a sweep": (
        lambda: patch.multiple(Station, switch_off=DEFAULT, is_off=DEFAULT),
        "pid",
        "sweeper met high voltage",
    ),
    "the proof that a string is broken": (
        lambda: patch.object(Station, "_finds_load", return_value=False),
        "starter",
        "sweep under the wrong cell",
    ),
    "the Eurotherm's safe set point": (
        lambda: patch("drivers.instruments.eurotherm_3200.Eurotherm3200.preset_temperature"),
        "starter",
        "chamber left hot",
    ),
    "the wait for a person at a dial": (
        lambda: patch("rig.control.session.wait_for_dials", lambda *_: None),
        "dial",
        "stress in a cold oven",
    ),
    "the addressing of a unit after its neighbour": (
        _without_addressing_anew,
        "shared",
        "reads off while on",
    ),
    "the dwell at a cycle's ends": (_without_the_dwell, "cycles", "more cycles claimed than made"),
    "the note that a cycle has begun": (
        _without_noting_that_a_cycle_begins,
        "cycles",
        "more cycles made than the upper bound",
    ),
    "the cold limit on opening": (_without_minding_the_cold, "cycles", "wrongly safe to open"),
    "the drying of air that warms": (
        _without_drying,
        "damp",
        "dew",
    ),
    "the note that a chamber is heating": (
        lambda: patch.object(Ledger, "heating"),
        "heat",
        "age outside its interval",
    ),
    "the taking of turns": (
        lambda: patch.object(SharedUse, "take", return_value=False),
        "neighbours",
        "relay or sweeper misused",
    ),
    "the clearing of a dead test's relays": (
        lambda: patch.object(Instruments, "_clear_bus"),
        "neighbours",
        "another test's cell on the bus",
    ),
    "the note of who has claimed a chamber": (
        lambda: patch.object(Claims, "sign", lambda claims, programme: None),
        "neighbours",
        "chamber taken too soon",
    ),
}
