"""Keeping a group safe while it is paused, tripped, between two tries, or has ended.

Its sources and its chamber are read at every poll, and each alarm follows the newest reading.
"""

import math
from collections.abc import Sequence

from drivers.errors import AddressBusy, InstrumentError, NoReply
from rig.control.bench.safety import Outcome, check_safe, make_safe
from rig.control.bench.station import ClimateReading, SweeperError
from rig.control.group.context import GroupContext, GroupPart
from rig.control.group.cooling import Cooling
from rig.control.sharing.sweeper_turn import SWEEP_PATIENCE_S, Meanwhile
from rig.control.trip import Trip
from rig.control.units.unit import names
from rig.store.alarms import AIR_IS_AT
from rig.store.climates import hot_since_s, last_climate
from rig.store.holdings import last_handed_over_s
from rig.store.kinds import Kind
from rig.store.record import Record
from rig.store.states import AT_REST, LONGEST_REST_POLL_S

_HYSTERESIS_K = 2.0
_SET_POINT_WITHIN_K = 1.0  # some controllers keep whole degrees


class RestWatch(GroupPart):
    def __init__(self, context: GroupContext, cool_poll_s: float) -> None:
        """A group that is safe to open is read no more often than every `cool_poll_s`."""
        super().__init__(context)
        self._name = self._group.name
        self._cool_poll_s = cool_poll_s
        self._limits = self._programme.bench.limits
        self._oven = self._programme.oven_of(self._group)
        self._is_measured = self._programme.is_measured(self._group)
        self._forget_the_readings()
        context.store.once(self._carry_on_from)

    def end_rest(self) -> None:
        """The group is about to heat, so all that was read at rest is void."""
        for kind in (Kind.NOT_COOLING, Kind.TOO_COLD, Kind.UNREAD):
            self._alarms.clear(kind, "the test goes on")
        self._forget_the_readings()

    def _forget_the_readings(self) -> None:
        limits, drift_k = self._limits, self._programme.interlocks.chamber_drift_k
        rests_at_c = self._oven.dial_c if self._oven else limits.safe_c
        harmless_c = max(limits.touch_c, rests_at_c + drift_k)
        self._cooling = Cooling(harmless_c, limits.max_chamber_c + drift_k)
        self._cool_by_s = math.inf
        self._was_cool = self._said_safe_to_open = self._relays_are_open = False
        self._climate: ClimateReading | None = None
        self._unsafe: Trip | None = None
        self._chamber_lost: Trip | None = None
        self._chamber_error: Exception | None = None
        self._meter_error: Exception | None = None
        self._relay_error: Exception | None = None

    @property
    def danger(self) -> Trip | None:
        """Why the group is not known to be safe, as of the last reading."""
        return self._unsafe or self._chamber_lost

    @property
    def heated_to_c(self) -> float | None:
        """None unless the chamber is heating."""
        return self._cooling.heated_to_c

    def secure(self) -> Outcome:
        self._pace.show_life()
        outcome = make_safe([self._station], self._ledger.sources_off())
        self.account_for(outcome)
        return outcome

    def close_switched_on(self, outcome: Outcome) -> None:
        """On a person's order, if the bench has just been read as off."""
        if not (outcome.found_on or self._unsafe):
            self._alarms.clear(Kind.SWITCHED_ON, "the stress is measured off again")

    def account_for(self, outcome: Outcome) -> None:
        """Take note of an attempt to make this group safe, and read its chamber."""
        self._ledger.cooling()
        error = outcome.chamber_error(self._name)
        self._ledger.heat_ends(is_sure=error is None)
        self._judge_sources(outcome)
        self._climate = None
        if not isinstance(error, NoReply):  # one that only refuses an order can still be read
            try:
                self._read_chamber()
            except InstrumentError as read_error:
                error = error or read_error
        self._judge_chamber(error)
        self.publish()

    def look(self) -> None:
        if self._ledger.may_be_on or self._chamber_error:
            self.secure()
            return
        outcome = check_safe(self._station, self._read_chamber)
        self._judge_sources(outcome)
        self._judge_chamber(outcome.chamber_error(self._name))
        self.publish()
        if outcome.found_on:
            self.secure()

    def open_relays(self, interruptible: bool = True) -> list[InstrumentError]:
        meanwhile = self._pace.while_queueing(self.look) if interruptible else self._limited_wait()
        errors = self._station.disconnect(self._station.slots, meanwhile)
        self.account_for_relays(errors)
        return errors

    def _limited_wait(self) -> Meanwhile:
        """For a group that is leaving, which waits for its own test but not for ever."""
        clock, programme = self._clock, self._programme
        patience_s = SWEEP_PATIENCE_S + len(programme.groups) * programme.longest_exchange_s
        until_s = clock.now_s() + patience_s

        def meanwhile() -> None:
            self._pace.show_life()
            if clock.now_s() > until_s:
                raise AddressBusy("the turn at the sweeper has not come")

        return meanwhile

    def account_for_relays(self, errors: Sequence[InstrumentError]) -> None:
        # A sweeper carries no stress, so one that is away for repair is no reason to worry.
        self._relay_error = next((e for e in errors if not isinstance(e, SweeperError)), None)
        self._relays_are_open = self._relay_error is None
        self.publish()

    def keep_watch(self, seconds: float = math.inf) -> None:
        """Until interrupted. A limited watch ends early once a danger has passed."""
        until_s, was_in_danger = self._clock.now_s() + seconds, self.danger is not None
        while True:
            if not self._relays_are_open:
                self.open_relays()
            poll_s = min(self._group.poll_s, LONGEST_REST_POLL_S)
            poll_s = max(poll_s, self._cool_poll_s if self._state.safe_to_open else 0.0)
            left_s = until_s - self._clock.now_s()
            self._pace.show_life()
            self._pace.interruption.wait(max(0.0, min(poll_s, left_s)))
            self._pace.show_life()
            self._pace.heed_orders()
            if left_s <= poll_s:
                return
            self.look()
            if was_in_danger and not self.danger and seconds < math.inf:
                return

    def publish(self) -> None:
        """Put on the record what the newest readings say of opening the chamber."""
        climate = self._climate
        unread = self._meter_error or self._relay_error or self._chamber_error
        if climate and climate.air_c is None and self._is_measured:
            unread = InstrumentError("the chamber's own sensor gives no reading")
        if unread and not self.danger and self._state.phase in AT_REST:
            self._alarms.raise_(
                "warning", Kind.UNREAD, "it cannot be told safe to open", f": {unread}"
            )
        elif not unread:
            self._alarms.clear(Kind.UNREAD, "all of its instruments answer again")
        is_off = not (self._unsafe or self._ledger.may_be_on) and self._relays_are_open
        is_cool = self._was_cool and climate is not None and bool(climate.sensors_c) and not unread
        is_safe = is_off and is_cool and self._state.phase in AT_REST
        if is_safe != self._state.safe_to_open:
            with self._alarms.without_the_disk():
                self._state.enter(self._state.phase, self._state.reason, is_safe)
        if is_safe and climate and not self._said_safe_to_open:
            reading = f"it is at {max(_temperatures_c(climate)):.0f} °C"
            self._alarms.say(
                "info", Kind.SAFE_TO_OPEN, f"safe to open: the stress is off, and {reading}"
            )
        self._said_safe_to_open = is_safe

    def _judge_sources(self, outcome: Outcome) -> None:
        own = [unit for unit in self._ledger.units if unit.slot.source in outcome.found_on]
        self._ledger.found_on(own)
        with self._alarms.without_the_disk():
            self._ledger.measured_off(outcome.off_at_s)
        if own:
            what = f"the stress was found on at {names(own)}, and altrig had not switched it on"
            self._alarms.say("error", Kind.SWITCHED_ON, f"{what}: it has been told to switch off")
        self._unsafe = None
        if unconfirmed := outcome.unconfirmed(self._name):
            what = f"the stress may still be on at {', '.join(unconfirmed)}:"
            detail = f" {next(iter(unconfirmed.values()))}"
            self._unsafe = Trip(Kind.UNSAFE, what + detail, tries=None)
            self._alarms.raise_("error", Kind.UNSAFE, what, detail)
        elif not self._ledger.may_be_on:
            self._alarms.clear(Kind.UNSAFE, "the stress is measured off")

    def _read_chamber(self) -> None:
        """A change between heating and cooling must show in two readings. A wrong set point is
        put back, and the reading stands even if that fails."""
        self._climate, station = None, self._station
        climate = self._read_climate()
        self._climate = self._read_climate() if self._cooling.would_turn(climate) else climate
        if not self._is_set_safe(self._climate.set_point_c):
            station.set_safe_temperature()

    def _read_climate(self) -> ClimateReading:
        station = self._station
        chamber = station.chamber.read_climate()
        air_alone = ClimateReading(chamber.air_c, chamber.set_point_c, {}, [])
        # News of heat, and a set point that is wrong, do not wait for a meter that may be silent.
        if self._cooling.shows_heat(chamber.air_c) or not self._is_set_safe(chamber.set_point_c):
            return air_alone
        try:
            climate, self._meter_error = station.read_climate(station.slots, chamber), None
        except InstrumentError as error:
            climate, self._meter_error = air_alone, error
        return climate

    def _is_set_safe(self, set_point_c: float) -> bool:
        return abs(set_point_c - self._limits.safe_c) <= _SET_POINT_WITHIN_K

    def _judge_chamber(self, error: Exception | None) -> None:
        climate = self._climate
        self._chamber_error, self._chamber_lost = error, None
        if climate:
            with self._alarms.without_the_disk():
                self._ledger.climate_read(climate)
            self._judge_temperatures(climate)
        if error is None:
            self._alarms.clear(Kind.CHAMBER_LOST, "the chamber answers, and is told to cool")
        elif not self._was_cool or (climate and not self._is_set_safe(climate.set_point_c)):
            what = "the chamber may be hot, and cannot be told to cool:"
            self._alarms.raise_("error", Kind.CHAMBER_LOST, what, f" {error}")
            if not self._oven:  # which no retry could cool
                self._chamber_lost = Trip(Kind.CHAMBER_LOST, f"{what} {error}", tries=None)

    def _judge_temperatures(self, climate: ClimateReading) -> None:
        limits, now_s = self._limits, self._clock.now_s()
        if not _temperatures_c(climate):
            return
        self._cooling.take(climate)
        margin_k = _HYSTERESIS_K if self._was_cool else 0.0
        coldest_c, hottest_c = min(_temperatures_c(climate)), max(_temperatures_c(climate))
        is_hot = hottest_c > limits.touch_c + margin_k
        is_cold = coldest_c < limits.min_touch_c - margin_k
        self._was_cool = not (is_hot or is_cold)
        timeout_s = self._programme.settle.timeout_s
        self._cool_by_s = math.inf if self._was_cool else min(self._cool_by_s, now_s + timeout_s)
        is_overdue = now_s > self._cool_by_s
        if self.heated_to_c is not None or (is_hot and is_overdue and not self._oven):
            reading = f"a cell is at {hottest_c:.0f} °C"
            if climate.air_c is not None and climate.air_c > limits.touch_c:
                reading = f"{AIR_IS_AT} {climate.air_c:.0f} °C"
            what = "the chamber should be cooling, and "
            self._alarms.raise_("error", Kind.NOT_COOLING, what, reading)
        else:
            self._alarms.clear(Kind.NOT_COOLING, f"the chamber is down to {hottest_c:.0f} °C")
        if is_cold and is_overdue:
            what = "the chamber is too cold to open"
            self._alarms.raise_("warning", Kind.TOO_COLD, what, f", at {coldest_c:.0f} °C")
        if is_hot and self._oven and self._state.phase in AT_REST:
            what = "the current is off, but only a person can cool the oven"
            self._alarms.raise_("warning", Kind.OVEN, what)

    def _carry_on_from(self, record: Record) -> None:
        """So that a chamber which has heated, or stayed hot, under earlier controllers shows."""
        limits, clock = self._limits, self._clock
        last, away_s = last_climate(record, self._name), last_handed_over_s(record, self._name)
        if last and away_s is not None and last.utc_s <= away_s:
            return  # whoever has had the chamber since may have heated it
        self._was_cool = self._said_safe_to_open = self._state.safe_to_open
        air_c, set_point_c = (last.air_c, last.set_point_c) if last else (None, None)
        if air_c is not None and set_point_c is not None and self._is_set_safe(set_point_c):
            self._cooling.carry_on(air_c, self._alarms.is_open(Kind.NOT_COOLING))
        since_s = hot_since_s(
            record, self._name, limits.touch_c, limits.safe_c, _SET_POINT_WITHIN_K
        )
        if since_s is not None:
            hot_for_s = max(0.0, clock.utc_s() - since_s)
            self._cool_by_s = clock.now_s() - hot_for_s + self._programme.settle.timeout_s


def _temperatures_c(climate: ClimateReading) -> list[float]:
    return [each for each in (climate.air_c, *climate.sensors_c.values()) if each is not None]
