"""Safeguards to take out, one at a time, to show that the campaign can fail."""

from unittest.mock import DEFAULT, patch

from rig.control.gaps import Gap
from rig.control.interlocks import ClimateInterlocks
from rig.control.station import Station


def _without_the_over_temperature_interlock():
    """The trip for a chamber that leaves its set point goes too, or it would cut first."""
    check = ClimateInterlocks.check

    def check_all_but_drift(*arguments, **keywords):
        trip = check(*arguments, **keywords)
        return None if trip and trip.kind == "chamber" else trip

    return patch.multiple(ClimateInterlocks, check=check_all_but_drift, _too_hot=lambda *_: None)


# Each with the preset to try, and the breach that must then be caught.
REMOVALS = {
    "the look at the empty bus": (
        lambda: patch("rig.control.station.Station._check_bus_is_empty"),
        "smoke",
        "sweep under the wrong cell",
    ),
    "the source's second opinion on a short": (
        lambda: patch("rig.control.engine.inspection.Inspection._source_agrees", return_value=True),
        "smoke",
        "fixture fault counted as a failure",
    ),
    "the bound on a crash's gap": (
        lambda: patch("rig.control.gaps._bound", return_value=Gap(0.0)),
        "smoke",
        "age outside its interval",
    ),
    "the sources' watchdogs": (
        lambda: patch("rig.control.station.Station.arm_watchdogs", return_value=set()),
        "smoke",
        "stress left on",
    ),
    "the over-temperature interlock": (
        _without_the_over_temperature_interlock,
        "smoke",
        "over the limit",
    ),
    "the polling of resting groups": (
        lambda: patch("rig.control.rest.RestWatch.look"),
        "smoke",
        "resting source left on",
    ),
    "the pairing of replies": (
        lambda: patch("drivers.pairing.Pairing.own_reply", lambda _, _asked, take, _busy: take()),
        "smoke",
        "reading is not its own",
    ),
    "the cut of the high voltage before a sweep": (
        lambda: patch.multiple(Station, switch_off=DEFAULT, is_off=DEFAULT),
        "pid",
        "sweeper met high voltage",
    ),
}
