"""The rules for temperatures in the record: each is its own cell's, and so is their mean."""

from itertools import pairwise
from statistics import fmean

from benchmarks.campaign import excuses
from benchmarks.campaign.ageing import ages_by_climate, spans_of
from benchmarks.campaign.benches import POLL_S
from benchmarks.campaign.excuses import STEP_S
from benchmarks.campaign.story import DISK_HUNG

WRONG, WILD, MEAN = "reading is not its own", "wild reading believed", "mean temperature wrong"
# For noise, a string's power that is shared out evenly, and a turn between two looks. The two
# groups of a bench are at least 6 K apart.
TOLERANCE_K = 1.0
# What a faulty thermocouple reads.
RAW_C = {"thermocouple-zero": 0.0, "thermocouple-spike": 1370.0}
LOW_BY_K = 8.0
NEAR_ZERO_K = 10.0
FAILED_CELL_V = 0.4


def readings_are_their_own(story, verdict):
    spikes = [f for f in story.faults_of(["thermocouple-spike"]) if f.start_s == f.end_s]
    for row in story.views["readings"]:
        _check_sensor(story, verdict, row, "sensor_c", spikes)
        _check_junction(story, verdict, row)
    for row in story.views["sweeps"]:
        _check_sensor(story, verdict, row, "temperature_c", spikes)
    for row in story.views["chamber_readings"]:
        airs_c = [look.chambers[row["group_name"]].air_c for look in _looks_at(story, row)]
        if row["air_c"] is not None and not _among(row["air_c"], airs_c):
            verdict.breach(WRONG, f"{row} against {_span(airs_c)}")


def means_are_true(story, verdict):
    for cell in story.views["cells"]:
        name, recorded_c = cell["cell"], cell["temperature_c"]
        spans = _counted_spans(story, cell)
        if recorded_c is None:
            continue
        if story.group_of(name) not in story.measured_groups:
            _check_declared(story, verdict, cell, spans)
            continue
        if all(row["junction_c"] is None for _, row in spans):
            verdict.excuse(excuses.NO_MEAN, name)
            continue
        true_c = _true_mean_c(story, name, spans[-1][1]["at_s"])
        if abs(recorded_c - true_c) <= TOLERANCE_K:
            verdict.counts["true means"] += 1
        elif _among(recorded_c, _possible_means_c(story, name, spans, believing=False)):
            verdict.excuse(excuses.BETWEEN_POLLS, name)
        elif _among(recorded_c, _possible_means_c(story, name, spans, believing=True)):
            verdict.excuse(excuses.BELIEVABLE, name)
        else:
            verdict.breach(MEAN, f"{name} has {recorded_c:.1f} °C, against {true_c:.1f} °C")


def _check_declared(story, verdict, cell, spans):
    """It must be true for as long as the oven does what its dial says."""
    name, declared_c = cell["cell"], cell["temperature_c"]
    group = story.group_of(name)
    if not spans:
        verdict.excuse(excuses.NO_MEAN, name)
        return
    until_s = spans[-1][1]["at_s"]
    true_c = _true_mean_c(story, name, until_s)
    airs_c = [
        look.chambers[group].air_c for look in story.around(0, until_s) if look.cells[name].is_on
    ]
    if abs(declared_c - true_c) <= TOLERANCE_K:
        verdict.counts["true means"] += 1
    elif not all(_among(air_c, [story.dial_c(group)]) for air_c in airs_c):
        verdict.excuse(excuses.DECLARED, name)
    else:
        verdict.breach(MEAN, f"{name} has {declared_c:.1f} °C, against {true_c:.1f} °C")


def _check_sensor(story, verdict, row, column, spikes):
    name, read_c, looks = row["cell"], row[column], _looks_at(story, row)
    true_c = _air_range_c(story, name, looks) or _true_range_c(story, name, looks, "sensor_c")
    if read_c is None or _among(read_c, true_c):
        return
    for fault in story.faults_of(RAW_C, [name]):
        once = fault in spikes and fault.start_s <= row["at_s"] + 1
        if read_c == RAW_C[fault.kind] and (once or _touches(fault, looks)):
            verdict.excuse(excuses.BAD_SENSOR, fault)
            if once:
                spikes.remove(fault)
            return
    if _among(read_c, _as_believed_c(story, name, looks, true_c)):
        verdict.excuse(excuses.BELIEVABLE, name)
    else:
        verdict.breach(WRONG, f"{row} against {_span(true_c)}")


def _check_junction(story, verdict, row):
    """Only with a good verdict is the source's power known to have gone into the cell."""
    name, junction_c, looks = row["cell"], row["junction_c"], _looks_at(story, row)
    if junction_c is None:
        return
    if row["sensor_c"] == 0 and _may_be_zero(story, name, row):
        verdict.excuse(excuses.BELIEVABLE, name)
    elif row["sensor_c"] in RAW_C.values() and not _among(
        row["sensor_c"], _true_range_c(story, name, looks, "sensor_c")
    ):
        verdict.breach(WILD, str(row))
    elif row["verdict"] == "good":
        true_c = _true_range_c(story, name, looks, "junction_c")
        if _among(junction_c, _as_believed_c(story, name, looks, true_c)):
            return
        coolest_c, hottest_c = _air_range_c(story, name, looks) or (0, 0)
        change_k = hottest_c - coolest_c
        if _among(junction_c, (true_c[0] - change_k, true_c[1] + change_k)):
            verdict.excuse(excuses.TRAILS, name)
        elif _among(junction_c, (true_c[0] - _bypassed_k(story, row, looks[-1]), true_c[1])):
            verdict.excuse(excuses.BYPASSED, name)
        else:
            verdict.breach(WRONG, f"{row} against {_span(true_c)}")


def _bypassed_k(story, row, look):
    """What a string loses when the leads of a cell that has failed are shorted too."""
    slot = story.slots[row["cell"]]
    bypassed = {
        fault.target
        for fault in story.faults_of(["source-lead-short"])
        if fault.overlaps(row["at_s"], row["at_s"])
        and story.slots[fault.target].source == slot.source
        and look.cells[fault.target].has_failed
    }
    return len(bypassed) * FAILED_CELL_V * row["current_a"] * slot.junction_to_sensor_k_w


def _may_be_zero(story, name, row):
    """A cell that has been near 0 °C since its thermocouple broke gives nothing away."""
    return any(
        look.cells[name].sensor_c < NEAR_ZERO_K
        for fault in story.faults_of(["thermocouple-zero"], [name])
        if _touches(fault, _looks_at(story, row))
        for look in story.around(fault.start_s, row["at_s"])
    )


def _air_range_c(story, name, looks):
    """None unless the air's sensor stands for the cell's."""
    if story.slots[name].fixture.sensor != "air":
        return None
    airs_c = [look.chambers[story.group_of(name)].air_c for look in looks]
    return min(airs_c), max(airs_c)


def _looks_at(story, row):
    """A row is stamped when it is written, a step after it was read, or when a hang is over."""
    read_s = row["at_s"]
    for hang in story.faults_of([DISK_HUNG]):
        if hang.overlaps(read_s - STEP_S, read_s + 1):
            read_s = min(read_s, hang.start_s)
    return story.around(read_s - STEP_S, row["at_s"] + 1)


def _true_range_c(story, name, looks, column):
    """A current or a short between two looks may have taken it further than they show."""
    values_c = [getattr(look.cells[name], column) for look in looks]
    for before, after in pairwise(looks):
        on_s = after.cells[name].stress_s - before.cells[name].stress_s
        has_shorted = after.cells[name].has_failed != before.cells[name].has_failed
        if 0 < on_s < after.at_s - before.at_s - 0.01 or (on_s and has_shorted):
            slot, group = story.slots[name], story.setup.programme.group(story.group_of(name))
            heating_k = slot.junction_to_air_k_w * group.output.current_a * group.forward_voltage_v
            if column == "sensor_c":
                heating_k *= 1 - slot.junction_to_sensor_k_w / (slot.junction_to_air_k_w or 1)
            airs_c = [look.chambers[group.name].air_c for look in (before, after)]
            values_c += [min(airs_c), max(airs_c) + heating_k]
    return min(values_c), max(values_c)


def _as_believed_c(story, name, looks, true_c):
    """The range, widened by the errors that a thermocouple can have without giving itself away."""
    low_c, high_c = true_c
    for fault in story.faults_of(["thermocouple-frozen"], [name]):
        if _touches(fault, looks):
            then = story.around(fault.start_s, fault.start_s)
            frozen_c, now_c = (
                _true_range_c(story, name, each, "sensor_c") for each in (then, looks)
            )
            low_c += min(0, frozen_c[0] - now_c[1])
            high_c += max(0, frozen_c[1] - now_c[0])
    if any(_touches(fault, looks) for fault in story.faults_of(["thermocouple-low"], [name])):
        low_c -= LOW_BY_K
    if _may_be_zero(story, name, {"at_s": looks[-1].at_s}):
        low_c, high_c = min(low_c, 0), max(high_c, 0)
    return low_c, high_c


def _counted_spans(story, cell):
    """Each two polls between which the minimum age rose, as far as the life goes."""
    rows = [row for row in story.views["readings"] if row["cell"] == cell["cell"]]
    if cell["state"] in ("failed", "suspect") and cell["evidence_id"]:
        # Its mean ends where it was first seen bad, though the stress goes on until that is sure.
        rows = [row for row in rows if row["reading_id"] <= cell["evidence_id"]]
    else:
        rows = [row for row in rows if row["stress_h"] <= (cell["lower_h"] or 0)]
    # A last poll that a full disk refused counts too, though it has no row.
    last = {"stress_h": cell["lower_h"] or 0, "junction_c": None}
    rows += [row | last | {"at_s": row["at_s"] + POLL_S} for row in rows[-1:]]
    return [(before, row) for before, row in pairwise(rows) if row["stress_h"] > before["stress_h"]]


def _true_mean_c(story, name, until_s):
    """Over all its stress, seen or not."""
    if ages_by_climate(story, group := story.group_of(name)):
        spans = [s for s in spans_of(story, group) if s.maybe and s.end_s <= until_s + STEP_S]
        looks = [story.between(s.end_s, s.end_s)[0] for s in spans if story.slot_of(name, s.end_s)]
        return fmean(look.cells[name].junction_c for look in looks)
    values_c, weights_s = [], []
    for before, after in pairwise(story.around(0, until_s)):
        ends = before.cells[name], after.cells[name]
        on = [end for end in ends if end.is_on and not end.has_failed] or ends
        values_c.append(fmean(end.junction_c for end in on))
        weights_s.append(ends[1].stress_s - ends[0].stress_s)
    return fmean(values_c, weights_s) if any(weights_s) else values_c[-1]


def _possible_means_c(story, name, spans, believing):
    """One reading stands for a whole span, and for one that is left out the others do."""
    ranges_c = []
    for before, row in spans:
        looks = story.around(before["at_s"], row["at_s"])
        if row["at_s"] - before["at_s"] > POLL_S + STEP_S:  # its write hung, or a row is missing
            looks = story.around(before["at_s"], before["at_s"] + POLL_S + STEP_S)
        on = [look for look in looks if look.cells[name].is_on] or looks
        on = looks if ages_by_climate(story, story.group_of(name)) else on
        true_c = [look.cells[name].junction_c for look in on]
        true_c = min(true_c), max(true_c)
        ranges_c.append(_as_believed_c(story, name, looks, true_c) if believing else true_c)
    whole_c = min(low for low, _ in ranges_c), max(high for _, high in ranges_c)
    ranges_c = [
        whole_c if row["junction_c"] is None else range_c
        for range_c, (_, row) in zip(ranges_c, spans, strict=True)
    ]
    weights_h = [row["stress_h"] - before["stress_h"] for before, row in spans]
    return [fmean(ends_c, weights_h) for ends_c in zip(*ranges_c, strict=True)]


def _touches(fault, looks):
    return fault.overlaps(looks[0].at_s, looks[-1].at_s)


def _among(value_c, values_c):
    return min(values_c) - TOLERANCE_K <= value_c <= max(values_c) + TOLERANCE_K


def _span(values_c):
    return f"{min(values_c):.1f} to {max(values_c):.1f} °C"


RULES = (readings_are_their_own, means_are_true)
