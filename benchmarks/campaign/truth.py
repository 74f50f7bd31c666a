"""Reading the simulated world, and reaching into it as a person at the bench would."""

from benchmarks.campaign.story import CellTruth, ChamberTruth, Look


def look_at(world, story, status=None):
    truth, cells = world.truth(), {}
    for names in story.groups.values():
        for name in names:
            handle, history = world.cells[name], truth["cells"][name]
            junction_c = handle.junction_c  # first, as it brings the cell up to now
            is_on = name in truth["energised"]
            cells[name] = CellTruth(
                is_on,
                bool(handle.cell.current_a) and not _has_source_current(world, story, name),
                is_on or handle.cell.is_high,
                history["failed_at_h"] is not None,
                3600 * history["stress_h"],
                junction_c,
                handle.cell.carrier_c,
            )
    chambers = {
        group: ChamberTruth(
            chamber.at(world.time_s).air_c, chamber.setpoint_c, chamber.humidity.at(world.time_s)
        )
        for group in story.groups
        for chamber in [world.chamber(story.chamber_of(group))]
    }
    for group, (last, _) in story.handed_over.items():
        cells |= {name: last.cells[name] for name in story.groups[group]}
        chambers[group] = last.chambers[group]
    return Look(world.time_s, cells, chambers, status)


def hand_over(world, story, group):
    """New cells come into its slots. From then on they and the chamber are another story's."""
    last, slots = look_at(world, story), story.groups[group]
    off = {slot: last.cells[slot]._replace(is_on=False, is_live=False) for slot in slots}
    safe_c = story.setup.bench.limits.safe_c
    cells = {slot: off[slot]._replace(junction_c=safe_c, sensor_c=safe_c) for slot in slots}
    chambers = {group: last.chambers[group]._replace(air_c=safe_c, set_point_c=safe_c)}
    truths = {slot: world.truth()["cells"][slot] for slot in slots}
    story.handed_over[group] = Look(last.at_s, cells, chambers, None), truths
    for slot in slots:
        world.replace(slot)


def _has_source_current(world, story, name):
    """A module's source gives only a voltage."""
    source, is_biased = story.slots[name].source, story.setup.plan.stress.voltage_v is not None
    return bool(source and not is_biased and world.read(source).current_a)


def turn_dials(bench, story, on):
    world = bench.world
    with world.lock:
        world.tick()
        for group in story.groups:
            if (dial_c := story.dial_c(group)) is not None:
                world.steer(story.chamber_of(group), dial_c if on else world.physics.ambient_c)


def switch_at_panel(bench, setup, cell, on):
    """Straight to the instrument, as its keys work whatever its link does."""
    stress, (name, number) = setup.plan.stress, setup.programme.slots[cell].source
    entry = setup.bench.instruments[name]
    if setup.plan.stress.voltage_v:
        keys = ["TCLR", f"VSET {stress.voltage_v}", "HVON"] if on else ["HVOF"]
    elif entry.model == "tdk-genesys":
        levels = [f"PV {stress.limit_v}", f"PC {stress.current_a}", "OUT ON"]
        keys = [f"ADR {entry.unit}", *(levels if on else ["OUT OFF"])]
        if bench.instruments[name].execute("OUT?")[1] is None:  # a panel addresses no unit
            keys.append("ADR 0")
    elif entry.model.startswith("keithley"):
        limit = "SENS:VOLT:PROT" if entry.model == "keithley-2400" else "SOUR:CURR:VLIM"
        levels = ["*RST", ":SOUR:FUNC CURR", f":SOUR:CURR {stress.current_a}"]
        keys = [*levels, f":{limit} {stress.limit_v}", ":OUTP ON"] if on else [":OUTP OFF"]
    else:
        output = f"(@{number})"
        levels = [f"VOLT {stress.limit_v},{output}", f"CURR {stress.current_a or 1},{output}"]
        keys = [f"OUTP:PROT:CLE {output}", *levels] if on else []
        keys.append(f"OUTP {'ON' if on else 'OFF'},{output}")
    for key in keys:
        bench.instruments[name].execute(key)
