"""The report of a run."""

from collections.abc import Sequence
from pathlib import Path

from rig.report.document import facts_of, figures_of, write_document
from rig.report.figures.qualification import qualification_figures
from rig.report.figures.run.measurements import measurements_figure
from rig.report.figures.run.profile import profile_figures
from rig.report.figures.run.readings import chamber_figure, gas_figure
from rig.report.photographs import files_of
from rig.results.fitting.study import Study, study
from rig.results.history.account import read_account
from rig.results.history.event_log import in_order, outage_events
from rig.results.history.measurements import measurements_of
from rig.results.history.profile import read_profiles
from rig.results.history.series import gases_of, shunted_cells, unread_times_s
from rig.results.outcomes.qualification_wording import describe_run
from rig.results.run import Run
from rig.results.status import Status
from rig.results.units.degradation import Outdoors
from rig.results.units.lives import RunLives
from rig.results.units.rulings import ruling_cases

_SECTIONS = (
    *("result", "plan", "instruments", "conditions", "history", "measurements"),
    *("degradation", "failures", "model", "checks", "rulings", "reading", "cells"),
)
_OF_THE_FIT = ("result", "model", "checks", "rulings")


def write_run_report(
    run: Run,
    path: Path,
    result: Study | None = None,
    notes: Sequence[str] = (),
    read: RunLives | None = None,
    outdoors: Outdoors | None = None,
) -> None:
    """Unless another fit is given, it is the plan's, corrected for a small sample."""
    account = read_account(run, read)
    read, status, verdict = account.lives, account.status, account.status.qualification
    # A fit that the test was not planned for is shown only to those who ask for it.
    sections = _sections(status, with_fit=bool(result) or status.states_life)
    result = result or study(read.lives, read.options, bootstrap=status.states_life)
    drawn = {}
    for number, name in enumerate((group.name for group in status.groups), 1):
        drawn[f"chamber_{number}"] = chamber_figure(run, name)
        drawn |= {f"{gas}_{number}": gas_figure(run, name, gas) for gas in gases_of(run, name)}
    with run.snapshot() as record:
        profiles, outages = read_profiles(record), outage_events(record)
        unread_s = [unread_times_s(record, profile.plan.name) for profile in profiles]
    for number, figures in enumerate(map(profile_figures, profiles, unread_s), 1):
        drawn |= {f"profile_{name}_{number}": each for name, each in figures.items()}
    measured = measurements_of(run)
    drawn["measured"] = measurements_figure(measured)
    facts = {
        "measured": measured,
        "profiles": profiles,
        "run": account,
        "faults": in_order(account.faults + outages),
        "files": files_of(run),
        "shunted": shunted_cells(run),
        "unit": account.programme.unit_name,
        "ruling_cases": ruling_cases(read.aged, result),
        "qualification": describe_run(verdict) if verdict else None,
    }
    write_document(
        path,
        status.name,
        sections,
        figures_of(result, read.degradation) | drawn | qualification_figures(verdict),
        facts_of(result, notes, read.degradation, outdoors) | facts,
    )


def _sections(status: Status, with_fit: bool) -> list[str]:
    verdicts = {"qualification": status.qualification, "pass-fail": status.pass_fail}
    sections = [name for name, verdict in verdicts.items() if verdict]
    sections += [name for name in _SECTIONS if with_fit or name not in _OF_THE_FIT]
    # A pass or a fail holds only for the profile that was achieved, so that follows it at once.
    sections.insert(sections.index("pass-fail" if status.pass_fail else "plan") + 1, "profile")
    return sections
