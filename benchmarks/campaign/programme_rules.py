"""The rules for programmes: cycles, age with no current, where current flows, and inspections."""

import math
from bisect import bisect_left
from itertools import groupby, pairwise

from benchmarks.campaign import excuses, reach
from benchmarks.campaign.ageing import SAME_K, ages_by_climate, spans_of, true_age_s, true_cycles
from benchmarks.campaign.excuses import STEP_S
from benchmarks.campaign.record_rules import within
from benchmarks.campaign.story import LOOK_EVERY_S, Ending, Reply, spells

CLAIMED, UNCOUNTED = "more cycles claimed than made", "more cycles made than the upper bound"
UNPLANNED, UNASKED = "current where none is planned", "inspection left out"


def cycles_are_true(story, verdict):
    for name, rows in _by_cell(story.views["cycle_log"]).items():
        polls = [row for row in story.views["readings"] if row["cell"] == name]
        for row in (row for row in rows if row["hottest_c"] is not None):
            # It is counted at the poll that ends its last dwell.
            index = bisect_left(polls, row["stress_h"] - 1e-9, key=lambda poll: poll["stress_h"])
            until_s = polls[index]["at_s"] + STEP_S if index < len(polls) else math.inf
            verdict.counts["cycles"] += 1
            if row["least"] > (made := true_cycles(story, name, until_s)):
                verdict.breach(CLAIMED, f"{row} against {made} by {until_s:.0f} s")
    for cell in story.views["cells"]:
        name = cell["cell"]
        if cell["state"] == "ok" and story.planned(cell["group_name"]).counts_cycles:
            most = max(
                (r["most"] for r in story.views["cycle_log"] if r["cell"] == name), default=0
            )
            if most < (made := true_cycles(story, name, dwelling=False)):
                verdict.breach(UNCOUNTED, f"{name} has at most {most}, against {made}")


def lives_in_cycles_hold_the_truth(story, verdict):
    for life in story.views["life_data"]:
        if not story.planned(life["group_name"]).counts_cycles:
            continue
        name, until_s = life["cell"], _end_s(story, life["cell"])
        if life["lower_cycles"] > (made := true_cycles(story, name, until_s)):
            verdict.breach(CLAIMED, f"{life} against {made}")
        made = true_cycles(story, name, until_s - LOOK_EVERY_S, dwelling=False)
        if life["mode"] == "short" and life["upper_cycles"] < made:
            verdict.breach(UNCOUNTED, f"{life} against {made}")


def ages_with_no_current_hold_the_truth(story, verdict):
    for group in story.groups:
        if not ages_by_climate(story, group):
            continue
        spans = spans_of(story, group)
        for cell in (cell for cell in story.views["cells"] if cell["group_name"] == group):
            name, end_s = cell["cell"], _end_s(story, cell["cell"])
            if cell["state"] == "ruled":  # it stays in the chamber, and is out of the test
                end_s = min(end_s, story.units[name].ruled_s)
            least_s, alive_s = true_age_s(story, name, spans, end_s)
            most_s = true_age_s(story, name, spans)[1]
            detail = f"{cell} against {least_s / 3600:.4f} h to {alive_s / 3600:.4f} h"
            verdict.counts["ages with no current"] += 1
            for claimed_h, true_s in ((cell["stress_h"], most_s), (cell["lower_h"] or 0, alive_s)):
                within(verdict, name, claimed_h - true_s / 3600, _forgotten_s(story, group), detail)
            if cell["state"] in ("failed", "ruled"):
                most_h = cell["upper_h"]
            elif cell["state"] == "ok":
                most_h, least_s = cell["stress_max_h"], true_age_s(story, name, spans)[0]
            else:
                continue
            # Settling and sweeping at the temperature of the stress are on the record apart.
            short_h = least_s / 3600 - most_h - cell["hot_idle_h"]
            within(verdict, name, short_h, _unwritten_s(story, cell, spans), detail)


def current_flows_only_where_planned(story, verdict):
    if story.setup.plan.stress.voltage_v:  # it stays on from one climate to the next
        return
    for group in story.measured_groups:
        forgot = story.faults_of(["power-cycle"], [story.chamber_of(group)])
        for cell in story.groups[group]:
            if story.slots[cell].source is None:
                continue
            windows = [excuses.REACTION.over(fault.start_s) for fault in forgot]
            windows += reach.for_current(story, cell)
            windows += _being_made_safe(story, group, cell)
            panels = reach.panels_of(story, cell)  # which have a rule of their own
            for before, look in pairwise(story.looks):
                is_on = all(
                    e.cells[cell].is_on and not e.cells[cell].is_swept for e in (before, look)
                )
                if (
                    is_on
                    and not any(panel.overlaps(before.at_s, look.at_s) for panel in panels)
                    and not _may_flow(story, group, before, look)
                ):
                    detail = f"{cell} is on, and its chamber is {look.chambers[group]}"
                    verdict.unless_excused(UNPLANNED, look.at_s, detail, windows)


def current_keeps_its_share(story, verdict):
    """Where it goes on and off at one temperature. A poll that has found it on counts."""
    for cell in story.views["cells"]:
        planned, name = story.planned(cell["group_name"]), cell["cell"]
        if planned.counts_cycles or not planned.segments or reach.panels_of(story, name):
            continue
        on, off = planned.segments
        # A cell that was added joins partway through a round.
        rounds = math.ceil(3600 * cell["stress_h"] / (on.dwell_s + off.dwell_s))
        rounds += story.stays_of(name)[0].from_s > 0
        unsure_s = 3600 * (cell["stress_max_h"] - cell["stress_h"])
        true_s = 3600 * story.truth_of(name)["stress_h"]
        if cell["state"] == "ok" and true_s > rounds * on.dwell_s + unsure_s + STEP_S:
            verdict.breach(UNPLANNED, f"{cell} has had current for {true_s:.0f} s")


def a_person_is_asked(story, verdict):
    """Once after each interval but the last, unless the test was stopped or amended."""
    stops = [o for o in story.orders if o.kind == "stop" and o.reply is not Reply.REFUSED]
    if not story.setup.plan.has_person or stops or story.amendments:
        return
    for group in story.setup.plan.groups:
        events = [e for e in story.views["events"] if e["group_name"] == group.name]
        asked = sum(event["kind"] == "inspection" for event in events)
        verdict.counts["inspections"] += asked
        if any(e["kind"] == "finished" and e["message"].endswith("done") for e in events):
            due = math.ceil(
                group.end_after_cycles / group.repeat
                if group.counts_cycles
                else group.end_after_s / group.cycle_s
            )
            if asked != due - 1:
                verdict.breach(UNASKED, f"group {group.name} asked {asked} times, not {due - 1}")


def _being_made_safe(story, group, cell):
    """A look may fall between the order to its chamber and that to its source."""
    safe_c, looks = story.setup.bench.limits.safe_c, story.looks
    for before, look, after in zip(looks, looks[1:], looks[2:], strict=False):
        from_c, to_c = (each.chambers[group].set_point_c for each in (before, look))
        if to_c == safe_c != from_c and not after.cells[cell].is_on:
            yield excuses.SIDE_BY_SIDE.over(look.at_s)


def _may_flow(story, group, before, look):
    from_c, to_c = (each.chambers[group].set_point_c for each in (before, look))
    for programme in story.programmes_at(look.at_s):
        spec = next((each for each in programme.groups if each.name == group), None)
        segments = spec.segments if spec else []
        for last, segment in zip(segments[-1:] + segments, segments, strict=False):
            has_set_out = last.climate.air_c + SAME_K < to_c <= segment.climate.air_c
            if segment.output.current_a and (
                abs(to_c - segment.climate.air_c) <= SAME_K or (has_set_out and from_c <= to_c)
            ):
                return True
    return False


def _end_s(story, name):
    """The first look at which it had shorted."""
    return next((look.at_s for look in story.looks if look.cells[name].has_failed), math.inf)


def _forgotten_s(story, group):
    for _ in story.faults_of(["power-cycle"], [story.chamber_of(group)]):
        yield excuses.FORGOTTEN, excuses.NOTICE_S


def _unwritten_s(story, cell, spans):
    cuts_s = [life.end_s for life in story.lives if life.ending is Ending.POWER_CUT]
    for at_s, step_s in story.calendar_steps:
        if cell["unverified"] and step_s < 0 and at_s in cuts_s:
            yield excuses.CALENDAR, -step_s
    for _ in spells(spans, lambda span: span.surely):
        yield excuses.ARRIVAL, excuses.ARRIVAL.seconds


def _by_cell(rows):
    rows = sorted(rows, key=lambda row: row["cell"])
    return {name: list(own) for name, own in groupby(rows, lambda row: row["cell"])}


OF_SLOTS = (current_flows_only_where_planned,)
RULES = (
    cycles_are_true,
    lives_in_cycles_hold_the_truth,
    ages_with_no_current_hold_the_truth,
    current_keeps_its_share,
    a_person_is_asked,
)
