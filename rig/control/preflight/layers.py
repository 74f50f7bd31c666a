"""The safety layers that a bench or its plan lacks, in sentences."""

from collections.abc import Mapping

from rig.plan.programme import Programme


def missing_layers(programme: Programme, watchdogs: Mapping[str, bool]) -> list[str]:
    """`watchdogs` is what the sources have shown. The others are taken at their model's word."""
    groups, lines = programme.groups, []
    timed = [slot for g in groups if g.output.watchdog_s for slot in programme.slots_of(g)]
    unwatched = [
        name
        for name in sorted({slot.required_source.instrument for slot in timed})
        if not watchdogs.get(name, programme.instruments[name].driver_model.has_watchdog)
    ]
    stays_on = "the current stays on if the computer dies"
    if any(group.output.voltage_v for group in groups):
        lines.append(
            "No watchdog covers the high voltage: it stays on if the computer dies."
            " Wire each door to cut it without the computer."
        )
    untimed = [g for g in groups if g.output.current_a and not g.output.watchdog_s]
    sources = {
        slot.required_source.instrument for group in untimed for slot in programme.slots_of(group)
    }
    if any(programme.instruments[name].driver_model.has_watchdog for name in sources):
        lines.append(f"The plan has no stress.watchdog: {stays_on}.")
    elif sources:
        lines.append(f"No source has a watchdog: {stays_on}.")
    if unwatched:
        lines.append(f"stress.watchdog cannot be set on {', '.join(unwatched)}. There, {stays_on}.")
    if heated := [group.name for group in groups if group.ages_with_no_output]:
        lines.append(
            f"No watchdog covers a chamber: group {', '.join(heated)} goes on ageing, unwatched, if"
            " the computer dies."
        )
    ovens = [group.name for group in programme.groups if programme.oven_of(group)]
    unmeasured = [group.name for group in programme.groups if not programme.is_measured(group)]
    unpowered = [g.name for g in groups if not (g.output.current_a or g.output.voltage_v)]
    doorless, blind = (
        [
            g.name
            for g in programme.groups
            if not any(getattr(s, part) for s in programme.slots_of(g))
        ]
        for part in ("door", "thermocouple")
    )
    for names, lack in (
        (ovens, "An oven with no remote control, which only a person can cool"),
        (
            unmeasured,
            "The oven is not measured, so nothing sees it too hot, too cold or switched off."
            " max_junction_c, max_chamber_c and chamber_drift_k guard nothing, and it is never"
            " said to be safe to open",
        ),
        (
            [name for name in doorless if name not in unpowered],
            "No door contact, so an open door does not cut the current",
        ),
        (
            [name for name in blind if name not in unmeasured],
            "No thermocouple, so nothing checks the chamber's own sensor",
        ),
    ):
        if names:
            lines.append(f"{lack}: group {', '.join(names)}.")
    if programme.interlocks.max_oxygen_pct:
        lines.append("An oxygen analyser that is off or unplugged can read as no oxygen.")
    return lines
