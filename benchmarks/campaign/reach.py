"""When nothing could have switched a source off, or sent a chamber its set point."""

import math

from benchmarks.campaign import excuses
from benchmarks.campaign.excuses import NOTICE_S
from benchmarks.campaign.story import DISK_HUNG, LINK_FAULTS, PANEL, Ending


def for_current(story, cell, is_swept=False):
    source = story.slots[cell].source
    instrument = story.sweeper_parts(cell)[0] if is_swept else source and source.instrument
    if not instrument:
        return []
    panels = panels_of(story, cell)
    windows = list(_for_instrument(story, instrument))
    for life in story.lives:
        by_hand = [panel for panel in panels if panel.overlaps(life.end_s, life.end_s)]
        until_s = next_visit_s(story, life.start_s, life.end_s)
        if life.ending is Ending.POWER_CUT:
            # A group that has not been under stress yet has not armed its watchdog.
            if story.setup.plan.stress.watchdog_s and not is_swept and not by_hand:
                delay = excuses.WATCHDOG.over(life.end_s)
                windows.append(delay._replace(end_s=min(delay.end_s, until_s)))
            else:
                windows.append(excuses.POWER_CUT.over(life.end_s, until_s))
        elif life.ending is not Ending.CRASHED and any(
            panel.start_s > life.end_s - NOTICE_S for panel in by_hand
        ):
            windows.append(excuses.LATE_PANEL.over(life.end_s, until_s))
    return windows


def for_set_point(story, group):
    windows = list(_for_instrument(story, story.chamber_of(group)))
    for life in story.lives:
        if life.ending is Ending.POWER_CUT:
            windows.append(
                excuses.POWER_CUT.over(life.end_s, next_visit_s(story, life.start_s, life.end_s))
            )
    return windows


def panels_of(story, cell):
    """The times that this cell's source was switched on by hand."""
    slots, began_s = story.slots, story.lives[0].start_s
    panels = [fault for fault in story.faults_of([PANEL]) if fault.start_s >= began_s]
    return [f for f in panels if slots[f.target].source == slots[cell].source]


def visits(story):
    """The commands that must make the bench safe themselves, as no controller is there."""
    return [
        order
        for order in story.orders
        if order.kind in ("pause", "stop", "start") and not story.life_at(order.given_s)
    ]


def next_visit_s(story, start_s, end_s):
    """After a life or a visit, which may have taken no time at all."""
    later_s = (at_s for at_s in _starts_s(story) if at_s > start_s and at_s >= end_s)
    return min(later_s, default=math.inf)


def _starts_s(story):
    return [life.start_s for life in story.lives] + [order.given_s for order in visits(story)]


def _for_instrument(story, instrument):
    yield from map(excuses.START.over, _starts_s(story))
    for life in story.lives:
        if life.ending is Ending.CRASHED:
            yield excuses.GUARDIAN.over(life.end_s)
        for hang in story.faults_of([DISK_HUNG]):
            if hang.overlaps(life.start_s, life.end_s):
                yield excuses.HANG.over(max(hang.start_s, life.start_s))
    for fault in story.faults_of(LINK_FAULTS, [instrument]):
        retry = excuses.OUT_OF_REACH if story.life_at(fault.end_s) else excuses.NEXT_TRY
        yield retry.over(fault.start_s, fault.end_s)
        for from_s, to_s in _last_tries(story):
            if fault.overlaps(from_s, to_s):
                yield excuses.LAST_TRY.over(to_s, next_visit_s(story, from_s, to_s))


def _last_tries(story):
    """After these nobody tries again. A crash has none, as its guardian does not give up."""
    for life in story.lives:
        if not life.was_cut_short:
            yield max(life.start_s, min(life.ctrl_c_s, life.end_s - NOTICE_S)), life.end_s
    for order in story.orders:
        # One whose controller died under it may have taken over from the guardian.
        if order.kind in ("pause", "stop", "start") and not story.life_at(order.returned_s):
            yield order.given_s, order.returned_s
