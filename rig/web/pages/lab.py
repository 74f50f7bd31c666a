"""The first page: what needs a person, which chambers are free, and every run that is served."""

from functools import partial
from typing import NamedTuple

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from rig.errors import Refused
from rig.operating.other_claims import is_held_by_another
from rig.plan.bench.schema import Bench
from rig.plan.rules.stress import stress_warnings
from rig.results.lab import occupancy_wording
from rig.results.lab.occupancy import find_occupancy
from rig.results.lab.run import LabRun, read_lab_run
from rig.store.folder import RunFolder
from rig.web.dependencies import TheLab, TheRun
from rig.web.lab import Lab, home_of
from rig.web.pages.rendering import render
from rig.web.pages.run import overview

router = APIRouter(include_in_schema=False)

# A run that cannot be read may hide a danger, and one that needs attention is known to be safe.
_LEVELS = ("danger", "unreadable", "attention", "ok")


class _Card(NamedTuple):
    run_id: str
    run: LabRun | None
    folder: RunFolder | None = None
    problem: str | None = None

    @property
    def home(self) -> str:
        return home_of(self.run_id)

    @property
    def level(self) -> str:
        return self.run.status.health.level if self.run else "unreadable"

    @property
    def headline(self) -> str:
        return self.run.status.health.headline if self.run else "A run cannot be read"

    def urgency(self) -> tuple[int, ...]:
        """Runs that are alike stay in the order in which they are served."""
        if self.run is None:
            return (_LEVELS.index(self.level),)
        status = self.run.status
        return (
            _LEVELS.index(self.level),
            status.state in ("finished", "stopped") and self.level == "ok",
            status.simulated,
            not status.health.unacknowledged_dangers,
        )


def _card(lab: Lab, run_id: str) -> _Card:
    try:
        run = lab.open(run_id)
        return _Card(run_id, read_lab_run(run), run.folder)
    except Refused as error:
        return _Card(run_id, None, problem=str(error))


def _benches(lab: Lab) -> tuple[dict[str, Bench], dict[str, str]]:
    """By plan: its bench, or why it is refused."""
    benches, refusals = {}, {}
    if folder := lab.folder:
        for name in folder.plans():
            try:
                benches[name] = folder.load_plan(name).bench
            except Refused as error:
                refusals[name] = str(error)
    return benches, refusals


@router.get("/")
def first_page(request: Request, lab: TheLab) -> HTMLResponse:
    if not lab.has_own_page:
        (run_id,) = lab.paths
        return overview(request, run_id, lab.open(run_id))
    paths = lab.paths
    cards = sorted((_card(lab, run_id) for run_id in paths), key=_Card.urgency)
    runs = {card.run_id: card.run for card in cards if card.run}
    elsewhere = partial(is_held_by_another, {paths[run_id] for run_id in runs})
    benches, refusals = _benches(lab)
    return render(
        request,
        "lab",
        cards=cards,
        alarmed=[card for card in cards if card.level != "ok"],
        occupancy=find_occupancy(runs, benches, elsewhere),
        refused_plans=refusals,
        say=occupancy_wording,
    )


@router.get("/runs/{run_id}/result")
def result(request: Request, run: TheRun) -> HTMLResponse:
    """A part of the run's card, which is fetched apart so that no alarm waits for a lab's fits."""
    cautions = stress_warnings(run.programme())
    return render(request, "lab-result", status=run.read_status(), cautions=cautions)
