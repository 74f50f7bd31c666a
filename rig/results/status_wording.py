"""A run's status in words."""

from rig.results.bench.status import GroupStatus
from rig.results.fitting.fit_wording import describe_fit
from rig.results.outcomes.pass_fail_wording import describe_pass_fail
from rig.results.outcomes.qualification_wording import describe_run
from rig.results.outcomes.target_wording import describe_target
from rig.results.status import BriefStatus, Status
from rig.results.wording import SIMULATED, counted, paragraphs, series, to_the_minute
from rig.store.states import ACTIVE, ENDED, Phase

_UNMEASURED = "its temperature is declared, and not measured"
_LEFT_HOT = ". Only a person can cool its oven, or tell when it is safe to open"


def describe_result(status: Status) -> list[str]:
    """Its verdict if it has one, its fit if that is to be stated, and its target."""
    verdict = describe_run(status.qualification) if status.qualification else []
    if status.pass_fail:
        verdict = describe_pass_fail(status.pass_fail, status.fit.unit_name)
    life = describe_fit(status.fit) if status.states_life else []
    return paragraphs(verdict, life, describe_target(status.target) if status.target else [])


def describe_simulated(status: Status) -> list[str]:
    return [SIMULATED, *describe_stand_ins(status)] if status.simulated else []


def describe_stand_ins(status: Status) -> list[str]:
    names, tries = status.stand_ins, "that tries the plan, and not"
    if len(names) < 2:
        return [f"{name} was played by a stand-in: {tries} its protocol." for name in names]
    return [f"{series(names)} were played by stand-ins: {tries} their protocols."]


def describe_state(status: BriefStatus) -> str:
    phases = {group.phase for group in status.groups} - set(ENDED)
    return "tripped" if status.state == "paused" and phases == {Phase.TRIPPED} else status.state


def describe_last_read(status: BriefStatus) -> str:
    """To follow the headline, where no controller reads the bench."""
    at = status.health.measured_at
    if status.state in ("running", "paused") or at is None:
        return ""
    return f" (last read {to_the_minute(at)})"


def describe_groups(status: BriefStatus) -> list[str]:
    """Why each group rests, and whether it may be opened, where no alarm has said so."""
    alarms, lines = status.health.alarms, []
    safe = (
        "safe to open" if status.state in ("running", "paused") else "safe to open when last read"
    )
    for group in status.groups:
        is_said = any(str(group.reason) in alarm.message for alarm in alarms)
        parts = [None if is_said else group.reason, safe if group.safe_to_open else None]
        if not group.temperature_measured:
            parts.append(_UNMEASURED + _LEFT_HOT * (group.phase not in ACTIVE))
        if any(parts := [*parts, _cells_behind(group)]):
            lines.append(f"{group.name}: {'; '.join(filter(None, parts))}")
    return lines


def describe_temperature(group: GroupStatus) -> str:
    """As planned, with no unit."""
    cold = "" if group.coldest_c is None else f"{group.coldest_c:g} to "
    return f"{cold}{group.junction_c:g}"


def _cells_behind(group: GroupStatus) -> str:
    """Those that have had fewer cycles than their group."""
    by_count: dict[int, list[str]] = {}
    for cell, count in (group.cell_cycles or {}).items():
        if count != group.cycles:
            by_count.setdefault(count, []).append(cell)
    return "; ".join(
        f"{counted(count, 'cycle')} counted for {', '.join(cells)}"
        for count, cells in sorted(by_count.items())
    )
