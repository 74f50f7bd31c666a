"""Turning a template into a page, with what every page of a run shows."""

from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse

from rig.plan.rules.stress import stress_warnings
from rig.report.figures.life.captions import remarks_on
from rig.report.page import templates_of
from rig.results.fitting.fit_details import details, is_of_the_bound
from rig.results.fitting.fit_wording import doubts, findings, stated_life
from rig.results.outcomes.target_wording import target_name
from rig.results.run import Run
from rig.results.status import read_status
from rig.results.status_wording import (
    describe_groups,
    describe_last_read,
    describe_simulated,
    describe_temperature,
)
from rig.results.units.degradation_wording import describe_counts
from rig.results.wording import counted, heated_part
from rig.system import quoted
from rig.web import figures, queries
from rig.web.lab import home_of
from rig.web.pages import headlines

_templates = templates_of(
    "rig.web",
    headlines.age,
    describe_counts,
    describe_last_read,
    describe_groups,
    findings,
    heated_part,
    details,
    doubts,
    is_of_the_bound,
    remarks_on,
    stated_life,
    describe_simulated,
    counted,
    describe_temperature,
    target_name,
    quoted,
)
_templates.globals |= {"headlines": headlines, "figures": figures}


def render(request: Request, template: str, code: int = 200, **values: Any) -> HTMLResponse:
    page = _templates.get_template(f"{template}.html").render(
        page=template, lab=request.app.state.lab, **values
    )
    return HTMLResponse(page, code)


class RunPage:
    """Any page of a run. Each has the run's name and its alarms at the top."""

    def __init__(self, request: Request, run_id: str, run: Run) -> None:
        self._request, self._run_id, self._run = request, run_id, run
        # Before the status, so that a page is never older than its revision says.
        self._revision = queries.revision(run)
        self.status, self.lives = read_status(run.folder)

    def render(self, template: str, **values: Any) -> HTMLResponse:
        programme = self._run.programme()
        return render(
            self._request,
            template,
            run_id=self._run_id,
            home=home_of(self._run_id),
            folder=self._run.folder,
            revision=self._revision,
            status=self.status,
            unit=programme.unit_name,
            cautions=stress_warnings(programme),
            **values,
        )
