"""What each alarm is called, and what a person is to do about it."""

from rig.store.alarms import FAULTS, Alarm
from rig.store.folder import RunFolder
from rig.system import quoted

_HEADLINES = {
    "unsafe": "the stress may still be on",
    "chamber-lost": "a chamber cannot be told to cool",
    "not-cooling": "a chamber is not cooling",
    "interrupted": "no controller is running",
    "silent": "readings have stopped",
    "switched-on": "a source was found switched on",
    "unread": "an instrument gives no reading",
    "too-cold": "a chamber is too cold to open",
    "oven": "an oven must be set by hand",
    "sensor-offset": "a thermocouple disagrees with its neighbours",
    "inspection": "a group waits for its inspection",
    "cycle-missed": "a cell does not reach the end of its cycle",
    "suspect": "a suspect cell needs a ruling",
    "instrument": "the test cannot go on",
    "disk": "the disk is filling",
    "disk-check": "the disk cannot be watched",
    "inbox": "orders cannot be taken",
    "sharing": "no chamber can be given to another test",
    "turn": "the turn at the sweeper does not come",
    "no-guardian": "the test has no guardian",
    "backup": "the backup has failed",
    "alerts": "alerts are not getting out",
    "heartbeat": "the heartbeat is not getting out",
    "chore": "a background task has failed",
}

# What to look at, for each of the faults that make a group safe.
_CHECKS = {
    "instrument": "Check that instrument's power and its cable",
    "source": "Check the source, and what tripped it: the chamber's limit contact or the door on"
    " its inhibit input, its output module, or the mains",
    "sweeper": "Check the sweeper, its leads and the cell's relays",
    "relay": "Look for a relay that is stuck, or a short across the bus",
    "sensor": "Check that sensor and its plug",
    "chamber": "Check the chamber's heater, door and fan, and any cooler or water supply",
    "too-hot": "Check the chamber's heater, the cell's mounting and its thermocouple",
    "door": "Shut the door, and check its contact",
    "dew": "Check the humidifier and its water",
    "oxygen": "Check the purge and the analyser",
    "leakage": "Check the module's edges and connectors",
    "polarity": "With the chamber safe, switch the supply off and reverse its polarity",
    "suspects": "Check the fixture, and rule on each suspect",
    "wiring": "Mend the wiring, and rule excluded the cell of any slot that stays empty",
    "baseline": "Check the fixture and the plan",
    "disk": "Check the run's disk, and clear some space",
    "internal": "Report the fault, with run.log",
    "trip": "Mend the cause",
}

_ACTIONS = {
    "unsafe": "Switch the source off at its panel, or cut its power. Then check its cable.",
    "chamber-lost": "Turn the chamber down at its panel, or cut its power. Then check its cable.",
    "not-cooling": "Check the chamber, and cut its power if it is heating.",
    "silent": "The controller or its disk may hang. Check that the sources are off and the chambers"
    " cooling, end the controller, and start it again: altrig run --out {run}",
    "switched-on": "Find out who switched it on. Then have the bench read again: {read_again}",
    "unread": "Check that instrument's power and its cable. Do not open the chamber on trust.",
    "too-cold": "Let the chamber warm up before you open it, and check the bench's safe_c.",
    "oven": "Turn its dial.",
    "sensor-offset": "Check that the thermocouple sits on its carrier, and the cell's mounting:"
    " altrig pause {run}{group}, and afterwards altrig resume {run}{group}",
    "suspect": "Check its leads, contacts and relay: altrig pause {run}{group}. Then rule it sound,"
    " failed or removed, or move it past a bad slot: altrig rule {run} {cell} sound --reason TEXT,"
    " and altrig resume {run}{group}",
    "inspection": "Wait until altrig status says safe to open, and measure the cells. Then:"
    " altrig import {run} TABLE, and altrig resume {run}{group}",
    "cycle-missed": "Check that cell's mounting, its thermocouple and the flow of air:"
    " altrig pause {run}{group}, and afterwards altrig resume {run}{group}",
    "paused": "When the work is done: altrig resume {run}{group}",
    "disk": "Clear some space on the run's disk.",
    "disk-check": "Check the run's disk, and the rights on its folder.",
    "inbox": "Check the rights on the run's folder. Ctrl-C makes the bench safe without orders.",
    "sharing": "Check the run's disk, and the rights on the folder that the message names.",
    "turn": "Look for a check or a calibration that hangs or is suspended, and end it.",
    "locked-out": "When nobody is working in the chamber, at the rig's computer:"
    " altrig unlock {run}{group}",
    "no-guardian": "Check altrig's installation and the computer's memory, and restart the test.",
    "backup": "Check the backup folder, and make a copy now: altrig backup {run} --out COPY",
    "alerts": "Check the network and the alert URLs: altrig check PLAN --offline --test-alert",
    "heartbeat": "Check the network and its URL: altrig check PLAN --offline --test-alert",
    "instrument": "Check the instruments, then start the test again: altrig run --out {run}",
}
_OF_AN_ENDED_GROUP = "Rule it failed or removed: altrig rule {run} {cell} removed --reason TEXT"
_UNKNOWN = "Look at the run's events, and at run.log."


def describe_headline(alarm: Alarm, is_danger: bool, has_tripped: bool) -> str:
    if has_tripped:
        return f"Group {alarm.group_name} has tripped"
    if alarm.is_fault and alarm.kind in FAULTS:
        return f"Group {alarm.group_name} is recovering from a fault"
    if alarm.kind == "paused":
        return f"Group {alarm.group_name} is paused"
    if alarm.kind == "locked-out":
        return f"Group {alarm.group_name} is locked out"
    words = _HEADLINES.get(alarm.kind, "an error needs a look")
    return f"Go to the bench now: {words}" if is_danger else words[0].upper() + words[1:]


def describe_action(
    alarm: Alarm,
    folder: RunFolder,
    is_danger: bool,
    has_tripped: bool,
    has_ended: bool,
    is_watched: bool,
    unmeasured_dial_c: float | None,
) -> str:
    action = _ACTIONS.get(alarm.kind, _UNKNOWN)
    if alarm.is_fault and alarm.kind in FAULTS:
        then = "Then: altrig resume {run}{group}" if has_tripped else "It tries again by itself."
        action = f"{_CHECKS[alarm.kind]}{'' if has_tripped else ', if this lasts'}. {then}"
    elif alarm.kind == "suspect" and has_ended:
        action = _OF_AN_ENDED_GROUP
    elif alarm.kind == "interrupted":
        action = "To carry on: altrig run --out {run}"
        if is_danger:
            action = f"Switch the sources off, or have altrig do it: {{read_again}}. {action}"
    elif is_danger and not is_watched:
        action += " Then have the bench read again: {read_again}"
    if unmeasured_dial_c is not None and "altrig resume" in action:  # which vouches for the dial
        dial = f"See that the oven is on, shut and set to {unmeasured_dial_c:g} °C"
        action = f"{dial}, as nothing measures it. {action}"
    run = quoted(str(folder.path.resolve()))
    group = f" --group {quoted(alarm.group_name)}" if alarm.group_name else ""
    read_again = f"altrig {'stop' if has_ended else 'pause'} {run}{group}"
    action = action.format(
        run=run, group=group, cell=quoted(alarm.cell or ""), read_again=read_again
    )
    return f"Go to the bench now. {action}" if is_danger else action
